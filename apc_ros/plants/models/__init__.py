"""Reading a robot's description: URDF, xacro or MJCF."""
