"""Our nodes and the real joint_trajectory_controller, side by side in Gazebo."""
