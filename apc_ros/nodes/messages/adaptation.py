"""The controller's `~/adaptation` message: what it has learned, and the gain in force."""

import json
from collections.abc import Sequence
from typing import Any

from std_msgs.msg import String

from apc_msgs.msg import AdaptationState
from apc_ros.drives.model.arm_model import ArmModel
from apc_ros.nodes.messages.qos_and_stamps import TELEMETRY, set_stamp
from apc_ros.nodes.process.lifecycle import ManagedNode
from apc_ros.safety.supervisor import Supervisor

# Learning takes a step this often, s, so more messages would say little more.
_PERIOD = 0.02
# The message's field for each parameter that is learned.
_FIELDS = {
    "learned_inertia": "inertia",
    "learned_viscous": "viscous",
    "learned_friction": "friction",
    "lag": "lag",
}


class AdaptationPublisher:
    """Call `publish` once in `every` samples. It does no work while nobody listens."""

    def __init__(self, publisher: Any, names: Sequence[str], supervisor: Supervisor) -> None:
        self._publisher = publisher
        self._drives = supervisor.drives
        settings = self._drives[0].settings
        self.every = max(1, round(_PERIOD / settings.sample_period))
        self._message = AdaptationState(name=list(names), interface=settings.interface)

    def publish(self, stamp: int) -> None:
        if not self._publisher.get_subscription_count():
            return
        message, drives = self._message, self._drives
        set_stamp(message.header.stamp, stamp)
        message.gain_scale = [drive.gain_scale for drive in drives]
        message.feedforward = [drive.learned_effort for drive in drives]
        learned = [drive.learned for drive in drives]
        for name in learned[0]:
            setattr(message, _FIELDS[name], [each[name] for each in learned])
        self._publisher.publish(message)


class ModelPublisher:
    """The arm model's `link_learned` parameters, as JSON."""

    def __init__(self, node: ManagedNode, model: ArmModel) -> None:
        self._publisher, self._model = node.publisher(String, "~/learned_model", TELEMETRY), model

    def publish(self) -> None:
        if self._publisher.get_subscription_count():
            self._publisher.publish(String(data=json.dumps(self._model.learned)))
