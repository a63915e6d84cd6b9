"""Which of a driver's measured efforts can be taken for the loads that the joints carry."""

from collections.abc import Sequence
from math import hypot, isfinite, nan
from typing import Final

from apc_ros.law.transform import within
from apc_ros.parameters.settings import Settings

# A measured effort this many times u_max is no motor's.
_ABSURD: Final = 2.0
# Share of u_max that friction may carry of a joint's weight.
_FRICTION: Final = 0.1
# No payload, and no error in the masses, changes the arm's weight by this factor.
_PAYLOAD: Final = 3.0


class MeasuredLoads:
    """`is_wanted` is the user's `start_from_effort`."""

    def __init__(self, settings: Sequence[Settings]) -> None:
        self.settings = settings
        self.is_wanted = True
        # A driver that adds the arm's weight may report it too, and it would then be applied twice.
        self._is_trusted = not settings[0].driver_adds_gravity
        self._unknown = [nan] * len(settings)

    def compare(self, efforts: Sequence[float], weights: Sequence[float]) -> None:
        """Stop trusting `efforts` that are too unlike the model's `weights` to be in our units."""
        limits = [each.u_max for each in self.settings]
        measured = hypot(*[effort / limits[i] for i, effort in enumerate(efforts)])
        modelled = hypot(*[weight / limits[i] for i, weight in enumerate(weights)])
        is_unlike = _PAYLOAD * measured < modelled or measured > _PAYLOAD * modelled
        if self.is_wanted and any(efforts) and modelled > _FRICTION and is_unlike:
            self._is_trusted = False

    def are_zero(self, efforts: Sequence[float]) -> bool:
        """That is what a driver reports that measures nothing, or whose motors are still off."""
        return self.is_wanted and not any(efforts)

    def measured(self, efforts: Sequence[float]) -> list[float]:
        """The loads that the driver's `efforts` show, with NaN for each that is not known."""
        return self.plausible(efforts) if self.is_wanted and self._is_trusted else self._unknown

    def plausible(self, efforts: Sequence[float]) -> list[float]:
        """`efforts` within the limits, with NaN for each that cannot be its joint's load."""
        if not any(efforts):
            return self._unknown
        loads = []
        for s, effort in zip(self.settings, efforts, strict=True):
            is_absurd = s.plant_gain_max and abs(effort) > _ABSURD * max(s.u_max, -s.u_low)
            is_known = isfinite(effort) and not is_absurd and s.takes_effort
            loads.append(within(effort, s.u_low, s.u_max) if is_known else nan)
        return loads
