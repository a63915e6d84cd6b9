"""The method and its extensions. No ROS and no I/O."""
