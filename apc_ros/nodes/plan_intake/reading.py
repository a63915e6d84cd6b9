"""A JointTrajectory message as a plan."""

from collections.abc import Sequence

from trajectory_msgs.msg import JointTrajectory

from apc_ros.nodes.messages.qos_and_stamps import nanoseconds
from apc_ros.reference.limits import Limits
from apc_ros.reference.plan import Plan, prepare
from apc_ros.reference.waypoints import check_size


def read_plan(
    message: JointTrajectory,
    ours: Sequence[str],
    limits: Sequence[Limits],
    *,
    shares: bool = False,
) -> Plan:
    names, points = message.joint_names, message.points
    check_size(len(points))
    times = [nanoseconds(point.time_from_start) * 1e-9 for point in points]
    positions = [point.positions for point in points]
    velocities = [point.velocities for point in points]
    accelerations = [point.accelerations for point in points]
    efforts = [point.effort for point in points]
    tables = (times, positions, velocities, accelerations, efforts)
    return prepare(ours, limits, names, *tables, shares=shares)
