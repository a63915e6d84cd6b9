"""The observer's `~/motion` message."""

from typing import Any

from apc_msgs.msg import MotionState
from apc_ros.nodes.messages.packing import PackedPublisher
from apc_ros.sample.estimator import Estimator
from apc_ros.telemetry import MOTION_FIELDS, motion_signals

_SCALARS = ("following", "plans", "delay", "speed")


class MotionPublisher:
    """Does no work while nobody listens."""

    def __init__(self, publisher: Any, names: list[str], estimator: Estimator) -> None:
        self._listeners, self._estimator = publisher.get_subscription_count, estimator
        message = MotionState(name=names, **dict.fromkeys(MOTION_FIELDS, [0.0] * len(names)))
        self._packed = PackedPublisher(publisher, message, (*MOTION_FIELDS, *_SCALARS))
        self._last: tuple[Any, ...] = ()

    def repeat(self) -> None:
        """Send the last sample again, with the present count of plans."""
        if self._last:
            arbiter = self._estimator.arbiter
            self._packed.publish(
                *self._last[:-2], arbiter.following, arbiter.accepted, *self._last[-2:]
            )

    def publish(self, stamp: int) -> None:
        if not self._listeners():
            return
        arbiter = self._estimator.arbiter
        self._last = (stamp, *motion_signals(self._estimator), arbiter.delay, arbiter.speed)
        self.repeat()
