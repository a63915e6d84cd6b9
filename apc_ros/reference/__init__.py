"""Plans, their clock, goals and tolerances. No ROS and no I/O."""
