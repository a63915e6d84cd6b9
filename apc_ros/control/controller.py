"""Adaptive Performance Control: the amplitude law, then the rate law."""

from collections.abc import Sequence
from math import copysign, isfinite, nextafter
from operator import mul

from apc_ros.control.funnel import Funnel
from apc_ros.control.settings import ControllerSettings
from apc_ros.control.timing import checked_step
from apc_ros.control.transform import clamp
from apc_ros.control.trim import LoadTrim
from apc_ros.errors import InputError

# A larger surface acts the same, and would overflow the funnel's arithmetic.
_SURFACE_MAX = 1e100


class Controller:
    """Turns the error and its derivatives into a command within ū and r̄.

    >>> controller = Controller(ControllerSettings(sample_period=0.001, u_max=2, u_rate_max=25))
    >>> -0.025 <= controller.step([1.0, 0.0]) < 0.0
    True
    """

    def __init__(self, settings: ControllerSettings) -> None:
        self.settings = settings
        self.dropped = 0
        self.u = 0.0
        self._amplitude = Funnel()
        self._rate = Funnel()
        self._trim = LoadTrim()
        self.configure(settings)
        self.restart()

    @property
    def rho_u(self) -> float:
        return self._amplitude.rho

    @property
    def rho_r(self) -> float:
        return self._rate.rho

    @property
    def trim(self) -> float:
        return self._trim.value

    def configure(self, settings: ControllerSettings) -> None:
        """Take new settings. The command and both funnels carry on from where they are."""
        if len(settings.lambdas) != len(self.settings.lambdas):
            raise InputError("the number of lambdas cannot change while the loop runs")
        self.settings = s = settings
        self._weights = s.surface_weights
        self._period, self._u_max, self._u_rate_max = s.sample_period, s.u_max, s.u_rate_max
        self._direction = float(s.control_direction)
        self._reach = s.rate_horizon * s.u_rate_max
        self._stall_effort = s.stall_effort
        self._rho_u_inf = s.rho_u_inf
        self._trims = s.trim_rate > 0.0
        self._xi_max = 1.0 - s.xi_s if s.feedback == "output" else 1.0
        self._amplitude.configure(
            k=s.k_u, l0=s.l_u0, l1=s.l_u1, rho_inf=s.rho_u_inf, xi_max=self._xi_max
        )
        self._rate.configure(k=s.k_r, l0=s.l_r0, l1=s.l_r1, rho_inf=s.rho_r_inf)
        self._trim.configure(s.trim_rate, min(s.trim_max, s.u_max))

    def restart(self, load: float = 0.0) -> None:
        """Reopen the funnels and start the trim at `load`. The command is kept: it cannot jump."""
        s = self.settings
        self._amplitude.restart(max(s.rho_u0, s.rho_u_inf))
        self._rate.restart(max(s.rho_r0, s.rho_r_inf))
        self._trim.restart(load if isfinite(load) else 0.0)
        self.s = 0.0
        self.u_d = self.u
        self.amplitude_saturated = self.rate_saturated = False

    def step(
        self,
        estimate: Sequence[float],
        dt: float | None = None,
        feedforward: float = 0.0,
        stalled_from: float | None = None,
    ) -> float:
        """Take (e₁, …, eₙ) or its estimate, and return the command.

        `feedforward` is added inside both limits. While the plant does not respond, `stalled_from`
        is the command at which it last did. A non-finite input is dropped and counted, and the
        command held.
        """
        dt = self._period if dt is None else checked_step(dt)
        weights = self._weights
        if len(estimate) == 2 == len(weights):  # Every rigid joint: worth sparing the loop.
            s = float(weights[0] * estimate[0] + weights[1] * estimate[1])
        elif len(estimate) == len(weights):
            s = float(sum(map(mul, weights, estimate)))
        else:
            raise InputError(f"lambdas call for {len(weights)} error terms, got {len(estimate)}")
        size = abs(s)
        u = self.u
        u_max = self._u_max
        if not (size < _SURFACE_MAX and isfinite(feedforward)):
            if not (all(map(isfinite, estimate)) and isfinite(feedforward)):
                self.dropped += 1
                return self.ramp_toward(u, dt)
            s = copysign(_SURFACE_MAX, estimate[0] if s != s else s)
            size = _SURFACE_MAX

        bias = self._trim.value
        if feedforward:
            feedforward = float(feedforward)
            bias = clamp(bias + feedforward, u_max)
        sign = self._direction if s < 0.0 else -self._direction
        headroom = u_max - sign * bias
        if self._reach:
            # A command that trails its goal lags in phase, which sustains an oscillation. A wider
            # funnel lowers the gain instead, and keeps the phase.
            reachable = sign * (u - bias)
            reachable = self._reach + reachable if reachable > 0.0 else self._reach
            if reachable < headroom:
                headroom = reachable
        if stalled_from is not None and self._stall_effort:
            headroom = min(headroom, max(0.0, sign * (stalled_from - bias) + self._stall_effort))
        amplitude = self._amplitude
        push = amplitude.step(size, dt, headroom, 0.0)
        if self._xi_max < 1.0 and size > self._xi_max * amplitude.rho:
            s = copysign(self._xi_max * amplitude.rho, s)
        self.s = s
        target = self.u_d = bias + sign * push
        saturated = self.amplitude_saturated = push > headroom
        if saturated:
            target = bias + sign * headroom
        if target > u_max or target < -u_max:  # By rounding.
            target = copysign(u_max, target)

        gap = abs(target - u)
        rate_max = self._u_rate_max
        speed = self._rate.step(gap, dt, rate_max, dt)
        if speed > rate_max:
            self.rate_saturated = saturated = True
            speed = rate_max
        else:
            self.rate_saturated = False
        move = speed * dt
        if u > u_max or u < -u_max:  # ū was lowered: come down to it at r̄.
            move = max(move, min(rate_max * dt, nextafter(abs(u) - u_max, gap)))
        command = target if move >= gap else u + move if target > u else u - move
        if abs(command - u) > rate_max * dt:  # By rounding.
            command = nextafter(command, u)
        self.u = command

        if self._trims and not saturated:
            # A wide funnel means a slow loop, which a trim at its full rate would destabilise.
            slowed = dt * self._rho_u_inf / amplitude.rho
            self._trim.step(command - feedforward, push, slowed, stalled_from is None)
        return command

    def ramp_toward(self, target: float, dt: float) -> float:
        """Leave the law aside, and move the command toward `target` at r̄."""
        u = self.u
        target = clamp(target, self._u_max)
        most = self._u_rate_max * dt
        command = target if abs(target - u) <= most else u + copysign(most, target - u)
        self.u = nextafter(command, u) if abs(command - u) > most else command
        return self.u
