"""Sharing a grid-load target among the devices, within what the actual hour allows."""

from collections.abc import Sequence
from math import inf

from ..devices.base import Device, Range, Values, clamp

_TOLERANCE_KW = 1e-9


def safe_command(device: Device, now: Values) -> dict[str, float]:
    """As near to idle as comfort allows."""
    possible = device.power_range(now, now)
    if possible is None:
        return device.thermostat(now, now, device.idle())
    return device.command_for(now, now, clamp(0.0, *possible))


def grid_load_kw(devices: Sequence[Device], commands: Values, now: Values) -> float:
    """The hour's grid load under these commands."""
    return now["sensitive_kw"] + sum(d.advance(now, commands, now, 1.0)[1] for d in devices)


def steer(
    devices: Sequence[Device],
    commands: Values,
    now: Values,
    targets_kw: Sequence[float],
    limit_kw: float = inf,
) -> dict[str, float]:
    """Commands that meet the first reachable target, or come nearest to the first one.

    `now` holds the hour's conditions and every state. Comfort overrules a target, and the
    grid's limit overrules comfort.
    """
    planned = [device.advance(now, commands, now, 1.0)[1] for device in devices]
    flexible = [device.power_range(now, now) for device in devices]
    ranges = [free or (power, power) for free, power in zip(flexible, planned, strict=True)]
    load_kw = now["sensitive_kw"]
    least_kw = load_kw + sum(low for low, _ in ranges)
    most_kw = min(load_kw + sum(high for _, high in ranges), limit_kw)
    reachable = (t for t in targets_kw if least_kw - _TOLERANCE_KW <= t <= most_kw + _TOLERANCE_KW)
    wanted_kw = next(reachable, targets_kw[0] if targets_kw else load_kw + sum(planned))
    powers = _share(planned, ranges, min(wanted_kw, limit_kw) - load_kw)
    if least_kw > limit_kw:
        shed = [
            (min(low, 0.0) if free else low, low)
            for free, (low, _) in zip(flexible, ranges, strict=True)
        ]
        powers = _share(powers, shed, limit_kw - load_kw)

    steered = dict(commands)
    over_limit = load_kw + sum(powers) > limit_kw + _TOLERANCE_KW
    for device, free, power_kw in zip(devices, flexible, powers, strict=True):
        if free:
            steered |= device.command_for(now, now, power_kw)
        elif over_limit and power_kw > 0:
            steered |= device.idle()
    return steered


def _share(powers: Sequence[float], ranges: Sequence[Range], total_kw: float) -> list[float]:
    """Move the powers toward `total_kw`, each by the same share of the room that it has."""
    held = [clamp(power, *free) for power, free in zip(powers, ranges, strict=True)]
    missing_kw = total_kw - sum(held)
    edges = [high if missing_kw > 0 else low for low, high in ranges]
    room_kw = sum(edges) - sum(held)
    share = min(1.0, missing_kw / room_kw) if room_kw else 0.0
    return [power + share * (edge - power) for power, edge in zip(held, edges, strict=True)]
