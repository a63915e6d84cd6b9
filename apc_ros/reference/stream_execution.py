"""One message of a stream on its way: the reference pursues the stream within the limits."""

from collections.abc import Sequence
from math import inf, pi, sqrt, tau

from apc_ros.law.transform import clamp
from apc_ros.reference.limits import Limits
from apc_ros.reference.plan_execution import PlanExecution
from apc_ros.reference.stream import Stream

# Braking is planned with this share of the deceleration; the rest corrects the plan.
_BRAKING = 0.8
# A small gap closes with this time constant, s.
_CLOSING_TIME = 0.01
# A reference that stops further than this past a stream's last point stays there.
_OVERRUN = 0.01
# After the last message, the signal waits for a reference that is this far behind it.
_BEHIND = 0.02
_ARRIVED = 1e-6
# Speed scaling refers to the stream's top speed since the reference was last on it, or to this.
_LEAST_SPEED = 0.05


class StreamExecution(PlanExecution):
    """The messages of one stream hand its `Stream` on, and each has a goal of its own."""

    def continue_from(self, before: PlanExecution, interval: float) -> None:
        """Take the axes over from `before`, which came `interval` seconds ago."""
        plan, shapers = self.plan, [axis.shaper for axis in self.axes]
        self._overran = False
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
            self._stream = Stream(
                plan, self.elapsed, interval, position, [each.velocity for each in shapers]
            )
            self._speed = _LEAST_SPEED
        due = max(plan.first_due, self.elapsed)
        for i, axis in enumerate(self.axes):
            if self.limits[i].continuous:
                gap = self._stream.expected(due - self.elapsed)[i] - plan.course.path.at(due)[i]
                self.shift[i] = tau * round(gap / tau)
            axis.hold(self)
        velocity = (
            [] if isinstance(before, StreamExecution) else self._velocity_since(before, interval)
        )
        self._stream.add(plan, self.elapsed, self.shift, velocity)
        end = self._stream.ahead(inf)
        self._last = [self._reachable(i, each) for i, each in enumerate(end)]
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
            gap = max(gap, abs(self._reachable(i, stream.position[i]) - self.axes[i].reference))
        stream.advance(dt, min(max(2.0 - gap / _BEHIND, 0.0), 1.0) if stream.overdue else 1.0)
        self._speed = max(stream.speed, self._speed if gap > 0.1 * _BEHIND else _LEAST_SPEED)

        ends = stream.overdue or max([abs(each) for each in self._heading]) < 1e-9
        finished = ends and stream.remaining <= 0.0
        self._overran = self._overran or (finished and self._has_overrun(owned))
        stops = goal.status != "active" or self._overran
        wanted = [0.0] * len(self.axes)
        if not stops:
            wanted = self._limit_speed(self._pursue(owned, dt, ends), owned, scaling)
        moving = self._accelerate(wanted, owned, dt, finished and goal.status == "active")

        asked = stream.asked()
        arrived = finished and all(
            abs(self._last[i] - self.axes[i].planned) < _ARRIVED for i in owned
        )
        for i in owned:
            position = self._last[i] if arrived else self.axes[i].planned
            self.axes[i].plan(position, asked[i] if goal.status == "active" else position)
        self.moves = not arrived and (moving or not stops)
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

    def _reachable(self, i: int, point: float) -> float:
        """`point` within the position limits, or no further outside them than the reference is."""
        limits, position = self.limits[i], self.axes[i].shaper.position
        return min(max(point, min(limits.low, position)), max(limits.high, position))

    def _has_overrun(self, owned: Sequence[int]) -> bool:
        """Whether a joint could not stop at the last point, and is still going."""
        for i in owned:
            shaper, heading = self.axes[i].shaper, self._heading[i]
            past = shaper.position - self._last[i]
            onward = past * heading > 0.0 and shaper.velocity * heading > 0.0
            if onward and abs(past) > _OVERRUN:
                return True
        return False

    def _pursue(self, owned: Sequence[int], dt: float, ends: bool) -> list[float]:
        """The velocities from which the joints would come to rest where the stream would.

        On the stream these are its own velocities. Off it, they close the gap in a straight line.
        """
        stream, closing = self._stream, max(dt, _CLOSING_TIME)
        rates, stopping = [0.0] * len(self.axes), 0.0
        for i in owned:
            limits = self.limits[i]
            # A stream that leaps is not expected to keep that speed.
            most = abs(self.axes[i].shaper.velocity) + _hardest(limits) * closing
            rates[i] = clamp(stream.velocity[i], most)
            stopping = max(stopping, abs(rates[i]) / (_BRAKING * limits.brake))
        known = []
        if ends or stream.remaining > stopping:
            known = [*stream.unsmoothed(), stream.ahead(0.5 * stopping), stream.ahead(stopping)]

        gaps, reach = [0.0] * len(self.axes), 0.0
        for i in owned:
            limits, position = self.limits[i], self.axes[i].shaper.position
            rest = stream.position[i] + rates[i] * (0.5 * stopping + closing - dt)
            if known:
                passed = [each[i] for each in known]
                rest = min(max(rest, min(passed)), max(passed))
            gaps[i] = self._reachable(i, rest) - position
            reach = max(reach, abs(gaps[i]) / (_BRAKING * limits.brake))
        seconds = 0.5 * (closing + sqrt(closing * closing + 2.0 * reach))
        return [each / seconds for each in gaps]

    def _limit_speed(self, wanted: list[float], owned: Sequence[int], scale: float) -> list[float]:
        """Slow all joints alike: for their limits, for `scale`, and for a joint that lags."""
        for i in owned:
            error = self.axes[i].error
            if error * wanted[i] < 0.0:
                scale = min(scale, max(2.0 - abs(error) / self.limits[i].lead, 0.0))
        share = 1.0
        for i in owned:
            limits = self.limits[i]
            most = min(limits.velocity, abs(self._stream.velocity[i]) + limits.step_velocity)
            if scale < 1.0:
                most = scale * min(most, self._speed)
            if abs(wanted[i]) * share > most:
                share = most / abs(wanted[i])
        return [share * each for each in wanted]

    def _accelerate(self, wanted: list[float], owned: Sequence[int], dt: float, hard: bool) -> bool:
        """Move the references toward the `wanted` velocities. Returns whether any still moves."""
        shares = [1.0] * len(self.axes)
        for i in owned:
            limits, change = self.limits[i], abs(wanted[i] - self.axes[i].shaper.velocity)
            most = _hardest(limits)
            if not hard:
                bend = abs(self._stream.acceleration[i]) if self.goal.status == "active" else 0.0
                most = min(most, limits.brake + bend)
            if change > most * dt:
                shares[i] = most * dt / change
        moving, least = False, min(shares)
        for i in owned:
            axis = self.axes[i]
            position, velocity = axis.shaper.position, axis.shaper.velocity
            # The joints keep in step, but one that has to stop does not wait for the others.
            share = shares[i] if velocity and wanted[i] * velocity <= 0.0 else least
            axis.shaper.join(position, velocity)
            axis.plan(position + dt * ((1.0 - share) * velocity + share * wanted[i]))
            moving = moving or axis.planned != position
        return moving


def _hardest(limits: Limits) -> float:
    """The largest acceleration that a stream gets."""
    return limits.acceleration if limits.acceleration < inf else 2.0 * limits.own
