"""Commands as JointTrajectory messages, for a stock joint_trajectory_controller."""

from collections.abc import Callable
from typing import Any, Protocol

from rclpy.qos import QoSProfile
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from apc_ros.nodes.messages.packing import PackedPublisher
from apc_ros.parameters.wiring import ControllerWiring
from apc_ros.safety.tail import Tail
from apc_ros.signals import Command

# A link that comes back must not deliver a backlog of old commands.
_LATEST = QoSProfile(depth=1)
_FIELDS = ("positions", "velocities", "effort", "time_from_start.sec", "time_from_start.nanosec")


class Lateness(Protocol):
    """Tells how far the driver is, in seconds, into the trajectory that is being sent."""

    def may_be_stale(self, seconds: float) -> bool: ...

    def age(self, enough: float) -> float: ...


class TrajectoryPublisher:
    """Stands in for a `CommandPublisher`. A zero stamp starts a trajectory on arrival.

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
        *,
        simulated: bool,
    ) -> None:
        # A simulator's clock reaches its driver unevenly, so there arrivals are the better clock.
        self._is_stamped = tail.has_setpoint and not simulated
        self._lateness = lateness
        self._tail, zeros = tail, [0.0] * len(wiring.names)
        self._publisher = create(JointTrajectory, wiring.command_topic, _LATEST)
        # That controller refuses efforts unless it commands them.
        efforts = zeros if wiring.takes_effort else []
        points = [
            JointTrajectoryPoint(positions=zeros, velocities=zeros, effort=efforts)
            for _ in range(tail.points)
        ]
        message = JointTrajectory(joint_names=list(wiring.names), points=points)
        fields = [f"points.{k}.{field}" for field in _FIELDS for k in range(tail.points)]
        self._packed = PackedPublisher(self._publisher, message, fields)
        self._no_efforts = [()] * tail.points

    def publish(self, command: Command, stamp: int) -> None:
        """Send the trajectory that the tail has made of `command`."""
        tail, lateness = self._tail, self._lateness
        # This process can be suspended anywhere, so it looks at the time as late as it can.
        if tail.has_setpoint and not self._is_stamped:
            tail.skip(tail.arrival)
        data = self._encode(stamp if self._is_stamped else 0)
        is_fresh = not lateness.may_be_stale(tail.hold)
        if is_fresh:
            self._packed.send(data)
            if not tail.has_setpoint and lateness.may_be_stale(tail.hold):
                # It was suspended while sending, so that message may only now be arriving.
                tail.skip(lateness.age(tail.times[-1]))
                self._packed.send(self._encode(0))
        tail.note_sent(is_fresh)

    def unheard(self) -> list[str]:
        """The topic, if nobody subscribes to it."""
        return [] if self._publisher.get_subscription_count() else [self._publisher.topic_name]

    def flush(self) -> None:
        """Nothing needs confirming: whichever trajectory came last ends at rest."""

    def _encode(self, stamp: int) -> bytes:
        tail = self._tail
        rows = (*tail.positions, *tail.velocities, *(tail.efforts or self._no_efforts))
        return self._packed.pack(stamp, (*rows, *tail.durations()))
