"""The lifecycle that the observer and the controller share."""

from collections.abc import Callable
from time import monotonic
from typing import Any

from rcl_interfaces.msg import SetParametersResult
from rclpy.exceptions import InvalidTopicNameException
from rclpy.lifecycle import LifecycleNode, LifecycleState, TransitionCallbackReturn

from apc_ros.checks.findings import Part, check_values
from apc_ros.checks.refusal import Steps, review_change, review_start
from apc_ros.errors import InputError, RunError
from apc_ros.nodes.process.parameters import NodeParameters
from apc_ros.nodes.process.rclpy_private import state_machine
from apc_ros.nodes.process.simulated_clock import PolledClock
from apc_ros.nodes.process.transitions import TransitionService
from apc_ros.parameters.declaration import Declared
from apc_ros.parameters.topics import CHANGE_STATE
from apc_ros.parameters.values import Values, check_live_change, mentions
from apc_ros.parameters.wiring import Wiring

_SUCCESS = TransitionCallbackReturn.SUCCESS
_LONGEST_BRAKING = 10.0  # s. Winding down is then given up, since no arm needs that long to stop.


class ManagedNode(LifecycleNode):
    """Checks parameters on configure, refuses what cannot change, and tidies up on cleanup."""

    def __init__(
        self, name: str, part: Part, wiring: type[Declared], settings: type[Declared]
    ) -> None:
        self._polled: PolledClock | None = None
        super().__init__(name)
        if self.simulated:
            self._polled = PolledClock(self)
        self.configured = self.active = self.leaving = False
        # A fault that has not been reset.
        self.fault = ""
        self._part = part
        self._classes = ((settings,), (wiring,))
        self._refusal: Exception | None = None
        self._undo: list[tuple[Callable[[Any], Any], Any]] = []
        self.parameters = NodeParameters(self, [wiring], settings, self._on_change, self._review)
        transitions = TransitionService(self, self.leave)
        if part == "controller":  # By this name a simulator reaches its own controller alone.
            transitions.serve(f"{self.resolve_topic_name('estimate')}/{CHANGE_STATE}")

    @property
    def simulated(self) -> bool:
        """Whether `use_sim_time` is on."""
        return getattr(super().get_clock(), "ros_time_is_active", False)

    def get_clock(self) -> Any:
        """The ROS clock. Under `use_sim_time` it stands still between two calls of this."""
        if self._polled:
            self._polled.refresh()
        return super().get_clock()

    def build(self, values: Values) -> None:
        """Make the control objects and the topics."""
        raise NotImplementedError

    def retune(self, values: Values) -> None:
        """Take changed values while configured."""
        raise NotImplementedError

    def begin(self) -> None:
        """Called on activation."""
        raise NotImplementedError

    def wind_down(self) -> None:
        """Called ahead of `end`, which then waits for `is_wound_down` while the node spins."""

    def is_wound_down(self) -> bool:
        return True

    def end(self) -> None:
        """Called on deactivation, and before the process exits."""

    def autostart(self) -> None:
        """Configure and activate, unless told not to. Raises the reason if that is refused."""
        if Wiring.from_values(self.parameters.values).autostart:
            self.trigger_configure()
            if self._refusal:
                raise self._refusal
            self.trigger_activate()

    def leave(self) -> bool:
        """Start winding down, and say whether that is done. Ask again until it is."""
        if self.active and not self.leaving:
            self.leaving, self._leave_by = True, monotonic() + _LONGEST_BRAKING
            self.wind_down()
        return not self.active or self.is_wound_down() or monotonic() > self._leave_by

    def stop(self) -> None:
        if self.active:
            self.active = self.leaving = False
            self.end()

    def destroy_node(self) -> None:
        self._tidy_up()
        if self._polled:
            self._polled.close()
            self._polled = None
        super().destroy_node()
        # rclpy forgets this. It would keep DDS's threads running while exit() frees their memory.
        state_machine(self).destroy_when_not_in_use()

    def set_parameters_atomically(self, parameter_list: Any) -> SetParametersResult:
        """rclpy's refusal of an undeclared parameter does not even name it."""
        for parameter in parameter_list:
            if not self.has_parameter(parameter.name):
                reason = self.parameters.why_absent(parameter.name)
                return SetParametersResult(successful=False, reason=reason)
        return super().set_parameters_atomically(parameter_list)

    def publisher(self, message: type, topic: str, qos: Any) -> Any:
        return self.until_cleanup(
            self.destroy_publisher, self.create_publisher(message, topic, qos)
        )

    def subscribe(
        self, message: type, topic: str, callback: Callable, qos: Any, *, raw: bool = False
    ) -> None:
        subscription = self.create_subscription(message, topic, callback, qos, raw=raw)
        self.until_cleanup(self.destroy_subscription, subscription)

    def timer(self, period: float, callback: Callable[[], None], clock: Any) -> Any:
        return self.until_cleanup(
            self.destroy_timer, self.create_timer(period, callback, None, clock)
        )

    def on_configure(self, state: LifecycleState) -> TransitionCallbackReturn:
        self._refusal = None
        try:
            self.parameters.declare_joints()
            for warning in check_values(self.parameters.values, self._part).warnings:
                self.get_logger().warning(warning)
            if self._knows_loop(self.parameters.values):
                review_start(self.parameters.values)
            self.build(self.parameters.values)
        except Exception as error:  # rclpy would swallow it without a word.
            bad_name = isinstance(error, InvalidTopicNameException)
            self._refusal = InputError(" ".join(str(error).split())) if bad_name else error
            if not Wiring.from_values(self.parameters.values).autostart:
                self.get_logger().error(f"cannot configure: {self._refusal}")
            self.on_cleanup(state)
            return TransitionCallbackReturn.FAILURE
        self.configured = True
        return _SUCCESS

    def on_activate(self, state: LifecycleState) -> TransitionCallbackReturn:
        self.active = True
        self.begin()
        return _SUCCESS

    def on_deactivate(self, state: LifecycleState) -> TransitionCallbackReturn:
        self.stop()
        return _SUCCESS

    def on_cleanup(self, state: LifecycleState) -> TransitionCallbackReturn:
        self.stop()
        self._tidy_up()
        return _SUCCESS

    on_shutdown = on_error = on_cleanup

    def until_cleanup(self, destroy: Callable[[Any], Any], entity: Any) -> Any:
        self._undo.append((destroy, entity))
        return entity

    def _tidy_up(self) -> None:
        self.configured = False
        while self._undo:
            destroy, entity = self._undo.pop()
            destroy(entity)

    def _knows_loop(self, values: Values) -> bool:
        """A node that is started by hand may have been given its own half of the loop alone."""
        if self._part == "observer":
            return mentions(values, "u_max") and mentions(values, "u_rate_max")
        return mentions(values, "r_inf") or values.get("feedback") == "state"

    def _review_late_start(self, values: Values) -> None:
        """The observer has told its half. The node ends, as it would have at its start."""
        try:
            if self._knows_loop(values):
                review_start(values)
        except InputError as error:
            raise RunError(str(error)) from None

    def _review(self, values: Values) -> Steps[list[str]]:
        old = self.parameters.values
        yield
        if not self.configured or values == old:
            return []
        check_live_change(*self._classes, old, values)
        yield
        return (yield from review_change(old, values)) if self._knows_loop(old) else []

    def _on_change(self, values: Values) -> None:
        if self.configured:
            if values.get("use_sim_time", False) != self.simulated:
                raise InputError("use_sim_time cannot change while the loop runs")
            check_live_change(*self._classes, self.parameters.values, values)
            if self._part == "controller" and not self._knows_loop(self.parameters.values):
                self._review_late_start(values)
            self.retune(values)
