"""Sizes past which input is refused. Ten years of 1-minute data are 5.3 million rows."""

MAX_FILE_BYTES = 2 * 1024**3
"""Also of a workbook or archive once unpacked."""
MAX_ROWS = 30_000_000
MAX_COLUMNS = 5_000
MAX_CELLS = 300_000_000
MAX_XML_DEPTH = 64
MAX_RUN_DAYS = 36_525
"""Also of the period that one file spans."""
