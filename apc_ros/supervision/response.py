"""The guard that needs no parameter: does the output do what the command asks?

The *push* is the command's excess over the one that held the output when that last obeyed. Pushes
add up to a *dose*, in seconds at `u_max`. Once a dose should have carried the output past its
reference, and the output has stood still or given way, either a load or a fault is to blame. So the
command is withheld. Under a load the output then falls back, and the loop goes on. If it does not,
the command has no hold on the reading, and that is a fault.

A reading that jumps has the command withheld too, and is a fault if it does not come back.
"""

from math import exp, factorial, inf, nan, sqrt
from typing import Final

from apc_ros.control.settings import ControllerSettings
from apc_ros.control.transform import within

# Share of the range over which the actuator can hold the output: how far it may be driven unseen.
_OVERDRIVE: Final = 0.03
# Half of the way to the reference may be added to that, up to this many times as much.
_LONGEST_WAY: Final = 8.0
# The first funnel is taken to be at least this many times e∞.
_LEAST_FUNNEL: Final = 4.0
# The output has moved once it is this many times its roughness from where it was.
_NOISE_BAND: Final = 2.0
# The newest sample's weight in the smoothed output, and in its roughness.
_SMOOTHING: Final = 0.25
_ROUGHNESS_RATE: Final = 0.05
# Noise does not bend a reading by this many times its roughness.
_JUMP: Final = 8.0
# Samples. A reading may drop out for this long, and no plant is expected to answer sooner.
_SAMPLES: Final = 10.0
# Seconds of pushing, in which an amplifier can switch on and a joint break away.
_LEAST_PATIENCE: Final = 1.0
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
# Share of the command's range. A smaller change of the load is no reason to doubt the sensor.
_USUAL_LOAD: Final = 0.5
_CAUSES: Final = (
    "its sensor is stuck or has come off, its actuator is blocked or off, or control_direction is "
    "wrong"
)


