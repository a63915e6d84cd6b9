"""Observer and controller on a real driver: params:=my_robot.yaml."""

from launch import LaunchDescription

from apc_ros.bringup.launching import describe


def generate_launch_description() -> LaunchDescription:
    return describe(None)
