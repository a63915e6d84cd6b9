"""Whether ros2_control's controller that takes our commands is active."""

import importlib.util
from collections.abc import Callable
from typing import Any

from lifecycle_msgs.msg import State

from apc_ros.nodes.messages.qos_and_stamps import LATCHED
from apc_ros.nodes.process.lifecycle import ManagedNode
from apc_ros.parameters.topics import command_topics
from apc_ros.parameters.wiring import ControllerWiring


class ControllerActivity:
    """`problem` is empty unless the controller manager lists that controller as not active.

    It is passed to `tell` on every change. Only positions are watched: an effort or a velocity
    has to be waiting for the controller when that is activated.
    """

    def __init__(
        self, node: ManagedNode, wiring: ControllerWiring, tell: Callable[[str], None]
    ) -> None:
        self.problem, self._tell = "", tell
        controller = node.resolve_topic_name(command_topics(wiring)[0]).rpartition("/")[0]
        namespace, _, self._name = controller.rpartition("/")
        if wiring.interface == "position" and importlib.util.find_spec("controller_manager_msgs"):
            messages = importlib.import_module("controller_manager_msgs.msg")
            # Older releases of ros2_control have no such topic.
            if kind := getattr(messages, "ControllerManagerActivity", None):
                node.subscribe(kind, f"{namespace}/controller_manager/activity", self._on, LATCHED)

    def _on(self, message: Any) -> None:
        states = {each.name: each.state.id for each in message.controllers}
        is_active = states.get(self._name, State.PRIMARY_STATE_ACTIVE) == State.PRIMARY_STATE_ACTIVE
        problem = "" if is_active else f"{self._name} is not active"
        if problem != self.problem:
            self.problem = problem
            self._tell(problem)
