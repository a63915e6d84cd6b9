"""An arm in Gazebo under gz_ros2_control, with our nodes in charge of it and a demo motion."""

import shutil
import sys
import tempfile
from functools import partial
from os.path import expanduser
from pathlib import Path
from typing import Any

from launch import LaunchDescription, actions
from launch.event_handlers import OnShutdown
from launch_ros.actions import Node, SetRemap
from launch_ros.parameter_descriptions import ParameterValue

from apc_ros.bringup import gazebo, isolation
from apc_ros.bringup.launching import report_failure
from apc_ros.parameters import files
from apc_ros.parameters.interface import INTERFACES
from apc_ros.share import share_folder

SWITCH = ["true", "false"]
ARGUMENTS = [
    ("interface", "position", list(INTERFACES), "What the joints take. params overrides it."),
    ("headless", "false", SWITCH, "Run Gazebo without its window."),
    ("demo", "true", SWITCH, "Repeat a demo motion until another goal replaces it."),
    ("moveit", "false", SWITCH, "Start MoveIt's move_group for the example's arm."),
    ("plot", "false", SWITCH, "Open rqt_plot on the first joint."),
    ("record", "false", SWITCH, "Run ros2 bag record."),
    ("model", "", None, "Your own URDF or xacro, which needs params too."),
    ("params", "", None, "Your own file from apc tune --driver gz_ros2_control."),
]
SIMULATED = {"use_sim_time": True}


def start(context: Any) -> list[Any]:
    given = context.launch_configurations
    demo, moveit = given["demo"] == "true", given["moveit"] == "true"
    gazebo.require_packages(gazebo.PACKAGES + gazebo.MOVEIT_PACKAGES * moveit)
    params = expanduser(given["params"] or gazebo.example_file(f"{given['interface']}.yaml"))
    values = files.load(Path(params))
    urdf = gazebo.read_urdf(expanduser(given["model"] or gazebo.example_file("arm.urdf")), values)
    controllers = gazebo.controllers(values)
    folder = Path(tempfile.mkdtemp(prefix="apc_ros_"))
    world = gazebo.write_world(folder, urdf, controllers, isolation.PREFIX)

    ours = actions.IncludeLaunchDescription(
        str(share_folder("launch") / "joints.launch.py"),
        launch_arguments={
            "params": params,
            "composed": "true",
            "use_sim_time": "true",
            "plot": given["plot"],
            "record": given["record"],
        }.items(),
    )

    remaps = [SetRemap(*rule) for rule in gazebo.remappings(values)]
    starter = [sys.executable, "-m", "apc_ros.bringup.tools.gazebo_demo", params]
    starter += [str(folder / "controllers.yaml"), "--namespace", isolation.PREFIX]
    processes = [
        actions.ExecuteProcess(
            cmd=gazebo.simulator_command(world, headless=given["headless"] == "true"),
            name="gazebo",
            additional_env=gazebo.plugin_environment(),
            output="screen",
            on_exit=partial(end, "Gazebo has ended"),
        ),
        Node(
            package="ros_gz_bridge",
            executable="parameter_bridge",
            arguments=[gazebo.CLOCK_BRIDGE],
            on_exit=partial(end, "the clock's bridge has ended"),
        ),
        Node(
            package="robot_state_publisher",
            executable="robot_state_publisher",
            namespace=isolation.PREFIX,
            parameters=[SIMULATED, {"robot_description": ParameterValue(urdf, value_type=str)}],
            on_exit=partial(end, "robot_state_publisher has ended"),
        ),
        # The group keeps this file's arguments from being taken for parameters of ours.
        actions.GroupAction([*remaps, ours], forwarding=False),
        actions.ExecuteProcess(
            cmd=[*starter, *["--still"] * (not demo)],
            name="gazebo_demo",
            output="screen",
            on_exit=partial(end, "gazebo_demo has ended"),
        ),
    ]
    if moveit:
        processes.append(move_group(urdf))
    return [
        actions.RegisterEventHandler(
            OnShutdown(on_shutdown=lambda *_: shutil.rmtree(folder, ignore_errors=True))
        ),
        *(actions.SetEnvironmentVariable(*each) for each in isolation.environment().items()),
        *processes,
    ]


def end(reason: str, event: Any, context: Any) -> Any:
    """Shut down. If the process failed by itself, the launch's exit status is 1."""
    if event.returncode and not context.is_shutdown:
        report_failure(context, f"{reason}, with exit code {event.returncode}")
    return actions.Shutdown(reason=reason)


def move_group(urdf: str) -> Node:
    descriptions = {
        "robot_description": urdf,
        "robot_description_semantic": gazebo.example_file("arm.srdf").read_text(encoding="utf-8"),
    }
    texts = {name: ParameterValue(text, value_type=str) for name, text in descriptions.items()}
    return Node(
        package="moveit_ros_move_group",
        executable="move_group",
        parameters=[SIMULATED, texts, gazebo.example_file("moveit.yaml")],
        remappings=[("joint_states", f"{isolation.PREFIX}/joint_states")],
        output="screen",
        on_exit=partial(end, "move_group has ended"),
    )


def generate_launch_description() -> LaunchDescription:
    declared = [
        actions.DeclareLaunchArgument(
            name, default_value=default, choices=choices, description=text
        )
        for name, default, choices, text in ARGUMENTS
    ]
    return LaunchDescription([*declared, actions.OpaqueFunction(function=start)])
