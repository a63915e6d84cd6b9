"""Adaptive Performance Control: the amplitude law, then the rate law."""

from collections.abc import Sequence
from math import copysign, inf, isfinite, nan, nextafter
from operator import mul

from apc_ros.errors import InputError
from apc_ros.law.extensions.gain_scale import scaled
from apc_ros.law.extensions.headroom import Headroom
from apc_ros.law.extensions.trim import LoadTrim
from apc_ros.law.funnel import Funnel
from apc_ros.law.transform import clamp, within
from apc_ros.parameters.settings import ControllerSettings
from apc_ros.timing import checked_step

# A larger surface acts the same, and would overflow the funnel's arithmetic.
_SURFACE_MAX = 1e100


class Controller:
    """Turns the error and its derivatives into a command within ū and r̄.

    Examples:
        >>> settings = ControllerSettings(sample_period=0.001, u_max=2, u_rate_max=25)
        >>> controller = Controller(settings)
        >>> -0.025 <= controller.step([1.0, 0.0]) < 0.0
        True
    """

    def __init__(self, settings: ControllerSettings) -> None:
        self.settings = settings
        self.dropped = 0
        self.u = self._before = settings.u_idle
        self._amplitude = Funnel()
        self._rate = Funnel()
        self.load_trim = LoadTrim()
        self._headroom = Headroom()
        self.gain_scale = 1.0
        self.configure(settings)
        self.restart()

    @property
    def rho_u(self) -> float:
        """ρ_u, the present half-width of the error funnel, in the units of the surface s."""
        return self._amplitude.rho

    @property
    def rho_r(self) -> float:
        """ρ_r, the present half-width of the command funnel, in the command's units."""
        return self._rate.rho

    @property
    def trim(self) -> float:
        """The load trim's share of the command, in the command's units."""
        return self.load_trim.value

    @property
    def error_bound(self) -> float:
        """e∞, the final bound on the error with the gain in force, in the output's units."""
        return self._rho_u_inf / self._weights[0]

    def configure(self, settings: ControllerSettings) -> None:
        """Take new settings. The command and both funnels carry on from where they are."""
        if len(settings.lambdas) != len(self.settings.lambdas):
            raise InputError("the number of lambdas cannot change while the loop runs")
        self.settings = s = settings
        self._second_order = len(s.lambdas) == 1
        self._period, self._u_max, self._u_rate_max = s.sample_period, s.u_max, s.u_rate_max
        self._u_low = s.u_low
        self._direction = float(s.control_direction)
        self._headroom.configure(s)
        self._rho_u_inf = s.rho_u_inf
        self._trims = s.trim_rate > 0.0
        self._trim_tracking = s.trim_tracking if self._trims else 0.0
        self.load_trim.breakaway = s.trim_breakaway
        self._xi_max = 1.0 - s.xi_s if s.feedback == "output" else 1.0
        self._amplitude.configure(
            k=s.k_u, l0=s.l_u0, l1=s.l_u1, rho_inf=s.rho_u_inf, xi_max=self._xi_max
        )
        self._rate.configure(k=s.k_r, l0=s.l_r0, l1=s.l_r1, rho_inf=s.rho_r_inf)
        self.scale_gain(self.gain_scale)

    def scale_gain(self, scale: float) -> None:
        """Run at `scale` times the gain of the settings."""
        s = self.settings
        self.gain_scale = scale
        delta, rates, trim = scaled(s, scale)
        order = len(s.lambdas)
        self._weights = tuple(
            w * delta * rates ** (order - i) for i, w in enumerate(s.surface_weights)
        )
        self.load_trim.configure(trim * s.trim_rate, s.trim_max, s.u_low, s.u_max)

    def restart(self, load: float = 0.0) -> None:
        """Reopen the funnels and start the trim at `load`. The command is kept: it cannot jump."""
        s = self.settings
        self._amplitude.restart(max(s.rho_u0, s.rho_u_inf))
        self._rate.restart(max(s.rho_r0, s.rho_r_inf))
        self.load_trim.restart(load if isfinite(load) else 0.0)
        self.s = 0.0
        # The law's own share of u_d, −k_u𝒯(ξ_u).
        self.push = 0.0
        self.u_d = self.u
        self.amplitude_saturated = self.rate_saturated = False

    def step(
        self,
        estimate: Sequence[float],
        dt: float | None = None,
        feedforward: float = 0.0,
        stalled_from: float | None = None,
        most_push: float = inf,
    ) -> float:
        """Take (e₁, …, eₙ) or its estimate, and return the command.

        e₁ is in the output's units, and each further term is the last one's rate per second. `dt`
        is in seconds. `feedforward` is in the command's units, and is added inside both limits.
        While the plant does not respond, `stalled_from` is the command at which it last did. A
        non-finite input is dropped and counted, and the command held. The law's own share
        of the command saturates at `most_push`.
        """
        dt = self._period if dt is None else checked_step(dt)
        u, u_low, u_max, rate_max = self.u, self._u_low, self._u_max, self._u_rate_max
        self._before = u

        # The surface: s = δ∏(d/dt + λ_i)e₁.
        s = self._surface(estimate)
        if s != s or (feedforward and not isfinite(feedforward)):
            self.dropped += 1
            return self.ramp_toward(u, dt)
        sign = self._direction if s < 0.0 else -self._direction

        # The extensions enter here alone. In the paper the bias is 0 and the headroom ū.
        bias, headroom = 0.0, u_max
        if self._headroom.is_limited or feedforward or self.load_trim.value:
            bias = within(self.load_trim.value + float(feedforward), u_low, u_max)
            headroom = self._headroom.beyond(bias, sign, u, stalled_from)
        if most_push < headroom:
            headroom = most_push

        # The amplitude law: u_d = −k_u𝒯(s/ρ_u), and ρ_u widens while that is saturated.
        push = self._amplitude.step(abs(s), dt, headroom, 0.0)
        self.push = sign * push
        self.u_d = bias + self.push
        self.amplitude_saturated = push > headroom
        goal = bias + sign * headroom if push > headroom else self.u_d
        if goal > u_max or goal < u_low:
            goal, self.amplitude_saturated = within(goal, u_low, u_max), True

        # The rate law: u̇ = −sat(k_r𝒯((u − sat u_d)/ρ_r)), and ρ_r widens likewise.
        speed = self._rate.step(abs(goal - u), dt, rate_max, dt)
        self.rate_saturated = speed > rate_max
        self._move(goal, rate_max if speed > rate_max else speed, dt)

        edge = self._xi_max * self._amplitude.rho
        self.s = s if -edge <= s <= edge or self._xi_max == 1.0 else clamp(s, edge)
        if self._trims and not (self.amplitude_saturated or self.rate_saturated):
            # A wide funnel means a slow loop, which a trim at its full rate would destabilise.
            slowed = dt * self._rho_u_inf / self._amplitude.rho
            self.load_trim.step(self.u - feedforward, push, slowed, stalled_from is None)
        elif self._trim_tracking:
            self.load_trim.step(self.u - feedforward, push, dt * self._trim_tracking, True)
        return self.u

    def ramp_toward(self, target: float, dt: float) -> float:
        """Leave the law aside, and move the command toward `target` at r̄ for `dt` seconds."""
        self._move(within(target, self._u_low, self._u_max), self._u_rate_max, dt)
        return self.u

    def revise(self, target: float, dt: float) -> float:
        """Take back the last `step`'s change of the command, and move toward `target` instead."""
        self.u = self._before
        return self.ramp_toward(target, dt)

    def stand_aside(self, xi: float) -> None:
        """Something else moves the command. Close the error funnel, with the surface at `xi`."""
        self._amplitude.restart(self._rho_u_inf)
        self.s = clamp(xi, self._xi_max) * self._rho_u_inf

    def take_over(self, command: float) -> None:
        """Go on from a `command` that the plant already has from elsewhere."""
        self.u = float(command)

    def _surface(self, estimate: Sequence[float]) -> float:
        """NaN if the estimate is not finite."""
        weights = self._weights
        if self._second_order and len(estimate) == 2:  # Every rigid joint: worth sparing the loop.
            s = float(weights[0] * estimate[0] + weights[1] * estimate[1])
        elif len(estimate) == len(weights):
            s = float(sum(map(mul, weights, estimate)))
        else:
            raise InputError(f"lambdas call for {len(weights)} error terms, got {len(estimate)}")
        if -_SURFACE_MAX < s < _SURFACE_MAX:
            return s
        if not all(map(isfinite, estimate)):
            return nan
        return copysign(_SURFACE_MAX, estimate[0] if s != s else s)

    def _move(self, goal: float, speed: float, dt: float) -> None:
        """Move the command toward `goal`, and never past it."""
        u = self.u
        gap, move, most = goal - u if goal > u else u - goal, speed * dt, self._u_rate_max * dt
        if u > self._u_max or u < self._u_low:  # A limit has changed: come inside it at r̄.
            outside = max(u - self._u_max, self._u_low - u)
            move = max(move, min(most, nextafter(outside, gap)))
        command = goal if move >= gap else u + move if goal > u else u - move
        self.u = command if -most <= command - u <= most else nextafter(command, u)  # Rounding.
