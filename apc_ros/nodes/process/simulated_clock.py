"""Reads /clock only when the time is needed.

rclpy runs a callback for every message. Gazebo sends one for each step of its physics, and those
callbacks would cost more than the control loop.
"""

from typing import Any

from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.time import Time
from rosgraph_msgs.msg import Clock

from apc_ros.nodes.process.rclpy_private import polled_subscription

_LATEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)


class PolledClock:
    """Takes the place of the node's own subscription, with one that no executor waits on."""

    def __init__(self, node: Node) -> None:
        self._clock: Any = node.get_clock()
        for subscription in [each for each in node.subscriptions if each.msg_type is Clock]:
            node.destroy_subscription(subscription)
        self._subscription = polled_subscription(node, Clock, "/clock", _LATEST)

    def refresh(self) -> None:
        """Set the node's clock to the latest message."""
        if taken := self._subscription.take_message(Clock, False):
            self._clock.set_ros_time_override(Time.from_msg(taken[0].clock))

    def close(self) -> None:
        self._subscription.destroy_when_not_in_use()
