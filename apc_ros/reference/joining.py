"""How the reference gets from where it is onto a new plan."""

from collections.abc import Sequence
from math import inf, sqrt

import numpy as np

from apc_ros.reference.clock import Clock
from apc_ros.reference.course import FASTEST, ChartedCourse, Course
from apc_ros.reference.limits import Limits
from apc_ros.reference.plan import Plan, out_of_range
from apc_ros.reference.repair import SWING
from apc_ros.reference.waypoints import Waypoints

# Lengths here are in units of length_scale. A reference this near a path simply closes the gap.
_NEAR = 0.02
# It may be further off by what it travels in this long, s.
_LATENCY = 0.03
# How far it may stray on the way there, beyond what braking takes.
_SWING = 0.005
# A first waypoint due sooner than this, s, is where the plan expects the joints to be.
_SOON = 0.05
# While moving, a plan stamped further ahead than this, s, is waited for at rest.
_FAR = 0.3
# Plans that follow each other this closely, s, may be a stream.
STREAM_GAP = 0.5
_CORNER_CATCH_UP = 0.25
# A rest-to-rest quintic's top speed and acceleration, for a unit of distance and of time.
_QUINTIC_SPEED, _QUINTIC_ACCELERATION = 1.875, 5.774
# The jerk in its middle, where the effort reverses, with a third in reserve.
_QUINTIC_JERK = 40.0
# The jerk at its ends, which is its largest.
_QUINTIC_START_JERK = 60.0

Vector = Sequence[float]


