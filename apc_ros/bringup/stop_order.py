"""Which process to stop next, and whether the run failed: for `ros2 launch` and `apc` alike."""

import signal
from collections.abc import Sequence


class StopOrder:
    """Once one of `nodes` has ended, the others are stopped one by one, and then the `watchers`.

    A plan lists the controller first, so its last commands still reach the plant and the bag.
    A watcher's end stops nothing, unless it failed while the run is `waiting` to be watched.
    """

    def __init__(
        self, nodes: Sequence[str], watchers: Sequence[str] = (), *, waiting: bool = False
    ) -> None:
        self.running = [*nodes, *watchers]
        self.stopping = False
        self._nodes = nodes
        self._waiting = waiting

    def ended(self, name: str, status: int, *, interrupted: bool = False) -> str | None:
        """Note the end of a process, and return the failure if it was one.

        `interrupted` says that the whole launch is shutting down.
        """
        self.running.remove(name)
        asked = self.stopping or interrupted
        # A process that is still starting has no handler for the signal that asks it to end.
        failed = status != 0 and not (asked and -status in (signal.SIGINT, signal.SIGTERM))
        if name in self._nodes or (failed and self._waiting):
            self.stopping = True
        if not failed:
            return None
        return f"{name} ended " + (
            f"by signal {-status}" if status < 0 else f"with status {status}"
        )

    @property
    def next(self) -> str | None:
        """The process that should be ending now."""
        return self.running[0] if self.stopping and self.running else None
