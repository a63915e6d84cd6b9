"""The `apc_controller` node."""

import secrets
import time
from collections import deque
from collections.abc import Callable
from math import isfinite

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.clock import Clock, ClockType
from sensor_msgs.msg import JointState
from std_msgs.msg import String
from std_srvs.srv import Trigger

from apc_msgs.msg import AdaptationState, CommandLimits, ControllerState, ObserverState
from apc_ros.engine import Commander, answer
from apc_ros.nodes.messages.adaptation import AdaptationPublisher, ModelPublisher
from apc_ros.nodes.messages.commands import CommandPublisher
from apc_ros.nodes.messages.controller_activity import ControllerActivity
from apc_ros.nodes.messages.controller_state import StatePublisher
from apc_ros.nodes.messages.diagnostics import Health
from apc_ros.nodes.messages.estimate import EstimateReader
from apc_ros.nodes.messages.feedforward import Feedforward
from apc_ros.nodes.messages.observer_link import ControllerEnd, Order, Report
from apc_ros.nodes.messages.outside_effort import OutsideEffortPublisher
from apc_ros.nodes.messages.qos_and_stamps import (
    BEST_EFFORT,
    LATCHED,
    RELIABLE,
    TELEMETRY,
    has_control_msgs,
)
from apc_ros.nodes.messages.setpoint import SetpointListener
from apc_ros.nodes.messages.shared_settings import SharedSettings
from apc_ros.nodes.messages.trajectory_commands import TrajectoryPublisher
from apc_ros.nodes.process import watchdog
from apc_ros.nodes.process.backlog import Backlog
from apc_ros.nodes.process.lifecycle import ManagedNode
from apc_ros.parameters import topics
from apc_ros.parameters.settings import ControllerSettings, Settings
from apc_ros.parameters.values import Values, axis_settings
from apc_ros.parameters.wiring import ControllerWiring
from apc_ros.safety import states
from apc_ros.safety.faults import Event, Fault, Signal
from apc_ros.safety.states import Request
from apc_ros.signals import Command, Estimate, Setpoint
from apc_ros.telemetry import values_text

_REPORT_PERIOD = 1.0
# A best-effort driver may miss the last command, so it is sent this often, and for these seconds.
_LAST_COMMANDS = 5
_LAST_TIME = 0.05
# Seconds. A slow loop must not take several of its periods to switch its actuator off.
_LONGEST_LAST_STEP = 0.1
# Braking on the way out is given up after this long, s, without an estimate.
_GONE = 0.3


