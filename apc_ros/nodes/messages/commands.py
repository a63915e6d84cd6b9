"""A command's wire formats, from the controller's side and from a driver's."""

from collections.abc import Sequence
from functools import partial
from math import isfinite
from typing import Any

from rclpy.duration import Duration
from rclpy.node import Node
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64, Float64MultiArray
from trajectory_msgs.msg import JointTrajectory

from apc_ros.nodes.messages.by_name import NameMatcher
from apc_ros.nodes.messages.joint_order import JointOrder
from apc_ros.nodes.messages.packing import PackedPublisher
from apc_ros.nodes.messages.qos_and_stamps import RELIABLE, nanoseconds
from apc_ros.nodes.process.lifecycle import ManagedNode
from apc_ros.parameters.topics import command_topics
from apc_ros.parameters.wiring import ControllerWiring
from apc_ros.signals import Command, Trajectory
from apc_ros.simulation.scenario import Scenario
from apc_ros.simulation.trajectory_follower import TrajectoryFollower

MESSAGES = {
    "float64": Float64,
    "float64_multi_array": Float64MultiArray,
    "joint_state": JointState,
    "joint_trajectory": JointTrajectory,
}


def _joint_state_fields(interface: str) -> list[str]:
    """In the order of `Command.flat`."""
    return ["effort", "position", "velocity"] if interface == "impedance" else [interface]


class CommandPublisher:
    def __init__(self, node: ManagedNode, wiring: ControllerWiring, *, asks_all: bool) -> None:
        kind, names = MESSAGES[wiring.command_type], list(wiring.names)
        self._publishers = [
            node.publisher(kind, topic, RELIABLE) for topic in command_topics(wiring)
        ]
        self._one_each = kind is Float64
        fields = _joint_state_fields(wiring.interface) if kind is JointState else ["data"]
        message = kind(**dict.fromkeys(fields, 0.0 if self._one_each else [0.0] * len(names)))
        if kind is JointState:
            message.name = names
        self._packed = [PackedPublisher(each, message, fields) for each in self._publishers]
        self._order: JointOrder | None = None
        if kind is Float64MultiArray and wiring.joints:
            self._order = JointOrder(node, self._publishers[0], names, asks_all=asks_all)

    @property
    def is_ready(self) -> bool:
        """Whether it is known which joint each of the commands goes to."""
        return self._order is None or self._order.is_known

    @property
    def problem(self) -> str:
        """Why the subscriber cannot take our commands, if it cannot."""
        return self._order.problem if self._order else ""

    def publish(self, command: Command, stamp: int) -> None:
        commands = command.values
        if not isfinite(sum(command.positions)):
            return  # No position has been measured yet, and no other is safe.
        if self._one_each:
            for publisher, value in zip(self._packed, commands, strict=True):
                publisher.publish(stamp, value)
        elif command.positions and command.efforts:
            self._packed[0].publish(stamp, command.efforts, command.positions, command.velocities)
        elif not self._order:
            self._packed[0].publish(stamp, commands)
        elif self._order.is_known:
            self._packed[0].publish(stamp, self._order.arrange(commands))

    def unheard(self) -> list[str]:
        """The topics that nobody subscribes to."""
        return [each.topic_name for each in self._publishers if not each.get_subscription_count()]

    def flush(self) -> None:
        """Give reliable subscribers up to a second to confirm the last command."""
        for publisher in self._publishers:
            if not publisher.wait_for_all_acked(Duration(seconds=1)):
                return


class CommandSubscriber:
    """Keeps the last command of each axis for ever, as drivers do, or follows a trajectory.

    `commands` are in the order of `Command.flat`, and start as `first`.
    """

    def __init__(self, node: Node, scenario: Scenario, qos: Any, first: Sequence[float]) -> None:
        wiring = scenario.wiring
        self._follower = TrajectoryFollower(scenario.settings[0])
        self._followed: Sequence[str] = ()
        self.commands, self._count = list(first), len(wiring.names)
        self._fields = _joint_state_fields(wiring.interface)
        self.fresh: set[int] = set()
        self._matcher = NameMatcher(wiring.names)
        for index, topic in enumerate(command_topics(wiring)):
            node.create_subscription(
                MESSAGES[wiring.command_type], topic, partial(self._on_command, index), qos
            )

    @property
    def complete(self) -> bool:
        """Whether every axis has had a command since `fresh` was cleared."""
        return len(self.fresh) == len(self.commands)

    def advance(self, dt: float) -> None:
        """The plant has run for `dt` seconds on the present commands."""
        self._follower.advance(dt)
        for axis, command in self._by_name(self._followed, self._follower.commands):
            self.commands[axis] = command

    def _on_command(self, index: int, message: Any) -> None:
        if isinstance(message, Float64):
            updates = [(index, message.data)]
        elif isinstance(message, JointState):
            updates = self._by_name(message.name, [getattr(message, key) for key in self._fields])
        elif isinstance(message, JointTrajectory):
            rows = [
                (1e-9 * nanoseconds(p.time_from_start), p.positions, p.velocities, p.effort)
                for p in message.points
            ]
            is_stamped = bool(nanoseconds(message.header.stamp))
            self._follower.take(Trajectory(*zip(*rows, strict=True)), is_stamped=is_stamped)
            self._followed = message.joint_names
            updates = self._by_name(self._followed, self._follower.commands)
        else:
            updates = list(enumerate(message.data)) * (len(message.data) == len(self.commands))
        for axis, command in updates:
            self.commands[axis] = command
            self.fresh.add(axis)

    def _by_name(
        self, names: Sequence[str], rows: Sequence[Sequence[float]]
    ) -> list[tuple[int, float]]:
        return [
            (k * self._count + axis, value)
            for k, row in enumerate(rows)
            for axis, value in self._matcher.values(names, row)
        ]
