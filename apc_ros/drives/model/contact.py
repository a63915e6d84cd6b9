"""Notices a command that the arm model cannot explain, and knows where the arm was before that."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from apc_ros.drives.joint_drive import JointDrive
from apc_ros.drives.model.fit import Fit
from apc_ros.drives.model.rigid_body import Array
from apc_ros.drives.model.window import Window

_HALF_WIDTH = 0.012  # s. A shorter window would show little but the encoder's steps.
_STRIDE = 0.006  # s between two residuals.
_AVERAGED = 0.06  # s. A light touch shows only in the mean of the residuals of this long.
_SIGMAS = 3.0  # Standard deviations of the fit's own uncertainty that are added to a threshold.
_NOISE_SIGMAS = 4.0  # The same for the scatter that ripple, gears and encoders have been causing.
_NOISE_MEMORY = 3.0  # s of motion over which that scatter is averaged.
_QUIET = 0.3  # Below this share of its threshold, a residual shows no touch yet.
_MARGIN = 0.1  # s. The touch may have begun this long before the last quiet residual.
_LONGEST_RETREAT = 1.0  # s of motion that are undone at most.


class ContactDetector:
    """Call `add` at every sample. `joint` is then the index of a joint in contact, or −1.

    `efforts` are those that act on the joints from outside, and `level` is the largest residual as
    a share of its threshold. `steps` is the smallest travel that each joint's readings show.
    """

    def __init__(self, fit: Fit, drives: Sequence[JointDrive], steps: Array) -> None:
        self._fit, self._drives, self._count = fit, drives, len(drives)
        period, delay = drives[0].settings.sample_period, drives[0].settings.loop_delay
        self._window = Window(period, delay, steps, half_width=_HALF_WIDTH, stride=_STRIDE)
        stride = self._window.stride
        self._recent: deque[Array] = deque(maxlen=max(round(_AVERAGED / stride), 2))
        self._poses: deque[Sequence[float]] = deque(maxlen=round(_LONGEST_RETREAT / stride) + 1)
        # The mean square of the latest residual in the first row, and of the mean in the second.
        self._scatter, self._seen = np.zeros((2, self._count)), np.zeros(self._count)
        self.restart()

    def restart(self) -> None:
        """Use no sample from before now."""
        self._window.restart()
        self._recent.clear()
        self._poses.clear()
        self._miss = np.full(self._count, np.nan)
        self.joint, self.level, self._since_quiet = -1, 0.0, 0

    @property
    def efforts(self) -> list[float]:
        """In N·m or N, signed like the positions, with NaN for unknown."""
        return self._fit.outside_efforts(self._miss).tolist()

    @property
    def pose_before(self) -> Sequence[float]:
        """Where the joints were just before the residuals began to rise."""
        back = self._since_quiet + round(_MARGIN / self._window.stride) + 1
        return self._poses[-min(back, len(self._poses))]

    def add(self, positions: Sequence[float], commands: Sequence[float], dt: float) -> None:
        """Take a sample, and the commands that answered it as the fit counts them."""
        self.joint = -1
        if not (means := self._window.add(positions, commands, dt)):
            return
        self._poses.append(positions)
        self._recent.append(np.array(self._fit.residual(means)))
        if len(self._recent) != self._recent.maxlen:
            return
        both = np.array([self._recent[-1], sum(self._recent) / len(self._recent)])
        miss, grip, deviation = both.transpose(1, 0, 2)
        miss = miss - np.minimum(np.maximum(miss, -grip), grip)
        allowed = _SIGMAS * deviation + _NOISE_SIGMAS * np.sqrt(self._scatter)
        shares = np.abs(miss) / (self._fit.least_contact + allowed)
        levels = shares.max(axis=0) * [each.settings.contact_sensitivity for each in self._drives]
        self._miss, self.level = miss[1], float(levels.max())
        self._since_quiet = self._since_quiet + 1 if self.level > _QUIET else 0
        if self.level > 1.0:
            self.joint = int(levels.argmax())
        elif shares.max() < 1.0:
            self._note_scatter(miss, np.abs(means.direction))

    def _note_scatter(self, miss: Array, moves: Array) -> None:
        span = self._window.stride * moves
        self._seen = np.minimum(self._seen + span, _NOISE_MEMORY)
        self._scatter += span / np.maximum(self._seen, 10.0 * _AVERAGED) * (miss**2 - self._scatter)