class ResponseGuard:
    """`finding` says what is wrong. While it `withholds`, the command must go to its safe value.

    `lost` is how far the output has moved against the push, and `overdrive` a distance that
    matters. Both are in the output's units.
    """

    def __init__(self, settings: ControllerSettings, *, is_joint: bool) -> None:
        self._is_joint = is_joint
        self._roughness = self._best_speed = 0.0
        self._dose = self._elapsed = self._origin = 0.0
        self.withholds = False
        self.configure(settings)
        self.restart(0.0)

    def configure(self, settings: ControllerSettings) -> None:
        s = self._settings = settings
        # A joint's own two guards are stricter, and 0 for either asks for a push that never ends.
        replaced = self._is_joint and s.limits_error and s.limits_stall
        self.is_on = bool(s.error_max and s.stall_timeout) and not replaced
        self.overdrive, self._reach = s.error_bound, inf
        self._widest = s.error_bound * max(s.rho_u0 / s.rho_u_inf, _LEAST_FUNNEL)
        # The output's speed for a unit of push, how late it has that, and the rate at which it
        # loses it again. Without a gain, the patience lies between `_least` and `_most`.
        self._gain, self._lag, self._decay = 0.0, s.loop_delay, 0.0
        self._least, self._most = _UNKNOWN_LEAST, _UNKNOWN_MOST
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
                self.overdrive = min(_OVERDRIVE * self._reach, 3.0 * s.error_bound)
        elif gain:
            rise = (factorial(degree) * self.overdrive / (gain * s.u_max)) ** (1.0 / degree)
            self._least = self._most = max(rise + s.loop_delay, _LEAST_PATIENCE)
        elif self._is_joint:
            self._least = self._most = _LEAST_PATIENCE

    def restart(self, command: float) -> None:
        """Start on a plant that has been getting `command`."""
        self.finding, self.has_obeyed = "", False
        self._last = self._smooth = nan
        self._step = self._bend = self._speed = self._jump = self._jumped_for = self._frozen_for = (
            0.0
        )
        self._lagged = self._holding = command
        self._settle(0.0)

    @property
    def runs_away(self) -> bool:
        """Whether an output that has never obeyed is gathering speed against a hard push."""
        toward = self._dose * self._settings.control_direction
        quickens = toward * self._step < 0.0 and toward * self._bend < 0.0
        return quickens and self._elapsed > _KNOCK and not self.has_obeyed

    def step(self, position: float, error: float, u: float, safe: float, dt: float) -> None:
        """Take a reading, and the command `u` before it. With no `position`, the error is used."""
        is_measured = position == position
        reading = position if is_measured else error
        if self._last != self._last:
            self._last = self._smooth = reading
            self._settle(0.0)
        if is_measured and self._has_jumped(reading, dt):
            return
        is_live, speed = reading != self._last, self._speed
        band = _NOISE_BAND * self._roughness
        distance = max(self.overdrive, 2.0 * band)
        patience = self._patience(distance)
        load = self._filter(reading, u, patience, dt)
        sign = 1.0 if (self._dose or u - self._held) > 0.0 else -1.0
        toward = sign * self._settings.control_direction
        moved = toward * self._travel()
        self._elapsed += dt
        self._still_for += dt
        if self.withholds:
            self._listen(moved, toward, band, load, patience)
        elif moved > band:
            self._best_speed = max(self._best_speed, moved / self._still_for)
            self.has_obeyed = self.has_obeyed or bool(self._dose)
            self._settle(speed)
        elif is_live and abs(error + self._smooth - reading) <= 0.5 * band:
            self._settle(speed)
        else:
            if moved < -band:
                self._set_mark()
            self.lost = toward * (self._origin - self._smooth)
            self._add_push(u, patience, dt)
            # Half of what the output's momentum would not cover of its way to the reference.
            way = 0.5 * toward * (reading - error - self._origin - self._lag * self._first_speed)
            extra = within(way / distance, 0.0, _LONGEST_WAY) if self._gain else 0.0
            is_due = (
                abs(self._dose) >= patience * (1.0 + extra) and self._elapsed >= _LEAST_PATIENCE
            )
            if sign * (u - safe) <= 0.0:  # It can do no harm, and has nothing to withhold.
                self.withholds = is_due and self._frozen_for >= self._elapsed - 1.5 * dt
            elif (is_measured and self.lost > self._reach) or (is_due and self._escapes(toward)):
                self.finding = f"has moved by {self.lost:.3g} against its command: {_CAUSES}"
            elif is_due:
                gives_way = is_measured and self._gives_way(load, sign, toward)
                self.withholds = gives_way or self._stands_still(patience)
            if self.withholds:
                self._pushed, self._elapsed = u, 0.0
                self._retreat = min(toward * self._speed, 0.0)
                self._set_mark()

    def _escapes(self, toward: float) -> bool:
        """Whether an output that has never obeyed has left its first funnel, ever faster."""
        quickens = -toward * self._speed * self._elapsed > self.lost
        return quickens and self.lost > self._widest and not (self.has_obeyed or self._gain)

    def _stands_still(self, patience: float) -> bool:
        """An output that has been retreating also stands still for a while as it turns round."""
        turn = within(self._elapsed - self._still_for, _EARLIEST * self._lag, self._lag)
        return self._still_for >= patience + turn

    def _travel(self) -> float:
        """How far the output has moved from the mark, as both raw and smoothed readings show."""
        raw, smooth = self._last - self._raw_mark, self._smooth - self._mark
        return 0.0 if raw * smooth <= 0.0 else raw if abs(raw) < abs(smooth) else smooth

    def _patience(self, distance: float) -> float:
        """The dose, in seconds at u_max, that should move the output by `distance`."""
        s = self._settings
        if self._gain:
            return distance / (self._gain * s.u_max)
        seconds = within(distance / (self._best_speed + 1e-300), self._least, self._most)
        return max(seconds, _SAMPLES * s.sample_period)

    def _has_jumped(self, reading: float, dt: float) -> bool:
        """Whether the reading is still where a single step, which no motion explains, left it."""
        s, jump = self._settings, self._jump
        offset = reading - self._last - self._step * (1.0 + (jump != 0.0))
        if not jump:
            possible = 2.0 * self._gain * (s.u_max - s.u_low) * dt
            least = max(self.overdrive, _JUMP * self._roughness, possible)
            if self._roughness and abs(offset) > least and not self.withholds:
                self._jump, self._jumped_for = offset, 0.0
            return bool(self._jump)
        moves_on = not self._jumped_for and abs(offset - jump) > 0.25 * abs(jump)
        self.withholds = not moves_on and abs(offset) > 0.5 * abs(jump)
        self._jump *= self.withholds
        self._jumped_for += dt
        if self.withholds and self._jumped_for >= _SAMPLES * s.sample_period:
            self.finding = (
                f"jumped from {self._last:.4g} to {reading:.4g} in one sample, and has not come "
                "back: check its sensor"
            )
        return self.withholds

    def _filter(self, reading: float, u: float, patience: float, dt: float) -> float:
        """Returns the command that would now hold the output still."""
        s, step, self._last = self._settings, reading - self._last, reading
        if step:  # A reading that stands still says nothing of its resolution.
            bend = abs(step - self._step) - self._roughness
            self._roughness += bend * (_ROUGHNESS_RATE if self._roughness else 1.0)
        self._bend += _SMOOTHING * (step - self._step - self._bend)
        self._step, self._frozen_for = step, 0.0 if step else self._frozen_for + dt
        self._smooth += _SMOOTHING * (reading - self._smooth)
        window = max(0.5 * patience, 2.0 * dt)
        self._speed += (step - self._speed * dt) / window
        load = u
        if self._gain:
            self._lagged += (u - self._lagged) * dt / (dt + self._lag + window)
            load = self._lagged - s.control_direction * self._speed / self._gain
        elif s.u_low >= 0.0 and self._best_speed:  # A heater that is warming up needs less to hold.
            share = within(s.control_direction * self._speed / self._best_speed, 0.0, 1.0)
            load -= share * (u - s.u_low)
        self._holding += (load - self._holding) * dt / (dt + patience + self._lag)
        return load

    def _add_push(self, u: float, patience: float, dt: float) -> None:
        s = self._settings
        push = (u - self._held) / s.u_max
        if abs(push) <= _BREAKAWAY:
            if s.u_low < 0.0 or self._held <= s.u_idle:
                push = 0.0
        elif push * self._dose < 0.0:
            self._dose, self._origin = 0.0, self._smooth
        decay = self._decay or 1.0 / (_MEMORY * max(patience, _LEAST_PATIENCE))
        self._dose = self._dose * exp(-decay * dt) + push * dt
        if not self._dose:
            self._elapsed = 0.0

    def _gives_way(self, load: float, sign: float, toward: float) -> bool:
        """Whether the output retreats faster than its momentum, or a usual load, explains."""
        s = self._settings
        if not self._gain:
            quickens = toward * self._speed < min(toward * self._first_speed, 0.0)
            return quickens and self.lost > self.overdrive and self.has_obeyed
        usual = _USUAL_LOAD * (s.u_max - s.u_low)
        # Until the output has obeyed once, any command might be the one that holds it.
        most = sign * self._held + usual if self.has_obeyed else s.u_max if sign > 0.0 else -s.u_low
        return sign * load > most

    def _listen(
        self, moved: float, toward: float, band: float, load: float, patience: float
    ) -> None:
        """While the command is withheld, an output that obeys retreats faster than it did.

        A late one passes the point from which it was pushed. The reading of a sensor that has come
        off only slows down, and an output of the wrong sign only comes back to that point.
        """
        period, span = self._settings.sample_period, self._still_for
        raw, smooth = self._last - self._raw_mark, self._smooth - self._mark
        is_late = toward * (self._smooth - self._origin) > band and moved > band
        retreat = min(toward * raw, toward * smooth, 0.0) / span
        if self._elapsed <= _EARLIEST * self._lag and self._lag > _SAMPLES * period / 2.0:
            self._retreat = retreat
        elif moved < _FASTER * self._retreat * span - band or is_late:
            self._holding, self.has_obeyed = load, True
            self._settle(self._speed)
        elif moved > band or (
            retreat > self._retreat and span >= max(0.5 * self._elapsed, 3.0 * period)
        ):
            self._retreat = retreat
            self._set_mark()
        elif self._elapsed > _LISTENING * (patience + self._lag) + _LEAST_PATIENCE:
            what = "moves the wrong way" if self.lost > self.overdrive else "stands still"
            self.finding = (
                f"{what} under a command of {self._pushed:.3g}, and did not answer when that was "
                f"withheld: {_CAUSES}"
            )

    def _set_mark(self) -> None:
        self._raw_mark, self._mark, self._still_for = self._last, self._smooth, 0.0

    def _settle(self, speed: float) -> None:
        """The output obeys at this `speed`, so the next push counts from here."""
        self._held, self._first_speed = self._holding, speed
        self._origin = self._smooth
        self._set_mark()
        self._dose = self._elapsed = self.lost = 0.0
        self._pushed = self._retreat = 0.0
        self.withholds = False
