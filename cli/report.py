"""`meterveil report`."""

from pathlib import Path
from typing import Annotated

import typer

from .common import Force, progress_bar, tell


def report(
    sources: Annotated[
        list[Path], typer.Argument(metavar="RUN.h5...|DIR", help="Run files, or a study's folder.")
    ],
    out: Annotated[Path, typer.Option(metavar="REPORT.html", help="The page to write.")],
    homes: Annotated[
        list[str] | None,
        typer.Option("--home", metavar="NAME", help="Show this home in detail. May be repeated."),
    ] = None,
    force: Force = False,
) -> None:
    """Write one offline HTML page about a run, several runs or a study."""
    from ..analysis import write_report

    with progress_bar("Auditing") as progress:
        write_report(sources, out, homes=homes or (), force=force, progress=progress)
    tell(f"Wrote {out}")
