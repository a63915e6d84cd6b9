"""Looks at the joint_trajectory_controller that we command, before any motion is allowed."""

from collections.abc import Callable
from time import monotonic
from typing import Any

from rcl_interfaces.srv import GetParameters
from rclpy.clock import Clock, ClockType
from rclpy.parameter import parameter_value_to_python

from apc_ros.checks import trajectory_controller
from apc_ros.nodes.messages.qos_and_stamps import BEST_EFFORT, has_control_msgs
from apc_ros.nodes.process.lifecycle import ManagedNode
from apc_ros.parameters.wiring import ControllerWiring

# It is looked at this often, s. A problem is logged once it has lasted this long, as a controller
# that is still starting has one too.
_PERIOD, _PATIENCE = 0.2, 2.0


class JtcCheck:
    """Calls `tell` with the problem and its remedy, or with an empty string once there is none.

    A subscriber that has no such controller's parameters or state topic is taken on trust.
    """

    def __init__(
        self, node: ManagedNode, wiring: ControllerWiring, tell: Callable[[str], None]
    ) -> None:
        self._node, self._wiring, self._tell = node, wiring, tell
        self._topic = node.resolve_topic_name(wiring.command_topic)
        self._name = self._topic.rpartition("/")[0]
        client = node.create_client(GetParameters, f"{self._name}/get_parameters")
        self._client = node.until_cleanup(node.destroy_client, client)
        self._found: dict[str, Any] = {}
        self._asked: list[Any] = []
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
        node, wiring, name = self._node, self._wiring, self._name
        if not node.count_subscribers(self._topic):
            self._found, self._active = {}, False
            return f"nothing subscribes to {self._topic}: load and activate that controller"
        if not node.count_publishers(f"{name}/controller_state"):
            return ""
        self._ask()
        if "joints" not in self._found:
            return f"{name} has not said what its parameters are: is ros2_control running?"
        if wrong := trajectory_controller.problem(self._found, wiring.joints, wiring.interface):
            return f"{name} {wrong}: reload it with the configuration that apc tune prints"
        if has_control_msgs() and not self._active:
            self._listen()
            leaf = name.rpartition("/")[2]
            return f"{name} is not active: run ros2 control switch_controllers --activate {leaf}"
        self._stop_listening()
        return ""

    def _ask(self) -> None:
        """Ask again at each look, since DDS drops an answer to a client that it has just met."""
        for future in self._asked:
            self._client.remove_pending_request(future)
        names = trajectory_controller.names_to_check(self._wiring.joints, self._wiring.interface)
        # One name that it lacks spoils a whole request, so the first two also go by themselves.
        self._asked = [self._request(each) for each in (names, names[:2])]

    def _request(self, names: list[str]) -> Any:
        def take(future: Any) -> None:
            values = map(parameter_value_to_python, future.result().values)
            self._found.update(zip(names, values, strict=False))

        future = self._client.call_async(GetParameters.Request(names=names))
        future.add_done_callback(take)
        return future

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
