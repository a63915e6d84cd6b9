"""The command for a joint that takes velocities or positions."""
