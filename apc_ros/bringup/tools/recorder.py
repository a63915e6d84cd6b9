"""Hand the serialised messages of some topics to a bag."""

import importlib
from collections.abc import Callable, Mapping

from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from std_msgs.msg import UInt64

from apc_ros.nodes.messages.qos_and_stamps import LATCHED, SINCE_THE_LAST, TELEMETRY
from apc_ros.parameters.topics import RESTART

_ANY_DRIVER = QoSProfile(depth=1000, reliability=ReliabilityPolicy.BEST_EFFORT)


class RecorderNode(Node):
    """`open_topic(topic, type)` returns the function that stores one message.

    `restart` is the topic on which the controller announces itself.
    """

    def __init__(
        self,
        namespace: str,
        topics: Mapping[str, str],
        open_topic: Callable[[str, str], Callable[[bytes], None]],
        restart: str = RESTART,
    ) -> None:
        super().__init__("apc_recorder", namespace=namespace, start_parameter_services=False)
        self._open_topic = open_topic
        # A simulator starts once its state has a listener. That one is made last, after the
        # controller has been heard, so that the bag lacks nothing of the start.
        self._last = {topic: kind for topic, kind in topics.items() if kind.endswith("PlantState")}
        for topic, kind in topics.items():
            if topic not in self._last:
                self._record(topic, kind)
        self.create_subscription(UInt64, restart, self._on_controller, LATCHED)

    def _on_controller(self, _: UInt64) -> None:
        while self._last:
            self._record(*self._last.popitem())

    def _record(self, topic: str, kind: str) -> None:
        package, _, name = kind.split("/")
        message = getattr(importlib.import_module(f"{package}.msg"), name)
        qos = TELEMETRY if package == "apc_msgs" else _ANY_DRIVER
        if name in ("ControllerRequest", "CommandLimits", "String"):
            qos = SINCE_THE_LAST
        self.create_subscription(message, topic, self._open_topic(topic, kind), qos, raw=True)
