"""The observer's `~/motion` message."""

from typing import Any

from apc_msgs.msg import MotionState
from apc_ros.guide import Guide
from apc_ros.nodes.wire import set_stamp


class MotionPublisher:
    """Does no work while nobody listens."""

    def __init__(self, publisher: Any, names: list[str], guide: Guide) -> None:
        self._publisher, self._guide = publisher, guide
        self._message = MotionState(name=names)

    def repeat(self) -> None:
        """Send the last sample again, with the present count of plans."""
        if self._message.target:
            self._message.plans = self._guide.traffic.accepted
            self._message.following = self._guide.traffic.following
            self._publisher.publish(self._message)

    def publish(self, stamp: int) -> None:
        if not self._publisher.get_subscription_count():
            return
        message, axes, traffic = self._message, self._guide.tracker.axes, self._guide.traffic
        set_stamp(message.header.stamp, stamp)
        message.target = targets = [axis.target for axis in axes]
        message.error = [axis.position - each for axis, each in zip(axes, targets, strict=True)]
        message.reference_velocity = [axis.shaper.velocity for axis in axes]
        message.velocity = [axis.velocity for axis in axes]
        message.following, message.plans = traffic.following, traffic.accepted
        message.delay, message.speed = traffic.delay, traffic.speed
        self._publisher.publish(message)
