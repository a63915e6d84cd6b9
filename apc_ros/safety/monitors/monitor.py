"""What every monitor has in common. The supervisor's `make_monitors` lists them."""

from apc_ros.safety.faults import Event
from apc_ros.safety.history import History
from apc_ros.safety.joint import Joint


class Monitor:
    """Watches one controlled joint, before its command is worked out."""

    def __init__(self, joint: Joint, history: History) -> None:
        self.joint, self.history = joint, history
        self.is_on = True

    def configure(self) -> None:
        """Take the joint's settings, which may have changed."""

    def restart(self, position: float) -> None:
        """The joint has come under control at `position`."""

    def check(self, position: float, error: float, dt: float) -> Event | None:
        """Take a sample, and return the fault that it shows. An unknown `position` is NaN."""
        raise NotImplementedError

    def explain(self) -> Event | None:
        """The observer's half has found a fault. Return its deeper cause, if one is known."""
        return None
