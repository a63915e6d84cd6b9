"""Parameter files, and the flat name-to-value form that files, flags and ROS share."""
