"""The `apc_controller` node."""

import secrets
import time
from math import inf, isfinite, nan

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.clock import Clock, ClockType
from sensor_msgs.msg import JointState
from std_msgs.msg import UInt64
from std_srvs.srv import Trigger

from apc_msgs.msg import ControllerState, ObserverState
from apc_ros.control.settings import ControllerSettings
from apc_ros.control.supervisor import Supervisor
from apc_ros.nodes.commands import CommandPublisher
from apc_ros.nodes.diagnostics import Health
from apc_ros.nodes.estimate import Estimate
from apc_ros.nodes.feedforward import Feedforward
from apc_ros.nodes.managed import ManagedNode
from apc_ros.nodes.telemetry import StatePublisher
from apc_ros.nodes.wire import BEST_EFFORT, LATCHED, RELIABLE, TELEMETRY
from apc_ros.parameters import topics
from apc_ros.parameters.values import Values, controller_settings
from apc_ros.parameters.wiring import ControllerWiring

_WATCH_PERIOD = 0.02
_REPORT_PERIOD = 1.0
# The last command is sent this many times, since a best-effort driver may miss one.
_LAST_COMMANDS = 5


class ControllerNode(ManagedNode):
    """`estimate` in, commands out. If `composed`, an observer in this process calls `answer`."""

    def __init__(self, *, composed: bool = False) -> None:
        super().__init__("apc_controller", "controller", ControllerWiring, ControllerSettings)
        self._composed = composed
        self.create_service(Trigger, "~/reset", self._on_reset)

    def build(self, values: Values) -> None:
        wiring = ControllerWiring.from_values(values)
        settings = controller_settings(values)
        self._names = list(wiring.names)
        self._orders = [len(each.lambdas) + 1 for each in settings]
        self._period = settings[0].sample_period
        self._unknown = [nan] * len(settings)
        self._supervisor = Supervisor(self._names, settings)
        self._feedforward = Feedforward(self._names, self._supervisor)
        self._health = Health(
            self.get_fully_qualified_name(), self._names, self._supervisor.controllers
        )
        self._running = self._report_due = False
        self._latest: Estimate | None = None
        self._heard_at = 0.0

        self._commands = CommandPublisher(self.publisher, wiring)
        self._state = StatePublisher(
            self.publisher(ControllerState, "~/state", TELEMETRY), self._names, self._supervisor
        )
        self._diagnostics = self.publisher(DiagnosticArray, "/diagnostics", RELIABLE)
        self._restart = self.publisher(UInt64, topics.RESTART, LATCHED)
        if not self._composed:
            self.subscribe(ObserverState, "estimate", self._on_estimate, RELIABLE)
        if wiring.use_feedforward:
            self.subscribe(JointState, "feedforward", self._feedforward.on_message, BEST_EFFORT)
        # Silence is measured in real time: a simulator that dies takes its clock with it.
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        self.timer(_WATCH_PERIOD, self._watch, steady)
        self.timer(_REPORT_PERIOD, self._ask_for_report, steady)
        self._ramp_timer = self.timer(self._period, self._ramp, steady)
        self._ramp_timer.cancel()
        self.retune(values)

    def retune(self, values: Values) -> None:
        wiring = ControllerWiring.from_values(values)
        self._supervisor.configure(controller_settings(values))
        self._silence_limit = wiring.silence_limit(self._period)
        self._start_from_effort = wiring.start_from_effort
        self._state.note_settings()

    def begin(self) -> None:
        """Ask the observer for a fresh start, and wait for its first estimate after that."""
        self._supervisor.restart()
        self._running = False
        self._token = secrets.randbits(63) + 1
        self._restart.publish(UInt64(data=self._token))

    def end(self) -> None:
        """Return only once the safe command is on its way to the driver."""
        self._running = False
        self._ramp_timer.cancel()
        if not self._supervisor.has_commanded:
            return
        due, repeats = time.monotonic(), 0
        while repeats < _LAST_COMMANDS:
            due += self._period
            time.sleep(max(0.0, due - time.monotonic()))
            self._publish_ramp()
            repeats += self._supervisor.is_safe
        self._commands.flush()

    def answer(self, estimate: Estimate) -> None:
        """Publish the command for one estimate, and only then the telemetry."""
        if not self.active or estimate.token not in (None, self._token):
            return
        supervisor = self._supervisor
        if not self._fits(estimate):
            return
        self._latest = estimate
        now = time.monotonic()
        if self._running and now - self._heard_at > self._silence_limit:
            self._trip(f"no estimate for {now - self._heard_at:.3g} s")
        if supervisor.fault:
            return
        if not isfinite(sum(estimate.errors)):
            return  # Left to the watchdog, like any other silence.
        self._heard_at = now
        if not self._running:
            self._running = True
            self._ramp_timer.cancel()
            self._health.restart()
        elif estimate.restarts != self._restarts:
            supervisor.restart()
        self._restarts: int = estimate.restarts

        efforts = estimate.efforts if self._start_from_effort else self._unknown
        dt = estimate.dt if 0.0 < estimate.dt < inf else self._period
        commands = supervisor.step(estimate.terms, estimate.errors, estimate.positions, efforts, dt)
        self._commands.publish(commands, estimate.stamp)
        self._state.publish(estimate, estimate.stamp, tracking=not supervisor.fault)
        self._health.count(estimate.dropped)
        if supervisor.fault:
            self._announce_fault()
        elif self._report_due:
            self._report()

    def _on_estimate(self, message: ObserverState) -> None:
        self.answer(Estimate.from_message(message))

    def _fits(self, estimate: Estimate) -> bool:
        count = len(self._names)
        if estimate.names != self._names:
            self._trip(
                f"the observer has the joints {estimate.names}, the controller {self._names}"
            )
        elif (orders := list(map(len, estimate.terms))) != self._orders:
            self._trip(f"the estimates have {orders} terms, but lambdas call for {self._orders}")
        elif not count == len(estimate.errors) == len(estimate.positions) == len(estimate.efforts):
            self._trip("an estimate lacks an error, position or effort for some joint")
        else:
            return True
        return False

    def _trip(self, reason: str) -> None:
        if not self._supervisor.fault:
            self._supervisor.trip(reason)
            self._announce_fault()

    def _announce_fault(self) -> None:
        self._running = False
        if self._supervisor.has_commanded:
            self._ramp_timer.reset()
        self.get_logger().error(
            f"fault: {self._supervisor.fault}. Commands go to their safe values until "
            f"{self.get_fully_qualified_name()}/reset is called."
        )
        self._report()

    def _watch(self) -> None:
        now = time.monotonic()
        self._feedforward.expire(now)
        if self._running and now - self._heard_at > self._silence_limit:
            self._trip(f"no estimate for {now - self._heard_at:.3g} s")

    def _ramp(self) -> None:
        # A tick that was already queued can still come after the timer is cancelled.
        if self.active and not self._running:
            self._publish_ramp()

    def _publish_ramp(self) -> None:
        stamp = self.get_clock().now().nanoseconds
        self._commands.publish(self._supervisor.ramp(), stamp)
        self._state.publish(self._latest, stamp, tracking=False)

    def _ask_for_report(self) -> None:
        """While samples come, the report waits for the quiet just after a command."""
        if self._running and not self._report_due:
            self._report_due = True
        else:
            self._report()

    def _report(self) -> None:
        self._report_due = False
        if not self._diagnostics.get_subscription_count():
            self._health.skip_report()
            return
        notices = [f"nothing subscribes to {topic}" for topic in self._commands.unheard()]
        if not self._running:
            notices.insert(0, "waiting for estimates" if self.active else "inactive")
        message = DiagnosticArray(status=self._health.report(self._supervisor.fault, notices))
        message.header.stamp = self.get_clock().now().to_msg()
        self._diagnostics.publish(message)

    def _on_reset(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        response.success = self.active
        if not self.active:
            response.message = "the controller is not active"
        elif self._supervisor.fault:
            response.message = f"cleared: {self._supervisor.fault}"
            self.get_logger().info(response.message)
            self.begin()
        else:
            response.message = "there was no fault"
        return response
