"""The `meterveil` command. Its modules are not a Python API."""
