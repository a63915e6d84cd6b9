"""Turns each command into a short trajectory that ends at rest.

A trajectory controller follows it until the next one comes. While we live, that is within the
first part, which is just the command. If we die, hang or are cut off, it runs on into the tail.
"""

from bisect import bisect_left
from collections.abc import Sequence
from math import inf, isfinite, nan, sqrt

from apc_ros.law.transform import clamp
from apc_ros.safety.states import BLIND, RELEASED
from apc_ros.safety.supervisor import Supervisor
from apc_ros.signals import Estimate, Trajectory

# The command lasts for this many periods, and at least this long, s.
_HOLD_PERIODS = 3.0
_LEAST_HOLD = 0.01
# An effort goes over to the holding effort in this time, s, and no tail takes less than twice that.
_HANDOVER = 0.02
# The deceleration under efforts where the file gives none.
_BRAKING = 10.0
# A tail starts at most this much faster than the reference.
_SURPLUS = 0.1
# The efforts that an arm model gives a tail are worked out anew after this long, s.
_REFRESH = 0.0045
# The times of a trajectory must rise, so points that have been skipped stay this far apart, s.
_LEAST_STEP = 0.001
POINTS = 4


class Tail:
    """Call `take` with each estimate, and then `make` with the commands.

    `make` fills `times`, and a row for each time in `positions`, `velocities` and `efforts`.
    """

    def __init__(self, supervisor: Supervisor) -> None:
        self._supervisor = supervisor
        settings = supervisor.drives[0].settings
        self._interface, self._period = settings.interface, settings.sample_period
        self._takes_effort = settings.takes_effort
        # A PD must know when its setpoint is due, so its trajectory counts from the sample's stamp.
        self.has_setpoint = settings.interface == "impedance"
        self.arrival = settings.arrival
        # How far into a trajectory its position command lies, s.
        self._lead = settings.setpoint_lead if self.has_setpoint else self._period
        self.hold = max(_HOLD_PERIODS * self._period, _LEAST_HOLD) + self._lead - self._period
        count = len(supervisor.drives)
        self._measured, self._references = [nan] * count, [nan] * count
        self._speeds, self._sent = [0.0] * count, [0.0] * count
        self._restarts, self._braking = 0, 2.0 * _HANDOVER
        # How long the deceleration takes to build up, and to fade, s. It is 0 with no jerk_max.
        self._ramp = 0.0
        self._limits_jerk = any(drive.settings.jerk_max for drive in supervisor.drives)
        self._finished = False
        # How far our commands are ahead of the last trajectory that was sent, s.
        self._unsent = 0.0
        # An arm model brakes with efforts of its own, and needs a point at which to end them.
        # Under jerk_max the deceleration starts to fade there.
        self.points = POINTS + (self._limits_jerk or supervisor.modelling.brakes is not None)
        self._age = inf
        self._stopping: list[list[float]] = []
        self.times = [0.0] * self.points
        self.positions = [[0.0] * count for _ in range(self.points)]
        self.velocities = [[0.0] * count for _ in range(self.points)]
        self.efforts: list[Sequence[float]] = []

    @property
    def trajectory(self) -> Trajectory:
        """A copy of what `make` has filled."""
        return Trajectory(
            self.times,
            [list(row) for row in self.positions],
            [list(row) for row in self.velocities],
            [list(row) for row in self.efforts],
        )

    def take(self, estimate: Estimate) -> None:
        """Note the joints' state."""
        positions, references, dt = estimate.positions, estimate.references, estimate.dt
        continues = estimate.restarts == self._restarts and dt > 0.0
        self._restarts = estimate.restarts
        if not (continues and self._supervisor.is_closed):
            self._stopping = []
        for i, terms in enumerate(estimate.terms):
            # After a fault the reference may have been moved to the joint.
            asked = self._supervisor.drives[i].rates.velocity
            if estimate.velocities and isfinite(estimate.velocities[i]):
                asked = estimate.velocities[i]
            elif continues and self._supervisor.fault == "":
                asked = (references[i] - self._references[i]) / dt
            # One late reading looks like a burst of speed, which must not lengthen the stop.
            speed = clamp(asked + (terms[1] if len(terms) > 1 else 0.0), abs(asked) + _SURPLUS)
            self._speeds[i] = speed if speed == speed else 0.0
            self._measured[i], self._references[i] = positions[i], references[i]

    def finish(self) -> None:
        """The last tail has run out, and the joints have stopped wherever that left them."""
        safe = self._supervisor.safe_values
        for i, drive in enumerate(self._supervisor.drives):
            travel = self._sent[i] * (self._way(inf) - self._lead - self._unsent)
            drive.take_over(safe[i], travel, roughly=True)
            self._sent[i] = drive.velocity = 0.0
        self._finished = True

    def make(self, commands: Sequence[float]) -> bool:
        """Returns False if some joint has no position yet, so that nothing can be sent."""
        # The trajectory controller holds the arm where a tail left it, which we have yet to see.
        if self._finished:
            if self._supervisor.phase in (BLIND, RELEASED) or not isfinite(sum(self._measured)):
                return False
            self._finished = False
        drives, hold, sent = self._supervisor.drives, self.hold, self._sent
        efforts = self._takes_effort
        braking, ramp = 2.0 * _HANDOVER, _HANDOVER if self._limits_jerk else 0.0
        for i, drive in enumerate(drives):
            settings = drive.settings
            sent[i] = self._speeds[i] if efforts else drive.controller.u
            if self.has_setpoint:
                sent[i] = drive.velocity
            most = settings.u_rate_max
            if efforts:
                most = settings.stop_acceleration or settings.acceleration_max or _BRAKING
            braking = max(braking, abs(sent[i]) / most)
            if jerk := settings.jerk_max:
                ramp = max(ramp, min(most / jerk, sqrt(abs(sent[i]) / jerk)))
        # All joints brake for the same time, so they keep their direction.
        braking = max(braking, ramp + _LEAST_STEP) + ramp
        self._braking, self._ramp = braking, ramp
        self.times = [0.0, hold, hold + (ramp or _HANDOVER), hold + braking]
        if self.points > POINTS:
            self.times.insert(3, hold + braking - (ramp or 0.5 * _HANDOVER))
        ways = [self._way(t) for t in self.times]
        shares = [self._share(t) for t in self.times]
        shares[-1] = 0.0
        for i, drive in enumerate(drives):
            settings = drive.settings
            # The controller follows from when the message arrives, and reads one period ahead.
            start = self._measured[i] + sent[i] * settings.loop_delay
            if settings.takes_position:
                position = drive.position if efforts else commands[i]
                room = settings.position_max if sent[i] > 0.0 else settings.position_min
                if sent[i] * ways[-1]:
                    sent[i] *= min(max((room - position) / (sent[i] * ways[-1]), 0.0), 1.0)
                start = position - sent[i] * self._lead
            if start != start:
                return False
            for k in range(self.points):
                self.positions[k][i] = start + sent[i] * ways[k]
                self.velocities[k][i] = sent[i] * shares[k]
        if efforts:
            self.efforts = [commands, commands, *(self._stopping or self._safe_efforts())]
        return True

    def durations(self) -> list[int]:
        """The whole seconds of each of `times`, and then the nanoseconds of each."""
        return [int(t) for t in self.times] + [int(t % 1.0 * 1e9) for t in self.times]

    def skip(self, seconds: float) -> None:
        """Turn the trajectory that `make` has filled into what is left of it after `seconds`."""
        before, starts = self.times, list(self.positions[0])
        times = [max(t, seconds + k * _LEAST_STEP) for k, t in enumerate(before)]
        for k, t in enumerate(times):
            share = self._share(t) if t < before[-1] else 0.0
            for i, speed in enumerate(self._sent):
                self.positions[k][i] = starts[i] + speed * self._way(t)
                self.velocities[k][i] = speed * share
        if self.efforts:
            last = self.points - 1
            self.efforts = [self.efforts[min(bisect_left(before, t), last)] for t in times]
        self.times = [t - seconds for t in times]

    def note_sent(self, sent: bool) -> None:
        """Say whether the trajectory that `make` has filled went out."""
        self._unsent = 0.0 if sent else self._unsent + self._period

    def prepare(self) -> None:
        """Once a command is out, work out the efforts of the next tail."""
        if not self._takes_effort:
            return
        self._age += self._period
        model = self._supervisor.modelling.brakes if self.points > POINTS else None
        if not (model and self._supervisor.is_closed):
            self._stopping = self._safe_efforts()
        elif self._age >= _REFRESH and not model.is_learning:
            # The efforts come and go over a handover each, and must still stop the arm in full.
            firm, self._age = self._braking - (self._ramp or 0.75 * _HANDOVER), 0.0
            modelled = model.stopping_efforts(self._sent, self.hold, firm)
            self._stopping = modelled or self._safe_efforts()

    def _safe_efforts(self) -> list[list[float]]:
        return [self._supervisor.safe_values] * (self.points - 2)

    def _way(self, t: float) -> float:
        """How far the last trajectory has gone after `t` seconds, for a unit of speed."""
        into = min(max(t - self.hold, 0.0), self._braking)
        ramp, even = self._ramp, self._braking - self._ramp
        if not ramp:
            return min(t, self.hold) + into * (1.0 - 0.5 * into / even)
        lost = into**3 - max(into - ramp, 0.0) ** 3 - max(into - even, 0.0) ** 3
        return min(t, self.hold) + into - lost / (6.0 * ramp * even)

    def _share(self, t: float) -> float:
        """The share of its speed that it has left then."""
        into = min(max(t - self.hold, 0.0), self._braking)
        ramp, even = self._ramp, self._braking - self._ramp
        if not ramp:
            return 1.0 - into / even
        lost = into**2 - max(into - ramp, 0.0) ** 2 - max(into - even, 0.0) ** 2
        return max(1.0 - lost / (2.0 * ramp * even), 0.0)

    def catch_up(self, seconds: float) -> None:
        """If the last trajectory is `seconds` old and its tail has begun, go on from there."""
        seconds += self._unsent - self._period
        if seconds <= self.hold or self._interface == "effort":
            return
        share = self._share(seconds)
        way = self._way(seconds) - self._unsent
        for i, drive in enumerate(self._supervisor.drives):
            speed = drive.velocity = self._sent[i] * share
            drive.take_over(drive.command if self._takes_effort else speed, self._sent[i] * way)
            self._sent[i] = 0.0
