"""What both fits share: which windows they learn from, and how they take a lesson back."""

from collections import deque
from typing import NamedTuple

import numpy as np

from apc_ros.drives.model.rigid_body import Array
from apc_ros.drives.model.window import Means

# A miss of this many standard deviations is a surprise.
_SURPRISE = 4.0
# A surprise or a fault takes back the lessons of this long before it, s.
_UNDONE = 0.4
# A surprise is the arm's own if it is there this early in a move, s, or lasts for this long.
_START, _LASTING = 0.15, 3.0
# After a surprise, the fit must predict well for this long, s, before it learns again.
_CALM = 0.2
# Misses are averaged over this much motion, s.
_MEMORY = 2.0
# At rest, friction may be this many times what it is in motion.
GRIP = 1.4


class Residual(NamedTuple):
    """What the model leaves of each command, in the command's units.

    The friction of a joint that may be stuck accounts for a `miss` of up to `grip`. `deviation` is
    the standard deviation that the model's own uncertainty gives it.
    """

    miss: Array
    grip: Array
    deviation: Array


class Fit:
    """Fits `values`, in which the commands are linear. A subclass says how.

    A contact shows as a miss that the fit's own uncertainty cannot explain, and teaches nothing.
    A new payload shows in the same way, but is still there when the next move starts. `misses` is
    the mean square of each joint's miss, and `seen` the seconds of motion behind it. A
    `frozen` fit keeps those up to date, but not its values.
    """

    # The least miss that is a contact: a row for a sudden one, and a row for a lasting one.
    least_contact: Array

    def __init__(self, values: Array, covariance: Array, count: int, stride: float) -> None:
        self.values, self._covariance, self._stride = values, covariance, stride
        self._past: deque[tuple[Array, Array]] = deque(maxlen=max(round(_UNDONE / stride), 2))
        self.misses, self.seen = np.zeros(count), 0.0
        self.last_miss, self.frozen = np.zeros(count), False
        self.surprised_for = self._calm_for = 0.0
        # How much longer a surprise counts as having come with the start of the move, s.
        self._starting, self._rested_at = _START, 0.0
        # How many moves in a row, before this one, have had a surprise.
        self.surprising_moves, self._had_surprise = 0, False

    @property
    def saved(self) -> Array:
        """Each joint's `link_learned`."""
        return self.values

    def predict(self, means: Means) -> None:
        """Take one window of an arm that follows its reference. Then call `learn` with it."""
        self.last_miss, self._spread = self._predict(means)

    def learn(self, means: Means) -> None:
        miss, spread = self.last_miss, self._spread
        if not means.direction.any():
            if self._past:
                self._past.popleft()
            return
        rested, self._starting = self._starting > 0.0, self._starting - self._stride
        surprised = miss * miss > _SURPRISE**2 * spread
        self._had_surprise = self._had_surprise or bool(surprised.any())
        changed = self.surprised_for > _LASTING or self._is_no_contact(miss * surprised, means)
        if (rested or changed) and surprised.any():
            self._expect_change(surprised.astype(float), changed)
            self._starting = 0.0
            miss, spread = self._predict(means)
        self.seen += self._stride
        capped = np.minimum(miss * miss, _SURPRISE**2 * spread)
        share = self._stride / min(self.seen, _MEMORY)
        self.misses += share * np.abs(means.direction) * (capped - self.misses)
        if not changed and (miss * miss > _SURPRISE**2 * spread).any():
            self.take_back()
            self.surprised_for, self._calm_for = self.surprised_for + self._stride, 0.0
            return
        if self.surprised_for and not (rested or changed):
            self._calm_for += self._stride
            if self._calm_for < _CALM:
                return
        self.surprised_for = 0.0
        if self.frozen:
            return
        self._past.append((self.values, self._covariance))
        self._update(miss)
        if not np.isfinite(self.values).all():
            self.take_back()

    def residual(self, means: Means) -> Residual:
        """Judge any window by the present values. This changes nothing."""
        raise NotImplementedError

    def outside_efforts(self, misses: Array) -> Array:
        """The efforts from outside that would cause these misses, with NaN for unknown."""
        return -misses

    def note_rest(self) -> None:
        """No joint is asked to move, so the next motion is a new move."""
        if self.seen - self._rested_at > _START:
            self.surprising_moves = (self.surprising_moves + 1) * self._had_surprise
            self._had_surprise = False
        self._starting, self._rested_at = _START, self.seen

    def take_back(self) -> None:
        """Forget the latest lessons, which may have been the start of a contact or a fault."""
        if self._past:
            self.values, self._covariance = self._past[0]
            self._past.clear()

    def _is_no_contact(self, surprises: Array, means: Means) -> bool:
        """Whether any of these misses, which are 0 where there is no surprise, rules one out."""
        return False

    def _predict(self, means: Means) -> tuple[Array, Array]:
        """Each command's miss, and the variance that is expected of it."""
        raise NotImplementedError

    def _update(self, miss: Array) -> None:
        """Replace `values` and the covariance, for the window that was last predicted."""
        raise NotImplementedError

    def _expect_change(self, joints: Array, anything: bool) -> None:
        """Allow for a new load on these `joints`, or for `anything` to have changed."""
        raise NotImplementedError
