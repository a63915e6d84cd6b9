"""Which samples to believe, and when they were taken. No ROS and no I/O."""
