"""The controller's `~/outside_effort` message: what acts on each joint from outside."""

from collections.abc import Sequence

from sensor_msgs.msg import JointState

from apc_ros.drives.model.arm_model import ArmModel
from apc_ros.nodes.messages.qos_and_stamps import TELEMETRY, set_stamp
from apc_ros.nodes.process.lifecycle import ManagedNode


class OutsideEffortPublisher:
    """It does no work while nobody listens."""

    def __init__(self, node: ManagedNode, names: Sequence[str], model: ArmModel) -> None:
        self._publisher = node.publisher(JointState, "~/outside_effort", TELEMETRY)
        self._message, self._model = JointState(name=list(names)), model

    def publish(self, stamp: int) -> None:
        if self._publisher.get_subscription_count():
            self._message.effort = self._model.outside_efforts
            set_stamp(self._message.header.stamp, stamp)
            self._publisher.publish(self._message)
