"""The example's arm, and a UR5 made ready for gz_ros2_control."""

from xml.etree import ElementTree
from xml.etree.ElementTree import SubElement

import numpy as np

from apc_ros.bringup import gazebo
from apc_ros.parameters import files
from apc_ros.parameters.interface import SINGLE_INTERFACES
from apc_ros.plants.models.model_source import read_model
from benchmarks.arms.rig import HOMES
from benchmarks.rig import tuned

ARMS = ("example", "ur5")
_DRIVER = "--driver gz_ros2_control --command-type joint_trajectory --rate 500 --delay 0.003"
_FLAGS = {
    "effort": "--rate-max 15000 15000 15000 2800 2800 2800",
    "impedance": "--rate-max 15000 15000 15000 2800 2800 2800",
    "velocity": "--lag 0",
    "position": "--lag 0.02",
}


def prepare(arm, interface, folder):
    """The arm's URDF, its tuned parameters and its first pose."""
    if arm == "example":
        values = files.load(gazebo.example_file(f"{interface}.yaml"))
        return str(gazebo.example_file("arm.urdf")), values, np.zeros(len(values["joints"]))
    source = f"example-robot-data:{arm}"
    values = tuned(f"--model {source} {_DRIVER} --interface {interface} {_FLAGS[interface]}")
    root = read_model(source, {})[0]
    for parent in (root, *root.iterfind("link")):
        for each in list(parent):
            if each.tag in ("visual", "collision", "gazebo", "transmission"):
                parent.remove(each)
    control = SubElement(root, "ros2_control", name=arm, type="system")
    SubElement(SubElement(control, "hardware"), "plugin").text = "gz_ros2_control/GazeboSimSystem"
    for name, position in zip(values["joints"], HOMES[arm], strict=True):
        joint = SubElement(control, "joint", name=name)
        for kind in SINGLE_INTERFACES:
            SubElement(joint, "command_interface", name=kind)
            state = SubElement(joint, "state_interface", name=kind)
            if kind == "position":
                SubElement(state, "param", name="initial_value").text = str(position)
    ElementTree.ElementTree(root).write(folder / "model.urdf")
    return str(folder / "model.urdf"), values, np.array(HOMES[arm])
