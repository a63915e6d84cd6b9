"""The `ppo_observer` node."""

from collections.abc import Callable, Sequence
from math import isfinite, nan
from time import time_ns

from rclpy.clock import Clock, ClockType
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64, UInt64

from apc_msgs.msg import ObserverState
from apc_ros.control.settings import ObserverSettings
from apc_ros.control.tracker import Tracker
from apc_ros.nodes.estimate import Estimate
from apc_ros.nodes.joint_samples import JointSamples
from apc_ros.nodes.managed import ManagedNode
from apc_ros.nodes.targets import Targets
from apc_ros.nodes.wire import BEST_EFFORT, LATCHED, RELIABLE
from apc_ros.parameters import topics
from apc_ros.parameters.values import Values, axis_settings
from apc_ros.parameters.wiring import ObserverWiring

_WAITING_NOTICE = 5.0


class ObserverNode(ManagedNode):
    """Measurements and targets in, `estimate` out. `deliver` is a controller in this process."""

    def __init__(self, deliver: Callable[[Estimate], None] | None = None) -> None:
        super().__init__("ppo_observer", "observer", ObserverWiring, ObserverSettings)
        self._deliver = deliver

    def build(self, values: Values) -> None:
        wiring = ObserverWiring.from_values(values)
        settings = axis_settings(ObserverSettings, values)
        sees_errors = wiring.source == "error"
        self._names = list(wiring.names)
        self._period = settings[0].sample_period
        self._unknown = [nan] * len(settings)
        self._tracker = Tracker(settings, sees_errors=sees_errors)
        self._samples = JointSamples(wiring.joints, self._period)
        self._message = ObserverState()
        self._token = 0
        self._estimates = self.publisher(ObserverState, "estimate", RELIABLE)
        self._restarted = self.publisher(UInt64, topics.RESTARTED, LATCHED)

        qos = RELIABLE if wiring.reliable_input else BEST_EFFORT
        self._input = topics.measurement_topic(wiring)
        if wiring.stamped:
            self.subscribe(JointState, self._input, self._on_joint_state, qos)
        else:
            self.subscribe(Float64, self._input, self._on_float, qos)
        self._targets = None if sees_errors else Targets(self, wiring, self._tracker)
        self.subscribe(UInt64, topics.RESTART, self._on_restart, LATCHED)
        self._notice = self.timer(
            _WAITING_NOTICE, self._say_what_is_missing, Clock(clock_type=ClockType.STEADY_TIME)
        )

    def retune(self, values: Values) -> None:
        self._tracker.configure(axis_settings(ObserverSettings, values))

    def begin(self) -> None:
        self._restart()

    def _on_restart(self, message: UInt64) -> None:
        self._token = message.data
        if self.active:
            self._restart()

    def _restart(self) -> None:
        self._tracker.restart()
        if self._targets:
            self._targets.clear()
        if self._token:
            self._restarted.publish(UInt64(data=self._token))

    def _on_float(self, message: Float64) -> None:
        if self.active:
            self._observe([message.data], self._unknown, self._period, 0)

    def _on_joint_state(self, message: JointState) -> None:
        samples = self._samples
        dt = samples.take(message)
        if dt is not None and self.active:
            self._observe(samples.positions, samples.efforts, dt, samples.stamp)

    def _observe(
        self, measured: Sequence[float], efforts: Sequence[float], dt: float, stamp: int
    ) -> None:
        tracker, targets = self._tracker, self._targets
        restarts = tracker.restarts
        if targets:
            targets.advance(dt)
        if not tracker.step(measured, dt):
            return
        if targets and tracker.restarts != restarts:
            targets.clear()
        estimate = Estimate(
            stamp or self._now(),
            self._names,
            tracker.dt,
            tracker.estimates,
            tracker.errors,
            tracker.positions,
            tracker.references,
            efforts,
            tracker.dropped + self._samples.dropped,
            tracker.restarts,
            self._token if targets else None,
        )
        if self._deliver:
            self._deliver(estimate)
            if not self._estimates.get_subscription_count():
                return
        self._message.r = [axis.observer.r for axis in tracker.axes]
        self._estimates.publish(estimate.fill(self._message))

    def _now(self) -> int:
        """ROS time in ns. rclpy's way to it costs more than a control step."""
        simulated = self.get_parameter("use_sim_time").value
        return self.get_clock().now().nanoseconds if simulated else time_ns()

    def _say_what_is_missing(self) -> None:
        if isfinite(self._tracker.errors[0]):
            self._notice.cancel()
        elif self.active:
            topic = self.resolve_topic_name(self._input)
            heard = self.count_publishers(topic) and self._samples.missing()
            what = f"a position for {', '.join(heard)}" if heard else "a measurement"
            self.get_logger().warning(f"still waiting for {what} on {topic}")
