"""The outcome of a calibration: what was measured, and the parameters for the next start."""

import os
from collections.abc import Mapping, Sequence
from math import isfinite
from pathlib import Path
from typing import Any

from apc_ros.atomic import replacing
from apc_ros.drives.model.retiming import retimed
from apc_ros.errors import InputError
from apc_ros.joint_group import JointGroup
from apc_ros.parameters import saving
from apc_ros.parameters.settings import Settings
from apc_ros.parameters.values import joint_key
from apc_ros.phrases import listing
from apc_ros.reference.tour_log import TourLog
from apc_ros.tuning.calibration.measuring import Measured, Measurement, own_values
from apc_ros.tuning.calibration.retuning import is_out_of_range, retune_joint
from apc_ros.tuning.calibration.summary import advise_after_failure, describe_results


class Calibration:
    """What `retune` has found. Printing it gives a table of the joints, and the notes.

    Attributes:
        parameters: The values that `save` writes, flat: what was learned, and the new gains.
        joints: By name, each moved joint's `delay`, `lag`, `stiffness`, `dead_band` and `noise`,
            or under efforts its `inertia`, `friction`, `viscous` and `noise`. `before` and `after`
            are its largest errors in the same moves. All are in SI units, and NaN if not measured.
        notes: What could not be measured, and what was changed.
    """

    def __init__(
        self, log: TourLog, learned: Mapping[str, Any], gain_scales: Sequence[float]
    ) -> None:
        self._measurement = measurement = Measurement(log, learned)
        tour, first = log.tour, log.tour.settings[0]
        self.joints: dict[str, Measured] = {
            tour.names[i]: each for i, each in measurement.joints.items()
        }
        self.notes: list[str] = []
        if measurement.problem:
            self.notes.append(f"The motion gave no new gains: {measurement.problem}.")
        if first.arm_model and not measurement.model:
            self.notes.append(
                "The arm model was not running at the end, and its warning says why. If it has "
                "switched itself off, start from the new file and calibrate again."
            )
        self.parameters = dict(learned) if first.takes_effort else self._for_servos(learned)
        gains = []
        for i, joint in measurement.joints.items():
            name, settings = tour.names[i], tour.settings[i]
            if values := self._retune(name or "The axis", settings, joint, gain_scales[i]):
                self.parameters |= {joint_key(name, key): x for key, x in values.items()}
                share = settings.error_bound / settings.replace(**values).error_bound
                if "delta" in values:
                    gains.append(f"{share:.0%} for {name or 'the axis'}")
        if gains:
            self.notes.append(
                f"The new gains, against the file's, are {listing(gains)}. They count from the "
                "next start, so the errors above were without them."
            )
        elif not self.notes:
            self.notes.append("Nothing that was measured calls for other gains.")

    def __str__(self) -> str:
        return "\n".join([describe_results(self._measurement), *self.notes])

    def save(self, path: str | os.PathLike[str], *, namespace: str | None = None) -> None:
        """Write `parameters` into the group's parameter file, and leave the rest of it as it is."""
        saving.save(path, self.parameters, namespace=namespace)

    def draw(self, path: str | os.PathLike[str], *, force: bool = False) -> None:
        """Write a figure of the fit and the errors. Only `force` lets it replace a file."""
        from apc_ros.tuning.calibration.figure import draw_calibration

        with replacing(Path(path), force=force) as (draft,):
            draw_calibration(self._measurement, draft)

    def _for_servos(self, learned: Mapping[str, Any]) -> dict[str, Any]:
        """The delay is the driver's, so it also holds for a joint that stood still."""
        tour, delay = self._measurement.log.tour, self._measurement.delay
        values: dict[str, Any] = {}
        changes = {}
        for name, settings in zip(tour.names, tour.settings, strict=True):
            own: dict[str, Any] = {"lag": settings.lag}
            if settings.link_learned:
                own["link_learned"] = settings.link_learned
            if name in self.joints:
                own |= own_values(learned, name)
            if isfinite(delay):
                own["loop_delay"], changes[name] = delay, delay - settings.loop_delay
            values |= {joint_key(name, key): x for key, x in own.items()}
        return retimed(values, changes)

    def _retune(
        self, label: str, settings: Settings, joint: Measured, gain_scale: float
    ) -> dict[str, Any]:
        if gain_scale < 1.0:
            self.notes.append(f"{label} chattered until its gain was down to {gain_scale:.0%}.")
        if is_out_of_range(settings, joint.inertia):
            self.notes.append(
                f"{label} was tuned for an inertia of {1.0 / settings.plant_gain_max:.3g} to "
                f"{1.0 / settings.plant_gain_min:.3g}, but has {joint.inertia:.3g}. For its other "
                "poses, tune again with the right masses, --rotor-inertia or --inertia."
            )
        try:
            return retune_joint(settings, joint, gain_scale)
        except InputError as error:
            self.notes.append(f"{label} keeps its gains, since the tuner found none: {error}.")
            return {}


def retune(group: JointGroup) -> Calibration:
    """Measure the joints and choose their gains, once `JointGroup.calibrate` has succeeded.

    This takes a second or more, so do not call it between two samples. The group does not change.

    Raises:
        InputError: The group's latest calibration has not succeeded, or there was none.
    """
    if not group.calibration:
        raise InputError("call calibrate first, and step until its goal has succeeded")
    goal, log = group.calibration
    if goal.status != "succeeded":
        cause = f": {goal.reason}" if goal.reason else ""
        cause += advise_after_failure(log) if goal.status == "aborted" else ""
        raise InputError(f"the calibration has not succeeded, but is {goal.status}{cause}")
    return Calibration(log, group.learned, group.gain_scales)
