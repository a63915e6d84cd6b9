"""The `ppo_observer` node."""

from collections.abc import Callable, Sequence
from math import isfinite, nan
from time import monotonic, time_ns
from typing import Protocol

from rclpy.clock import Clock, ClockType
from rclpy.parameter import Parameter
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64, UInt64

from apc_msgs.msg import MotionState, ObserverState
from apc_ros.engine import Estimator, observe
from apc_ros.nodes.messages.driver_signals import DriverSignals
from apc_ros.nodes.messages.estimate import EstimatePublisher
from apc_ros.nodes.messages.float_stamps import StampCounter
from apc_ros.nodes.messages.joint_samples import JointSamples
from apc_ros.nodes.messages.motion_state import MotionPublisher
from apc_ros.nodes.messages.observer_link import ObserverEnd, Order, Report
from apc_ros.nodes.messages.qos_and_stamps import BEST_EFFORT, LATCHED, RELIABLE, TELEMETRY
from apc_ros.nodes.messages.setpoint import SetpointPublisher
from apc_ros.nodes.messages.shared_settings import SharedSettings
from apc_ros.nodes.messages.target_topics import TargetTopics
from apc_ros.nodes.plan_intake.observer_side import Plans
from apc_ros.nodes.process.lifecycle import ManagedNode
from apc_ros.parameters import topics
from apc_ros.parameters.settings import ObserverSettings
from apc_ros.parameters.values import Values, observer_settings
from apc_ros.parameters.wiring import ObserverWiring, longest_outage
from apc_ros.safety import states
from apc_ros.signals import Estimate, Sample, Setpoint
from apc_ros.timing import longest_gap

_WAITING_NOTICE = 5.0
# Goals get feedback, and the controller its figures, this often, s.
_FEEDBACK_PERIOD, _REPORT_PERIOD = 0.04, 0.5
# On the way out, a braked arm is served for this long, s, unless its samples stop for that long.
_LINGER, _GONE = 1.0, 0.3


class Partner(Protocol):
    """A controller in the same process."""

    def get_fully_qualified_name(self) -> str: ...

    def attach(self, obey: Callable[[Order], None]) -> None: ...

    def answer(self, estimate: Estimate) -> None: ...

    def hear(self, report: Report) -> None: ...

    def look_ahead(self, setpoint: Setpoint, stamp: int) -> None: ...


