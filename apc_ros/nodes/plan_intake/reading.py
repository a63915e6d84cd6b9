"""A JointTrajectory message as a plan."""

from collections.abc import Sequence
from math import isfinite

from trajectory_msgs.msg import JointTrajectory

from apc_ros.motion.limits import Limits
from apc_ros.motion.plan import Plan, prepare
from apc_ros.motion.waypoints import check_size
from apc_ros.nodes.messages.qos_and_stamps import nanoseconds


def read_plan(
    message: JointTrajectory,
    ours: Sequence[str],
    limits: Sequence[Limits],
    *,
    lenient: bool = False,
) -> Plan:
    """A `lenient` reading skips efforts, and lists of rates that it cannot use."""
    names, points = message.joint_names, message.points
    check_size(len(points))
    times = [nanoseconds(point.time_from_start) * 1e-9 for point in points]
    positions = [point.positions for point in points]
    velocities = [point.velocities for point in points]
    accelerations = [point.accelerations for point in points]
    efforts = None if lenient else [point.effort for point in points]
    if lenient:
        velocities = [row if len(row) == len(names) else () for row in velocities]
        accelerations = [
            row if len(row) == len(names) and isfinite(sum(row)) else () for row in accelerations
        ]
    tables = (times, positions, velocities, accelerations, efforts)
    return prepare(ours, limits, names, *tables, lenient=lenient)
