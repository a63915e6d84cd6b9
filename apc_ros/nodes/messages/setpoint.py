"""References with their rates, from an observer to a controller in another process.

`rates` has those of an estimate, and is sent before it. `preview` follows it with those at the time
when the next command takes effect.
"""

from collections.abc import Callable

from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from apc_ros.nodes.messages.observer_link import beside_estimate
from apc_ros.nodes.messages.packing import Layout, PackedPublisher, stamp_of
from apc_ros.nodes.messages.qos_and_stamps import RELIABLE
from apc_ros.nodes.process.lifecycle import ManagedNode
from apc_ros.signals import Setpoint

_FIELDS = [f"points.0.{name}" for name in Setpoint._fields]


def _message(names: list[str]) -> JointTrajectory:
    """One point, with the stamp of its estimate."""
    point = JointTrajectoryPoint(**dict.fromkeys(Setpoint._fields, [0.0] * len(names)))
    return JointTrajectory(joint_names=names, points=[point])


class SetpointPublisher:
    def __init__(self, node: ManagedNode, topic: str, names: list[str]) -> None:
        publisher = node.publisher(JointTrajectory, beside_estimate(node, topic), RELIABLE)
        self._packed = PackedPublisher(publisher, _message(names), _FIELDS)

    def publish(self, setpoint: Setpoint, stamp: int) -> None:
        self._packed.publish(stamp, *setpoint)


class SetpointListener:
    """Calls `take` with each setpoint for these joints, and its stamp."""

    def __init__(
        self, node: ManagedNode, topic: str, names: list[str], take: Callable[[Setpoint, int], None]
    ) -> None:
        self._layout, self._take = Layout(_message(names)), take
        self._places = [self._layout.places[field] for field in _FIELDS]
        topic = beside_estimate(node, topic)
        node.subscribe(JointTrajectory, topic, self._on_bytes, RELIABLE, raw=True)

    def _on_bytes(self, data: bytes) -> None:
        if values := self._layout.read(data):
            self._take(Setpoint(*[values[place] for place in self._places]), stamp_of(values))
