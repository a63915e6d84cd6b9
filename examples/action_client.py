"""Move one joint through the FollowJointTrajectory action, and print the result.

This needs control_msgs and running nodes, such as those of the Gazebo example:

    ros2 launch apc_ros gazebo_arm.launch.py
    python3 action_client.py pan 1.0
"""

import argparse
import sys

import rclpy
from control_msgs.action import FollowJointTrajectory
from rclpy.action import ActionClient
from rclpy.duration import Duration
from trajectory_msgs.msg import JointTrajectoryPoint

ACTION = "apc_controller/follow_joint_trajectory"

parser = argparse.ArgumentParser(description="Move one joint to a position.")
parser.add_argument("joint")
parser.add_argument("position", type=float, help="in rad, or in m for a sliding joint")
parser.add_argument("--seconds", type=float, default=3.0)
options = parser.parse_args()

rclpy.init()
node = rclpy.create_node("apc_action_client")
client = ActionClient(node, FollowJointTrajectory, ACTION)
if not client.wait_for_server(timeout_sec=20.0):
    sys.exit(f"Nothing serves {ACTION}. Start the nodes first.")

goal = FollowJointTrajectory.Goal()
goal.trajectory.joint_names = [options.joint]
point = JointTrajectoryPoint(positions=[options.position], velocities=[0.0])
point.time_from_start = Duration(seconds=options.seconds).to_msg()
goal.trajectory.points = [point]

sent = client.send_goal_async(goal)
rclpy.spin_until_future_complete(node, sent)
ended = sent.result().get_result_async()
rclpy.spin_until_future_complete(node, ended)
result = ended.result().result
rclpy.shutdown()

# A goal that cannot be followed is accepted and then aborted, so that its result can say why.
if result.error_code != FollowJointTrajectory.Result.SUCCESSFUL:
    sys.exit(f"The goal failed with code {result.error_code}: {result.error_string}")
print(f"{options.joint} has reached {options.position}.")
