"""Takes repeated work out of mosaik's scheduler, in the worlds that meterveil itself runs.

After every step of any simulator, mosaik re-examines everything that waits on every other one.
Looking only where time has moved leaves the order of the steps, and so every result, as it was.
"""

import mosaik
from mosaik.progress import Progress, TriggerSpec
from mosaik.tiered_time import TieredTime

_CHECKED_VERSIONS = ("3.6.", "3.7.")
"""Any other version runs unaided, as this relies on how the scheduler uses `Progress`."""


class _LeanProgress(Progress):
    """For simulators outside groups, whose time is a single number."""

    def set(self, time: TieredTime) -> None:
        if time.tiers != self.time.tiers:
            super().set(time)

    def _triggered_time(self, trigger_spec: TriggerSpec) -> TieredTime | None:
        target, shift, must_pass = trigger_spec
        time = self.time.tiers[0] + shift.tiers[0]
        return TieredTime(time) if time >= target.tiers[0] + must_pass else None


def lighten_scheduler(world: mosaik.World) -> None:
    """Call once the world is fully connected."""
    if not mosaik.__version__.startswith(_CHECKED_VERSIONS):
        return
    runners = world.compile(use_cache=True).values()
    if all(len(runner.progress.time) == 1 for runner in runners):
        for runner in runners:
            runner.progress = _LeanProgress(runner.progress.time)
