"""The two ways a command fails: bad set-up, or a run that stops part-way."""

from importlib import import_module
from pathlib import Path
from types import ModuleType


class UserError(ValueError):
    """A mistake in a file, flag or scenario. The message names the place and the remedy."""


class SimulationError(RuntimeError):
    """A run that stopped early. `path` is its incomplete run file, if one was kept."""

    def __init__(self, message: str, path: Path | None = None) -> None:
        super().__init__(message)
        self.path = path


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return import_module(module)
    except ModuleNotFoundError as error:
        raise UserError(
            f"{error.name} is not installed. It comes with meterveil's '{extra}' extra: "
            f'in the meterveil folder, run  pip install ".[{extra}]"'
        ) from None


def describe(error: BaseException) -> str:
    """meterveil's own errors speak for themselves. Any other needs its type."""
    return str(error) if isinstance(error, UserError | SimulationError) else repr(error)
