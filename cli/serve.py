"""`meterveil serve`."""

from pathlib import Path
from typing import Annotated

import typer

from ..core.errors import UserError

_WAIT_S = 24 * 3600


def serve(
    name: Annotated[str, typer.Argument(metavar="SIMULATOR", help="Such as battery or hems.")],
    address: Annotated[str, typer.Argument(metavar="HOST:PORT")],
    listen: Annotated[
        bool, typer.Option("--listen", help="Wait there for mosaik, rather than connect to it.")
    ] = False,
) -> None:
    """Run one simulator as a process of its own, for one run."""
    import asyncio

    from mosaik_api_v3 import run_as_client, run_as_server

    from ..core.parameters import unknown_name
    from ..scenarios.settings import find_modules_in
    from ..scenarios.swapping.roles import SIMULATORS

    if name not in SIMULATORS:
        raise UserError(unknown_name("simulator", name, list(SIMULATORS)))
    host, _, port = address.rpartition(":")
    if not (host and port.isdigit() and int(port) < 65536):
        raise UserError(f"{address}: write the address as HOST:PORT, such as 127.0.0.1:5555.")
    find_modules_in(Path.cwd())
    where = SIMULATORS[name](), host, int(port)
    try:
        asyncio.run(
            run_as_server(*where, start_timeout=_WAIT_S) if listen else run_as_client(*where)
        )
    except (OSError, EOFError) as error:
        remedy = "Pick a free port." if listen else "Add --listen to wait for mosaik there."
        raise UserError(f"{address}: {error}. {remedy}") from None
