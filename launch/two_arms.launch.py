"""A bring-up of two arms, to copy: each has a namespace and an include of ours.

As it stands both are simulated Pandas. For drivers that run under /left and /right, give
simulated:=false left_params:=FILE right_params:=FILE.
"""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, GroupAction, IncludeLaunchDescription
from launch.conditions import IfCondition, UnlessCondition
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import PushRosNamespace
from launch_ros.substitutions import FindPackageShare

SIDES = ("left", "right")


def arm(side: str) -> GroupAction:
    # Only what is passed to an include reaches its nodes.
    arguments = {
        "params": LaunchConfiguration(f"{side}_params"),
        "plot": LaunchConfiguration("plot"),
        "record": LaunchConfiguration("record"),
    }
    folder = [FindPackageShare("apc_ros"), "launch"]
    real = IncludeLaunchDescription(
        PathJoinSubstitution([*folder, "joints.launch.py"]),
        launch_arguments=arguments.items(),
        condition=UnlessCondition(LaunchConfiguration("simulated")),
    )
    simulated = IncludeLaunchDescription(
        PathJoinSubstitution([*folder, "arm_sim.launch.py"]),
        # In lock-step, two arms on a small machine slow down instead of tripping their guards.
        launch_arguments={**arguments, "lockstep": "true"}.items(),
        condition=IfCondition(LaunchConfiguration("simulated")),
    )
    # Your driver's own launch file goes in this group too.
    return GroupAction([PushRosNamespace(side), real, simulated])


def switch(name: str, default: str, description: str) -> DeclareLaunchArgument:
    return DeclareLaunchArgument(
        name, default_value=default, description=description, choices=["true", "false"]
    )


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            switch("simulated", "true", "Simulate the arms, in place of two drivers."),
            switch("plot", "false", "Open a plot for each arm."),
            switch("record", "false", "Record a bag for each arm."),
            *(
                DeclareLaunchArgument(
                    f"{side}_params",
                    default_value="",
                    description=f"The {side} arm's parameter file. Empty for a simulated Panda.",
                )
                for side in SIDES
            ),
            *map(arm, SIDES),
        ]
    )
