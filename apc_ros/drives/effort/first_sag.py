"""Catches a joint that starts under a load that nobody has measured."""

from math import inf, isfinite, nan

from apc_ros.parameters.settings import Settings

# r̄ limits a swing if the command moves at r̄ for this share of the swing's time.
_LIMITED = 0.3
# A load under this share of ū may be friction, and the law holds it unaided.
_LIGHT = 0.15
# The law has let go of the joint if it ends a swing with less than this share of the load.
_LET_GO = 0.25
# The law may then push with this share of the load that was found.
_PUSH = 0.6
# A swing takes the law to that limit and off it again within this many times what r̄ needs for it.
_SWING = 10.0
# The joint must slow at this share of what the push should do, within this share of its top speed.
_BRAKING, _NOISE = 0.25, 0.05
# A smaller change of the reference is rounding.
_STILL = 1e-9


class FirstSag:
    """Finds a heavy joint's weight from its swings, and limits the law's push until they die down.

    While the command moves at r̄ the trim stands still, so the law lets go of the joint at the top
    of each swing, and it swings ever wider. A weight shows in the mean command of both the fall and
    the return. The trim is given the smaller mean, and the push is kept to `most_push`, which r̄ can
    take back in time. The load may go again, so both are undone if the joint does not slow.
    """

    def __init__(self, settings: Settings) -> None:
        self.configure(settings)
        self.restart()

    def configure(self, settings: Settings) -> None:
        self._rate_max, self._least_gain = settings.u_rate_max, settings.plant_gain_min
        self._least_load = _LIGHT * settings.u_max
        self._climb_time = settings.u_max / settings.u_rate_max + settings.loop_delay
        self._sign = float(settings.control_direction)
        self._is_joint = settings.joint_guards and len(settings.lambdas) == 1

    def restart(self) -> None:
        self.most_push = self._allowed_speed = inf
        self._mean = self._load = self._fastest = self._unchanged_for = self._held_for = 0.0
        self._at_limit = False
        self._reference = nan

    def note_sample(self, reference: float, saturated: bool, dt: float) -> bool:
        """Returns whether a swing can still be the first sag.

        A weight acts from the start. Once the joint has been held, a load may as well be a hand.
        """
        self._held_for = 0.0 if saturated else self._held_for + dt
        # The first reference is compared with NaN, and so has not moved.
        has_moved = abs(reference - self._reference) > _STILL
        self._reference = reference
        is_early = self._held_for <= self._climb_time and not has_moved
        return self._is_joint and isfinite(reference) and is_early

    def find(self, mean: float, last: float, saturated_share: float) -> float:
        """Take a swing's `mean` and `last` command beyond the trim.

        Returns the load to add to the trim and sets `most_push`, or returns 0.
        """
        before, self._mean = self._mean, mean if saturated_share >= _LIMITED else 0.0
        load = before if abs(before) < abs(mean) else mean
        if before * self._mean <= 0.0 or abs(load) < self._least_load or last / load > _LET_GO:
            return 0.0
        self._load, self.most_push = load, _PUSH * abs(load)
        return load

    def watch(self, push: float, rate: float, saturated: bool, dt: float) -> float:
        """Take the law's `push` and the error's `rate`, at each sample while `most_push` is set.

        Returns a change for the trim, which takes the load back if it has gone.
        """
        most, at_limit = self.most_push, abs(push) >= self.most_push
        self._unchanged_for = self._unchanged_for + dt if at_limit == self._at_limit else 0.0
        self._at_limit = at_limit
        if self._unchanged_for > _SWING * most / self._rate_max:
            self.most_push = inf

        # The joint's speed against the push.
        speed = self._sign * (-rate if push > 0.0 else rate)
        self._fastest = max(self._fastest, abs(rate))
        if saturated or not at_limit:
            self._allowed_speed = inf
            return 0.0
        slower = self._allowed_speed - _BRAKING * self._least_gain * most * dt
        self._allowed_speed = max(0.0, min(slower, speed))
        if speed <= self._allowed_speed + _NOISE * self._fastest:
            return 0.0
        self.most_push = inf
        return -self._load if push * self._load < 0.0 else 0.0
