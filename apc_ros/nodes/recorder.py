"""Hand the serialised messages of some topics to a bag."""

import importlib
from collections.abc import Callable, Mapping

from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy

from apc_ros.nodes.wire import TELEMETRY

_ANY_DRIVER = QoSProfile(depth=1000, reliability=ReliabilityPolicy.BEST_EFFORT)


class RecorderNode(Node):
    """`open_topic(topic, type)` returns the function that stores one message."""

    def __init__(
        self, topics: Mapping[str, str], open_topic: Callable[[str, str], Callable[[bytes], None]]
    ) -> None:
        super().__init__("apc_recorder", start_parameter_services=False)
        for topic, kind in topics.items():
            package, _, name = kind.split("/")
            message = getattr(importlib.import_module(f"{package}.msg"), name)
            qos = TELEMETRY if package == "apc_msgs" else _ANY_DRIVER
            self.create_subscription(message, topic, open_topic(topic, kind), qos, raw=True)
