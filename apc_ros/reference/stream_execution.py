"""One message of a stream on its way: the reference pursues the stream within the limits."""

from collections.abc import Sequence
from math import inf, pi, tau

from apc_ros.reference.generator import PLANNED
from apc_ros.reference.plan_execution import PlanExecution
from apc_ros.reference.stream import Stream

# After the last message, the signal waits for a reference that is this many times `near` behind it.
_BEHIND = 2.0
# Speed scaling refers to the stream's top speed since the reference was last on it, or to this
# many of length_scale a second.
_LEAST_SPEED = 0.05


class StreamExecution(PlanExecution):
    """The messages of one stream hand its `Stream` on, and each has a goal of its own."""

    def continue_from(self, before: PlanExecution, interval: float) -> None:
        """Take the axes over from `before`, which came `interval` seconds ago."""
        plan, shapers = self.plan, [axis.shaper for axis in self.axes]
        self._brakes = False
        if (
            isinstance(before, StreamExecution)
            and before.axes == self.axes
            and all(axis.owner is before for axis in self.axes)
            and not before._is_lapped()
        ):
            self._stream: Stream = before._stream
            self._speed: float = before._speed
        else:
            position = [each.position for each in shapers]
            speeds, scales = [each.velocity for each in shapers], [x.scale for x in self.limits]
            self._stream = Stream(plan, self.elapsed, interval, position, speeds, scales)
            self._speed = _LEAST_SPEED
        due = max(plan.first_due, self.elapsed)
        for i, axis in enumerate(self.axes):
            if self.limits[i].continuous:
                gap = self._stream.expected(due - self.elapsed)[i] - plan.course.path.at(due)[i]
                self.shift[i] = tau * round(gap / tau)
            axis.hold(self)
            axis.shaper.join(self._stream.position[i], self._stream.velocity[i])
        velocity = (
            [] if isinstance(before, StreamExecution) else self._velocity_since(before, interval)
        )
        self._stream.add(plan, self.elapsed, self.shift, velocity)
        end = self._stream.ahead(inf)
        self._last = [each.reachable(end[i]) for i, each in enumerate(shapers)]
        # Which way the signal is going at its end. Nothing, if the sender has stopped it.
        before_last = self._stream.ahead(self._stream.remaining - 1e-3)
        self._heading = [a - b for a, b in zip(end, before_last, strict=True)]
        self.joined = self.moves = True

    def advance(self, dt: float, scaling: float, saturated: bool) -> None:
        self.elapsed += dt
        if not self.moves:
            return
        stream, goal = self._stream, self.goal
        owned = [i for i, axis in enumerate(self.axes) if axis.owner is self]
        gap = 0.0
        for i in owned:
            shaper = self.axes[i].shaper
            behind = abs(shaper.reachable(stream.position[i]) - shaper.position)
            gap = max(gap, behind / (_BEHIND * self.limits[i].near))
        stream.advance(dt, min(max(2.0 - gap, 0.0), 1.0) if stream.overdue else 1.0)
        self._speed = max(stream.speed, self._speed if gap > 0.1 else _LEAST_SPEED)

        ends = stream.overdue or max([abs(each) for each in self._heading]) < 1e-9
        finished = ends and stream.remaining <= 0.0
        if goal.status != "active" or (finished and self._has_overrun(owned)):
            self._brake(owned)
        if not self._brakes:
            self._pursue(owned, ends, finished, scaling)
        asked = stream.asked()
        for i in owned:
            axis = self.axes[i]
            axis.streamed = asked[i] if goal.status == "active" else axis.reference
        if self._brakes or (finished and stream.is_settled):
            self.moves = not all(self.axes[i].shaper.at_rest for i in owned)
        if goal.status == "active":
            goal.delay = max(stream.lag, 0.0) if stream.remaining > 0.0 else goal.delay
            goal.time = min(self.elapsed - goal.delay, self.plan.course.end)

    def plan_time(self) -> float:
        return self.goal.time

    def _is_lapped(self) -> bool:
        """Whether a continuous joint is so far behind that the other way round is shorter."""
        return any(
            self.limits[i].continuous and abs(self._stream.position[i] - axis.reference) > pi
            for i, axis in enumerate(self.axes)
        )

    def _velocity_since(self, before: PlanExecution, interval: float) -> list[float]:
        """The mean velocity between two single points, or nothing if that is not what they are."""
        old, new = before.plan, self.plan
        if old.spacing or new.spacing or before.axes != self.axes or interval <= 0.0:
            return []
        ends = zip(
            new.course.path.last, self.shift, old.course.path.last, before.shift, strict=True
        )
        return [(b + db - a - da) / interval for b, db, a, da in ends]

    def _has_overrun(self, owned: Sequence[int]) -> bool:
        """Whether a joint could not stop near the last point, and is still going."""
        for i in owned:
            shaper, heading = self.axes[i].shaper, self._heading[i]
            past = shaper.position - self._last[i]
            onward = past * heading > 0.0 and shaper.velocity * heading > 0.0
            if onward and abs(past) > self.limits[i].near:
                return True
        return False

    def _brake(self, owned: Sequence[int]) -> None:
        if not self._brakes:
            self._brakes = True
            for i in owned:
                # It may have left its waypoints, so no joint goes further than it must.
                self.axes[i].shaper.stop(in_step=False)

    def _pursue(self, owned: Sequence[int], ends: bool, finished: bool, scaling: float) -> None:
        """Want the stream, and tell the generators how much of its future is known."""
        stream, stopping = self._stream, 0.0
        for i in owned:
            shaper = self.axes[i].shaper
            seconds = abs(shaper.velocity) / shaper.brake + shaper.brake / shaper.jerk_max
            stopping = max(stopping, seconds / PLANNED)
        known = []
        if ends or stream.remaining > stopping:
            known = [*stream.unsmoothed(), stream.ahead(0.5 * stopping), stream.ahead(stopping)]
        for i in owned:
            axis, limits = self.axes[i], self.limits[i]
            shaper, passed = axis.shaper, [each[i] for each in known]
            hardest = limits.acceleration if limits.acceleration < inf else 2.0 * limits.own
            shaper.allow(shaper.brake, shaper.jerk_max, hardest, limits.step_velocity)
            shaper.confine(min(passed, default=-inf), max(passed, default=inf))
            shaper.is_exact = finished and stream.is_settled
            shaper.top = scaling * self._speed * limits.scale if scaling < 1.0 else inf
            axis.planned = stream.position[i]
