"""One plan on its way: when it waits, slows and brakes, and whether it meets its goal."""

from bisect import bisect_right
from collections.abc import Sequence
from math import inf, nan, remainder, tau

from apc_ros.reference.clock import Clock
from apc_ros.reference.goal import GOAL_TOLERANCE, PATH_TOLERANCE, Goal, Tolerances, in_force
from apc_ros.reference.joining import Joining
from apc_ros.reference.plan import Plan
from apc_ros.reference.tracker import AxisTracker

# The clock slows this many times harder for a joint that is held back, within acceleration_max.
_URGENCY = 2.0
# A joint does not follow if its error is this share of lead_max.
_HELD_BACK = 0.5
# A plan that starts over this many of length_scale off is approached, which no tolerance would see.
_FAR = 0.02
# While a lagging joint saturates, the rate falls by this much a second, down to the least. It
# comes back more slowly, so that it stays just under what the joint can do.
_EASING, _LEAST_PACE, _RECOVERY = 2.0, 0.1, 0.5


class PlanExecution:
    """`elapsed` is the time since the plan's zero. It moves only the axes whose `owner` it is."""

    def __init__(
        self, plan: Plan, axes: Sequence[AxisTracker], elapsed: float, tolerances: Tolerances
    ) -> None:
        self.plan, self.tolerances = plan, tolerances
        self.axes = [axes[j] for j in plan.joints]
        self.goal = Goal()
        self.clock: Clock | None = None
        self.elapsed = self.entry = elapsed
        self.joined = self.moves = self._waits = False
        # The whole turns that are added to a continuous joint's waypoints.
        self.shift = [0.0] * len(self.axes)
        self._pace = 1.0
        self._settling = 0.0
        self.configure()

    def configure(self) -> None:
        """Take the axes' present settings."""
        self.limits = [axis.shaper.limits for axis in self.axes]
        given, names = self.tolerances, self.plan.names
        settings = [axis.observer.settings for axis in self.axes]

        def each(by_name: dict[str, float], default: str = "") -> list[float]:
            return [
                in_force(by_name.get(name, 0.0), getattr(p, default, 0.0))
                for name, p in zip(names, settings, strict=True)
            ]

        self._path = each(dict(given.path), "path_tolerance"), each(dict(given.path_velocity))
        self._end = each(dict(given.goal), "goal_tolerance"), each(dict(given.goal_velocity))
        self._watches_path = min(map(min, self._path)) < inf
        self._goal_time = in_force(given.goal_time, settings[0].goal_time)
        self._least_lead = min(limits.lead for limits in self.limits)
        if self.clock:
            self.clock.configure(self.limits)

    @property
    def is_held_back(self) -> bool:
        """Whether a joint has stopped following, which is why a fault would end this plan."""
        return any(
            axis.lost or abs(axis.error) > _HELD_BACK * self.limits[i].lead
            for i, axis in enumerate(self.axes)
        )

    def misses_start(self) -> str:
        """The first joint outside its path tolerance of a plan that is due now, in words."""
        if self._watches_path and self.elapsed >= self.plan.points.times[0]:
            start = self.plan.course.path.at(self.elapsed)
            for i, axis in enumerate(self.axes):
                gap, far = axis.position - start[i], self._path[0][i]
                gap = abs(remainder(gap, tau) if self.limits[i].continuous else gap)
                if gap > max(far, _FAR * self.limits[i].scale):
                    return f"{self.plan.names[i] or 'the axis'} is {gap:.3g} (tolerance {far:g})"
        return ""

    def join(self, scaling: float) -> bool:
        """Take the axes over, unless they must stop first."""
        shapers = [axis.shaper for axis in self.axes]
        for i, axis in enumerate(self.axes):
            if self.limits[i].continuous:
                first = self.plan.course.path.at(self.entry)[i]
                self.shift[i] = tau * round((axis.shaper.position - first) / tau)
        position = [each.position - shift for each, shift in zip(shapers, self.shift, strict=True)]
        velocity = [each.velocity for each in shapers]
        joining = Joining(self.plan, self.limits, self.elapsed, position, velocity)
        clock = self.clock = joining.clock(self.entry, scaling)
        if clock is None:
            return False
        self._waits = clock.t > self.elapsed and not any(velocity)
        self.joined = self.moves = True
        for axis in self.axes:
            axis.hold(self)
        if not self._waits:
            self._merge(clock)
        return True

    def advance(self, dt: float, scaling: float, saturated: bool) -> None:
        """Move the references on by one sample. `saturated` says that some joint is."""
        self.elapsed += dt
        clock, goal = self.clock, self.goal
        if clock is None or not self.moves:
            return
        active = goal.status == "active"
        if self._waits:
            self.moves = active
            if not active or self.elapsed <= clock.t:
                return
            self._waits = False
            self._merge(clock)
            clock.t -= clock.rate * (dt - min(dt, self.elapsed - clock.t))

        wanted, urgency = scaling if active else 0.0, 1.0
        lags = saturated or self._pace < 1.0
        least = self._least_lead
        for axis in self.axes:
            if not -least <= axis.error <= least:
                lags = True
        if lags:
            # Shares are of what the limits allow here, or one slow spot would slow what follows.
            allowed = min(clock.course.ceiling(clock.t), 1.0)
            share = self._share(clock, dt, clock.rate / max(allowed, 1e-12))
            wanted = min(wanted, share * allowed if share < 1.0 else 1.0)
            urgency = _URGENCY if share < self._pace else 1.0
        positions = clock.step(dt, wanted, urgency)
        ended = clock.ended
        shifts = self.shift
        for i, axis in enumerate(self.axes):
            if axis.owner is self:
                axis.plan(positions[i] + shifts[i])
        if active:
            goal.time = clock.t
            late = self.elapsed - clock.t - (dt if ended else 0.0)
            goal.delay = late if late > 1e-9 else 0.0
        self.moves = not ended and (active or clock.rate > 0.0)

    def judge(self, dt: float) -> None:
        """End the goal if the sample just taken calls for it."""
        if not self.joined:
            return
        if self.moves:
            if self._watches_path and (miss := self._miss(*self._path)):
                self.goal.end("aborted", f"{miss} off the plan", PATH_TOLERANCE)
            return
        self._settling += dt
        miss = self._miss(*self._end)
        if not miss and all(axis.shaper.at_rest for axis in self.axes if axis.owner is self):
            self.goal.end("succeeded")
        elif miss and self._settling > self._goal_time:
            reason = f"{self._goal_time:g} s after the plan's end, {miss} off its last waypoint"
            self.goal.end("aborted", reason, GOAL_TOLERANCE)

    def plan_time(self) -> float:
        """How far the plan has come, on its own time scale."""
        return self.clock.t if self.clock else nan

    def foresee(self, times: Sequence[float]) -> list[list[float]]:
        """The plan's positions at these rising `times` from now, or none if they are not known."""
        clock = self.clock
        if clock is None or not self.moves or self.goal.status != "active":
            return []
        wait = clock.t - self.elapsed if self._waits else 0.0
        return clock.foresee([max(t - wait, 0.0) for t in times] if wait else times)

    def efforts(self) -> list[float]:
        """The plan's own efforts now, for each of its joints. Empty if there are none."""
        points = self.plan.points
        if points.efforts is None or not self.moves or self._waits:
            return []
        times, t = points.times, self.plan_time()
        k = min(max(bisect_right(times.data, t), 1), len(times) - 1)
        if not k:
            return points.efforts[0].tolist()
        share = min(max((t - times[k - 1]) / (times[k] - times[k - 1]), 0.0), 1.0)
        return ((1.0 - share) * points.efforts[k - 1] + share * points.efforts[k]).tolist()

    def _merge(self, clock: Clock) -> None:
        """Tell the shapers where the path is, so that they close what gap there is."""
        path = clock.course.path
        points, headings = path.at(clock.t), path.rates(clock.t)[0]
        for i, axis in enumerate(self.axes):
            shaper, shift = axis.shaper, self.shift[i]
            # With no acceleration set, a plan that starts at speed does just that.
            unlimited = shaper.limits.own == inf and not shaper.velocity
            shaper.join(points[i] + shift, 0.0 if unlimited else clock.rate * headings[i])
            if shaper.jerk_max < inf:  # Braking that sets in late would carry it past the path.
                shaper.confine(clock.lowest[i] + shift, clock.highest[i] + shift)

    def _share(self, clock: Clock, dt: float, present: float) -> float:
        """The share of its rate that the joint furthest off leaves the clock."""
        share, strained = 1.0, False
        headings = clock.course.path.rates(clock.t)[0]
        for axis, heading, limits in zip(self.axes, headings, self.limits, strict=True):
            is_behind = axis.error * heading <= 0.0
            # A position servo that is ahead is being moved, maybe by the others through a linkage.
            if axis.owner is self and (is_behind or axis.observer.settings.interface == "position"):
                share = min(share, (2.0 if is_behind else 3.0) - abs(axis.error) / limits.lead)
                strained = strained or (is_behind and axis.saturated)
        if strained:
            self._pace = max(min(self._pace, present) - _EASING * dt, _LEAST_PACE)
        else:
            self._pace = min(self._pace + _RECOVERY * dt, 1.0)
        return max(min(share, self._pace), 0.0)

    def _miss(self, distances: Sequence[float], speeds: Sequence[float]) -> str:
        """The first joint that is outside a tolerance, in words."""
        for name, axis, far, fast in zip(
            self.plan.names, self.axes, distances, speeds, strict=True
        ):
            if axis.owner is self:
                planned = axis.planned if axis.shaper.is_exact else axis.reference
                place = planned if self.moves else axis.target
                error, estimate = abs(axis.position - place), axis.observer.estimate
                name = name or "the axis"
                if error > far:
                    return f"{name} is {error:.3g} (tolerance {far:g})"
                if len(estimate) > 1 and abs(estimate[1]) > fast:
                    return f"the velocity of {name} is {abs(estimate[1]):.3g} (tolerance {fast:g})"
        return ""
