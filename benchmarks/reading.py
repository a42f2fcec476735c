"""Reading 1-minute meter data: one year, and ten."""

import tempfile
from pathlib import Path
from time import perf_counter

import numpy as np
import pandas as pd

import common
from meterveil.inputs import read_load


def write(path: Path, years: int) -> Path:
    stamps = np.datetime64("2014-01-01T00:00") + np.arange(years * 365 * 1440)
    power_w = np.random.default_rng(0).gamma(2.0, 350.0, len(stamps)).round(1)
    pd.DataFrame({"time": np.datetime_as_string(stamps), "power (W)": power_w}).to_csv(
        path, index=False
    )
    return path


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        one, ten = (write(Path(folder, f"{years}.csv"), years) for years in (1, 10))
        started = perf_counter()
        pd.read_csv(one, parse_dates=["time"])
        middle = perf_counter()
        read_load(one)
        own_s, plain_s = perf_counter() - middle, middle - started
        print(f"one year: {own_s:.1f} s, {own_s / plain_s:.1f} times pandas' told the layout")
        (one_s, one_mb), (ten_s, ten_mb) = (
            common.measure_command("inspect", str(p)) for p in (one, ten)
        )
        print(f"meterveil inspect, one year: {one_s:.1f} s, {one_mb:.0f} MB")
        print(
            f"ten years: {ten_s / one_s:.1f} times the time, {ten_mb / one_mb:.1f} times the memory"
        )


if __name__ == "__main__":
    main()
