"""The catch: it stops a joint that the law cannot stop within the limits, and hands it back.

Near zero error, the law with its trim is u̇ = K·(a − ë), where K is the derivative gain and
a = −k₂·(ė + k₁·e) is a wanted acceleration. A widening funnel lowers K and freezes the trim, so a
shoved joint loses its damping just when it needs it. The catch keeps K, and bounds a instead, to
what r̄ can take back in time. It works in increments, so nothing winds up behind a limit.
"""

from math import inf, nan, sqrt
from typing import Final

from apc_ros.law.controller import Controller
from apc_ros.law.extensions.gain_scale import scaled
from apc_ros.law.transform import clamp, transform, within
from apc_ros.parameters.settings import Settings

# Share of the jerk that r̄ gives in the heaviest pose. A stop that plans on all of it overshoots.
_JERK: Final = 0.4
# An acceleration is never cut while it moves the command at under this share of r̄.
_UNCUT: Final = 0.5
# Share of the closed funnel within which the law keeps the joint. It pushes with 0.73·k_u there.
_HAND_OVER: Final = 0.5
# Share of step_velocity_max by which the speed must change to show that the motor has a hold.
_ANSWER: Final = 0.02
# Seconds over which that speed is filtered, which evens out single encoder steps.
_SPEED_FILTER: Final = 0.005
# A rigid joint is caught within this many swings of the command. One that swings on is elastic, or
# its delay is longer than the file says.
_MOST_SWINGS: Final = 4
# The law ends a swing that is only due to a lag by this count. An elastic joint goes on.
_LASTING: Final = 8
# Only swings of over this share of the catch's last one count toward that.
_UNDIMINISHED: Final = 0.5
# Seconds without such a swing after which the joint counts as calm.
_CALM: Final = 0.3
# Swings that become this many times slower under the law are its own, which the catch can end.
_SLOWER: Final = 3.0


