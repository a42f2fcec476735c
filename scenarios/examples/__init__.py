"""Short scripts to run and copy: `python -m meterveil.scenarios.examples.NAME`."""
