"""Notices a command that the arm model cannot explain, and knows where the arm was before that."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from apc_ros.drives.joint_drive import JointDrive
from apc_ros.drives.model.fit import Fit
from apc_ros.drives.model.rigid_body import Array
from apc_ros.drives.model.window import Window

_HALF_WIDTH = 0.012  # s. A shorter window would show little but the encoder's steps.
_HALF_SAMPLES = 2  # The fewest that give an acceleration, in a slow loop.
_STRIDE = 0.006  # s between two residuals.
_AVERAGED = 0.06  # s. A light touch shows only in the mean of the residuals of this long.
_SIGMAS = 3.0  # Standard deviations of the fit's own uncertainty that are no contact.
# Noise, ripple and ringing swing both ways, and a contact does not. So a residual must exceed this
# many times its last peak of the other sign.
_SWING = 2.0
_SWING_MEMORY = 3.0  # s in which such a peak fades: longer than a pause between two moves.
# A step of the feedforward moves a motor ahead of its link, if the gear is elastic. The latest
# residual may then be the first of these times that step, and the mean the second.
_KICK = np.array([[3.0], [1.0]])
_KICK_MEMORY = 0.1  # s, by when the ringing has swung both ways.
_QUIET = 0.3  # Below this share of its threshold, a residual shows no touch yet.
_MARGIN = 0.1  # s. The touch may have begun this long before the last quiet residual.
_LONGEST_RETREAT = 1.0  # s of motion that are undone at most.


class ContactDetector:
    """Call `add` at every sample. `joint` is then the index of a joint in contact, or −1.

    `level` is the largest residual as a share of its threshold. `steps` is the smallest travel that
    each joint's readings show.
    """

    def __init__(self, fit: Fit, drives: Sequence[JointDrive], steps: Array) -> None:
        self._fit, self._drives = fit, drives
        period, delay = drives[0].settings.sample_period, drives[0].settings.loop_delay
        half = max(round(_HALF_WIDTH / period), _HALF_SAMPLES)
        self._window = Window(period, delay, steps, half=half, stride=_STRIDE)
        self._stride = stride = self._window.stride
        self._recent: deque[Array] = deque(maxlen=max(round(_AVERAGED / stride), 2))
        # The time and the positions of each recent sample.
        self._poses: deque[tuple[float, Sequence[float]]] = deque()
        self.restart()

    def restart(self) -> None:
        """Use no sample from before now."""
        count = len(self._drives)
        self._window.restart()
        self._recent.clear()
        self._poses.clear()
        self._miss, self._kick = np.full(count, np.nan), np.zeros(count)
        # For each sign, the peaks of the latest residual and of the mean.
        self._peaks = np.zeros((2, 2, count))
        self.joint, self.level = -1, 0.0
        self._time = self._quiet_at = 0.0

    @property
    def efforts(self) -> list[float]:
        """What acts on each joint from outside, signed like the positions. NaN is unknown."""
        return self._fit.outside_efforts(self._miss).tolist()

    @property
    def pose_before(self) -> Sequence[float]:
        """Where the joints were just before the residuals began to rise."""
        return next(pose for time, pose in self._poses if time >= self._quiet_at - _MARGIN)

    def add(self, positions: Sequence[float], commands: Sequence[float], dt: float) -> None:
        """Take a sample, and the commands that answered it as the fit counts them."""
        self.joint, self._time = -1, self._time + dt
        self._poses.append((self._time, positions))
        while self._poses[0][0] < self._time - _LONGEST_RETREAT:
            self._poses.popleft()
        if self.level <= _QUIET:
            self._quiet_at = self._time
        if not (means := self._window.add(positions, commands, dt)):
            return
        feedforward = [each.learned_effort if each.takes_effort else 0.0 for each in self._drives]
        self._recent.append(np.array([*self._fit.residual(means), feedforward]))
        if len(self._recent) != self._recent.maxlen:
            return
        sensitivities = [each.settings.contact_sensitivity for each in self._drives]
        levels = self._shares_of_threshold() * sensitivities
        self.level = float(levels.max())
        if self.level > 1.0:
            self.joint = int(levels.argmax())

    def _shares_of_threshold(self) -> Array:
        latest_and_mean = np.array([self._recent[-1], sum(self._recent) / len(self._recent)])
        miss, grip, deviation, feedforward = latest_and_mean.transpose(1, 0, 2)
        miss = miss - np.minimum(np.maximum(miss, -grip), grip)
        self._miss, each_way = miss[1], np.array([miss, -miss])
        faded = self._peaks * np.exp(-self._stride / _SWING_MEMORY)
        self._peaks = np.maximum(faded, each_way - deviation)
        faded = self._kick * np.exp(-self._stride / _KICK_MEMORY)
        self._kick = np.maximum(faded, np.abs(feedforward[0] - feedforward[1]))
        allowed = self._fit.least_contact + _SIGMAS * deviation + _KICK * self._kick
        return (each_way / (allowed + _SWING * self._peaks[::-1])).max(axis=(0, 1))
