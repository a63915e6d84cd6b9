"""For how long the plant has gone on without the controller hearing of it."""

from time import monotonic, sleep

from apc_ros.nodes.process.lifecycle import ManagedNode

PERIOD = 0.02
# A look that comes this late, s, means that this process was not running.
_STALL = 3.0 * PERIOD
_CLOCK_POLL = 0.0002


class Watchdog:
    """Counts the plant's time: under `use_sim_time`, a simulator that pauses is not silent."""

    def __init__(self, node: ManagedNode) -> None:
        self._node = node
        self._heard_at = self._looked_at = monotonic()
        self._excused = 0.0
        self._stamp = self._simulated_at = 0

    def hear(self, stamp: int) -> float:
        """Note an estimate, and return the gap before it."""
        now = monotonic()
        gap, by_stamps = now - self._heard_at, (stamp - self._stamp) * 1e-9
        # If the stamps show no gap, the whole machine stood still, and the plant with it.
        # A simulator's stamps come from /clock, which need not have moved since the last sample.
        if 0.0 < by_stamps < gap or (not by_stamps and self._node.simulated):
            gap = by_stamps
        self._heard_at, self._stamp, self._excused = now, stamp, 0.0
        self._simulated_at = 0
        return gap

    def tick(self) -> None:
        """Call this every `PERIOD`."""
        now = monotonic()
        if now - self._looked_at > _STALL and self._heard_at < self._looked_at + _STALL:
            # What came meanwhile is still queued, and its stamps will tell.
            self._excused = self._excused or now - self._heard_at
        self._looked_at = now
        if now - self._heard_at > PERIOD and self._node.simulated:
            time = self._node.get_clock().now().nanoseconds
            if not 0 < self._simulated_at <= time:
                self._simulated_at = time

    @property
    def has_stalled(self) -> bool:
        """Whether this process has stood still since the last estimate."""
        return bool(self._excused) or monotonic() - self._looked_at > _STALL

    def simulated_silence(self, enough: float) -> float | None:
        """How far a simulator's clock is past the last estimate, s, or None if there is none.

        After a stall /clock has to catch up, so this gives it `PERIOD` to show `enough`.
        """
        deadline = monotonic() + PERIOD
        while self._node.simulated and (time := self._node.get_clock().now().nanoseconds):
            passed: float = max(time - self._stamp, 0) * 1e-9
            if passed > enough or monotonic() > deadline:
                return passed
            sleep(_CLOCK_POLL)
        return None

    def silence(self) -> float:
        if not self._node.simulated:
            return monotonic() - self._heard_at - self._excused
        time = self._node.get_clock().now().nanoseconds
        if not time:  # Nobody publishes /clock.
            return self.real_silence()
        return max(time - self._simulated_at, 0) * 1e-9 if self._simulated_at else 0.0

    def real_silence(self) -> float:
        return monotonic() - self._heard_at
