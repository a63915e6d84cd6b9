"""A plan for some of the joints, checked and made ready. This is the slow part of taking one."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from apc_ros.phrases import listing, nearest
from apc_ros.reference.course import ChartedCourse
from apc_ros.reference.goal import INVALID_JOINTS, OLD_STAMP, Refusal
from apc_ros.reference.limits import Limits
from apc_ros.reference.reference_check import spans
from apc_ros.reference.repair import DENSE, repair, without_first_swing
from apc_ros.reference.waypoints import Waypoints

# A stamp further ahead than this, s, is taken for another clock's.
LONGEST_WAIT = 3600.0
# A plan past a position limit by this many of length_scale is taken, and kept within the limit.
_ROUNDING = 1e-4
# A plan that ends this soon, s, may be one message of a stream.
_SHORT = 0.6
# Such a message is still taken if it spent this long too much on its way, s.
_LATE = 0.1


@dataclass(frozen=True)
class Plan:
    """`joints` says which of the loop's joints each column is.

    A plan that `shares` the arm runs beside others like it, if they are for other joints.
    `calmer` is the same plan without the first velocities that would swing the `swinging` columns
    wide.
    """

    joints: list[int]
    names: list[str]
    points: Waypoints
    course: ChartedCourse
    shares: bool = False
    warnings: tuple[str, ...] = ()
    calmer: "Plan | None" = None
    swinging: tuple[int, ...] = ()
    # When its first waypoint is due, and the usual time between them, s. A single point has none.
    first_due: float = field(init=False)
    spacing: float = field(init=False)
    # Whether it looks like part of a longer motion, and whether it says that it ends at rest.
    open_ended: bool = field(init=False)
    stops: bool = field(init=False)
    spans: list[tuple[float, float]] = field(init=False)

    def __post_init__(self) -> None:
        points, course = self.points, self.course
        times = points.times
        # A waypoint at time zero before a single other one only says where the joints are.
        single = len(times) == 1 or (len(times) == 2 and times[0] == 0.0)
        spacing = 0.0 if single else float(np.median(np.diff(times)))
        scales = np.array([each.scale for each in course.limits])
        last_speed = np.abs(course.path.rates(course.end)[0] / scales).max()
        goes_on = 0.0 < spacing <= DENSE and bool(
            last_speed > 0.1 * (course.top_speed / scales).max()
        )
        derived = {
            "first_due": float(times[-1 if single else 0]),
            "spacing": spacing,
            "open_ended": goes_on or course.end <= _SHORT,
            "stops": not points.velocities[-1].any(),
            "spans": spans(points),
        }
        for name, value in derived.items():
            object.__setattr__(self, name, value)

    def for_velocities(self, present: Sequence[float]) -> "Plan":
        """This plan, or the calmer one if the joints do not have the velocities that swing."""
        first = self.points.velocities[0]
        if self.calmer and any(present[i] / first[i] < 0.5 for i in self.swinging):
            return self.calmer
        return self

    def check_range(self, limits: Sequence[Limits], present: Sequence[float]) -> None:
        """Refuse a path that leaves the position limits, further than a joint is `present`ly."""
        if reason := out_of_range(self.course, self.names, limits, present):
            raise Refusal(reason)

    def check_stamp(self, elapsed: float) -> None:
        """Refuse a plan whose stamp was `elapsed` seconds ago, if it is over or far off."""
        over = elapsed - float(self.points.times[-1])
        if over > (_LATE if self.course.end <= _SHORT else 0.0):
            raise Refusal(
                f"by its stamp it ended {over:.3g} s ago; check the sender's clock", OLD_STAMP
            )
        if elapsed < -LONGEST_WAIT:
            raise Refusal(f"by its stamp it starts in {-elapsed:.3g} s; check the sender's clock")


def prepare(
    ours: Sequence[str],
    limits: Sequence[Limits],
    names: Sequence[str],
    *tables: Any,
    shares: bool = False,
) -> Plan:
    """`tables` are times, positions, velocities, accelerations and efforts, for joints `names`."""
    names = list(names)
    if twice := [name for name in dict.fromkeys(names) if names.count(name) > 1]:
        raise Refusal(f"it names {listing(twice)} twice", INVALID_JOINTS)
    if unknown := [name for name in names if name not in ours]:
        hint = nearest(unknown[0], ours)
        raise Refusal(f"{unknown[0]} is not one of the joints{hint}", INVALID_JOINTS)
    columns = [names.index(name) for name in ours if name in names]
    if not columns:
        raise Refusal(f"it names none of the joints {list(ours)}", INVALID_JOINTS)
    points = Waypoints.read(names, *tables).columns(columns)
    names = [names[i] for i in columns]
    joints = [list(ours).index(name) for name in names]
    limits = [limits[j] for j in joints]
    points, warnings = repair(points, names, limits)
    calm, swinging = without_first_swing(points, np.array([each.scale for each in limits]))
    calmer = Plan(joints, names, calm, ChartedCourse(calm, limits), shares) if swinging else None
    course = ChartedCourse(points, limits)
    return Plan(joints, names, points, course, shares, tuple(warnings), calmer, tuple(swinging))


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
            outside = sign * (now - limit) > -each.near and when == course.path.start
            if sign * (reached - limit) > _ROUNDING * each.scale + (
                max(sign * (now - limit), 0.0) + each.near if outside else 0.0
            ):
                return (
                    f"it takes {name or 'the axis'} to {reached:.5g} at {when:.3g} s, "
                    f"past {text} ({limit:g})"
                )
    return ""
