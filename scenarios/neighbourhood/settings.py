"""A neighbourhood and its feeder, validated."""

from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, field_serializer, field_validator, model_validator

from ...core.parameters import Parameters
from ..homes import Homes


class Feeder(Parameters):
    """A low-voltage grid. Without `network` or `path`, a plain radial one is laid out."""

    network: Any = None
    """A pandapower net, or the name of a function in `pandapower.networks`."""
    path: Path | None = None
    """A net in pandapower's JSON."""
    buses: tuple[int, ...] | None = None
    """Each home's bus. Unset: the buses of the net's loads, in turn."""
    keep_loads: bool = False
    """Keep the net's own loads and generators beside the homes."""
    transformer_kva: float | None = Field(None, gt=0)
    """For the plain feeder. Unset: 4 kVA for each home."""
    homes_per_line: int = Field(15, ge=1)
    span_m: float = Field(30.0, gt=0)
    power_factor: float = Field(1.0, gt=0, le=1)
    feedback: Literal["none", "limit", "price"] = "none"
    target_percent: float = Field(95.0, gt=0)
    """The loading of lines and transformers that feedback aims to stay under."""
    limit_kw: float | None = Field(None, gt=0)
    """The highest limit sent. Unset: the most that all homes can draw at once."""
    price_gain_ct_kwh: float = Field(30.0, gt=0)
    """How much an hour's surcharge grows in a day at twice the target loading."""

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        given = self.model_fields_set
        if self.network is not None and self.path is not None:
            raise ValueError("give either `network` or `path`.")
        plain_only = given & {"transformer_kva", "homes_per_line", "span_m"}
        if plain_only and (self.network is not None or self.path):
            raise ValueError(f"{min(plain_only)} is for the plain feeder. Change your net itself.")
        for key, feedback in (("limit_kw", "limit"), ("price_gain_ct_kwh", "price")):
            if key in given and self.feedback != feedback:
                raise ValueError(f'{key} needs feedback = "{feedback}".')
        return self

    @field_serializer("network", when_used="json")
    def _describe(self, network: Any) -> str | None:
        return network if isinstance(network, str | None) else "a pandapower net"


class Neighbourhood(Homes):
    """Homes that run together. With `feeder=None` no grid is simulated."""

    feeder: Feeder | None = Field(default_factory=Feeder)

    @field_validator("feeder", mode="before")
    @classmethod
    def _without_feeder(cls, value: Any) -> Any:
        return None if value == "none" else value
