"""What the benchmarks share."""

import argparse
import os
import subprocess
import sys
from time import perf_counter

os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# getrusage would report the parent's peak, which a child inherits.
_MEASURED = """
import atexit
from meterveil.cli.app import main
atexit.register(lambda: print(open("/proc/self/status").read()))
main()
"""


def home_options(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    for flag in ("--load", "--hot-water", "--weather"):
        parser.add_argument(flag, metavar="FILE", help="default: the built-in household's")
    return parser


def home_files(options: argparse.Namespace) -> dict[str, str]:
    given = {key: getattr(options, key) for key in ("load", "hot_water", "weather")}
    return {key: path for key, path in given.items() if path}


def measure_command(*arguments: str) -> tuple[float, float]:
    """The seconds and the peak megabytes of one `meterveil` command, start-up included (Linux)."""
    started = perf_counter()
    done = subprocess.run([sys.executable, "-c", _MEASURED, *arguments], capture_output=True)
    if done.returncode:
        raise SystemExit(done.stderr.decode())
    return perf_counter() - started, int(done.stdout.split(b"VmHWM:")[-1].split()[0]) / 1024


def as_flags(files: dict[str, str]) -> list[str]:
    return [word for key, path in files.items() for word in (f"--{key.replace('_', '-')}", path)]
