"""What a scenario says about one swapped simulator."""

from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, field_serializer, model_validator

from ...core.parameters import Parameters


class Attribute(Parameters):
    """One of the other simulator's attributes. A bare name stands for one in meterveil's unit."""

    name: str
    unit: str | None = None
    negate: bool = False
    """It counts the other way round."""

    @model_validator(mode="before")
    @classmethod
    def _from_bare_name(cls, value: Any) -> Any:
        return {"name": value} if isinstance(value, str) else value


Attributes = Annotated[
    tuple[Attribute, ...],
    BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value]),
]


class Swap(Parameters):
    """Where a simulator runs. With a `model` it is another's; without, meterveil's own."""

    python: str | type | None = None
    """In this process: a class, or `module:Class`."""
    cmd: str | None = None
    """As a subprocess. `%(addr)s` is the address to connect to, `%(python)s` this interpreter."""
    connect: Annotated[str, Field(pattern=r"^\S+:\d{1,5}$")] | None = None
    """Over TCP, at HOST:PORT."""
    process: bool = False
    """meterveil's own simulator, as a subprocess."""
    folder: Path | None = None
    """Where it is started. A scenario file sets its own folder."""
    model: str | None = None
    start: dict[str, Any] = Field(default_factory=dict)
    """The simulator's parameters. The text `{start}` becomes the run's first local time."""
    params: dict[str, Any] = Field(default_factory=dict)
    """The model's parameters."""
    inputs: dict[str, Attributes] = Field(default_factory=dict)
    """By meterveil's signal. Each attribute listed gets the value."""
    outputs: dict[str, Attributes] = Field(default_factory=dict)
    """By meterveil's signal. The attributes listed are added."""
    constants: dict[str, Any] = Field(default_factory=dict)
    """Inputs that never change, by attribute."""
    max_hold_hours: float = Field(1.0, gt=0)
    """A load or weather simulator that skips more time than this stops the run."""

    @model_validator(mode="before")
    @classmethod
    def _from_bare_process(cls, value: Any) -> Any:
        return {"process": True} if value == "process" else value

    @model_validator(mode="after")
    def _check_place(self) -> Self:
        if sum(map(bool, (self.python, self.cmd, self.connect, self.process))) != 1:
            raise ValueError("give exactly one of python, cmd, connect and process.")
        mapped = self.start or self.params or self.inputs or self.outputs or self.constants
        if self.model is None and mapped:
            raise ValueError("give the `model` to create in that simulator.")
        if self.model and self.process:
            raise ValueError("`process` is for meterveil's own simulator. Start another by `cmd`.")
        return self

    @field_serializer("python", when_used="json")
    def _as_reference(self, value: str | type | None) -> str | None:
        return f"{value.__module__}:{value.__qualname__}" if isinstance(value, type) else value

    @property
    def place(self) -> str:
        return self._as_reference(self.python) or self.cmd or self.connect or "a subprocess"
