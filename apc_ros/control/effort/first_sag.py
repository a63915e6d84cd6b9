"""Catches a joint that starts under a load that nobody has measured."""

from math import inf, isfinite, nan

from apc_ros.control.settings import ControllerSettings

# r̄ limits a swing if the command moves at r̄ for this share of the swing's time.
_LIMITED = 0.3
# The law has let go of the joint if it ends a swing with less than this share of the load.
_LET_GO = 0.25
# The law may then push with this share of the load that was found.
_PUSH = 0.6
# That limit ends once the law has stayed under it for this many times what r̄ takes to reach it.
_QUIET = 10.0
# The joint must slow at this share of what the push should do, within this share of its top speed.
_BRAKING, _NOISE = 0.25, 0.05
# A smaller change of the reference is rounding.
_STILL = 1e-9


class FirstSag:
    """While the command moves at r̄ the trim stands still, so the law lets go of the joint at the
    top of each swing, and it swings ever wider.

    A weight shows in the mean command of both the fall and the return, and a knock in only one. So
    the trim is given what two swings in a row agree on. The law's push is then kept to `most_push`,
    which r̄ can take back in time, for as long as that is enough to slow the joint.
    """

    def __init__(self, settings: ControllerSettings) -> None:
        self.configure(settings)
        self.restart()

    def configure(self, settings: ControllerSettings) -> None:
        self._rate_max, self._least_gain = settings.u_rate_max, settings.plant_gain_min
        self._sign = float(settings.control_direction)
        self._is_joint = settings.joint_guards and len(settings.lambdas) == 1

    def restart(self) -> None:
        self.most_push = self._expected = inf
        self._mean = self._fastest = self._quiet = 0.0
        self._reference = nan

    def is_waiting(self, reference: float) -> bool:
        """Whether this is a joint that has not yet been asked to move, so that a swing is a sag."""
        before, self._reference = self._reference, reference
        return self._is_joint and isfinite(reference) and not abs(reference - before) > _STILL

    def find(self, mean: float, last: float, saturated_share: float) -> float:
        """Take a swing's `mean` and `last` command beyond the trim. Returns the load that the trim
        lacks, or 0 if the law can do without it.
        """
        before, self._mean = self._mean, mean if saturated_share >= _LIMITED else 0.0
        load = before if abs(before) < abs(mean) else mean
        if before * self._mean <= 0.0 or last / load > _LET_GO:
            return 0.0
        self.most_push = _PUSH * abs(load)
        return load

    def watch(self, push: float, rate: float, saturated: bool, dt: float) -> None:
        """Take the law's `push` and the error's `rate`, at each sample while `most_push` is set."""
        most, speed = self.most_push, -self._sign * (rate if push > 0.0 else -rate)
        self._fastest = max(self._fastest, abs(rate))
        self._quiet = self._quiet + dt if abs(push) < most else 0.0
        if saturated or self._quiet:
            self._expected = inf
        else:
            slower = self._expected - _BRAKING * self._least_gain * most * dt
            self._expected = max(0.0, min(slower, speed))
        is_too_weak = speed > self._expected + _NOISE * self._fastest
        if is_too_weak or self._quiet > _QUIET * most / self._rate_max:
            self.most_push = inf
