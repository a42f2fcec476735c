"""Writing output without ever losing what was there."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .errors import UserError


def check_output(path: Path, force: bool) -> None:
    """Refuse, before any work is done, a path that cannot or may not be written."""
    if path.is_dir():
        raise UserError(f"{path} is a folder. Give a file name.")
    if path.exists() and not force:
        raise UserError(f"{path} exists. Add --force (force=True) to replace it, or pick a name.")
    if not path.parent.is_dir():
        raise UserError(f"{path}: the folder {path.parent} does not exist. Create it first.")
    if not os.access(path.parent, os.W_OK):
        raise UserError(f"{path}: the folder {path.parent} is not writable. Pick another.")


def sibling(path: Path, label: str) -> Path:
    """An unused name beside `path`, with its suffix: `run.h5` gives `run.<label>-1a2b3c.h5`."""
    return path.with_name(f"{path.stem}.{label}-{secrets.token_hex(3)}{path.suffix}")


@contextmanager
def replacing(path: Path, force: bool) -> Iterator[Path]:
    """Yield a path to write to. It becomes `path` only if the block ends without an error."""
    check_output(path, force)
    draft = sibling(path, "partial")
    try:
        yield draft
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def as_cell(text: str) -> str:
    """Text that a spreadsheet will not take for a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
