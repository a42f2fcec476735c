"""What a device tells the plant, the planners and the switching controller."""

from collections.abc import Mapping
from typing import Any, ClassVar

from numpy.typing import ArrayLike

from ..core.parameters import Plugin
from ..core.signals import FloatArray, Signal

Values = Mapping[str, float]
"""Signals by name. A mapping may hold more of them than a device asked for."""

Range = tuple[float, float]


class Device(Plugin):
    """A flexible load or store: frozen parameters and pure functions of its state.

    Every device needs `kind` and `advance`, and `initial_state` if it has states.
    `add_constraints` and `constraint_values` let `mi-mpc` plan it. The rest is optional.
    """

    states: ClassVar[tuple[Signal, ...]] = ()
    commands: ClassVar[tuple[Signal, ...]] = ()
    conditions: ClassVar[tuple[str, ...]] = ()
    """What else it depends on: hourly series, or other devices' states where those are present."""

    @classmethod
    def power(cls) -> Signal:
        """The mean power that the device draws over a step."""
        return Signal(f"{cls.kind}_kw", "kW", f"Mean power drawn by the {cls.kind}")

    def initial_state(self) -> dict[str, float]:
        return {}

    def advance(
        self, state: Values, command: Values, conditions: Values, hours: float
    ) -> tuple[dict[str, float], float]:
        """The state after holding `command` for `hours`, and the mean power drawn, in kW.

        It keeps the device's physical limits whatever the command says.
        """
        raise NotImplementedError(f"{type(self).__name__} needs an `advance` method.")

    def check(self, conditions: Values) -> None:
        """Raise `UserError` at actual conditions that show a wrong set-up. Forecasts are spared."""

    def limits(self) -> dict[str, Range]:
        """The hard range of each state that has one."""
        return {}

    def comfort(self) -> dict[str, Range]:
        """The comfort band of each state that has one."""
        return {}

    def most_export_kw(self) -> float:
        """The most that it can feed into the grid unasked. Grid bins reach this far below zero."""
        return 0.0

    def add_constraints(self, block: Any, hours: range) -> None:
        """Fill a Pyomo block with the device's linear model over the planning hours.

        The block needs `power_kw[t]`, and a variable or expression named after each command.
        It may have `discomfort[t]`, which is squared and priced at ρ, and `breach[t]`, which is
        priced steeply. Whatever changes between steps is a mutable `Param`, and each
        coefficient is affine in those.
        """
        raise NotImplementedError(f"{type(self).__name__} needs an `add_constraints` method.")

    def constraint_values(
        self, state: Values, ahead: Mapping[str, FloatArray]
    ) -> Mapping[str, ArrayLike]:
        """This step's value of each mutable `Param` of the block, by its name."""
        return {}

    def power_range(self, state: Values, conditions: Values) -> Range | None:
        """The least and most mean power over the next hour that end it in comfort.

        None means that the device cannot follow a grid-load target within the hour.
        """
        return None

    def command_for(self, state: Values, conditions: Values, power_kw: float) -> dict[str, float]:
        """The command that draws `power_kw` over the next hour. Goes with `power_range`."""
        raise NotImplementedError(f"{type(self).__name__} needs a `command_for` method.")

    def thermostat(self, state: Values, conditions: Values, previous: Values) -> dict[str, float]:
        """The next minute's command with no HEMS, given the last minute's."""
        return self.idle()

    def switch(
        self, state: Values, conditions: Values, owed: Values, hours: float
    ) -> dict[str, float] | None:
        """On/off commands for one short step, given how many steps each duty is behind its plan.

        None means that the device takes its hourly command as it is.
        """
        return None

    def idle(self) -> dict[str, float]:
        return {signal.name: 0.0 for signal in self.commands}


def clamp(value: float, low: float, high: float) -> float:
    """`value` held within a range. Not-a-number counts as zero."""
    if value != value:
        value = 0.0
    return low if value < low else high if value > high else value
