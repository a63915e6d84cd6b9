"""Which processes make up a run, and the two ways to start them: `apc` and `ros2 launch`."""
