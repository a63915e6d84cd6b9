"""The one clock on which all of a plan's joints move."""

from collections.abc import Sequence
from math import inf, sqrt

import numpy as np

from apc_ros.reference.course import Course
from apc_ros.reference.kinematics import approach, stopping_distance, toward
from apc_ros.reference.limits import Limits

# Of the time lost at corners, no more than this is made up, s.
_MOST_OWED = 0.25
# The clock's own changes take this share of jerk_max.
_JERK_SHARE = 0.95
# Its braking is planned with this share of the deceleration, as the ceilings are.
_BRAKING = 0.9


class Clock:
    """Runs along `courses`, one after the other, as near the wanted rate as the limits allow.

    `owed` is time that it may make up, by running up to `catch_up` faster.
    """

    _steady = True

    def __init__(self, courses: Sequence[Course], t: float, rate: float) -> None:
        self.course, *self._later = courses
        self.t, self.rate = t, rate
        self.owed = self.catch_up = 0.0
        # How fast the rate changed in the last step, 1/s.
        self._slope = 0.0
        self.configure(self.course.limits)
        # The range of each joint's path.
        self.lowest: list[float] = np.min([each.lowest for each in courses], axis=0).tolist()
        self.highest: list[float] = np.max([each.highest for each in courses], axis=0).tolist()

    def configure(self, limits: Sequence[Limits]) -> None:
        """Take limits that may have been lowered since the courses were made."""
        self._limits = limits
        self._cut = 1.0
        # The longest that jerk_max can take to bring our own braking in, s.
        self._ramp = max(each.brake / each.jerk for each in limits)
        for course in (self.course, *self._later):
            for i, (now, then) in enumerate(zip(limits, course.limits, strict=True)):
                if now.velocity < then.velocity:
                    peak = min(then.velocity, float(course.top_speed[i]))
                    self._cut = min(self._cut, now.velocity / peak)
                if now.acceleration < then.acceleration:
                    peak = min(then.acceleration, float(course.top_acceleration[i]))
                    self._cut = min(self._cut, sqrt(now.acceleration / peak))

    @property
    def ended(self) -> bool:
        return self.t >= self.course.end

    def step(self, dt: float, wanted: float, urgency: float = 1.0) -> list[float]:
        """Advance, and return the positions. `urgency` scales our own acceleration in slowing."""
        course, rate = self.course, self.rate
        ahead = self.t + rate * dt
        before_rate = rate
        is_free = wanted == rate == self._cut == 1.0 and ahead + self._ramp < course.free_until
        if not is_free or self.owed or self._slope:
            rate = self.rate = self._next_rate(dt, wanted, urgency, ahead)
            ahead = self.t + rate * dt
        if ahead >= course.end - 1e-9:
            if self._later:
                before, course = course, self._later.pop(0)
                self.course = course
                if not before.hands_over and any(course.path.rates(before.end)[0]):
                    ahead, self.rate = min(ahead, before.end), 0.0
            else:
                ahead = course.end
        self.t, self._steady = ahead, self.rate == before_rate
        return course.path.at(ahead)

    def foresee(self, times: Sequence[float]) -> list[list[float]]:
        """The positions at these rising `times` from now, or none if the motion is not smooth."""
        rows, course, later = [], self.course, self._later
        for seconds in times:
            t = self.t + self.rate * seconds
            while later and t >= course.end:
                course, later = later[0], later[1:]
            slows = t > course.free_until and course.ceiling(t) < self.rate
            if slows or course.has_corners or not self._steady:
                return []
            rows.append(course.path.at(t))
        return rows

    def _next_rate(self, dt: float, wanted: float, urgency: float, ahead: float) -> float:
        rate, course = self.rate, self.course
        up = down = jerk = inf
        velocities, accelerations = course.path.rates(self.t)
        for i, limits in enumerate(self._limits):
            speed = abs(velocities[i])
            if speed > 1e-9:
                # What the path itself adds, along the joint's travel.
                bend = (
                    rate * rate * (accelerations[i] if velocities[i] > 0.0 else -accelerations[i])
                )
                own, jerk = limits.brake * urgency, min(jerk, _JERK_SHARE * limits.jerk / speed)
                up = min(up, min(limits.brake, limits.acceleration - bend) / speed)
                down = min(
                    down, min(max(own + bend, 0.5 * own), limits.acceleration + bend) / speed
                )
        up, down = max(up, 0.0), max(down, 0.0)

        goal = wanted
        if self.owed:
            goal += wanted * min(self.catch_up, self.owed / dt, sqrt(self.owed * down))
        if self._cut < 1.0:
            goal = min(goal, self._cut * min(course.ceiling(ahead), 1.0))
        slope = min(max(toward(goal - rate, jerk, dt), -down), up)
        least = min(max(-down, toward(-rate, jerk, dt)), self._slope + jerk * dt)
        least = max(least, self._slope - jerk * dt)
        slope = max(min(slope, self._slope + jerk * dt), least)
        if jerk < inf and down:
            # The ceilings allow for braking that sets in at once. Under jerk_max it starts sooner.
            fastest = rate + slope * dt + 0.5 * max(slope, 0.0) ** 2 / jerk
            reach = rate * dt + stopping_distance(rate + slope * dt, slope, down, jerk, dt)
            slowing = _BRAKING * down
            room = course.room(self.t, 2.0 * reach, fastest, slowing)
            if room < inf:
                slope = approach(room, rate, least, slope, slowing, jerk, dt, dt, True)
        rate = goal if abs(rate + slope * dt - goal) < 1e-12 * rate else max(rate + slope * dt, 0.0)
        rate = min(rate, course.ceiling(ahead), course.ceiling(self.t + rate * dt) + down * dt)
        self._slope = max((rate - self.rate) / dt, -down) if rate and jerk < inf else 0.0
        if self.catch_up:
            owed = self.owed + (wanted - rate) * dt
            self.owed = min(owed, max(self.owed, _MOST_OWED)) if owed > 1e-12 else 0.0
        return rate