class Catch:
    """At each sample, call `aim` and then `step`.

    `shortfall` is the change of speed that was wanted in this sample, less the one that came.
    `is_far` says that the wanted acceleration has been cut, and `active_for` counts the seconds
    for which the catch has given the command. It gives none while it `stands_aside`.
    """

    def __init__(self, settings: Settings, controller: Controller) -> None:
        self._controller = controller
        self.active_for = self._speed = self._turned_for = self._extreme = self._swing_took = 0.0
        self.stands_aside = False
        # The command at its last turn, and the size of the catch's last swing.
        self._turned_at = self._size = 0.0
        # The sign of the joint's last clear speed, and for how long it has had that, s.
        self._heading, self._one_way_for = 0.0, inf
        self._direction, self._swings, self._was_cut, self._patience = 1.0, 0, False, _CALM
        self.configure(settings, 1.0)
        self.restart(controller.u, 0.0)

    @property
    def is_swinging(self) -> bool:
        """Whether the command has lately swung to and fro at r̄, and the joint with it.

        One turn is just a stop.
        """
        return (self._swings > 1 or self.stands_aside) and self._one_way_for < _CALM

    @property
    def ringing(self) -> float:
        """The frequency, Hz, of a swing that neither the catch nor the law has ended, or else 0."""
        return 0.5 / self._swing_took if self._swings >= _LASTING else 0.0

    def configure(self, settings: Settings, scale: float) -> None:
        """`scale` is the share of the file's gain that is in force."""
        s = self._settings = settings
        self.is_on = s.catches
        if not self.is_on:
            return
        delta, rates, trim = scaled(s, scale)
        self._lambda, trim_rate = rates * s.lambdas[0], trim * s.trim_rate
        self._damping = delta * s.delta * s.k_u / s.rho_u_inf
        self._k2 = self._lambda + trim_rate
        self._k1 = self._lambda * trim_rate / self._k2
        self._jerk = _JERK * s.u_rate_max * s.plant_gain_min
        self._uncut = _UNCUT * s.u_rate_max / self._damping * s.plant_gain_min / s.felt_gain_min
        self._braking, self._top_speed = s.stop_acceleration or inf, s.step_velocity_max or inf
        self._reach = max(s.rate_horizon, s.sample_period) * s.u_rate_max
        self._least_swing = s.chatter_swing or inf
        self._answer = _ANSWER * (s.step_velocity_max or 1.0)
        self._sign, self._period = float(s.control_direction), s.sample_period
        self._k_u, self._u_low, self._u_max = s.k_u, s.u_low, s.u_max
        self._rate_max, self._stall_effort = s.u_rate_max, s.stall_effort

    def restart(self, load: float, feedforward: float) -> None:
        """What was built up against a jog goes: the command returns to `load`.

        That ends if the joint's speed changes meanwhile, since the effort is then needed.
        """
        controller = self._controller
        self._load = load - feedforward if controller.u != load else nan
        self._speed_at_restart, self._swings = self._speed, 0
        self._error = self._rate = self.position = nan
        self._mean = controller.trim
        # The command's share beyond the trim and the feedforward, or NaN while the law has it.
        self._push = controller.u - controller.trim - feedforward
        self.shortfall, self.is_far, self.is_active = 0.0, False, False

    def aim(self, error: float, rate: float, dt: float) -> None:
        """Take the joint's own estimate of the error and its rate."""
        is_first = self._error != self._error
        slip = 0.0 if is_first else (error - self._error) / dt
        change = 0.0 if is_first else rate - self._rate
        self._error, self._rate = error, rate
        # The speed at which to return, from which the joint can still stop on its reference.
        linear = self._k1 * error
        returning = clamp(linear, min(sqrt(2.0 * self._braking * abs(error)), self._top_speed))
        excess = slip + returning
        slowing = clamp(self._k2 * excess, max(sqrt(2.0 * self._jerk * abs(excess)), self._uncut))
        self.is_far = returning != linear or slowing != self._k2 * excess
        self.shortfall = -slowing * dt - change

    def step(
        self,
        error: float,
        rate: float,
        position: float,
        feedforward: float,
        stalled_from: float | None,
        dt: float,
    ) -> bool:
        """Move the command, or return False if the law can do that within the limits."""
        controller, u = self._controller, self._controller.u
        self._note_speed(position, dt)
        self._count_swings(u, dt)
        self._mean += (u - feedforward - self._mean) * dt / (_CALM + dt)
        had_joint, self.is_active = self._push == self._push, False
        push, self._push = self._push if had_joint else controller.push, nan
        if self._swings >= _MOST_SWINGS or self.stands_aside:
            # Increments that are cut at every swing would let it drift. The funnel lowers the gain.
            if had_joint:
                controller.load_trim.restart(self._mean)
            return False

        trim = controller.load_trim.value
        wanted = trim + feedforward + push + self._sign * self._damping * self.shortfall
        low, high = self._u_low, self._u_max
        is_returning = self._load == self._load
        if is_returning:
            wanted = self._load + feedforward
            if u == wanted or abs(self._speed - self._speed_at_restart) > self._answer:
                self._load, wanted = nan, u
        elif stalled_from is not None and self._stall_effort:
            # What builds up against an obstacle comes out as a lunge on release.
            if self._sign * self._error > 0.0:
                low = within(stalled_from - self._stall_effort, low, high)
            else:
                high = within(stalled_from + self._stall_effort, low, high)
        bounded = within(wanted, low, high)
        goal = within(bounded, u - self._reach, u + self._reach)
        xi = -self._sign * self._damping * (rate + self._lambda * error) / self._k_u
        is_limited = had_joint and (self.is_far or goal != wanted)
        if abs(xi) < _HAND_OVER and not (is_limited or is_returning):
            return False
        if not abs(goal) + abs(xi) < inf:  # The law drops an estimate that is not finite.
            return False
        controller.amplitude_saturated, self.is_active = bounded != wanted, True
        self.active_for += dt
        self._command(goal, xi, feedforward, min(dt, self._period))
        return True

    def _command(self, goal: float, xi: float, feedforward: float, dt: float) -> None:
        """Go toward `goal`, and leave the trim such that the law would ask for the same."""
        controller = self._controller
        law = self._k_u * transform(clamp(xi, _HAND_OVER))
        # The back-off watches the push, and must see the whole swing, with the trim's share.
        controller.push, controller.u_d = controller.push + goal - controller.u_d, goal
        controller.stand_aside(-self._sign * xi)
        controller.rate_saturated = abs(goal - controller.u) > self._rate_max * dt
        controller.load_trim.restart(goal - feedforward - law)
        self._push = goal - feedforward - controller.load_trim.value
        controller.ramp_toward(goal, dt)

    def _count_swings(self, u: float, dt: float) -> None:
        """Count the catch's swings that r̄ has cut, until the joint is calm or swings slowly."""
        self._turned_for += dt
        self._was_cut = self._was_cut or (self.is_active and self._controller.rate_saturated)
        onward = (u - self._extreme) * self._direction
        if onward > 0.0:
            self._extreme = u
        elif onward < -self._least_swing:
            size, self._turned_at = abs(self._extreme - self._turned_at), self._extreme
            if self._swings < _MOST_SWINGS:
                self._swings = self._swings + 1 if self._was_cut else 0
                self._patience = min(_SLOWER * self._turned_for, _CALM)
                self._size = size
            elif size > _UNDIMINISHED * self._size:
                self._swings += 1
            self._extreme, self._direction = u, -self._direction
            self._swing_took, self._turned_for, self._was_cut = self._turned_for, 0.0, False
        if self._turned_for > (_CALM if self._swings < _MOST_SWINGS else self._patience):
            self._swings = 0

    def _note_speed(self, position: float, dt: float) -> None:
        step, self.position = position - self.position, position
        if step == step:
            self._speed += (step - dt * self._speed) / (_SPEED_FILTER + dt)
        self._one_way_for += dt
        if abs(self._speed) > self._answer and self._speed * self._heading <= 0.0:
            self._heading, self._one_way_for = self._speed, 0.0 if self._heading else inf
