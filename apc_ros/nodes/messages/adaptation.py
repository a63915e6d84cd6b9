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
from apc_ros.telemetry import adaptation, samples_per_adaptation


class AdaptationPublisher:
    """Call `publish` once in `every` samples. It does no work while nobody listens."""

    def __init__(self, publisher: Any, names: Sequence[str], supervisor: Supervisor) -> None:
        self._publisher, self._supervisor = publisher, supervisor
        self._message = AdaptationState(name=list(names))
        self.every = samples_per_adaptation(supervisor.drives[0].settings.sample_period)

    def publish(self, stamp: int) -> None:
        if self._publisher.get_subscription_count():
            for name, value in adaptation(self._supervisor).items():
                setattr(self._message, name, value)
            set_stamp(self._message.header.stamp, stamp)
            self._publisher.publish(self._message)


class ModelPublisher:
    """The arm model's `link_learned` parameters, as JSON."""

    def __init__(self, node: ManagedNode, model: ArmModel) -> None:
        self._publisher, self._model = node.publisher(String, "~/learned_model", TELEMETRY), model

    def publish(self) -> None:
        if self._publisher.get_subscription_count():
            self._publisher.publish(String(data=json.dumps(self._model.learned)))
