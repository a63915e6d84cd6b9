"""A fair PID: filtered derivative, anti-windup, and both limits."""

from math import exp

from apc_ros.law.transform import clamp, within
from apc_ros.parameters.settings import Settings
from apc_ros.simulation.baselines.rival import Rival, Sample


class Pid(Rival):
    """Acts on the error, so that its derivative term knows as much as our observer.

    The derivative passes two first-order filters of `filter_time` each. The integral stops while
    either limit holds the command back in the direction that it would grow, and stays within ū.
    """

    def __init__(
        self,
        settings: Settings,
        *,
        kp: float,
        ki: float,
        kd: float,
        filter_time: float,
        first_command: float = 0.0,
    ) -> None:
        self._dt = settings.sample_period
        self._limits = settings.u_low, settings.u_max
        self._step_max = settings.u_rate_max * self._dt
        self._direction = settings.control_direction
        self._kp, self._ki, self._kd = kp, ki, kd
        self._share = 1.0 - exp(-self._dt / filter_time)
        self._last: float | None = None
        self._rough = self.rate = 0.0
        self.u = self.integral = first_command

    @classmethod
    def matching(cls, settings: Settings) -> "Pid":
        """The PID with our gains at zero error, our observer's lag, and a slow integral."""
        gain = settings.k_u / settings.rho_u_inf
        kp, kd = (gain * weight for weight in (*settings.surface_weights, 0.0)[:2])
        corner = settings.trim_rate or 0.25 * min(settings.lambdas, default=4.0)
        lag = settings.r_inf * settings.gammas[0] / settings.gammas[-1]
        return cls(settings, kp=kp + kd * corner, ki=kp * corner, kd=kd, filter_time=0.5 * lag)

    def step(self, sample: Sample) -> float:
        u = self.update(sample.error)
        self.estimate = (sample.error, self._direction * self.rate)
        return u

    def update(self, error: float, feedforward: float = 0.0) -> float:
        error *= self._direction
        if self._last is not None:
            self._rough += self._share * ((error - self._last) / self._dt - self._rough)
            self.rate += self._share * (self._rough - self.rate)
        self._last = error
        wanted = feedforward + self.integral - self._kp * error - self._kd * self.rate
        self.u += clamp(within(wanted, *self._limits) - self.u, self._step_max)
        if (wanted - self.u) * error > -1e-12:
            self.integral = within(self.integral - self._ki * error * self._dt, *self._limits)
        return self.u
