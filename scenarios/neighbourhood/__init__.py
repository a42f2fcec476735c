"""Many homes on one low-voltage feeder."""