class ObserverNode(ManagedNode):
    """Measurements, targets and plans in, `estimate` out. `partner` takes each estimate at once."""

    def __init__(self, partner: Partner | None = None) -> None:
        super().__init__("ppo_observer", "observer", ObserverWiring, ObserverSettings)
        self._partner = partner

    def build(self, values: Values) -> None:
        wiring = ObserverWiring.from_values(values)
        settings = observer_settings(values)
        sees_errors = wiring.source == "error"
        self._names = names = list(wiring.names)
        self._period = settings[0].sample_period
        self._unknown = [nan] * len(settings)
        # Without stamps, arrivals give the driver's rate, unless it is not meant to keep time.
        self._paced = not wiring.reliable_input and values.get("timeout") != 0.0
        # A lock-step plant takes no second step before its first is answered.
        self._estimator = estimator = Estimator(
            names, settings, sees_errors=sees_errors, validates_start=not wiring.reliable_input
        )
        self._configure(values)
        self._order = Order(estimator.request)
        self._report = Report()
        self._since_feedback = self._since_report = self._heard_at = self._moved_at = 0.0
        self._plans: Plans | None = None
        if wiring.joints and not sees_errors:
            name = self._partner.get_fully_qualified_name() if self._partner else "apc_controller"
            self._plans = self.until_cleanup(Plans.close, Plans(self, names, estimator, name))
        keeps_time = self._paced and not self.simulated
        self._samples = JointSamples(
            wiring.joints, self._period, estimator.tracker.drop, keeps_time=keeps_time
        )
        self._estimates = EstimatePublisher(self.publisher(ObserverState, "estimate", RELIABLE))
        self._restarted = self.publisher(UInt64, topics.RESTARTED, LATCHED)
        self._motion = None
        if not sees_errors:
            publisher = self.publisher(MotionState, "~/motion", TELEMETRY)
            self._motion = MotionPublisher(publisher, names, estimator)
        if self._plans:
            self._plans.wait_until_ready()
            self._plans.on_offer, self._plans.plant_time = self._on_offer, self._sample_time
        self._lockstep, self._stamp = wiring.reliable_input, 0
        self._rates = None if self._partner else SetpointPublisher(self, topics.RATES, names)
        self._pass_preview: Callable[[Setpoint, int], None] | None = None
        if values.get("arm_model") and not sees_errors:
            if self._partner:
                self._pass_preview = self._partner.look_ahead
            else:
                self._pass_preview = SetpointPublisher(self, topics.PREVIEW, names).publish

        qos = RELIABLE if wiring.reliable_input else BEST_EFFORT
        self._input = topics.measurement_topic(wiring)
        if wiring.stamped:
            self.subscribe(JointState, self._input, self._on_joint_state, qos, raw=True)
        else:
            self._stamps = StampCounter(self, self._period)
            self.subscribe(Float64, self._input, self._on_float, qos)
        if not sees_errors:
            TargetTopics(self, wiring, estimator.aim)
            DriverSignals(self, values, estimator.note_driver)
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        self._notice = self.timer(_WAITING_NOTICE, self._say_what_is_missing, steady)
        self._shared = SharedSettings(self, names, leads=False)
        if self._partner:
            self._tell = self._partner.hear
            self._partner.attach(self._obey)
        else:
            self._tell = ObserverEnd(self, names, self._obey).send

    def retune(self, values: Values) -> None:
        self._configure(values)
        self._shared.share(values)
        if self._plans:
            self._plans.configure()

    def begin(self) -> None:
        self._estimator.restart()
        self._note_restart()

    def wind_down(self) -> None:
        self._estimator.stop("the observer is being deactivated")
        self._moved_at = monotonic()

    def is_wound_down(self) -> bool:
        """The controller needs estimates to brake with, also when a signal ends us both."""
        now = monotonic()
        if self._estimator.moving:
            self._moved_at = now
        closed = self._estimator.request.state in states.CONTROLLING
        gone = now - self._heard_at > max(_GONE, 3.0 * self._period)
        return (
            not (self._estimator.holds_on_fault and closed)
            or gone
            or now - self._moved_at > _LINGER
        )

    def end(self) -> None:
        self._estimator.stop("the observer was deactivated")
        if self._plans:
            self._plans.report(0, final=True)

    def _configure(self, values: Values) -> None:
        outage = longest_outage(values.get("timeout"), self._period)
        self._estimator.configure(observer_settings(values), outage)
        self._estimator.arbiter.scaling = ObserverWiring.from_values(values).speed_scaling

    def _obey(self, order: Order) -> None:
        before, self._order = self._order, order
        self._estimator.obey(order.request)
        if order.request.token != before.request.token and self.active:
            self._note_restart()
        if order.speed_scaling != before.speed_scaling:
            self.set_parameters([Parameter("speed_scaling", value=order.speed_scaling)])
        if self._plans:
            if order.controller != before.controller:
                self._plans.configure(order.controller)
            if order.request.state != before.request.state:
                self._plans.report(0)

    def _on_offer(self) -> None:
        self._look_ahead()
        if self._motion and self._lockstep:
            # A lock-step plant sends no further sample until it knows its plan's fate.
            self._motion.repeat()

    def _look_ahead(self) -> None:
        if self._pass_preview and self._stamp:
            self._pass_preview(self._estimator.setpoint(), self._stamp)

    def _note_restart(self) -> None:
        self._samples.restart()
        if token := self._estimator.request.token:
            self._restarted.publish(UInt64(data=token))

    def _on_float(self, message: Float64) -> None:
        stamp = self._stamps.take()
        if self.active:
            self._observe([message.data], self._unknown, self._period, stamp)

    def _on_joint_state(self, data: bytes) -> None:
        samples = self._samples
        dt = samples.take(data)
        if dt is not None and self.active:
            self._observe(samples.positions, samples.efforts, dt, samples.stamp)

    def _observe(
        self, measured: Sequence[float], efforts: Sequence[float], dt: float, stamp: int
    ) -> None:
        estimator, tracker = self._estimator, self._estimator.tracker
        now = monotonic()
        interval = 0.0 if stamp or not self._paced or self.simulated else now - self._heard_at
        self._heard_at = now
        stamp = stamp or self._now()
        sample = Sample(dt, measured, efforts, stamp, interval, self._samples.velocities)
        estimate = observe(estimator, sample)
        if estimator.fault is not self._report.fault or estimator.has_efforts:
            self._send_report(self._report.held_back)
        if estimate is None:
            return
        self._stamp = stamp
        if self._partner:
            self._partner.answer(estimate)
        elif self._rates and any(map(isfinite, estimate.velocities)):
            rates = Setpoint(estimate.references, estimate.velocities, estimate.accelerations)
            self._rates.publish(rates, stamp)
        if not self._partner or self._estimates.listeners():
            self._estimates.publish(estimate, tracker.bounds())
        self._look_ahead()
        if self._motion:
            self._motion.publish(stamp)
            self._keep_house(stamp, tracker.dt)

    def _keep_house(self, stamp: int, dt: float) -> None:
        """In the quiet just after a sample, where it delays no command."""
        self._since_feedback += dt
        self._since_report += dt
        if self._since_feedback >= _FEEDBACK_PERIOD and self._plans:
            self._since_feedback = 0.0
            self._plans.look(stamp)
        elif self._since_report >= _REPORT_PERIOD:
            self._since_report = 0.0
            self._send_report(self._estimator.take_held_back())

    def _send_report(self, held_back: Sequence[float]) -> None:
        estimator = self._estimator
        report = Report(
            estimator.request.token,
            estimator.fault,
            held_back,
            estimator.arbiter.delay if estimator.arbiter.following else 0.0,
            estimator.feedforward() if estimator.has_efforts else (),
        )
        if report != self._report:
            self._report = report
            self._tell(report)

    def _now(self) -> int:
        """ROS time in ns. rclpy's way to it costs more than a control step."""
        return self.get_clock().now().nanoseconds if self.simulated else time_ns()

    def _sample_time(self) -> int:
        """The ROS time of the last sample, in ns. The next one advances the plans from there."""
        now, longest = self._now(), longest_gap(self._period)
        if not self.simulated:
            age = monotonic() - self._heard_at
            return now - round(age * 1e9) * (self._paced and age < longest)
        if abs(now - self._stamp) * 1e-9 >= longest:
            return now
        # A plan would keep the jitter of this one stamp to its end.
        jitter = self._estimator.stamp_jitter - self._samples.stamp_deficit
        return self._stamp - round(jitter * 1e9)

    def _say_what_is_missing(self) -> None:
        if isfinite(self._estimator.tracker.errors[0]) or self._estimator.fault:
            self._notice.cancel()
        elif self.active:
            topic = self.resolve_topic_name(self._input)
            heard = self.count_publishers(topic) and self._samples.missing()
            what = f"a position for {', '.join(heard)}" if heard else "a measurement"
            if self._estimator.doubts_zeros:
                what = "a goal, a target or a reading that is not exactly zero"
            elif monotonic() - self._heard_at < 1.0:
                what = "readings that a joint could produce"
            self.get_logger().warning(f"still waiting for {what} on {topic}")
