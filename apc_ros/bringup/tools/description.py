"""Fetch a running robot's URDF from its robot_description topic."""

import os

from rclpy.exceptions import InvalidTopicNameException
from std_msgs.msg import String

from apc_ros.bringup.tools.client import connected
from apc_ros.errors import InputError
from apc_ros.nodes.messages.qos_and_stamps import BEST_EFFORT, LATCHED
from apc_ros.phrases import listing

WAIT = 10.0  # s. Discovery takes a few on a busy network.


def fetch_description(topic: str) -> str:
    with connected(f"apc_tune_{os.getpid()}") as client:
        try:
            # robot_state_publisher latches it. A bag or a bridge may repeat it instead.
            if message := client.first_message(String, topic, WAIT, LATCHED, BEST_EFFORT):
                return str(message.data)
        except InvalidTopicNameException:
            raise InputError(f"{topic!r} is not a topic's name") from None
        seen = [f"topic:{name}" for name in client.published("description")]
    hint = (
        f"there is {listing(seen)}" if seen else "is robot_state_publisher in this ROS_DOMAIN_ID?"
    )
    raise InputError(f"no model came on {topic} within {WAIT:g} s; {hint}")
