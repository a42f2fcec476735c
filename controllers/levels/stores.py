"""Each device as a leaky store of energy, counted from the bottom of its band."""

from collections.abc import Mapping
from math import exp
from typing import NamedTuple, Protocol

from ...core.errors import UserError
from ...core.signals import HOUR_S, FloatArray
from ...devices import Battery, Device, SpaceHeater, WaterTank
from ...devices.base import Values


class Ratings(NamedTuple):
    """A store's constants. Heat counts as the electricity that makes it."""

    capacity_kwh: float
    kept: float
    """The share of its content that is left after an hour."""
    least_kw: float
    most_kw: float
    efficiency: float = 1.0


class Store(Protocol):
    ratings: Ratings

    def stored_kwh(self, state: Values) -> float: ...

    def drain_kw(self, state: Values, ahead: Mapping[str, FloatArray]) -> FloatArray | float:
        """The power that would hold the store at the bottom of its band, hour by hour."""


class BatteryStore:
    def __init__(self, battery: Battery) -> None:
        self.ratings = Ratings(
            battery.capacity_kwh, 1.0, -battery.discharge_kw, battery.charge_kw, battery.efficiency
        )

    def stored_kwh(self, state: Values) -> float:
        return state["battery_kwh"]

    def drain_kw(self, state: Values, ahead: Mapping[str, FloatArray]) -> float:
        return 0.0


class RoomStore:
    def __init__(self, heater: SpaceHeater) -> None:
        self._heater = heater
        self._floor_c, ceiling_c = heater.band_c
        self._kwh_k = 1 / (heater.heat_k_per_kwh * heater.cop)
        capacity_kwh = (ceiling_c - self._floor_c) * self._kwh_k
        self.ratings = Ratings(capacity_kwh, 1 - heater.loss_per_hour, 0.0, heater.power_kw)

    def stored_kwh(self, state: Values) -> float:
        return (state["room_c"] - self._floor_c) * self._kwh_k

    def drain_kw(self, state: Values, ahead: Mapping[str, FloatArray]) -> FloatArray:
        gain_k: FloatArray = self._heater.weather_gain_k(ahead)
        return (self._heater.loss_per_hour * self._floor_c - gain_k) * self._kwh_k


class TankStore:
    """Both nodes as one. The hour that is carried out uses the two-node model."""

    def __init__(self, tank: WaterTank) -> None:
        self._tank = tank
        self._floor_c, ceiling_c = tank.band_c
        self._low_kwh_k, self._up_kwh_k = (kwh_k / tank.cop for kwh_k in tank.node_kwh_k)
        self._loss_kw_k = (tank.low_loss_kw_k + tank.up_loss_kw_k) / tank.cop
        self._kwh_l = (tank.set_point_c - tank.mains_c) * tank.water_kj_l_k / HOUR_S / tank.cop
        kwh_k = self._low_kwh_k + self._up_kwh_k
        kept = exp(-self._loss_kw_k / kwh_k)
        self.ratings = Ratings((ceiling_c - self._floor_c) * kwh_k, kept, 0.0, tank.power_kw)

    def stored_kwh(self, state: Values) -> float:
        low_k, up_k = state["tank_low_c"] - self._floor_c, state["tank_up_c"] - self._floor_c
        return low_k * self._low_kwh_k + up_k * self._up_kwh_k

    def drain_kw(self, state: Values, ahead: Mapping[str, FloatArray]) -> FloatArray:
        air_c = state.get("room_c", self._tank.ambient_c)
        return ahead["hot_water_l_h"] * self._kwh_l + self._loss_kw_k * (self._floor_c - air_c)


def store_for(device: Device) -> Store:
    if isinstance(device, Battery):
        return BatteryStore(device)
    if isinstance(device, SpaceHeater):
        return RoomStore(device)
    if isinstance(device, WaterTank):
        return TankStore(device)
    raise UserError(
        f"the levels controller cannot drive the device {device.kind!r}: it knows the battery, "
        "the tank and the heater. Use --controller mi-mpc, or leave the device out."
    )
