"""The topics of joint_trajectory_controller that are the controller's. They need control_msgs."""

from collections.abc import Sequence
from math import isfinite
from typing import Any

from control_msgs import msg
from rclpy.parameter import Parameter

from apc_ros.nodes.messages.qos_and_stamps import LATCHED, RELIABLE, set_stamp
from apc_ros.nodes.process.lifecycle import ManagedNode
from apc_ros.signals import Command, Estimate

# The least time between two messages, ns.
_INTERVAL = 9_500_000


class TrajectoryControllerTopics:
    """Publishes `~/controller_state` while someone listens, and takes `~/speed_scaling_input`."""

    def __init__(self, node: ManagedNode, names: list[str]) -> None:
        self._node = node
        kind = msg.JointTrajectoryControllerState
        self._publisher = node.publisher(kind, "~/controller_state", RELIABLE)
        self._message = kind(joint_names=names)
        self._stamp = 0
        self._references: Sequence[float] = ()
        # The latched subscription gets a value from before we started, the other any sender's.
        for qos in (LATCHED, RELIABLE):
            node.subscribe(msg.SpeedScalingFactor, "~/speed_scaling_input", self._scale, qos)

    def publish(self, estimate: Estimate, command: Command, scaling: float) -> None:
        before, self._references = self._references, estimate.references
        if 0 <= estimate.stamp - self._stamp < _INTERVAL:
            return
        self._stamp = estimate.stamp
        if not self._publisher.get_subscription_count():
            return
        message = self._message
        set_stamp(message.header.stamp, estimate.stamp)
        pairs = zip(estimate.references, before or estimate.references, strict=True)
        rates = [(now - then) / estimate.dt for now, then in pairs]
        slips = [terms[1] if len(terms) > 1 else 0.0 for terms in estimate.terms]
        message.reference.positions, message.reference.velocities = estimate.references, rates
        message.feedback.positions = estimate.positions
        message.feedback.velocities = [a + b for a, b in zip(rates, slips, strict=True)]
        message.feedback.effort = estimate.efforts if isfinite(sum(estimate.efforts)) else []
        # That controller's error is the reference minus the measurement.
        message.error.positions = [-each for each in estimate.errors]
        message.error.velocities = [-each for each in slips]
        message.output.positions, message.output.velocities, message.output.effort = command
        message.speed_scaling_factor = scaling
        self._publisher.publish(message)

    def _scale(self, message: Any) -> None:
        result = self._node.set_parameters([Parameter("speed_scaling", value=message.factor)])[0]
        if not result.successful:
            self._node.get_logger().error(result.reason, throttle_duration_sec=1.0)
