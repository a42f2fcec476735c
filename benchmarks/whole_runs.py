"""Whole `meterveil run` commands: time and memory, and how they grow with the days."""

import tempfile

import common

RUNS = {
    "battery, mi-mpc": [],
    "battery, levels": ["--controller", "levels"],
    "step tank and heater, mi-mpc": ["--devices", "tank,heater", "--switching", "step"],
}


def main() -> None:
    flags = common.as_flags(common.home_files(common.home_options(__doc__).parse_args()))
    common.measure_command("run", "--controller", "levels", "--days", "1")  # Compiles it.
    with tempfile.TemporaryDirectory() as folder:

        def compare(name: str, days: int, *arguments: str) -> None:
            command = "run", *arguments, "--out", f"{folder}/run.h5", "--force", "--days"
            (short_s, short_mb), (long_s, long_mb) = (
                common.measure_command(*command, str(count)) for count in (days // 10, days)
            )
            print(
                f"{name}, {days} days: {long_s:.1f} s and {long_mb:.0f} MB, which is "
                f"{long_s / short_s:.1f} and {long_mb / short_mb:.2f} times those of a tenth",
                flush=True,
            )

        for name, arguments in RUNS.items():
            compare(name, 180, *flags, *arguments)
        compare("built-in home, battery, levels", 1800, *RUNS["battery, levels"])


if __name__ == "__main__":
    main()
