"""Quality of service and stamps, as every node uses them."""

import importlib.util

from builtin_interfaces.msg import Time
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

# A best-effort subscription hears every publisher, and a reliable publisher reaches every
# subscription, so this pair works with any driver.
BEST_EFFORT = QoSProfile(depth=10, reliability=ReliabilityPolicy.BEST_EFFORT)
RELIABLE = QoSProfile(depth=10)
# Deep enough that a recorder which pauses for a moment loses nothing.
TELEMETRY = QoSProfile(depth=1000)
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
# For a listener to what is sent only on a change, which may have come before it was heard of.
SINCE_THE_LAST = QoSProfile(depth=1000, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def has_control_msgs() -> bool:
    return importlib.util.find_spec("control_msgs") is not None


def nanoseconds(stamp: Time) -> int:
    return stamp.sec * 1_000_000_000 + stamp.nanosec


def set_stamp(stamp: Time, time_ns: int) -> None:
    stamp.sec, stamp.nanosec = divmod(time_ns, 1_000_000_000)
