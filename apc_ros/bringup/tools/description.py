"""Fetch a running robot's URDF from its robot_description topic."""

import os
import time

from rclpy.exceptions import InvalidTopicNameException
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from std_msgs.msg import String

from apc_ros.errors import InputError
from apc_ros.nodes.messages.qos_and_stamps import BEST_EFFORT, LATCHED
from apc_ros.nodes.process.runtime import ros_context
from apc_ros.phrases import listing

WAIT = 10.0


def fetch_description(topic: str) -> str:
    with ros_context([]):
        node = Node(f"apc_tune_{os.getpid()}", start_parameter_services=False)
        executor = SingleThreadedExecutor()
        executor.add_node(node)
        try:
            return _listen(node, executor, topic)
        finally:
            executor.shutdown()
            node.destroy_node()


def _listen(node: Node, executor: SingleThreadedExecutor, topic: str) -> str:
    heard: list[String] = []
    try:
        # robot_state_publisher latches it. A bag or a bridge may repeat it instead.
        for qos in (LATCHED, BEST_EFFORT):
            node.create_subscription(String, topic, heard.append, qos)
    except InvalidTopicNameException:
        raise InputError(f"{topic!r} is not a topic's name") from None
    deadline = time.monotonic() + WAIT
    while not heard and time.monotonic() < deadline:
        executor.spin_once(timeout_sec=0.1)
    if heard:
        return str(heard[0].data)
    seen = [
        f"topic:{name}"
        for name, _ in node.get_topic_names_and_types()
        if name.endswith("description") and node.count_publishers(name)
    ]
    hint = (
        f"there is {listing(seen)}" if seen else "is robot_state_publisher in this ROS_DOMAIN_ID?"
    )
    raise InputError(f"no model came on {topic} within {WAIT:g} s; {hint}")
