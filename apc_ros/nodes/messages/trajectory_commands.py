"""Commands as JointTrajectory messages, for a stock joint_trajectory_controller."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol

from rclpy.qos import QoSProfile
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from apc_ros.engine import Tail
from apc_ros.nodes.messages.packing import Layout
from apc_ros.nodes.messages.qos_and_stamps import set_stamp
from apc_ros.parameters.wiring import ControllerWiring

# A link that comes back must not deliver a backlog of old commands.
_LATEST = QoSProfile(depth=1)
# A function that publishes, and the message for it.
_Encoded = tuple[Callable[[Any], None], Any]


class Lateness(Protocol):
    """Tells how far the driver is, in seconds, into the trajectory that is being sent."""

    def may_be_stale(self, seconds: float) -> bool: ...

    def age(self, enough: float) -> float: ...


class TrajectoryPublisher:
    """Stands in for a `CommandPublisher`. A zero stamp starts each trajectory on arrival.

    None is sent that may be stale, since it would pull back an arm that the last tail has braked.
    """

    # A trajectory names its joints, so there is nothing to find out before sending one.
    is_ready, problem = True, ""

    def __init__(
        self,
        create: Callable[[type, str, Any], Any],
        wiring: ControllerWiring,
        tail: Tail,
        lateness: Lateness,
    ) -> None:
        self._lateness = lateness
        self._tail, zeros = tail, [0.0] * len(wiring.names)
        self._publisher = create(JointTrajectory, wiring.command_topic, _LATEST)
        # That controller refuses efforts unless it commands them.
        efforts = zeros if wiring.takes_effort else []
        points = [
            JointTrajectoryPoint(positions=zeros, velocities=zeros, effort=efforts)
            for _ in range(tail.points)
        ]
        self._message = JointTrajectory(joint_names=list(wiring.names), points=points)
        self._layout = Layout(self._message)
        fields = ("positions", "velocities", "effort", "time_from_start.sec")
        self._places = [
            [self._layout.places[f"points.{k}.{field}"] for field in fields]
            for k in range(tail.points)
        ]

    def publish(self, commands: Sequence[float], stamp: int) -> None:
        tail = self._tail
        if not tail.make(commands):
            return
        # This process can be suspended anywhere, so it looks at the time as late as it can.
        publish, message = self._encode()
        is_fresh = not self._lateness.may_be_stale(tail.hold)
        tail.note_sent(is_fresh)
        if is_fresh:
            publish(message)
            if self._lateness.may_be_stale(tail.hold):
                # It was suspended while sending, so that message may only now be arriving.
                tail.skip(self._lateness.age(tail.times[-1]))
                publish, message = self._encode()
                publish(message)

    def unheard(self) -> list[str]:
        """The topic, if nobody subscribes to it."""
        return [] if self._publisher.get_subscription_count() else [self._publisher.topic_name]

    def flush(self) -> None:
        """Nothing needs confirming: whichever trajectory came last ends at rest."""

    def _encode(self) -> _Encoded:
        tail, layout = self._tail, self._layout
        if not layout.is_right:
            return self._convert()
        values, times, efforts = layout.values, tail.times, tail.efforts
        positions, velocities = tail.positions, tail.velocities
        for k, (position, velocity, effort, time) in enumerate(self._places):
            values[position], values[velocity] = positions[k], velocities[k]
            if efforts:
                values[effort] = efforts[k]
            values[time], values[time + 1] = divmod(int(times[k] * 1e9), 1_000_000_000)
        return self._publisher.handle.publish_raw, layout.pack(*values)

    def _convert(self) -> _Encoded:
        tail = self._tail
        for k, point in enumerate(self._message.points):
            point.positions, point.velocities = tail.positions[k], tail.velocities[k]
            point.effort = list(tail.efforts[k]) if tail.efforts else []
            set_stamp(point.time_from_start, int(tail.times[k] * 1e9))
        return self._publisher.publish, self._message
