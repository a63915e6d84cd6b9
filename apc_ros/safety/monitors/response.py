"""The guard that needs no parameter: does the output do what the command asks?

The *push* is the command's excess over the one that held the output when that last obeyed. Pushes
add up to a *dose*, in seconds at `u_max`. Once a dose should have carried the output past its
reference, and the output has stood still or given way, either a load or a fault is to blame. So the
command is withheld. Under a load the output then falls back, and the loop goes on. If it does not,
the command has no hold on the reading, and that is a fault.

A reading that jumps has the command withheld too, and is a fault if it does not come back.
"""

from math import copysign, exp, factorial, inf, sqrt
from typing import Final

from apc_ros.law.transform import within
from apc_ros.safety.faults import Event, Fault
from apc_ros.safety.history import History
from apc_ros.safety.joint import Joint
from apc_ros.safety.monitors.diagnosis import is_reversed
from apc_ros.safety.monitors.monitor import Monitor
from apc_ros.safety.monitors.output_watch import OutputWatch

# Share of the range over which the actuator can hold the output: how far it may be driven unseen.
_OVERDRIVE: Final = 0.025
# That distance is at most this many times e∞, which is what the user's accuracy calls large.
_MOST_BOUNDS: Final = 1.5
# Half of the way to the reference may be added to that, up to this many times as much.
_LONGEST_WAY: Final = 8.0
# The first funnel is taken to be at least this many times e∞.
_LEAST_FUNNEL: Final = 4.0
# Samples. A reading may drop out for this long, and no plant is expected to answer sooner.
_SAMPLES: Final = 10.0
# Seconds of pushing, in which an amplifier can switch on and a joint break away.
_LEAST_PATIENCE: Final = 1.0
# Seconds for which samples may be lost with nothing to show it, as `timeout` allows by default.
_GAP: Final = 0.1
# Seconds. A knock, which also speeds the output up against the command, is over by then.
_KNOCK: Final = 0.02
# Seconds: the range of the patience with a plant of which the file says nothing.
_UNKNOWN_LEAST: Final = 8.0
_UNKNOWN_MOST: Final = 60.0
# Where the plant's own decay is not known, a dose is forgotten over this many times the patience.
_MEMORY: Final = 4.0
# The answer to a withheld command may take this many times what the file leads us to expect.
_LISTENING: Final = 5.0
# Share of the plant's lag in which it shows next to no answer.
_EARLIEST: Final = 0.25
# A retreat has clearly quickened once it is this many times as fast.
_FASTER: Final = 1.25
# Share of u_max that dry friction or a dead zone may take before the output moves.
_BREAKAWAY: Final = 0.25
# Under a usual load, the output has turned round by this many times the dose that was due.
_OVERDUE: Final = 2.0
# The sign is tested at half of `overdrive`, and again whenever the distance has grown by this.
_RETEST: Final = 1.5
# Share of the command's range. A smaller change of the load is no reason to doubt the sensor.
_USUAL_LOAD: Final = 0.5


