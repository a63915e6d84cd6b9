"""Backing off: an extension that lowers a chattering loop's gain until it is quiet."""

from math import tau

from apc_ros.drives.reference_rates import ReferenceRates
from apc_ros.law.extensions.gain_scale import scaled
from apc_ros.parameters.settings import Settings

_STEP = 0.75
_LEAST_SCALE = 0.1
# Chatter is this many quick swings in a row, of which the second half keeps this share of the
# first half's size. Less is a loop that settles.
_SWINGS = 6
_SUSTAINED = 0.95
# A quick swing takes at most this long, s, or this many of the loop's dead times.
_QUICK = 0.08
_QUICK_IN_DEAD_TIMES = 12.0
# A swing of this share of ū is a loop out of control, and may take this long, s.
_VIOLENT = 0.5
_SLOW = 0.3
# A swing is the reference's doing if a kick of the reference explains this share of it.
_EXPLAINED = 0.25
# The law's gain rises with its push, so a sound loop may ring under more than this share of k_u.
# Swings smaller than that push count only once they have lasted this long, s.
_HARD_PUSH = 0.3
_PATIENCE = 0.5
# A mode is stable while the loop's crossover is under twice its damping ratio times its frequency.
# With the motor's friction, that ratio is about 0.1.
_BEARABLE = 0.2


class BackOff:
    """Watches the law's share of the command, and lowers `scale` at each spell of chatter.

    `scale` is for `Controller.scale_gain`. It does not rise by itself: the only way to find out
    whether it could is to chatter again. `rates` tells which swings the reference asked for.
    """

    def __init__(self, settings: Settings, rates: ReferenceRates) -> None:
        self._rates = rates
        self._settings = settings
        self.scale, self._least_scale = 1.0, _LEAST_SCALE
        self._before_bearing = 1.0
        # Of the last chatter, Hz.
        self.frequency = 0.0
        self.configure(settings)
        self.restart()

    def configure(self, settings: Settings) -> None:
        """Take new settings. A new gain, or turning this off, brings `scale` back to 1."""
        s, old = settings, self._settings
        if _gains(s) != _gains(old) or not s.chatter_swing:
            self.scale, self._least_scale = 1.0, _LEAST_SCALE
        self._settings = s
        self._least = s.chatter_swing or float("inf")
        self._quick = max(_QUICK, _QUICK_IN_DEAD_TIMES * (s.loop_delay + s.sample_period))
        # The command's answer to a step in the reference's speed.
        self._kick_gain = s.k_u * s.surface_weights[1] / s.rho_u_inf if s.lambdas else 1.0
        if s.inertia_feedback:
            self._kick_gain *= s.plant_gain_max / s.plant_gain_min

    def restart(self) -> None:
        """Forget the swings so far, and keep `scale`."""
        self._extreme = self._turned_at = self._since = self._acceleration = self._lasted = 0.0
        self._direction = 1.0
        self._end_spell()

    def step(self, push: float, dt: float) -> bool:
        """Take the law's share of the command. Returns whether `scale` has just fallen."""
        self._since += dt
        onward = (push - self._extreme) * self._direction
        if onward > 0.0:
            self._extreme = push
        elif onward < -self._least:
            return self._turn(push)
        return False

    def lower(self, frequency: float, step: float = _STEP) -> bool:
        """Back off from a swing at this `frequency`, Hz. Returns False if it can go no lower."""
        if self.scale * step < self._least_scale:
            return False
        self.scale, self.frequency = self.scale * step, frequency
        return True

    def bear(self, frequency: float) -> None:
        """Go straight to the gain that an elastic joint bears, if it rings at `frequency`, Hz."""
        s, self._before_bearing = self._settings, self.scale
        crossover = s.delta * s.k_u / s.rho_u_inf * s.plant_gain_max
        self.scale = min(self.scale, _BEARABLE * tau * frequency / crossover)
        self.frequency, self._least_scale = frequency, _LEAST_SCALE * self.scale

    def stop_bearing(self) -> None:
        """Take back what `bear` has done."""
        self.scale, self._least_scale = max(self.scale, self._before_bearing), _LEAST_SCALE

    def advice(self) -> list[str]:
        """For diagnostics: what has happened, and what to change in the file."""
        s, scale = self._settings, self.scale
        if scale == 1.0:
            return []
        delta, rates, trim = scaled(s, scale)
        changes = [f"delta: {delta * s.delta:.4g}"]
        if s.lambdas:
            changes.append(f"lambdas: [{', '.join(f'{rates * each:.4g}' for each in s.lambdas)}]")
        if s.trim_rate:
            changes.append(f"trim_rate: {trim * s.trim_rate:.4g}")
        floor = ", which is as low as it goes" if scale * _STEP < self._least_scale else ""
        return [
            f"chattered at {self.frequency:.3g} Hz, and backed off to {scale:.0%} of its gain"
            f"{floor}: tune again with a longer --delay, or set {', '.join(changes)}"
        ]

    def _turn(self, push: float) -> bool:
        swing, took = abs(self._extreme - self._turned_at), self._since
        middle = 0.5 * abs(self._extreme + self._turned_at)
        self._turned_at, self._extreme, self._since = self._extreme, push, 0.0
        self._direction = -self._direction
        rates = self._rates
        kick = self.scale * self._kick_gain * rates.take_kick()
        self._in_step += rates.acceleration * self._acceleration < 0.0
        self._acceleration = rates.acceleration
        if not self._is_quick(swing, took) or kick > _EXPLAINED * swing:
            self._lasted = 0.0
            self._end_spell()
            return False
        self._lasted += took
        rings = middle > max(_HARD_PUSH * self._settings.k_u, swing)
        if rings and self._lasted < _PATIENCE:
            self._end_spell()
            return False
        self._count += 1
        self._spell += took
        if 2 * self._count <= _SWINGS:
            self._early += swing
        else:
            self._late += swing
        if self._count < _SWINGS:
            return False
        # A reference that turns with every swing is a vibration that the user asked for.
        chatters = self._late >= _SUSTAINED * self._early and self._in_step < _SWINGS - 2
        spell = self._spell
        self._end_spell()
        return chatters and self.lower(0.5 * _SWINGS / spell)

    def _is_quick(self, swing: float, took: float) -> bool:
        if took <= self._quick:
            return True
        s = self._settings
        # So slow a swing could also be the effort of the reference's own acceleration.
        asked = abs(self._acceleration) > _EXPLAINED * swing * s.plant_gain_min
        return took < _SLOW and swing > _VIOLENT * s.u_max and not asked

    def _end_spell(self) -> None:
        self._count = self._in_step = 0
        self._early = self._late = self._spell = 0.0


def _gains(s: Settings) -> tuple[float, ...]:
    return (s.delta, s.k_u, s.rho_u_inf, *s.lambdas)
