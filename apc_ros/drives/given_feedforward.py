"""The feedforward that the user gives: on its own, or as a plan's efforts."""

from collections.abc import Sequence
from math import hypot, isfinite

from apc_ros.drives.joint_drive import JointDrive


class GivenFeedforward:
    """Keeps each drive's `feedforward` at the sum of the two."""

    def __init__(self, drives: Sequence[JointDrive]) -> None:
        self._drives = drives
        self._own = [0.0] * len(drives)
        self._planned: Sequence[float] = ()
        self._plan_has_weight = False

    def set(self, index: int, effort: float) -> None:
        """Add `effort` to one joint from now on. One that is not finite is ignored."""
        if isfinite(effort):
            self._own[index] = effort
            self._drives[index].feedforward = effort + (
                self._planned[index] if self._planned else 0
            )

    def set_planned(self, efforts: Sequence[float], *, has_model: bool) -> None:
        """Add a plan's own efforts from now on, or none. Only an effort command takes them.

        Efforts that include the arm's weight are its inverse dynamics. The trims give the weight up
        while the plan lasts, unless the loop learns those dynamics itself: it then leaves them out.
        """
        before, settings = self._planned, self._drives[0].settings
        if not ((efforts or before) and settings.takes_effort):
            return
        if not before:
            gaps = [efforts[i] - drive.controller.trim for i, drive in enumerate(self._drives)]
            self._plan_has_weight = hypot(*gaps) < hypot(*efforts)
        if has_model or (self._plan_has_weight and settings.learning_rate):
            self._planned = [0.0] * len(efforts)
            return
        self._planned = efforts
        for i, drive in enumerate(self._drives):
            if self._plan_has_weight and not (before and efforts):
                drive.shift_load(efforts[i] if efforts else -before[i])
            drive.plan_supplies_inertia = bool(efforts)
            self.set(i, self._own[i])
