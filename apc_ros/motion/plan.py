"""A plan for some of the joints, checked and made ready. This is the slow part of taking one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from apc_ros.control.declaration import listing, nearest
from apc_ros.control.limits import Limits
from apc_ros.motion.course import ChartedCourse
from apc_ros.motion.goal import INVALID_JOINTS, OLD_STAMP, Refusal
from apc_ros.motion.waypoints import Waypoints

# A stamp further ahead than this, s, is taken for another clock's.
LONGEST_WAIT = 3600.0
# A plan this little past a position limit, as by rounding, is taken, and kept within the limit.
_ROUNDING = 1e-4


@dataclass(frozen=True)
class Plan:
    """`joints` says which of the loop's joints each column is.

    A `lenient` plan is clamped to the position limits, and shares the arm with others like it.
    """

    joints: list[int]
    names: list[str]
    points: Waypoints
    course: ChartedCourse
    lenient: bool = False
    warnings: tuple[str, ...] = ()

    def check_range(self, limits: Sequence[Limits], present: Sequence[float]) -> None:
        """Refuse a path that leaves the position limits, further than a joint is `present`ly."""
        if not self.lenient and (reason := out_of_range(self.course, self.names, limits, present)):
            raise Refusal(reason)

    def check_stamp(self, elapsed: float) -> None:
        """Refuse a plan whose stamp was `elapsed` seconds ago, if it is over or far off."""
        over = elapsed - float(self.points.times[-1])
        if over > (1.0 if self.lenient else 0.0):
            raise Refusal(f"by its stamp it ended {over:.3g} s ago", OLD_STAMP)
        if elapsed < -LONGEST_WAIT:
            raise Refusal(f"by its stamp it starts in {-elapsed:.3g} s")


def prepare(
    ours: Sequence[str],
    limits: Sequence[Limits],
    names: Sequence[str],
    *tables: Any,
    lenient: bool = False,
) -> Plan:
    """`tables` are times, positions, velocities, accelerations and efforts, for joints `names`."""
    names = list(names)
    if twice := [name for name in dict.fromkeys(names) if names.count(name) > 1]:
        raise Refusal(f"it names {listing(twice)} twice", INVALID_JOINTS)
    warnings = [
        f"{name} is not one of the joints{nearest(name, ours)}"
        for name in names
        if name not in ours
    ]
    if warnings and not lenient:
        raise Refusal(warnings[0], INVALID_JOINTS)
    columns = [i for i, name in enumerate(names) if name in ours]
    if not columns:
        raise Refusal(f"it names none of the joints {list(ours)}", INVALID_JOINTS)
    points = Waypoints.read(names, *tables)
    names = [names[i] for i in columns]
    joints = [list(ours).index(name) for name in names]
    limits = [limits[j] for j in joints]
    if lenient:
        points, clamped = _clamp(points, columns, limits)
        warnings += [f"{names[i]} is clamped to its position limits" for i in clamped]
    return Plan(joints, names, points, ChartedCourse(points, limits), lenient, tuple(warnings))


def out_of_range(
    course: ChartedCourse, names: Sequence[str], limits: Sequence[Limits], present: Sequence[float]
) -> str:
    """Where `course` leaves the position limits, in words. Empty if it does not."""
    for i, (name, each, now) in enumerate(zip(names, limits, present, strict=True)):
        for sign, reached, when, limit, text in (
            (-1.0, course.lowest[i], course.lowest_at[i], each.low, "position_min"),
            (1.0, course.highest[i], course.highest_at[i], each.high, "position_max"),
        ):
            # A plan starts from a measured position, which is not quite the reference.
            outside = sign * (now - limit) > -0.01 and when == course.path.start
            if sign * (reached - limit) > _ROUNDING + (
                max(sign * (now - limit), 0.0) + 0.01 if outside else 0.0
            ):
                return (
                    f"it takes {name or 'the axis'} to {reached:.5g} at {when:.3g} s, "
                    f"past {text} ({limit:g})"
                )
    return ""


def _clamp(
    points: Waypoints, columns: list[int], limits: Sequence[Limits]
) -> tuple[Waypoints, list[int]]:
    """Only `columns`, at rest on a limit wherever they pass it. Also those that did."""
    asked = points.positions[:, columns]
    positions = asked.clip([each.low for each in limits], [each.high for each in limits])
    kept = positions == asked
    clamped = replace(
        points,
        positions=positions,
        velocities=points.velocities[:, columns] * kept,
        accelerations=points.accelerations[:, columns] * kept,
        efforts=None if points.efforts is None else points.efforts[:, columns],
    )
    return clamped, np.flatnonzero(~kept.all(axis=0)).tolist()
