"""The observer's `~/motion` message."""

from typing import Any

from apc_msgs.msg import MotionState
from apc_ros.nodes.messages.packing import PackedPublisher
from apc_ros.sample.estimator import Estimator

_ARRAYS = ("target", "error", "reference_velocity", "velocity")
_SCALARS = ("following", "plans", "delay", "speed")


class MotionPublisher:
    """Does no work while nobody listens."""

    def __init__(self, publisher: Any, names: list[str], estimator: Estimator) -> None:
        self._listeners, self._estimator = publisher.handle.get_subscription_count, estimator
        message = MotionState(name=names, **dict.fromkeys(_ARRAYS, [0.0] * len(names)))
        self._packed = PackedPublisher(publisher, message, (*_ARRAYS, *_SCALARS))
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
        axes, arbiter = self._estimator.tracker.axes, self._estimator.arbiter
        targets = [axis.target for axis in axes]
        errors = [axis.position - each for axis, each in zip(axes, targets, strict=True)]
        rates = [axis.shaper.velocity for axis in axes], [axis.velocity for axis in axes]
        self._last = (stamp, targets, errors, *rates, arbiter.delay, arbiter.speed)
        self.repeat()
