"""What the driver says of itself: whether it obeys, and how far its speed slider is down."""

from collections.abc import Callable
from math import isfinite

from std_msgs.msg import Bool, Float64

from apc_ros.nodes.messages.controller_activity import ControllerActivity
from apc_ros.nodes.messages.jtc_check import JtcCheck
from apc_ros.nodes.messages.qos_and_stamps import BEST_EFFORT, LATCHED
from apc_ros.nodes.process.lifecycle import ManagedNode
from apc_ros.parameters.values import Values
from apc_ros.parameters.wiring import LoopWiring


class DriverSignals:
    """Calls `tell` with whether it runs, its speed factor and why it does not, on every change.

    A driver that has not been heard on a topic is taken to be running at full speed.
    """

    def __init__(
        self, node: ManagedNode, values: Values, tell: Callable[[bool, float, str], None]
    ) -> None:
        wiring = LoopWiring.from_values(values)
        self._log, self._tell = node.get_logger(), tell
        self._full, self._speed = wiring.driver_speed_full, 1.0
        self._stopped = self._misconfigured = ""
        self._activity = ControllerActivity(node, wiring, self._on_activity)
        # The latched subscription gets a flag from before we started, the other any publisher's.
        for qos in (LATCHED, BEST_EFFORT) if wiring.driver_running_topic else ():
            node.subscribe(Bool, wiring.driver_running_topic, self._on_running, qos)
        if wiring.driver_speed_topic:
            node.subscribe(Float64, wiring.driver_speed_topic, self._on_speed, BEST_EFFORT)
        if wiring.command_type == "joint_trajectory":
            JtcCheck(node, values, self._on_check)

    def _on_running(self, message: Bool) -> None:
        if message.data == bool(self._stopped):
            self._stopped = "" if message.data else "the driver's program is not running"
            self._log.warning(self._stopped or "the driver's program is running again")
            self._pass_on()

    def _on_speed(self, message: Float64) -> None:
        if isfinite(message.data):
            self._speed = min(max(message.data / self._full, 0.0), 1.0)
            self._pass_on()

    def _on_check(self, problem: str) -> None:
        self._misconfigured = problem
        self._pass_on()

    def _on_activity(self, problem: str) -> None:
        self._log.info(f"{problem}, so nothing is sent" if problem else "commands are sent again")
        self._pass_on()

    def _pass_on(self) -> None:
        reason = self._stopped or self._misconfigured or self._activity.problem
        self._tell(not reason, self._speed, reason)
