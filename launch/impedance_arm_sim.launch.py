"""config/impedance_arm.yaml on the three nodes. NAME:=VALUE sets any parameter."""

from launch import LaunchDescription

from apc_ros.bringup.launching import describe


def generate_launch_description() -> LaunchDescription:
    return describe("impedance_arm")
