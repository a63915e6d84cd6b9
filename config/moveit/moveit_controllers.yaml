# For a MoveIt configuration package: it sends plans to apc_controller/follow_joint_trajectory.
# Put your own joints under `joints`. These are the Panda's.
moveit_controller_manager: moveit_simple_controller_manager/MoveItSimpleControllerManager

moveit_simple_controller_manager:
  controller_names:
    - apc_controller
  apc_controller:
    type: FollowJointTrajectory
    action_ns: follow_joint_trajectory
    default: true
    joints:
      - panda_joint1
      - panda_joint2
      - panda_joint3
      - panda_joint4
      - panda_joint5
      - panda_joint6
      - panda_joint7

trajectory_execution:
  # A plan that is slowed, by speed_scaling or for a joint that lags, stays on its path but ends
  # late, without any bound. MoveIt would cancel it. The controller's own guards end a plan that
  # is stuck.
  execution_duration_monitoring: false
  allowed_start_tolerance: 0.01
