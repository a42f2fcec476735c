"""No HEMS at all: each device does what it would do alone."""

from typing import ClassVar

from ..devices.base import Device, Values
from .base import Controller, Observation, Plan, Setup

_MINUTES = 60


class Thermostat(Controller):
    """Plain hysteresis for the tank and the heater. The battery stays idle."""

    kind: ClassVar[str] = "thermostat"
    real_time = True

    def planner(self, setup: Setup) -> "ThermostatPlanner":
        return ThermostatPlanner(setup.devices)


class ThermostatPlanner:
    """Runs each thermostat minute by minute through the hour, and commands its mean duty."""

    def __init__(self, devices: tuple[Device, ...]) -> None:
        self._devices = devices
        self._relays = {device.kind: device.idle() for device in devices}

    def plan(self, observation: Observation) -> Plan:
        now = observation.now
        commands: dict[str, float] = {}
        for device in self._devices:
            commands |= self._mean_command(device, now)
        return Plan(commands)

    def _mean_command(self, device: Device, now: Values) -> dict[str, float]:
        total, state, relay = device.idle(), now, self._relays[device.kind]
        if not total:
            return total
        for _ in range(_MINUTES):
            relay = device.thermostat(state, now, relay)
            state, _ = device.advance(state, relay, now, 1 / _MINUTES)
            for name, value in relay.items():
                total[name] += value
        self._relays[device.kind] = relay
        return {name: value / _MINUTES for name, value in total.items()}
