"""What the benchmarks share."""

import argparse
import os
import subprocess
import sys
from time import perf_counter

os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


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
    command = [sys.executable, "-m", "meterveil.cli", *arguments]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as process:
        assert process.stderr
        said = process.stderr.read().decode()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(said)
    return perf_counter() - started, usage.ru_maxrss / 1024


def as_flags(files: dict[str, str]) -> list[str]:
    return [word for key, path in files.items() for word in (f"--{key.replace('_', '-')}", path)]
