"""Looks at the joint_trajectory_controller that we command, before any motion is allowed."""

from collections.abc import Callable
from time import monotonic
from typing import Any

from rclpy.clock import Clock, ClockType

from apc_ros.checks import trajectory_controller
from apc_ros.nodes.messages.qos_and_stamps import BEST_EFFORT, has_control_msgs
from apc_ros.nodes.messages.remote_parameters import RemoteParameters
from apc_ros.nodes.process.lifecycle import ManagedNode
from apc_ros.parameters.settings import Settings
from apc_ros.parameters.values import Values, axis_settings
from apc_ros.parameters.wiring import ControllerWiring

_PERIOD = 0.2  # s between two looks, while there is a problem.
_PATIENCE = 2.0  # s before a problem is logged. A controller that is still starting has one too.


class JtcCheck:
    """Calls `tell` with the problem and its remedy, or with an empty string once there is none.

    A subscriber that has no such controller's parameters or state topic is taken on trust.
    """

    def __init__(self, node: ManagedNode, values: Values, tell: Callable[[str], None]) -> None:
        self._node, self._tell, wiring = node, tell, ControllerWiring.from_values(values)
        self._settings = dict(zip(wiring.joints, axis_settings(Settings, values), strict=True))
        self._topic = node.resolve_topic_name(wiring.command_topic)
        self._name = self._topic.rpartition("/")[0]
        names = trajectory_controller.names_to_check(self._settings)
        # With other joints it lacks some of those names, so the first two also go by themselves.
        self._parameters = RemoteParameters(node, self._name, [names, names[:2]])
        node.until_cleanup(RemoteParameters.close, self._parameters)
        self._listener: Any = None
        self._active = self._logged = False
        self._problem, self._since = "", monotonic()
        node.until_cleanup(lambda _: self._stop_listening(), None)
        node.timer(_PERIOD, self._look, Clock(clock_type=ClockType.STEADY_TIME))
        self._report(self._find_problem())

    def _look(self) -> None:
        if self._problem or not self._node.count_subscribers(self._topic):
            self._report(self._find_problem())

    def _find_problem(self) -> str:
        node, name, found = self._node, self._name, self._parameters.values
        if not node.count_subscribers(self._topic):
            self._parameters.forget()
            self._active = False
            return f"nothing subscribes to {self._topic}: load and activate that controller"
        if not node.count_publishers(f"{name}/controller_state"):
            return ""
        self._parameters.ask()
        if "joints" not in found:
            return f"{name} has not said what its parameters are: is ros2_control running?"
        if wrong := trajectory_controller.problem(found, self._settings):
            if self._parameters.is_answered:  # A gain can be mended while that controller runs.
                self._parameters.ask_again()
            return f"{name} {wrong}: reload it with the configuration that apc tune prints"
        if has_control_msgs() and not self._active:
            self._listen()
            namespace, _, leaf = name.rpartition("/")
            manager = f" -c {namespace}/controller_manager" if namespace else ""
            command = f"ros2 control switch_controllers --activate {leaf}{manager}"
            return f"{name} is not active: run {command}"
        self._stop_listening()
        return ""

    def _listen(self) -> None:
        """It publishes its state only while it is active."""
        if not self._listener:
            from control_msgs.msg import JointTrajectoryControllerState as State

            topic = f"{self._name}/controller_state"
            self._listener = self._node.create_subscription(
                State, topic, self._on_state, BEST_EFFORT, raw=True
            )

    def _on_state(self, _: bytes) -> None:
        self._active = True

    def _stop_listening(self) -> None:
        if self._listener:
            self._node.destroy_subscription(self._listener)
            self._listener = None

    def _report(self, problem: str) -> None:
        if problem != self._problem:
            if self._logged and not problem:
                self._node.get_logger().info(f"{self._name} is ready")
            self._problem, self._since, self._logged = problem, monotonic(), False
            self._tell(problem)
        elif problem and not self._logged and monotonic() - self._since > _PATIENCE:
            self._logged = True
            self._node.get_logger().warning(f"goals are refused for now, because {problem}")
