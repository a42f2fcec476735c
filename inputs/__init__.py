"""Users' files as regular UTC series; tariffs; the built-in household."""

from .inspection import inspect_file
from .periods import Period, Schedule
from .prepare import Inputs, prepare_inputs
from .read import HourlyLoad, HourlyTable, read_columns, read_load
from .specs import HotWaterFile, LoadFile, SeriesFile, TableFile, WeatherFile
from .tariff import PricePeriod, Tariff

__all__ = [
    "HotWaterFile",
    "HourlyLoad",
    "HourlyTable",
    "Inputs",
    "LoadFile",
    "Period",
    "PricePeriod",
    "Schedule",
    "SeriesFile",
    "TableFile",
    "Tariff",
    "WeatherFile",
    "inspect_file",
    "prepare_inputs",
    "read_columns",
    "read_load",
]
