"""A command's three wire formats, from the controller's side and from a driver's."""

from collections.abc import Callable, Sequence
from functools import partial
from math import isfinite
from typing import Any

from rclpy.duration import Duration
from rclpy.node import Node
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64, Float64MultiArray

from apc_ros.nodes.by_name import NameMatcher
from apc_ros.nodes.wire import RELIABLE, set_stamp
from apc_ros.parameters.topics import command_topics
from apc_ros.parameters.wiring import ControllerWiring

MESSAGES = {"float64": Float64, "float64_multi_array": Float64MultiArray, "joint_state": JointState}


class CommandPublisher:
    def __init__(self, create: Callable[[type, str, Any], Any], wiring: ControllerWiring) -> None:
        self._type, self._interface = wiring.command_type, wiring.interface
        self._message = MESSAGES[self._type]()
        if self._type == "joint_state":
            self._message.name = list(wiring.names)
        self._publishers = [
            create(MESSAGES[self._type], topic, RELIABLE) for topic in command_topics(wiring)
        ]

    def publish(self, commands: Sequence[float], stamp: int) -> None:
        if self._interface == "position" and not isfinite(sum(commands)):
            return  # No position has been measured yet, and no other is safe.
        message = self._message
        if self._type == "float64":
            for publisher, command in zip(self._publishers, commands, strict=True):
                message.data = command
                publisher.publish(message)
            return
        if self._type == "joint_state":
            set_stamp(message.header.stamp, stamp)
            setattr(message, self._interface, commands)
        else:
            message.data = commands
        self._publishers[0].publish(message)

    def unheard(self) -> list[str]:
        """The topics that nobody subscribes to."""
        return [each.topic_name for each in self._publishers if not each.get_subscription_count()]

    def flush(self) -> None:
        """Give reliable subscribers up to a second to confirm the last command."""
        for publisher in self._publishers:
            if not publisher.wait_for_all_acked(Duration(seconds=1)):
                return


class CommandSubscriber:
    """Keeps the last command of each axis, for ever, as drivers do."""

    def __init__(self, node: Node, wiring: ControllerWiring, qos: Any) -> None:
        self.commands = [0.0] * len(wiring.names)
        self._interface = wiring.interface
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

    def _on_command(self, index: int, message: Any) -> None:
        if isinstance(message, Float64):
            updates = [(index, message.data)]
        elif isinstance(message, JointState):
            updates = self._matcher.values(message.name, getattr(message, self._interface))
        else:
            updates = list(enumerate(message.data)) * (len(message.data) == len(self.commands))
        for axis, command in updates:
            self.commands[axis] = command
            self.fresh.add(axis)
