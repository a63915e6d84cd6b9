"""The gap before an estimate, and the samples that queued up during it."""

from time import monotonic
from typing import NamedTuple

from apc_ros.nodes.process.lifecycle import ManagedNode
from apc_ros.nodes.process.watchdog import PERIOD, Watchdog

# The samples that queued during a gap are all taken within this share of it, and this time, s.
_SHARE, _LONGEST = 0.1, 0.1


class Gap(NamedTuple):
    """How long the driver went without a command, and whether its last tail must have run out."""

    seconds: float = 0.0
    has_run_out: bool = False


_NO_GAP = Gap()


class Backlog:
    """After a gap the last trajectory's tail has been braking the arm, but queued samples do not
    show that. They are dropped, so that the loop goes on from a fresh one.

    A plant that `keeps_time` runs on while we stand still. A lock-step plant does not.
    """

    def __init__(
        self, node: ManagedNode, watchdog: Watchdog, period: float, *, keeps_time: bool
    ) -> None:
        self._node, self._watchdog = node, watchdog
        self._period, self._keeps_time = period, keeps_time
        self._drop_until = self._lost_for = self._measured_at = 0.0

    @property
    def is_draining(self) -> bool:
        """Whether estimates are being dropped, so that their absence is no silence."""
        return monotonic() < self._drop_until + PERIOD

    def may_be_stale(self, seconds: float) -> bool:
        """Whether the driver may be over `seconds` into its trajectory for the last estimate."""
        return monotonic() - self._measured_at > seconds + self._period and self._queues

    def age(self, enough: float) -> float:
        """How far into that trajectory it is, s. Past `enough`, the answer may be too low."""
        simulated = self._watchdog.simulated_silence(enough)
        return monotonic() - self._measured_at if simulated is None else simulated

    def note_lost(self, seconds: float) -> None:
        """The driver has been given up after this silence, whatever its stamps will say."""
        self._lost_for = seconds

    def measure(self, by_stamps: float, hold: float, limit: float, commanded: bool) -> Gap | None:
        """The gap before an estimate stamped `by_stamps` after the last, or None to drop it.

        A tail begins after `hold`, and counts as run out after `limit`. All are in seconds.
        """
        now, silence = monotonic(), self._watchdog.real_silence()
        self._measured_at = now
        paced = self._keeps_time and not self._node.simulated
        # The stamps cannot show a gap across which the driver's clock started again.
        if not paced and by_stamps < 0.0:
            self.note_lost(max(silence, 2.0 * hold))
        gap = max(silence if paced else by_stamps, self._lost_for)
        if not self._drop_until:
            away = silence if self._queues else 0.0
            if max(gap, away) <= hold + self._period or not commanded:
                self._lost_for = 0.0
                return _NO_GAP
            self._drop_until = now + min(_LONGEST, _SHARE * away)
        if now < self._drop_until:
            return None
        has_run_out = gap > limit or self._lost_for > 0.0
        self._drop_until = self._lost_for = 0.0
        return Gap(gap, has_run_out)

    @property
    def _queues(self) -> bool:
        """Whether the plant has gone on since the last estimate, as far as we know."""
        # A simulator that was silent may have paused, but it runs on while we stand still.
        return self._keeps_time and (self._watchdog.has_stalled or not self._node.simulated)
