"""config/wingrock_saturation.yaml on the three nodes. Any parameter can be given as NAME:=VALUE."""

from launch import LaunchDescription

from apc_ros.deployment.launching import describe


def generate_launch_description() -> LaunchDescription:
    return describe("wingrock_saturation")
