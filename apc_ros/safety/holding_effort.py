"""The effort that would hold a joint still, which in motion is not its command."""

from collections import deque
from typing import Final

from apc_ros.drives.kalman import Kalman
from apc_ros.parameters.declaration import SMALLEST
from apc_ros.parameters.settings import Settings

# Commands are averaged over blocks of this length, s.
BLOCK: Final = 0.025
_REST_BLOCKS: Final = 24
# As shares of ū, what we expect: of viscous friction at a speed of 1, of dry friction, of the
# load's change over a travel of 1, and of everything else in a block.
_VISCOUS: Final = 0.2
_DRY: Final = 0.04
_LOAD_DRIFT: Final = 0.15
_CLUTTER: Final = 0.02
# An error that grows by this share of e∞ in a block, beyond the reference's share, is a collision.
_JOLT: Final = 0.05
# It must also be this many times the error's mean change in a block.
_UNUSUAL: Final = 3.0
_SLOW: Final = 0.01


class LoadEstimate:
    """At rest, the mean command. In motion, the g of u = g + m·q̈ + b·q̇ + c·sign q̇.

    A Kalman filter tells them apart, since g changes only as the arm travels. Each block is used
    after the next one is known, so that the start of a collision is left out too.
    """

    def __init__(self, settings: Settings) -> None:
        self._filter = Kalman(4)
        self._slip = 0.0
        self.configure(settings)
        for i, variance in enumerate(self._prior):
            self._filter.forget(i, variance)
        self.restart(0.0)

    def configure(self, settings: Settings) -> None:
        u_max, gain = settings.u_max, settings.plant_gain_min or settings.plant_gain_max
        inertia = 1.0 / max(gain, SMALLEST) if gain else 0.05 * u_max
        self._prior = [0.0, inertia**2, (_VISCOUS * u_max) ** 2, (_DRY * u_max) ** 2]
        self._drift, self._clutter = (_LOAD_DRIFT * u_max) ** 2, (_CLUTTER * u_max) ** 2
        self._direction = float(settings.control_direction)
        self._jolt = _JOLT * settings.error_bound
        # A loop with an error_max has been tuned not to chatter, and its slips are pushes.
        self._unusual = 0.0 if settings.limits_error else _UNUSUAL

    def restart(self, load: float) -> None:
        self.value = self._rest = self._filter.state[0] = load
        self._resting: deque[float] = deque(maxlen=_REST_BLOCKS)
        self._effort = self._speed = self._last_speed = 0.0
        self._usable = self._moving = False

    def add(
        self, effort: float, span: float, moved: float, slipped: float, travel: float, free: bool
    ) -> None:
        """One block's mean `effort`, and the change of the reference and of the error in it.

        `travel` is the furthest that any joint went, and `free` says that this one is not forced.
        """
        speed = moved / span
        # To leave out the usual slips of a loop that chatters would leave a biased mean.
        usable = free and abs(slipped) <= 0.3 * abs(moved) + max(
            self._jolt, self._unusual * self._slip
        )
        self._slip += (abs(slipped) - self._slip) / _REST_BLOCKS
        if self._moving or travel:
            self._age(travel)
        if usable and self._usable:
            if travel:
                self._learn((speed - self._last_speed) / (2.0 * span))
            else:
                self._moving = False
                self._resting.append(self._effort)
                self.value = self._rest = _tapered_mean(self._resting)
        self._last_speed, self._speed = self._speed, speed
        self._effort, self._usable = effort, usable

    def _age(self, travel: float) -> None:
        state, covariance = self._filter.state, self._filter.covariance
        if not self._moving:
            # At rest the command may have been anywhere within the dry friction.
            self._moving, dry = True, abs(state[3])
            self._resting.clear()
            state[0] = min(max(state[0], self._rest - dry), self._rest + dry)
            self._filter.forget(0, 0.25 * dry * dry)
        covariance[0][0] += self._drift * travel
        for i in (1, 2, 3):
            room = self._prior[i] - covariance[i][i]
            if room > 0.0:
                covariance[i][i] += min(travel * (0.1 if i == 1 else 0.003), 1.0) * room

    def _learn(self, acceleration: float) -> None:
        state, covariance, speed = self._filter.state, self._filter.covariance, self._speed
        sign = speed / (abs(speed) + _SLOW)
        row = [1.0, acceleration, speed, sign]
        self._filter.update(row, self._effort - self._filter.predict(row), self._clutter)
        # A change that is within the doubt is more likely friction, which would drive the joint on.
        change = state[0] - self._rest
        square = change * change
        value = self._rest + change * square / (square + 2.0 * abs(covariance[0][0]) + 1e-300)
        # Friction never helps, so more than the effort that keeps the joint going cannot hold it.
        going = self._effort - state[1] * acceleration
        if (value - going) * speed * self._direction > 0.0 and abs(speed) > _SLOW:
            value = going
        if value - value == 0.0:
            self.value = value


def _tapered_mean(efforts: deque[float]) -> float:
    """A plain mean would count the joint's change of speed between its ends as a load."""
    total = weights = 0.0
    count = len(efforts)
    for k, effort in enumerate(efforts):
        weight = float((k + 1) * (count - k))
        weight *= weight
        total += weight * effort
        weights += weight
    return total / weights
