"""The simulator's side of plans: it sends the scenario's, and hears what the observer follows."""

from collections.abc import Callable, Sequence
from math import inf, remainder, tau

from rclpy.node import Node
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from apc_msgs.msg import MotionState
from apc_ros.nodes.messages.observer_link import beside_estimate
from apc_ros.nodes.messages.qos_and_stamps import RELIABLE, TELEMETRY, nanoseconds, set_stamp
from apc_ros.parameters import topics
from apc_ros.simulation.planned import PlannedReference
from apc_ros.simulation.scenario import Scenario

# A target is carried on at its speed for no longer than this, s.
_LONGEST_GUESS = 0.05


class SimulatorMotion:
    """For a run whose targets only the observer knows. `listener` is told each MotionState.

    `heard` says that one has come since it was cleared, and `failure` why the plan fell short.
    """

    def __init__(
        self,
        node: Node,
        scenario: Scenario,
        plan: PlannedReference | None,
        listener: Callable[[MotionState], None] | None,
    ) -> None:
        self._node, self._plan, self._listener = node, plan, listener
        self._names = list(scenario.wiring.names)
        self._settings = scenario.settings
        self._latest: MotionState | None = None
        # The count of plans that will show ours, once it is sent.
        self._ours = 0
        self._judged = self.heard = False
        self.failure = ""
        node.create_subscription(MotionState, topics.MOTION, self._on_motion, TELEMETRY)
        if plan:
            topic = beside_estimate(node, topics.PLAN)
            self._publisher = node.create_publisher(JointTrajectory, topic, RELIABLE)

    @property
    def is_connected(self) -> bool:
        """Whether the plan would reach the observer's plan server, and not just a recorder."""
        if not self._plan:
            return True
        readers = self._node.get_subscriptions_info_by_topic(self._publisher.topic_name)
        matched = self._publisher.get_subscription_count() >= len(readers)
        return matched and any(each.node_name.endswith("_plans") for each in readers)

    @property
    def is_pending(self) -> bool:
        """Whether the plan has been sent, and not yet accepted."""
        return self._ours > (self._latest.plans if self._latest else 0)

    def send_if_due(self, t: float) -> None:
        """Call once the sample at `t` is answered."""
        if self._plan and not self._ours and self._plan.is_due(t):
            self._ours = 1 + (self._latest.plans if self._latest else 0)
            self._publisher.publish(_trajectory(self._names, self._plan))

    def targets(self, stamp: int, otherwise: Sequence[float]) -> Sequence[float]:
        """What will be asked for at `stamp`, going by the last sample that the observer took."""
        latest = self._latest
        if not latest:
            return otherwise
        ahead = (stamp - nanoseconds(latest.header.stamp)) * 1e-9
        if not 0.0 < ahead < _LONGEST_GUESS:
            ahead = self._settings[0].sample_period
        ahead *= latest.following
        rows = zip(latest.target, latest.reference_velocity, strict=True)
        return [target + ahead * velocity for target, velocity in rows]

    def _on_motion(self, message: MotionState) -> None:
        if message.name != self._names:
            return
        before, self._latest, self.heard = self._latest, message, True
        # In lock-step the observer answers a plan by repeating its last sample.
        if self.is_pending and before and before.header.stamp == message.header.stamp:
            self.failure = "ppo_observer refused the plan, and its log says why"
        if self._listener:
            self._listener(message)
        if self._plan and 0 < self._ours == message.plans and not message.following:
            if not self._judged and self._fell_short(message, self._plan.end):
                self.failure = (
                    "the plan was aborted or canceled; ppo_observer logs an abort's cause"
                )
            self._judged = True

    def _fell_short(self, message: MotionState, end: Sequence[float]) -> bool:
        """A topic gives no result, so this goes by where the plan was when it ended."""
        rows = zip(self._settings, message.target, message.error, end, strict=True)
        return any(
            abs(error) > (each.goal_tolerance or inf)
            or abs(remainder(target - last, tau) if each.continuous else target - last) > 1e-6
            for each, target, error, last in rows
        )


def _trajectory(names: list[str], plan: PlannedReference) -> JointTrajectory:
    times, positions, velocities, accelerations = plan.tables
    message = JointTrajectory(joint_names=names)
    for k, t in enumerate(times.tolist()):
        point = JointTrajectoryPoint(positions=positions[k].tolist())
        set_stamp(point.time_from_start, round(t * 1e9))
        if velocities is not None:
            point.velocities = velocities[k].tolist()
        if accelerations is not None:
            point.accelerations = accelerations[k].tolist()
        message.points.append(point)
    return message
