"""The look ahead along the plans, from an observer to a controller in another process."""

from collections.abc import Callable

from rclpy.serialization import deserialize_message
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from apc_ros.nodes.messages.observer_link import beside_estimate
from apc_ros.nodes.messages.packing import Layout
from apc_ros.nodes.messages.qos_and_stamps import RELIABLE, nanoseconds, set_stamp
from apc_ros.nodes.process.lifecycle import ManagedNode
from apc_ros.parameters import topics
from apc_ros.reference.preview import Preview


class _Format:
    """One point, with the stamp of the estimate that it follows."""

    def __init__(self, names: list[str]) -> None:
        point = JointTrajectoryPoint(**dict.fromkeys(Preview._fields, [0.0] * len(names)))
        self._message = JointTrajectory(joint_names=names, points=[point])
        self._layout = Layout(self._message)
        self._stamp = self._layout.places["header.stamp.sec"]
        self._places = [self._layout.places[f"points.0.{name}"] for name in Preview._fields]


class PreviewPublisher(_Format):
    def __init__(self, node: ManagedNode, names: list[str]) -> None:
        super().__init__(names)
        topic = beside_estimate(node, topics.PREVIEW)
        self._publisher = node.publisher(JointTrajectory, topic, RELIABLE)

    def publish(self, preview: Preview, stamp: int) -> None:
        layout = self._layout
        if layout.is_right:
            layout.values[self._stamp : self._stamp + 2] = divmod(stamp, 1_000_000_000)
            for place, values in zip(self._places, preview, strict=True):
                layout.values[place] = values
            self._publisher.handle.publish_raw(layout.pack(*layout.values))
        else:
            set_stamp(self._message.header.stamp, stamp)
            self._message.points = [JointTrajectoryPoint(**preview._asdict())]
            self._publisher.publish(self._message)


class PreviewListener(_Format):
    """Calls `take` with each preview for these joints, and its stamp."""

    def __init__(
        self, node: ManagedNode, names: list[str], take: Callable[[Preview, int], None]
    ) -> None:
        super().__init__(names)
        self._take = take
        topic = beside_estimate(node, topics.PREVIEW)
        node.subscribe(JointTrajectory, topic, self._on_bytes, RELIABLE, raw=True)

    def _on_bytes(self, data: bytes) -> None:
        if values := self._layout.read(data):
            stamp = values[self._stamp] * 1_000_000_000 + values[self._stamp + 1]
            return self._take(Preview(*(values[place] for place in self._places)), stamp)
        message = deserialize_message(data, JointTrajectory)
        if message.joint_names == self._message.joint_names and message.points:
            rows = [getattr(message.points[0], name) for name in Preview._fields]
            if all(len(row) == len(message.joint_names) for row in rows):
                self._take(Preview(*rows), nanoseconds(message.header.stamp))
