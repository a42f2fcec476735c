"""What users may rely on. A line of `surface.txt` is a promise: add lines, never remove one.

Run this file as a script to print the present surface.
"""

import dataclasses
import inspect
import re
from importlib import import_module
from pathlib import Path

from pydantic import BaseModel
from typer.main import get_command

from meterveil.cli.app import app
from meterveil.scenarios.swapping.roles import SIMULATORS

PACKAGES = "analysis controllers core devices inputs scenarios simulators storage".split()  # noqa: SIM905
DOCS = Path(__file__).resolve().parents[2] / "docs"


def exported():
    for package in PACKAGES:
        module = import_module(f"meterveil.{package}")
        yield from ((f"{package}.{name}", getattr(module, name)) for name in module.__all__)


def arguments(function):
    parameters = inspect.signature(function).parameters.values()
    marks = {inspect.Parameter.KEYWORD_ONLY: "="}
    return "(" + ", ".join(p.name + marks.get(p.kind, "") for p in parameters) + ")"


def keys(item):
    return list(item.model_fields) if inspect.isclass(item) and issubclass(item, BaseModel) else []


def surface():
    for name, item in exported():
        if inspect.isfunction(item):
            yield name + arguments(item)
        elif dataclasses.is_dataclass(item):
            yield f"{name}: {' '.join(field.name for field in dataclasses.fields(item))}"
        else:
            yield f"{name}: {' '.join(keys(item))}".rstrip(": ")
    for name, command in get_command(app).commands.items():
        flags = [flag for option in command.params for flag in option.opts if flag[0] == "-"]
        yield " ".join(["meterveil", name, *flags])
    for name, kind in SIMULATORS.items():
        if name not in ("device", "recorder"):
            simulator = kind()
            model = simulator.init(name)["models"][kind.model]
            yield f"mosaik {kind.model}: {' '.join(sorted(model['attrs']))}"


def test_the_public_surface_is_the_pinned_one():
    pinned = Path(__file__).with_name("surface.txt").read_text(encoding="utf-8").splitlines()
    assert list(surface()) == pinned


def test_the_docs_name_every_key():
    text = " ".join(page.read_text(encoding="utf-8") for page in DOCS.glob("*.md"))
    words = set(re.findall(r"\w+", text))
    assert [key for _, item in exported() for key in keys(item) if key not in words] == []


if __name__ == "__main__":
    print("\n".join(surface()))