class Joining:
    """`position` and `velocity` are the reference's, and `now` is on the plan's own time scale."""

    def __init__(
        self, plan: Plan, limits: Sequence[Limits], now: float, position: Vector, velocity: Vector
    ) -> None:
        self._plan, self._limits, self._now = plan, limits, now
        self._position, self._velocity = position, velocity
        self._first = float(plan.points.times[0])
        self._moving = any(velocity)
        self._scales = np.array([each.scale for each in limits])

    def clock(self, entry: float, wanted: float) -> Clock | None:
        """A clock for the plan from its time `entry` on. None if the joints must stop first.

        From rest its time may lie ahead of `now`, and is then waited for.
        """
        course, first = self._plan.course, self._first
        entry = min(max(entry, first), course.end)
        strains = not self._moving and self._strains(first - max(self._now, 0.0))
        clock = self._lead_in(wanted) if self._now < first and not strains else None
        if not clock and (not self._moving or self._now > first - _SOON):
            clock = self._merge([course], entry, wanted)
            if not clock and entry > first and (clock := self._merge([course], first, wanted)):
                clock.owed, clock.catch_up = entry - first, FASTEST - 1.0
        if not clock and not self._moving:
            clock = Clock([self._approach(entry, hurry=strains), course], 0.0, wanted)
            clock.t = clock.course.path.start
        if clock and course.has_corners:
            clock.catch_up = max(clock.catch_up, _CORNER_CATCH_UP)
        if clock:
            clock.configure(self._limits)
        return clock

    def _merge(self, courses: Sequence[Course], t: float, wanted: float) -> Clock | None:
        """A clock from `t`, if the reference is about on the path there, and moves along it."""
        course = courses[0]
        heading = course.path.rates(t)[0]
        rate = min(wanted, course.ceiling(t))
        direction = heading / self._scales
        square = float(direction @ direction)
        if square > 1e-12 and (self._moving or any(each.own < inf for each in self._limits)):
            along = float(direction @ (self._velocity / self._scales)) / square
            rate = min(max(along, 0.0), course.ceiling(t), 1.0)
        for i, point in enumerate(course.path.at(t)):
            velocity, limits = self._velocity[i], self._limits[i]
            strays = (velocity - rate * heading[i]) ** 2 / (2.0 * limits.brake)
            if abs(point - self._position[i]) > _NEAR * limits.scale + _LATENCY * abs(velocity) or (
                self._moving and strays > _SWING * limits.scale
            ):
                return None
        return Clock(courses, t, rate)

    def _lead_in(self, wanted: float) -> Clock | None:
        """Reach the first waypoint at its time, by the kind of segment that it calls for."""
        first, now = self._first, self._now
        if now < 0.0 and (first - now > _FAR or not self._moving):
            if self._moving or first < _SOON:
                return None
            now = 0.0
        points = self._plan.points
        straight = bool(np.isnan(points.velocities[0]).any())
        span = first - now
        # From rest, a curve that would back away for a run-up starts later instead.
        while span > 1e-6:
            head = self._head(first - span, straight=straight)
            if straight or not self._swings(head):
                if clock := self._take(head, span, wanted):
                    return clock
                break
            if self._moving or span < _SOON:
                break
            span *= 0.5
        if self._moving and not straight and now < first - 1e-6:
            return self._take(self._head(now, straight=True), first - now, wanted)
        return None

    def _head(self, start: float, *, straight: bool) -> ChartedCourse:
        """From the reference to half-way between the first two waypoints."""
        points, course = self._plan.points, self._plan.course
        velocity = np.multiply(self._velocity, np.nan if straight else 1.0)
        head = _prepend(points, 2, start, self._position, velocity, 0.0 * velocity)
        if len(points.times) == 1:
            return ChartedCourse(head, self._limits)
        until = float(points.times[:2].mean())
        return ChartedCourse(head, self._limits, until=until, then=course.ceiling(until))

    def _take(self, head: ChartedCourse, span: float, wanted: float) -> Clock | None:
        plan, start = self._plan, head.path.start
        if out_of_range(head, plan.names, self._limits, self._position):
            return None
        if self._moving or span < _SOON:
            # The sender could not know where the reference would be, so this jolt is not its wish.
            brakes = np.maximum([each.brake for each in self._limits], plan.course.top_acceleration)
            jolts = np.abs([head.path.rates(start + x * span)[1] for x in (0.0, 0.5, 0.999)])
            speeds = np.abs(head.path.rates(start)[0])
            if head.has_corners:
                jolts = speeds / span * (not self._moving)
            if (jolts > 1.5 * brakes).any():
                return None
        return self._merge([head, plan.course] if head.hands_over else [head], start, wanted)

    def _swings(self, head: ChartedCourse) -> bool:
        """Whether the way to the first waypoint passes either of its ends by more than it must."""
        path, points = head.path, self._plan.points
        into = np.linspace(0.0, path.times[1] - path.start, 33)
        curve = path.sample(np.zeros(len(into), dtype=np.intp), into, 0)
        ends = np.array([self._position, points.positions[0]])
        rates = np.array([self._velocity, -points.velocities[0]])
        # Where braking from here ends, and where a run-up to there starts.
        turns = rates * np.abs(rates) / [2.0 * each.brake for each in self._limits]
        swing, run_up = _SWING * self._scales, (SWING - 2.0 * _SWING) * self._scales
        turns[1] = turns[1].clip(-run_up, run_up)
        ends = np.vstack([ends, ends + turns])
        return bool(((curve < ends.min(0) - swing) | (curve > ends.max(0) + swing)).any())

    def _strains(self, seconds: float) -> bool:
        """Whether reaching the first waypoint in `seconds` would strain a motor.

        That curve would be our choice and not the sender's, so we make a gentle one instead.
        """
        if seconds < _SOON:
            return False
        # At an even jerk from rest, the waypoint's own velocity accounts for this much of the way.
        points = self._plan.points
        run_up = np.nan_to_num(points.velocities[0]) * seconds / 3.0
        way = points.positions[0] - self._position
        distances = np.minimum(np.abs(way), np.abs(way - run_up))
        limits = [
            (each.velocity, each.strength, min(each.jerk, each.motor_jerk)) for each in self._limits
        ]
        speeds, strengths, jerks = np.array(limits).T
        seconds = max(seconds, _QUINTIC_SPEED * (distances / speeds).max())
        too_hard = _QUINTIC_ACCELERATION * distances / seconds**2 > 0.5 * strengths
        return bool((too_hard | (_QUINTIC_JERK * distances / seconds**3 > jerks)).any())

    def _approach(self, t: float, *, hurry: bool) -> ChartedCourse:
        """A gentle, straight move from rest to rest, which ends on the plan at its time `t`."""
        ends = np.array([self._position, self._plan.course.path.at(t)])
        span = 1e-3
        for distance, each in zip(np.abs(ends[1] - ends[0]), self._limits, strict=True):
            span = max(
                span,
                _QUINTIC_SPEED * distance / (each.velocity if hurry else each.step_velocity),
                sqrt(_QUINTIC_ACCELERATION * distance / min(each.step_acceleration, each.brake)),
                (_QUINTIC_START_JERK * distance / each.jerk) ** (1.0 / 3.0),
            )
        still = np.zeros_like(ends)
        return ChartedCourse(Waypoints(np.array([t - span, t]), ends, still, still), self._limits)


def _prepend(points: Waypoints, count: int, t: float, *state: Vector | np.ndarray) -> Waypoints:
    """A waypoint of position, velocity and acceleration, then the first `count` of `points`."""
    tables = (points.positions, points.velocities, points.accelerations)
    p, v, a = (np.vstack([row, table[:count]]) for row, table in zip(state, tables, strict=True))
    return Waypoints(np.append(t, points.times[:count]), p, v, a)
