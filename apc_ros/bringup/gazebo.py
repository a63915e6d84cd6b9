"""What the Gazebo example needs, and the files that it runs from. None of this needs launch."""

import os
import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from ament_index_python import PackageNotFoundError, get_package_prefix

from apc_ros.bringup import isolation, jtc_config
from apc_ros.errors import InputError
from apc_ros.extras import apt_line
from apc_ros.parameters.files import to_yaml
from apc_ros.parameters.interface import command_interface
from apc_ros.parameters.settings import Settings
from apc_ros.parameters.values import Values, axis_settings
from apc_ros.parameters.wiring import LoopWiring
from apc_ros.phrases import listing
from apc_ros.plants.models.model_source import read_model
from apc_ros.share import share_folder

PACKAGES = (
    *("control_msgs", "controller_manager", "gz_ros2_control", "joint_state_broadcaster"),
    *("joint_trajectory_controller", "robot_state_publisher", "ros_gz_bridge"),
)
MOVEIT_PACKAGES = (
    "moveit_planners_ompl",
    "moveit_ros_move_group",
    "moveit_simple_controller_manager",
)
CLOCK_BRIDGE = "/clock@rosgraph_msgs/msg/Clock[gz.msgs.Clock"
BROADCASTER = "joint_state_broadcaster"


def example_file(name: str) -> Path:
    return share_folder("config") / "gazebo_arm" / name


def missing_packages(packages: Sequence[str] = PACKAGES) -> list[str]:
    missing = [] if shutil.which("gz") else ["gz_tools_vendor"]
    for name in packages:
        try:
            get_package_prefix(name)
        except (PackageNotFoundError, OSError):
            missing.append(name)
    return missing


def require_packages(packages: Sequence[str] = PACKAGES) -> None:
    if missing := missing_packages(packages):
        raise InputError(
            f"the Gazebo example cannot find {listing(missing)}. Run: {apt_line(*missing)}"
        )


def simulator_command(world: Path, *, headless: bool) -> list[str]:
    """Gazebo does not wait for commands. So on a busy computer it must slow down before we do."""
    return ["nice", "-n", "15", "gz", "sim", "-r", *["-s"] * headless, str(world)]


def plugin_environment() -> dict[str, str]:
    """Lets Gazebo find gz_ros2_control."""
    name = "GZ_SIM_SYSTEM_PLUGIN_PATH"
    folders = f"{get_package_prefix('gz_ros2_control')}/lib", os.environ.get(name)
    return {name: os.pathsep.join(filter(None, folders))}


def read_urdf(model: str, values: Values) -> str:
    """The URDF of `model`, which must let ros2_control command the joints in `values`."""
    root, path, _ = read_model(model, {})
    wiring = LoopWiring.from_values(values)
    interface = command_interface(wiring.interface)
    offered = {
        joint.get("name")
        for joint in root.iterfind("ros2_control/joint")
        if joint.find(f"command_interface[@name='{interface}']") is not None
    }
    if lacking := [name for name in wiring.joints if name not in offered]:
        raise InputError(
            f"the <ros2_control> tag of {path} has no {interface} command interface for "
            f"{listing(lacking)}. Add one, as in {example_file('arm.urdf')}"
        )
    for gazebo in root.iterfind("gazebo"):  # The world loads this plugin, with our controllers.
        for plugin in gazebo.findall("plugin"):
            if "GazeboSimROS2ControlPlugin" in plugin.get("name", ""):
                gazebo.remove(plugin)
    return ElementTree.tostring(root, encoding="unicode")


def controllers(values: Values) -> dict[str, Any]:
    """ros2_control's configuration: a broadcaster, and then the controller that we command."""
    wiring = LoopWiring.from_values(values)
    if wiring.command_type != "joint_trajectory" or wiring.command_topic != jtc_config.TOPIC:
        raise InputError(
            "the Gazebo example commands joint_trajectory_controller, so write params with "
            "apc tune --driver gz_ros2_control --command-type joint_trajectory"
        )
    settings = dict(zip(wiring.joints, axis_settings(Settings, values), strict=True))
    sections = jtc_config.sections(wiring.command_topic, settings)
    sections["controller_manager"]["ros__parameters"] |= {
        "update_rate": round(1.0 / values["sample_period"]),
        BROADCASTER: {"type": f"{BROADCASTER}/JointStateBroadcaster"},
    }
    return sections


def remappings(values: Values) -> isolation.Remappings:
    """What connects our nodes to a ros2_control in the namespace `isolation.PREFIX`."""
    wiring = LoopWiring.from_values(values)
    states = (wiring.joint_states_topic, f"{isolation.PREFIX}/joint_states")
    return states, *isolation.remappings(wiring)


def write_world(folder: Path, urdf: str, sections: dict[str, Any], namespace: str = "") -> Path:
    """Put the world, the arm and ros2_control's configuration in `folder`. Returns the world.

    ros2_control runs in `namespace`.
    """
    world = ElementTree.parse(example_file("world.sdf"))
    if namespace:
        sections = {f"/**/{name}": each for name, each in sections.items()}
        (plugin,) = world.iterfind("world/include/plugin")
        ElementTree.SubElement(ElementTree.SubElement(plugin, "ros"), "namespace").text = namespace
    (folder / "arm.urdf").write_text(urdf, encoding="utf-8")
    (folder / "controllers.yaml").write_text(to_yaml(sections), encoding="utf-8")
    for path in ("world/include/uri", "world/include/plugin/parameters"):
        for element in world.iterfind(path):
            element.text = str(folder / str(element.text))
    world.write(folder / "world.sdf", encoding="utf-8")
    return folder / "world.sdf"
