"""The controller's `~/adaptation` message: what it has learned, and the gain in force."""

import json
import os
import time
from collections.abc import Sequence
from typing import Any

from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from std_msgs.msg import String

from apc_msgs.msg import AdaptationState
from apc_ros.drives.model.arm_model import ArmModel
from apc_ros.errors import RunError
from apc_ros.nodes.messages.qos_and_stamps import BEST_EFFORT, TELEMETRY, set_stamp
from apc_ros.nodes.process.lifecycle import ManagedNode
from apc_ros.nodes.process.runtime import ros_context
from apc_ros.parameters.topics import ADAPTATION, LEARNED_MODEL
from apc_ros.phrases import listing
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


def fetch_adaptation(
    namespace: str, wait: float, *, with_model: bool = False
) -> tuple[dict[str, Any], dict[str, float]]:
    """From a running controller: the learned parameters, and each joint's gain scale."""
    with ros_context([]):
        node = Node(f"apc_save_{os.getpid()}", namespace=namespace, start_parameter_services=False)
        executor = SingleThreadedExecutor()
        executor.add_node(node)
        try:
            models: list[String] = []
            node.create_subscription(String, LEARNED_MODEL, models.append, BEST_EFFORT)
            message = _listen(node, executor, wait)
            # A controller that runs without Pinocchio has no model, and never sends one.
            deadline = time.monotonic() + (wait if node.count_publishers(LEARNED_MODEL) else 2.0)
            while with_model and not models and time.monotonic() < deadline:
                executor.spin_once(timeout_sec=0.1)
        finally:
            executor.shutdown()
            node.destroy_node()
    learned = {
        f"{joint}.{name}" if joint else name: values[i]
        for i, joint in enumerate(message.name)
        for name, field in _FIELDS.items()
        if len(values := getattr(message, field)) == len(message.name)
    }
    learned |= json.loads(models[-1].data) if models and with_model else {}
    return learned, dict(zip(message.name, message.gain_scale, strict=False))


def _listen(node: Node, executor: SingleThreadedExecutor, wait: float) -> AdaptationState:
    heard: list[AdaptationState] = []
    topic = node.create_subscription(AdaptationState, ADAPTATION, heard.append, BEST_EFFORT)
    deadline = time.monotonic() + wait
    while not heard and time.monotonic() < deadline:
        executor.spin_once(timeout_sec=0.1)
    if heard:
        return heard[0]
    spaces = [
        name.removesuffix(f"/{ADAPTATION}") or "/"
        for name, _ in node.get_topic_names_and_types()
        if name.endswith(f"/{ADAPTATION}") and node.count_publishers(name)
    ]
    hint = "is the controller running, in this ROS_DOMAIN_ID?"
    if spaces:
        hint = f"there is a controller in {listing(spaces)}: see --namespace"
    raise RunError(f"nothing came on {topic.topic_name} within {wait:g} s; {hint}")
