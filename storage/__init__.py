"""The HDF5 run file. No other package knows its layout."""

from .reader import HomeRecord, RunFile, Table, open_run

__all__ = ["HomeRecord", "RunFile", "Table", "open_run"]
