"""Sends an arm round a few poses near the one that it starts in, and logs each round's error."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from control_msgs.action import FollowJointTrajectory
from rclpy.action import ActionClient
from sensor_msgs.msg import JointState
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from apc_ros.bringup.tools.client import Client
from apc_ros.nodes.messages.qos_and_stamps import BEST_EFFORT, set_stamp
from apc_ros.parameters.settings import Settings

_ACTION = "apc_controller/follow_joint_trajectory"
_PAUSE = 1.0  # s between two rounds.
_MOVE_TIME = 2.0  # s for each move.
_REACH = 0.7  # rad from the first pose at most, which is enough to see.
_REACH_TIME = 0.25  # s. A slow joint goes only as far as its top speed covers in this time.
# Shares of that reach, a row a pose. The columns repeat on an arm with more joints.
_POSES = np.array([[1, 0.7, -0.5, 1], [-1, 0.3, 0.8, -1], [-0.3, -0.6, -0.8, 0.5], [0, 0, 0, 0]])


def tour(
    names: Sequence[str], settings: Sequence[Settings], home: Sequence[float]
) -> JointTrajectory:
    """A trajectory that comes to rest at each pose, and ends at `home`."""
    reach = np.array([min(_REACH, _REACH_TIME * each.velocity_max or _REACH) for each in settings])
    limits = np.array([(each.position_min, each.position_max) for each in settings]).T
    poses = np.clip(home + reach * _POSES[:, np.arange(len(names)) % _POSES.shape[1]], *limits)
    rest, points = [0.0] * len(names), []
    for k, pose in enumerate(poses.tolist(), start=1):
        points.append(JointTrajectoryPoint(positions=pose, velocities=rest, accelerations=rest))
        set_stamp(points[-1].time_from_start, round(k * _MOVE_TIME * 1e9))
    return JointTrajectory(joint_names=list(names), points=points)


def first_pose(client: Client, names: Sequence[str], topic: str = "joint_states") -> list[float]:
    heard: dict[str, float] = {}

    def take(message: JointState) -> None:
        heard.update(zip(message.name, message.position, strict=False))

    listener = client.node.create_subscription(JointState, topic, take, BEST_EFFORT)
    client.wait(lambda: set(names) <= set(heard))
    client.node.destroy_subscription(listener)
    return [heard[name] for name in names]


def repeat(client: Client, trajectory: JointTrajectory) -> None:
    """Send it until a goal fails after the arm has moved. Before that, a refusal is tried again."""
    action = ActionClient(client.node, FollowJointTrajectory, _ACTION)
    client.wait(action.server_is_ready)
    log, goal = client.node.get_logger(), FollowJointTrajectory.Goal(trajectory=trajectory)
    errors: list[float] = []

    def note(message: Any) -> None:
        errors.append(max(map(abs, message.feedback.error.positions)))

    while True:
        client.sleep(_PAUSE)
        client.require_one_controller()
        handle = client.result(action.send_goal_async(goal, note))
        failure = client.result(handle.get_result_async()).result.error_string
        if not failure:
            log.info(f"one round is done, with a largest error of {1e3 * max(errors):.2f} mrad")
            errors[:] = [0.0]
        elif errors:
            log.info(f"the demo motion has ended: {failure}")
            return
