"""A scenario's plan: `reference: plan`."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from apc_ros.errors import InputError
from apc_ros.parameters.settings import Settings
from apc_ros.parameters.simulator import SimulatorSettings
from apc_ros.reference.goal import Refusal
from apc_ros.reference.limits import Limits
from apc_ros.reference.path import Path
from apc_ros.reference.plan import prepare
from apc_ros.reference.waypoints import Table, Waypoints


class PlannedReference:
    """Waypoints to hand to the controller. As a function it is the plan on its own times.

    `tables` are the times, positions, velocities and accelerations. Those not given are None.
    """

    def __init__(
        self, settings: SimulatorSettings, first_outputs: Sequence[float], names: Sequence[str]
    ) -> None:
        if not settings.plan_times or not settings.plan_positions:
            raise InputError("reference plan needs plan_times and plan_positions")
        self._names, self._first = list(names) or [""], list(first_outputs)
        self._start = settings.reference_start
        axes = len(first_outputs)
        # A JointTrajectory holds whole nanoseconds.
        times = np.round(np.multiply(settings.plan_times, 1e9)) * 1e-9
        positions = _table(settings, "plan_positions", axes)
        positions += settings.per_axis("reference_offset", axes)
        if settings.reference_relative:
            positions += first_outputs
        velocities, accelerations = (
            _table(settings, name, axes) if getattr(settings, name) else None
            for name in ("plan_velocities", "plan_accelerations")
        )
        if velocities is None and accelerations is not None:
            raise InputError("plan_accelerations needs plan_velocities")
        self.tables = (times, positions, velocities, accelerations)
        self.end: list[float] = positions[-1].tolist()
        try:
            points = Waypoints.read(self._names, *self.tables)
        except Refusal as error:
            raise refused(error) from None
        self._path = Path.through(_from_rest(points, first_outputs) if times[0] else points)

    def __call__(self, t: float, order: int = 0) -> list[float]:
        since = t - self._start
        if not order:
            return self._path.at(since) if since > 0.0 else self._first
        if order > 2 or not 0.0 < since < self._path.end:
            return [0.0] * len(self._first)
        return self._path.rates(since)[order - 1]

    def is_due(self, t: float) -> bool:
        """Whether it is to be sent after the sample at `t`, from which its times then count."""
        return t >= self._start - 1e-9

    def check(self, settings: Sequence[Settings]) -> None:
        """Raise now what a controller with these `settings` would refuse the plan for."""
        limits = [Limits.of(each) for each in settings]
        try:
            prepare(self._names, limits, self._names, *self.tables).check_range(limits, self._first)
        except Refusal as error:
            raise refused(error) from None


def refused(cause: Refusal) -> InputError:
    return InputError(f"the plan is refused: {cause}")


def _table(settings: SimulatorSettings, name: str, axes: int) -> Table:
    values, rows = getattr(settings, name), len(settings.plan_times)
    if len(values) == 1 and name != "plan_positions":
        return np.full((rows, axes), values[0])
    if len(values) != rows * axes:
        raise InputError(
            f"{name} has {len(values)} entries, but {rows} plan_times of {axes} joint(s) "
            f"need {rows * axes}"
        )
    return np.reshape(values, (rows, axes))


def _from_rest(points: Waypoints, positions: Sequence[float]) -> Waypoints:
    still = np.zeros(len(positions))
    return replace(
        points,
        times=np.append(0.0, points.times),
        positions=np.vstack([positions, points.positions]),
        velocities=np.vstack([still, points.velocities]),
        accelerations=np.vstack([still, points.accelerations]),
    )
