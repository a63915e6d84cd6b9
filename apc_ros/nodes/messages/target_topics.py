"""The observer's targets, as Float64 and as JointState."""

from collections.abc import Callable
from functools import partial

from sensor_msgs.msg import JointState
from std_msgs.msg import Float64

from apc_ros.nodes.messages.by_name import NameMatcher
from apc_ros.nodes.messages.qos_and_stamps import BEST_EFFORT
from apc_ros.nodes.process.lifecycle import ManagedNode
from apc_ros.parameters.topics import target_topics
from apc_ros.parameters.wiring import ObserverWiring


class TargetTopics:
    """For each joint, the latest target wins, whichever topic it came on."""

    def __init__(
        self, node: ManagedNode, wiring: ObserverWiring, aim: Callable[[int, float], None]
    ) -> None:
        self._node, self._aim = node, aim
        self._matcher = NameMatcher(wiring.joints)
        for index, topic in enumerate(target_topics(wiring)):
            node.subscribe(Float64, topic, partial(self._on_float, index), BEST_EFFORT)
        if len(wiring.joints) == 1:
            node.subscribe(Float64, "reference", partial(self._on_float, 0), BEST_EFFORT)
        if wiring.joints:
            node.subscribe(JointState, "joint_targets", self._on_joint_state, BEST_EFFORT)

    def _on_float(self, index: int, message: Float64) -> None:
        self._aim(index, message.data)

    def _on_joint_state(self, message: JointState) -> None:
        targets = self._matcher.values(message.name, message.position)
        for index, target in targets:
            self._aim(index, target)
        if not targets:
            self._node.get_logger().warning(
                "a joint_targets message has a position for none of the joints; check its names",
                throttle_duration_sec=5.0,
            )
