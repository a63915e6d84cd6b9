"""The observer's `~/motion` message."""

from typing import Any

from apc_msgs.msg import MotionState
from apc_ros.nodes.messages.packing import PackedPublisher
from apc_ros.pipeline.measuring import Guide

_ARRAYS = ("target", "error", "reference_velocity", "velocity")
_SCALARS = ("following", "plans", "delay", "speed")


class MotionPublisher:
    """Does no work while nobody listens."""

    def __init__(self, publisher: Any, names: list[str], guide: Guide) -> None:
        self._listeners, self._guide = publisher.handle.get_subscription_count, guide
        message = MotionState(name=names, **dict.fromkeys(_ARRAYS, [0.0] * len(names)))
        self._packed = PackedPublisher(publisher, message, (*_ARRAYS, *_SCALARS))
        self._last: tuple[Any, ...] = ()

    def repeat(self) -> None:
        """Send the last sample again, with the present count of plans."""
        if self._last:
            traffic = self._guide.traffic
            self._packed.publish(
                *self._last[:-2], traffic.following, traffic.accepted, *self._last[-2:]
            )

    def publish(self, stamp: int) -> None:
        if not self._listeners():
            return
        axes, traffic = self._guide.tracker.axes, self._guide.traffic
        targets = [axis.target for axis in axes]
        errors = [axis.position - each for axis, each in zip(axes, targets, strict=True)]
        rates = [axis.shaper.velocity for axis in axes], [axis.velocity for axis in axes]
        self._last = (stamp, targets, errors, *rates, traffic.delay, traffic.speed)
        self.repeat()
