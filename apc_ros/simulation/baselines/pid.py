"""A fair PID: filtered derivative, anti-windup, and both limits."""

from math import exp

from apc_ros.law.transform import within
from apc_ros.parameters.settings import Settings
from apc_ros.simulation.baselines.rival import Rival, Sample, limited


class Pid(Rival):
    """Acts on the error, so that its derivative term knows as much as our observer.

    The derivative passes two first-order filters of `filter_time` each. The integral stops while
    either limit holds the command back in the direction that it would grow, and stays within ū.
    It starts from the effort that holds a joint, and on velocities it adds the reference's.
    """

    def __init__(
        self,
        settings: Settings,
        *,
        kp: float = 0.0,
        ki: float = 0.0,
        kd: float = 0.0,
        filter_time: float = 0.0,
        shaped: bool = True,
        first_command: float | None = None,
    ) -> None:
        super().__init__(settings)
        self.shaped = shaped
        self._dt = settings.sample_period
        self._limits = settings.u_low, settings.u_max
        self._direction = settings.control_direction
        self._kp, self._ki, self._kd = kp, ki, kd
        self._share = 1.0 - exp(-self._dt / filter_time) if filter_time > 0.0 else 1.0
        self._last: float | None = None
        self._rough = self.rate = 0.0
        self.u = self.integral = first_command or 0.0

    def step(self, sample: Sample) -> float:
        if self._last is None:
            self.u = self.integral = sample.last_command
        speed = 0.0 if self.settings.takes_effort else self._direction * sample.reference_rate
        error = sample.error
        u = self.update(error, speed)
        self.estimate = (error, self._direction * self.rate)
        return u

    def update(self, error: float, feedforward: float = 0.0) -> float:
        error *= self._direction
        if self._last is not None:
            self._rough += self._share * ((error - self._last) / self._dt - self._rough)
            self.rate += self._share * (self._rough - self.rate)
        self._last = error
        wanted = feedforward + self.integral - self._kp * error - self._kd * self.rate
        self.u = limited(self.settings, wanted, self.u)
        if (wanted - self.u) * error > -1e-12:
            self.integral = within(self.integral - self._ki * error * self._dt, *self._limits)
        return self.u


def matching_gains(settings: Settings) -> dict[str, float]:
    """The PID with our gains at zero error, our observer's lag, and a slow integral."""
    gain = settings.k_u / settings.rho_u_inf
    kp, kd = (gain * weight for weight in (*settings.surface_weights, 0.0)[:2])
    corner = settings.trim_rate or 0.25 * min(settings.lambdas, default=4.0)
    lag = settings.r_inf * settings.gammas[0] / settings.gammas[-1]
    return {"kp": kp + kd * corner, "ki": kp * corner, "kd": kd, "filter_time": 0.5 * lag}
