"""Keep a reset from moving a joint to wherever a sender has got to during the fault."""

import logging
from collections.abc import Sequence
from math import inf, remainder, tau
from typing import Final

from apc_ros.reference.joining import STREAM_GAP
from apc_ros.reference.tracker import AxisTracker

_log = logging.getLogger("apc_ros.reference")  # The compiled copy has another name.
# Seconds. Targets that are further apart are not a stream. `ros2 topic pub` sends one a second.
LONGEST_INTERVAL: Final = 1.5
# A stream has paused once it has missed this many of its own intervals.
_MISSED: Final = 2.5
# A stream is near within this many times goal_tolerance.
_NEAR: Final = 2.0
WAITS: Final = (
    "a stream has gone on since before the reset, and is ignored until it pauses or comes near "
    "the joints"
)


class StaleStreams:
    """A stream is stale if it went on while the joints were stopped, and has not paused since.

    Stale joints are released together, so that the arm rejoins the stream on its path.
    """

    def __init__(self, axes: Sequence[AxisTracker], longest: float) -> None:
        """Positions that come over `longest` seconds apart are no stream."""
        self._axes, self._longest = axes, longest
        self.time = 0.0
        # For each joint: when it was last sent a position, and for how long a silence is no pause.
        self._heard = [-inf] * len(axes)
        self._pause = [0.0] * len(axes)
        # Each joint's longest step before the reset, until the first message after it.
        self._stride = [inf] * len(axes)
        # The last position that each stale joint was sent.
        self.stale: dict[int, float] = {}
        self._has_warned = False

    def note_all(self) -> None:
        """Every joint has been sent a position, and none is stale."""
        self._heard = [self.time] * len(self._heard)

    def note(self, index: int, position: float) -> None:
        """Take a position that came while the joints are stopped."""
        interval, self._heard[index] = self.time - self._heard[index], self.time
        self._has_warned = False
        if interval <= self._longest:
            # With no samples our clock stands still, and cannot tell the interval.
            self._pause[index] = max(_MISSED * (interval or self._longest), STREAM_GAP)
            if index in self.stale:
                known = self._stride[index] if self._stride[index] < inf else 0.0
                self._stride[index] = max(known, abs(position - self.stale[index]))
            self.stale[index] = position

    def holds_back(self, index: int, position: float) -> bool:
        """Take a position that came afterwards. Returns whether it must be ignored."""
        for each in [i for i in self.stale if self.time - self._heard[i] > self._pause[i]]:
            del self.stale[each]
        interval, self._heard[index] = self.time - self._heard[index], self.time
        if index not in self.stale:
            return False
        self._pause[index] = max(_MISSED * interval, STREAM_GAP) if interval else self._pause[index]
        # A sender whose very first message after the reset leaps has heard of it.
        leaps = abs(position - self.stale[index]) > _MISSED * self._stride[index] + self._near(
            index
        )
        self.stale[index], self._stride[index] = position, inf
        if leaps:
            del self.stale[index]
            return False
        if all(self._is_near(i, asked) for i, asked in self.stale.items()):
            self.stale.clear()
            return False
        if not self._has_warned and self._axes[index].started:
            self._has_warned = True
            _log.warning(WAITS)
        return True

    def _is_near(self, index: int, position: float) -> bool:
        axis = self._axes[index]
        settings, gap = axis.observer.settings, position - axis.position
        if settings.continuous and gap == gap:
            gap = remainder(gap, tau)
        return abs(gap) <= self._near(index)

    def _near(self, index: int) -> float:
        settings = self._axes[index].observer.settings
        return _NEAR * (settings.goal_tolerance or settings.r_inf)