class ResponseGuard(Monitor):
    """While the command is withheld, it goes to `_fallback`.

    `lost` is how far the output has moved against the push, and `overdrive` a distance that
    matters. Both are in the output's units.
    """

    def __init__(self, joint: Joint, history: History) -> None:
        super().__init__(joint, history)
        self._is_joint, self._output = joint.is_mechanical, OutputWatch()
        self._best_speed = self._dose = self._elapsed = self._origin = self._held = 0.0
        self._listens = False
        self._fault: Event | None = None

    def configure(self) -> None:
        s = self._settings = self.joint.settings
        # A joint's own two guards are stricter, and 0 for either asks for a push that never ends.
        replaced = self._is_joint and s.limits_error and s.limits_stall
        self.is_on = bool(s.error_max and s.stall_timeout) and not replaced
        self.joint.is_withheld = self.joint.is_withheld and self.is_on
        self.overdrive, self._reach = s.error_bound, inf
        self._widest = s.error_bound * max(s.rho_u0 / s.rho_u_inf, _LEAST_FUNNEL)
        # The output's speed for a unit of push, how late it has that, and the rate at which it
        # loses it again. Without a gain, the patience lies between `_least` and `_most`.
        self._gain, self._lag, self._decay = 0.0, s.loop_delay, 0.0
        self._least, self._most = _UNKNOWN_LEAST, _UNKNOWN_MOST
        # Whether the output is known to coast, as a height under a thrust does.
        self._coasts = False
        gain = sqrt((s.plant_gain_min or s.plant_gain_max) * s.plant_gain_max)
        degree = len(s.lambdas) + 1
        a = [*(s.plant_coefficients or [0.0] * degree), 1.0, 0.0]
        if not s.takes_effort:
            self._gain, self._lag = 1.0, s.loop_delay + s.lag
            self.overdrive = max(s.error_bound, s.windup_max)
        elif gain and a[0] >= 0.0 and min(a[1:-1]) > 0.0:
            self._gain, self._decay = gain / a[1], a[0] / a[1]
            self._lag = s.loop_delay + a[2] / a[1]
            if a[0]:
                self._reach = gain / a[0] * (s.u_max - s.u_low)
                self.overdrive = min(_OVERDRIVE * self._reach, _MOST_BOUNDS * s.error_bound)
        elif gain:
            rise = (factorial(degree) * self.overdrive / (gain * s.u_max)) ** (1.0 / degree)
            self._least = self._most = max(rise + s.loop_delay, _LEAST_PATIENCE)
            self._coasts = not self._is_joint
        elif self._is_joint:
            self._least, self._most = _LEAST_PATIENCE, 0.5 * _UNKNOWN_LEAST

    def restart(self, position: float) -> None:
        self.has_obeyed = False
        self._output.restart()
        joint = self.joint
        self._lagged = self._holding = joint.load.value if joint.drive.takes_effort else 0.0
        self._suspect_from = 0.5 * self.overdrive
        self._settle(0.0)

    def check(self, position: float, error: float, dt: float) -> Event | None:
        joint, s = self.joint, self._settings
        u = joint.controller.u
        if joint.drive.leashed and not joint.is_withheld:  # It pushes as hard as it may.
            u = copysign(s.u_max, -error * s.control_direction)
        self._step(position, error, u, dt)
        fault, self._fault = self._fault, None
        if not (fault or joint.is_withheld):
            return self._check_sign(position, error, dt) if self.lost > self._suspect_from else None
        if not joint.stops:
            joint.steer(self._fallback)
        return fault

    @property
    def _fallback(self) -> float:
        """No command, on a plant that is known to come to rest so. Else the one that held it."""
        s = self._settings
        if self._decay or not s.takes_effort:
            return s.u_idle
        return within(self._held, s.u_low, s.u_max)

    def _check_sign(self, position: float, error: float, dt: float) -> Event | None:
        """An output that has never obeyed, and gathers speed against a hard push, is suspect."""
        joint, output = self.joint, self._output
        self._suspect_from = _RETEST * self.lost
        toward = self._dose * self._settings.control_direction
        quickens = toward * output.step < 0.0 and toward * output.bend < 0.0
        is_off = position == position and abs(error) > 0.5 * self.lost
        if quickens and is_off and self._elapsed > _KNOCK and not self.has_obeyed:
            past = self.history.of_joint(joint.index, dt, error, position, joint.controller.u)
            if is_reversed(self._settings, past, self.lost):
                return Fault.WRONG_SIGN.event(joint.index, name=joint.name)
        return None

    def _find(self, fault: Fault, **values: object) -> None:
        self._fault = fault.event(self.joint.index, name=self.joint.name, **values)

    def _step(self, position: float, error: float, u: float, dt: float) -> None:
        """Take a reading, and the command `u` before it. With no `position`, the error is used."""
        output, is_measured = self._output, position == position
        if is_measured and not self._listens and self._doubts(position, dt):
            return
        speed, is_first = output.speed, output.last != output.last
        distance = max(self.overdrive, 2.0 * output.band)
        patience = self._patience(distance)
        window = max(0.5 * patience, 2.0 * dt)
        output.take(position if is_measured else error, dt, window)
        load = self._load(u, window, dt)
        self._holding += (load - self._holding) * dt / (dt + patience + self._lag)
        sign = 1.0 if (self._dose or u - self._held) > 0.0 else -1.0
        toward = sign * self._settings.control_direction
        moved = toward * output.travel
        is_there = abs(error + output.smooth - output.last) <= 0.5 * output.band
        self._elapsed += dt
        if self._listens:
            self._listen(toward, load, patience)
        elif moved > output.band:
            self._best_speed = max(self._best_speed, moved / output.marked_for)
            self.has_obeyed = self.has_obeyed or bool(self._dose)
            self._settle(speed)
        elif is_first or (is_there and (output.step or not error)):
            self._settle(speed)
        else:
            if moved < -output.band:
                output.set_mark()
            self._add_push(u, patience, dt)
            self.lost = toward * (self._origin - output.smooth)
            # Half of what the output's momentum would not cover of its way to the reference.
            way = output.last - error - self._origin - self._lag * self._first_speed
            extra = within(0.5 * toward * way / distance, 0.0, _LONGEST_WAY) if self._gain else 0.0
            share = abs(self._dose) / (patience * (1.0 + extra))
            is_pinned = self.joint.is_saturated or self.joint.drive.leashed
            is_dead = output.has_stopped_dead and output.frozen_for > _GAP
            if self._is_joint and is_pinned and is_dead and abs(error) > self.overdrive:
                self._find(Fault.OUTPUT_STOPPED, command=u)
            self._judge(u, sign, load, patience, share, is_measured, dt)
        self.joint.is_withheld = self._listens

    def _judge(
        self,
        u: float,
        sign: float,
        load: float,
        patience: float,
        share: float,
        is_measured: bool,
        dt: float,
    ) -> None:
        """The output has not obeyed. It should have from a `share` of 1 of the dose."""
        s, output = self._settings, self._output
        toward = sign * s.control_direction
        is_due = share >= 1.0 and self._elapsed >= _LEAST_PATIENCE
        if sign * (u - self._fallback) <= 0.0:  # It can do no harm, and has nothing to withhold.
            self._listens = is_due and output.frozen_for >= self._elapsed - 1.5 * dt
        elif (is_measured and self.lost > self._reach) or (is_due and self._escapes(toward)):
            self._find(Fault.OUTPUT_ESCAPED, distance=self.lost)
        elif is_due and not (self._coasts and self._elapsed < _UNKNOWN_LEAST):
            gives_way = is_measured and self._gives_way(load, sign, share)
            self._listens = gives_way or self._stands_still(patience)
        if self._listens:
            self._pushed, self._elapsed = u, 0.0
            self._retreat = min(toward * output.speed, 0.0)
            output.set_mark()

    def _doubts(self, reading: float, dt: float) -> bool:
        """Whether the reading has jumped. Its first sample may yet be the start of a motion."""
        s, output = self._settings, self._output
        least = max(self.overdrive, 2.0 * self._gain * (s.u_max - s.u_low) * s.sample_period)
        least *= max(dt / s.sample_period, 1.0)  # The output has had longer to get there.
        longest = _SAMPLES * s.sample_period
        if not output.doubts(reading, dt, least, max(_GAP, longest), stuck=self._coasts):
            return False
        self.joint.is_withheld = output.jumped_for > dt
        if output.jumped_for > max(dt, longest):
            self._find(Fault.OUTPUT_JUMPED, before=output.last, reading=reading)
        return True

    def _patience(self, distance: float) -> float:
        """The dose, in seconds at u_max, that should move the output by `distance`."""
        s = self._settings
        if self._gain:
            return distance / (self._gain * s.u_max)
        seconds = within(distance / (self._best_speed + 1e-300), self._least, self._most)
        return max(seconds, _SAMPLES * s.sample_period)

    def _load(self, u: float, window: float, dt: float) -> float:
        """The command that would now hold the output still."""
        s = self._settings
        speed = s.control_direction * self._output.speed
        if self._gain:
            self._lagged += (u - self._lagged) * dt / (dt + self._lag + window)
            return self._lagged - speed / self._gain
        if s.u_low >= 0.0 and self._best_speed and not self._coasts:
            # A heater that is warming up needs less than it gets.
            return u - within(speed / self._best_speed, 0.0, 1.0) * (u - s.u_low)
        return u

    def _add_push(self, u: float, patience: float, dt: float) -> None:
        s = self._settings
        push = (u - self._held) / s.u_max
        if min(abs(push), abs(u) / s.u_max) <= _BREAKAWAY:
            if s.u_low < 0.0 or self._held <= s.u_idle:
                push = 0.0
        elif push * self._dose < 0.0:
            self._dose, self._origin = 0.0, self._output.smooth
        decay = self._decay or 1.0 / (_MEMORY * max(patience, _LEAST_PATIENCE))
        self._dose = self._dose * exp(-decay * dt) + push * dt
        if not self._dose:
            self._elapsed = 0.0

    def _escapes(self, toward: float) -> bool:
        """Whether an output that has never obeyed has left its first funnel, ever faster."""
        quickens = -toward * self._output.speed * self._elapsed > self.lost
        return quickens and self.lost > self._widest and not (self.has_obeyed or self._gain)

    def _stands_still(self, patience: float) -> bool:
        """An output that has been retreating also stands still for a while as it turns round."""
        output = self._output
        turn = within(self._elapsed - output.marked_for, _EARLIEST * self._lag, self._lag)
        return output.marked_for >= patience + (0.0 if output.has_stopped_dead else turn)

    def _gives_way(self, load: float, sign: float, share: float) -> bool:
        """Whether the output retreats faster than its momentum, or a usual load, explains."""
        s = self._settings
        if not self._gain:
            toward = sign * s.control_direction
            quickens = toward * self._output.speed < _FASTER * min(toward * self._first_speed, 0.0)
            is_far = self.lost > max(self.overdrive, 2.0 * self._output.band)
            return quickens and is_far and self.has_obeyed and not self._is_joint
        usual = _USUAL_LOAD * (s.u_max - s.u_low)
        # Until the output has obeyed once, any command might be the one that holds it.
        most = sign * self._held + usual if self.has_obeyed else s.u_max if sign > 0.0 else -s.u_low
        return sign * load > most or (self.has_obeyed and share > _OVERDUE)

    def _listen(self, toward: float, load: float, patience: float) -> None:
        """While the command is withheld, an output that obeys retreats faster than it did.

        A late one passes the point from which it was pushed. The reading of a sensor that has come
        off only slows down, and an output of the wrong sign only comes back to that point.
        """
        output, period = self._output, self._settings.sample_period
        moved, band, span = toward * output.travel, output.band, output.marked_for
        raw, smooth = output.travels
        retreat = min(toward * raw, toward * smooth, 0.0) / span
        is_late = toward * (output.smooth - self._origin) > band and moved > band
        has_slowed = retreat > self._retreat and span >= max(0.5 * self._elapsed, 3.0 * period)
        longest = 0.0 if self._is_joint else _LISTENING * (patience + self._lag)
        if self._elapsed <= _EARLIEST * self._lag and self._lag > _SAMPLES * period / 2.0:
            self._retreat = retreat
        elif moved < _FASTER * self._retreat * span - band or is_late:
            self._holding, self.has_obeyed = load, True
            self._settle(output.speed)
        elif moved > band or has_slowed:
            self._retreat = retreat
            output.set_mark()
        elif self._elapsed > longest + _LEAST_PATIENCE:
            what = "moves the wrong way" if self.lost > self.overdrive else "stands still"
            self._find(Fault.NO_RESPONSE, behaviour=what, command=self._pushed)

    def _settle(self, speed: float) -> None:
        """The output obeys at this `speed`, so the next push counts from here."""
        self._held, self._first_speed = self._holding, speed
        self._origin = self._output.smooth
        self._output.set_mark()
        self._dose = self._elapsed = self.lost = 0.0
        self._pushed = self._retreat = 0.0
        self.joint.is_withheld = self._listens = False
