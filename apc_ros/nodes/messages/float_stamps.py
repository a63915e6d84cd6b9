"""Stamps for Float64 measurements, which have none: the simulator's, told to the observer.

The observer counts a sample period for each measurement, so the simulator only has to say where
that count would go wrong. The stamps label messages, and never enter the control law.
"""

from rclpy.node import Node
from std_msgs.msg import UInt64

from apc_ros.nodes.messages.qos_and_stamps import LATCHED
from apc_ros.nodes.process.lifecycle import ManagedNode
from apc_ros.parameters.topics import NEXT_STAMP

# Every so many samples it is said anyway, since DDS may have dropped one.
_REPEAT = 100


class StampTeller:
    def __init__(self, node: Node, period: float) -> None:
        self._publisher = node.create_publisher(UInt64, NEXT_STAMP, LATCHED)
        self._period = round(1e9 * period)
        self._expected = self._count = 0

    def announce(self, stamp: int) -> None:
        """Call this just before the measurement is published."""
        if stamp != self._expected or not self._count % _REPEAT:
            self._publisher.publish(UInt64(data=stamp))
        self._expected = stamp + self._period
        self._count += 1


class StampCounter:
    """Make this before the measurements' subscription, so that it hears first."""

    def __init__(self, node: ManagedNode, period: float) -> None:
        self._period = round(1e9 * period)
        self._next = 0
        node.subscribe(UInt64, NEXT_STAMP, self._on_stamp, LATCHED)

    def take(self) -> int:
        """The stamp of the measurement that has just come, ns, or 0 if nobody tells any."""
        stamp = self._next
        if stamp:
            self._next += self._period
        return stamp

    def _on_stamp(self, message: UInt64) -> None:
        self._next = message.data