class ControllerNode(ManagedNode):
    """`estimate` in, commands out. If `composed`, an observer in this process calls `answer`."""

    def __init__(self, *, composed: bool = False) -> None:
        super().__init__("apc_controller", "controller", ControllerWiring, ControllerSettings)
        self._composed = composed
        self._obey: Callable[[Order], None] | None = None
        self._order: Order | None = None
        self.create_service(Trigger, "~/reset", self._on_reset)

    def build(self, values: Values) -> None:
        wiring = ControllerWiring.from_values(values)
        settings = axis_settings(Settings, values)
        self._names = names = list(wiring.names)
        self._orders = [len(each.lambdas) + 1 for each in settings]
        self._period = settings[0].sample_period
        trajectories = wiring.command_type == "joint_trajectory"
        self._commander = commander = Commander(
            names, settings, self, trajectories=trajectories, token=secrets.randbits(62)
        )
        self._supervisor = supervisor = commander.supervisor
        supervisor.handle(Event(Signal.SHUT_DOWN))
        commander.driver, self._tail = self, commander.tail
        self._feedforward = Feedforward(names, settings[0], commander.feedforward.set)
        self._health = Health(self.get_fully_qualified_name(), names, supervisor.controllers)
        self._watchdog = watchdog.Watchdog(self)
        self._keeps_time = keeps_time = not values.get("reliable_input")
        self._backlog = Backlog(self, self._watchdog, self._period, keeps_time=keeps_time)
        self._ramping = self._report_due = False
        self._latest: Estimate | None = None
        self._early: Estimate | None = None
        self._stamp = self._command_stamp = 0
        self._fitted: list[str] | None = None

        self._commands: CommandPublisher | TrajectoryPublisher
        if self._tail:
            self._commands = TrajectoryPublisher(
                self.publisher, wiring, self._tail, self._backlog, simulated=self.simulated
            )
        else:
            self._commands = CommandPublisher(self, wiring, asks_all=keeps_time)
        self._activity = ControllerActivity(self, wiring, self._on_activity)
        self._is_muted, self._restarts = False, 0
        self._state = StatePublisher(
            self.publisher(ControllerState, "~/state", TELEMETRY), names, supervisor
        )
        self._limits = self.publisher(CommandLimits, "~/limits", LATCHED)
        self._values = self.publisher(String, "~/values_in_force", LATCHED)
        self._adaptation = AdaptationPublisher(
            self.publisher(AdaptationState, "~/adaptation", TELEMETRY), names, supervisor
        )
        self._until_adaptation = 0
        self._model = supervisor.modelling.model
        self._learned_model = ModelPublisher(self, self._model) if self._model else None
        self._outside_effort = None
        if self._model and settings[0].stop_on_contact:
            self._outside_effort = OutsideEffortPublisher(self, names, self._model)
        self._diagnostics = self.publisher(DiagnosticArray, "/diagnostics", RELIABLE)
        self._link = ControllerEnd(self, names, self.hear)
        self._shared = SharedSettings(self, names, leads=True)
        self._trajectory_topics = None
        if wiring.joints and has_control_msgs():
            from apc_ros.nodes.messages.jtc_topics import TrajectoryControllerTopics

            self._trajectory_topics = TrajectoryControllerTopics(self, names)
        if not self._composed:
            self._reader = EstimateReader(self._period)
            if supervisor.modelling.model:
                SetpointListener(self, topics.PREVIEW, names, self.look_ahead)
            # Subscribed first, so that rates which wait beside their estimate are read before it.
            self._rates: deque[tuple[int, Setpoint]] = deque(maxlen=RELIABLE.depth)
            SetpointListener(self, topics.RATES, names, self._on_rates)
            self.subscribe(ObserverState, "estimate", self._on_estimate, RELIABLE, raw=True)
        if wiring.use_feedforward:
            self.subscribe(JointState, "feedforward", self._feedforward.on_message, BEST_EFFORT)
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        self.timer(watchdog.PERIOD, self._watch, steady)
        self.timer(_REPORT_PERIOD, self._ask_for_report, steady)
        self._ramp_timer = self.timer(self._period, self._ramp, steady)
        self._ramp_timer.cancel()
        self.retune(values)

    def retune(self, values: Values) -> None:
        wiring = ControllerWiring.from_values(values)
        settings = axis_settings(Settings, values)
        self._supervisor.configure(settings)
        u_min, u_max = [each.u_low for each in settings], [each.u_max for each in settings]
        self._limits.publish(CommandLimits(name=self._names, u_min=u_min, u_max=u_max))
        self._values.publish(String(data=values_text(values, self._command_stamp)))
        self._supervisor.silence_limit = wiring.silence_limit(self._period)
        self._supervisor.loads.is_wanted = wiring.start_from_effort
        self._scaling = wiring.speed_scaling
        self._shared.share(values)
        self._state.note_settings()
        if self.active:
            self.obey(self._supervisor.request)

    def begin(self) -> None:
        """Ask the observer for a fresh start, and wait for its first estimate after that."""
        self._commander.handle(Event(Signal.RESET))

    def wind_down(self) -> None:
        self._commander.handle(Event(Signal.DEACTIVATE))

    def is_wound_down(self) -> bool:
        gone = self._watchdog.real_silence() > max(_GONE, 3.0 * self._period)
        return gone or self._supervisor.phase != states.DEACTIVATING

    def end(self) -> None:
        """Return only once the safe command is on its way to the driver."""
        self._commander.handle(Event(Signal.SHUT_DOWN))
        self._set_ramping(False)
        if self._tail or not self._supervisor.has_commanded:
            return  # A trajectory's tail is the safe command.
        due, repeats, step = time.monotonic(), 0, min(self._period, _LONGEST_LAST_STEP)
        while repeats < _LAST_COMMANDS or repeats * step < _LAST_TIME:
            due += step
            time.sleep(max(0.0, due - time.monotonic()))
            self._publish_ramp(step)
            repeats += self._supervisor.is_safe
        self._commands.flush()

    def attach(self, obey: Callable[[Order], None]) -> None:
        """Give every order to an observer in this process, the present one first."""
        self._obey = obey
        if self._order:
            obey(self._order)

    def hear(self, report: Report) -> None:
        """Take what the observer has to say beside its estimates."""
        supervisor = self._supervisor if self.active else None
        if not supervisor or report.token != supervisor.request.token:
            return
        self._health.note(report)
        self._commander.hear(report.fault, report.feedforward)
        if report.fault:
            early, self._early = self._early, None
            if early:
                self.answer(early)

    def answer(self, estimate: Estimate) -> None:
        """Publish the command for one estimate, and only then the telemetry."""
        if not (self.active and self._accepts(estimate)):
            return
        supervisor = self._supervisor
        if not supervisor.is_closed:  # The ramp's timer sends the commands.
            if self._tail:
                self._tail.take(estimate)
            supervisor.check(estimate)
            return
        if supervisor.phase == states.WAITING:
            self._health.restart()
        if self._ramping:
            self._set_ramping(False)
        if not (self._activity.problem or supervisor.fault) and estimate.restarts == self._restarts:
            self._is_muted = False  # The observer no longer restarts at every sample.
        self._command_stamp, self._restarts = estimate.stamp, estimate.restarts
        command = answer(self._commander, estimate)

        self._state.publish(estimate, estimate.stamp, tracking=not supervisor.fault)
        if self._trajectory_topics:
            self._trajectory_topics.publish(estimate, command, self._scaling)
        self._health.count(estimate.dropped)
        self._until_adaptation -= 1
        if self._until_adaptation <= 0:
            self._until_adaptation = self._adaptation.every
            self._adaptation.publish(estimate.stamp)
            if self._outside_effort:
                self._outside_effort.publish(estimate.stamp)
        if self._report_due:
            self._report()

    def look_ahead(self, setpoint: Setpoint, stamp: int) -> None:
        """Prepare the next command, with the plans as they stand after the estimate of `stamp`."""
        if self._model and self.active and stamp == self._stamp:
            self._model.look_ahead(setpoint)

    def send(self, command: Command) -> None:
        """The commander's way to the driver."""
        if not self._is_muted:
            self._commands.publish(command, self._command_stamp)

    def obey(self, request: Request) -> None:
        """Tell the observer, and the user, what the supervisor has decided."""
        supervisor = self._supervisor
        order = Order(request, self.get_fully_qualified_name(), self._scaling)
        if order == self._order:
            return
        self._order = order
        if self._obey:
            self._obey(order)
        self._link.send(order)
        if not supervisor.is_closed and supervisor.has_commanded and self.active:
            self._set_ramping(True)
        fault, self.fault = self.fault, supervisor.fault
        if self.fault and self.fault != fault:
            what = "Commands go to their safe values, as on_fault says,"
            if supervisor.is_closed:
                what = "The joints stop and hold"
            self.get_logger().error(
                f"fault: {self.fault}. {what} until {order.controller}/reset is called."
            )
            self._report()

    def _accepts(self, estimate: Estimate) -> bool:
        """Whether this estimate is fresh, is ours, and can be answered now."""
        supervisor, commands = self._supervisor, self._commands
        if self._tail and not self._is_after_backlog(estimate, self._tail.hold):
            return False
        if estimate.token not in (None, supervisor.request.token):
            return False
        if estimate.names is not self._fitted and not self._fits(estimate):
            return False
        self._latest, self._early, self._stamp = estimate, None, estimate.stamp
        is_ready = (supervisor.has_commanded and not commands.problem) or commands.is_ready
        if commands.problem:
            self._commander.handle(Fault.MISMATCH.event(reason=commands.problem))
        elif not is_ready and self._keeps_time:  # A lock-step plant sends no sample twice.
            return False
        if not (supervisor.fault or isfinite(sum(estimate.errors))):
            # A lost joint, ahead of the report that says why. With none, this is silence.
            self._early = estimate
            return False
        gap = self._watchdog.hear(estimate.stamp)
        if gap > supervisor.silence_limit and supervisor.phase != states.WAITING:
            self._note_silence(gap)
            return estimate.token in (None, supervisor.request.token)
        return True

    def _is_after_backlog(self, estimate: Estimate, hold: float) -> bool:
        """Estimates that queued up while a tail was braking the arm do not show that."""
        commander, by_stamps = self._commander, (estimate.stamp - self._stamp) * 1e-9
        has_commanded = self._supervisor.has_commanded
        gap = self._backlog.measure(by_stamps, hold, commander.tail_limit, has_commanded)
        if gap is None:
            return False
        if gap.has_run_out:
            self._note_silence(gap.seconds)
            self._watchdog.hear(estimate.stamp)
            self._stamp = estimate.stamp
        return commander.resumes(estimate, gap.seconds, gap.has_run_out)

    def _on_activity(self, problem: str) -> None:
        """An inactive controller is sent nothing until the arm has been taken over again."""
        self._is_muted = self._is_muted or bool(problem)

    def _on_estimate(self, data: bytes) -> None:
        """Without its rates, they are worked out from the references."""
        estimate = self._reader.read(data)
        while self._rates and self._rates[0][0] <= estimate.stamp:
            stamp, (_, velocities, accelerations) = self._rates.popleft()
            if stamp == estimate.stamp:
                estimate = estimate._replace(velocities=velocities, accelerations=accelerations)
        self.answer(estimate)

    def _on_rates(self, rates: Setpoint, stamp: int) -> None:
        if self._rates and stamp < self._rates[-1][0]:  # The clock has stepped back.
            self._rates.clear()
        self._rates.append((stamp, rates))

    def _fits(self, estimate: Estimate) -> bool:
        count = len(self._names)
        if estimate.names != self._names:
            if (
                set(estimate.names).isdisjoint(self._names)
                and self.count_publishers("estimate") > 1
            ):
                return False  # Another controller's.
            problem = f"the observer has the joints {estimate.names}, the controller {self._names}"
        elif (orders := list(map(len, estimate.terms))) != self._orders:
            problem = f"the estimates have {orders} terms, but lambdas call for {self._orders}"
        elif {
            *map(len, (estimate.errors, estimate.positions, estimate.references, estimate.efforts))
        } != {count}:
            problem = "an estimate lacks an error, position, reference or effort for some joint"
        else:
            # An observer, or a reader, makes a new list of names whenever the shape may change.
            self._fitted = estimate.names
            return True
        self._commander.handle(Fault.MISMATCH.event(reason=problem))
        return False

    def _note_silence(self, seconds: float) -> bool:
        cause = "the driver sent no usable measurement"
        if self.simulated:
            cause += ", or its clock stepped on"
        if not self._composed:
            cause += ", or the observer stopped"
        return self._commander.silence(seconds, "estimate", cause)

    def _watch(self) -> None:
        self._watchdog.tick()
        if not self.active or self._supervisor.phase == states.WAITING or self._backlog.is_draining:
            return
        silence = self._watchdog.silence()
        self._feedforward.expire(time.monotonic(), paused=self._watchdog.real_silence() - silence)
        if silence > self._supervisor.silence_limit:
            self._backlog.note_lost(silence)
        if silence > 1.5 * self._period and self._note_silence(silence):
            self._set_ramping(True)

    def _set_ramping(self, ramping: bool) -> None:
        if ramping != self._ramping:
            self._ramping = ramping
            self._ramp_timer.reset() if ramping else self._ramp_timer.cancel()

    def _ramp(self) -> None:
        # A tick that was already queued can still come after the timer is cancelled.
        if self.active and self._ramping:
            if self._model:  # Its stop keeps to the plant's time, which this timer does not.
                limit = self._supervisor.silence_limit
                self._supervisor.modelling.note_silence(self._watchdog.silence(), limit)
            self._publish_ramp(self._period)

    def _publish_ramp(self, dt: float) -> None:
        stamp = self._command_stamp = self.get_clock().now().nanoseconds
        # Without a measurement, the last trajectory's tail does better than we could.
        if not self._tail or (
            not self._supervisor.is_closed and self._watchdog.real_silence() < self._tail.hold
        ):
            self._supervisor.ramp(dt)
            self._commander.send()
        self._state.publish(self._latest, stamp, tracking=False)

    def _ask_for_report(self) -> None:
        """While samples come, the report waits for the quiet just after a command."""
        if self._supervisor.phase == states.TRACKING and not self._report_due:
            self._report_due = True
        else:
            self._report()
            # What was learned can be saved while no samples come.
            stamp = self.get_clock().now().nanoseconds
            self._adaptation.publish(stamp)
            if self.fault and not self._supervisor.has_commanded:
                # States go with commands, so without this none would name the fault.
                self._state.publish(None, stamp, tracking=False)

    def _report(self) -> None:
        self._report_due = False
        if self._learned_model:
            self._learned_model.publish()
        if not self._diagnostics.get_subscription_count():
            self._health.skip_report()
            return
        state = self._supervisor.phase
        notices = [f"nothing subscribes to {topic}" for topic in self._commands.unheard()]
        if state in (states.WAITING, states.INACTIVE):
            notices.insert(0, "waiting for estimates" if self.active else "inactive")
        statuses = self._health.report(self._supervisor, notices)
        if self._model:
            statuses.append(self._health.status("arm model", *self._model.report()))
        message = DiagnosticArray(status=statuses)
        message.header.stamp = self.get_clock().now().to_msg()
        self._diagnostics.publish(message)

    def _on_reset(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        response.success = self.active and not self.leaving
        if not response.success:
            response.message = "the controller is not active"
        elif fault := self.fault:
            self.begin()
            response.success = not self.fault
            outcome = (
                "cleared" if response.success else "not cleared, since that reading is still out"
            )
            response.message = f"{outcome}: {fault}"
            self.get_logger().info(response.message)
        else:
            response.message = "there was no fault"
        return response
