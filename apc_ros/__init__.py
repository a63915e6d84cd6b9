"""Adaptive Performance Control with a Prescribed Performance Observer. Importing needs no ROS."""

from apc_ros.control.controller import Controller
from apc_ros.control.loop import Loop
from apc_ros.control.observer import Observer
from apc_ros.control.settings import ControllerSettings, ObserverSettings, Settings
from apc_ros.errors import InputError
from apc_ros.joint_group import JointGroup

__version__ = "0.1.0"

__all__ = [
    "Controller",
    "ControllerSettings",
    "InputError",
    "JointGroup",
    "Loop",
    "Observer",
    "ObserverSettings",
    "Settings",
]
