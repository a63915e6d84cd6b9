"""How far the arm model can be trusted under efforts, from how well it predicts them."""

from collections.abc import Sequence

import numpy as np

from apc_ros.drives.model.effort_fit import NOISE, EffortFit
from apc_ros.drives.model.rigid_body import Array
from apc_ros.drives.model.window import Means

# It can brake blind after this much motion, s, with misses within this many times `NOISE`.
_PROVEN, _CLOSE = 3.0, 1.5
# It does not fit if it misses by this many times `NOISE`, for this share of this much motion, s.
_MISFIT, _MISFIT_SHARE, _PATIENCE = 2.5, 0.2, 20.0
# Until then it is poor if the file's own values missed a joint's effort at its last rest, by this
# share and this share of ū.
_ASTRAY, _SLACK = 0.4, 0.08
# A joint rests if it is slower than this, rad/s.
_STILL = 0.2
# It must stay so if it keeps its acceleration for this long, s.
_STILL_TIME = 1.0
# The arm seems to have no weight if, over this much of its first motion, s, the commands are below
# this share of the weights that pass this share of ū.
_WEIGHING, _UNLOADED, _HEAVY = 1.0, 0.4, 0.1


class Trust:
    """Call `add` after each window. `misfit` and `advice` then say what is wrong, if anything.

    `is_poor` says that the model may brake the arm worse than no model would.
    """

    def __init__(self, names: Sequence[str], fit: EffortFit, u_max: Array, stride: float) -> None:
        self._names, self._fit, self._u_max, self._stride = names, fit, u_max, stride
        self.misfit = self.advice = ""
        self.is_poor, self._astray = False, np.zeros(len(names), dtype=bool)
        self._missed = self._weights = np.zeros(len(names))
        self._carried: list[float] = []

    @property
    def unproven(self) -> list[str]:
        """The joints that the model has not yet predicted well enough to brake them blind."""
        fit = self._fit
        close = fit.misses < (_CLOSE * NOISE * self._u_max) ** 2
        close &= np.abs(fit.unexplained) < _MISFIT * NOISE * self._u_max
        close &= fit.seen > _PROVEN and not (self.misfit or fit.surprised_for)
        return [name for name, good in zip(self._names, close, strict=True) if not good]

    def expect_weights(self, weights: Array) -> None:
        """Take the efforts that the model says hold the arm where it starts."""
        if not self._carried:
            shares = weights / self._u_max
            self._weights = shares * (np.abs(shares) > _HEAVY)

    def add(self, means: Means) -> None:
        guessed = self._fit.first_guess
        astray = np.abs(means.command - guessed) > _ASTRAY * np.abs(guessed) + _SLACK * self._u_max
        rests = np.abs(means.v) + _STILL_TIME * np.abs(means.a) < _STILL
        self._astray = np.where(rests, astray, self._astray)
        self.is_poor = bool(self._astray.any() and self.unproven)
        far = np.abs(self._fit.last_miss) > _MISFIT * NOISE * self._u_max
        share = self._stride / _PATIENCE * np.abs(means.direction)
        self._missed = self._missed + share * (far - self._missed)
        if self._missed.max() > _MISFIT_SHARE:
            worst = int(self._missed.argmax())
            self.misfit = (
                f"the arm model is switched off, because it cannot explain the effort of "
                f"{self._names[worst]}, and misses it by {abs(self._fit.last_miss[worst]):.3g}. "
                "Check the joints' axes in the robot's model, and gravity if the base is tilted "
                "or moves"
            )
        if means.direction.any() and self._weights.any():
            self._weigh(means.command / self._u_max)

    def _weigh(self, commands: Array) -> None:
        weights = self._weights
        self._carried.append(float(commands @ weights / (weights @ weights)))
        if len(self._carried) * self._stride < _WEIGHING:
            return
        self._weights = 0.0 * weights
        if np.mean(self._carried) < _UNLOADED:
            self.advice = (
                f"{self._names[int(np.abs(weights).argmax())]} needs little of the effort that its "
                "weight calls for. If the driver adds gravity itself, set driver_adds_gravity; if "
                "the base is not level, set gravity. Until then the arm may jerk at each start"
            )
