"""Adaptive Performance Control with a Prescribed Performance Observer. Importing needs no ROS.

The public API is the names in `__all__`, and `apc_ros.plants.Plant`.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from apc_ros.errors import InputError
    from apc_ros.joint_group import JointGroup
    from apc_ros.law.controller import Controller
    from apc_ros.law.loop import Loop
    from apc_ros.law.observer import Observer
    from apc_ros.parameters.settings import ControllerSettings, ObserverSettings, Settings
    from apc_ros.reference.goal import Goal, Tolerances
    from apc_ros.tuning.api import TuningResult, tune
    from apc_ros.tuning.calibration.result import Calibration, retune

__version__ = "0.1.0"
__all__ = [
    "Calibration",
    "Controller",
    "ControllerSettings",
    "Goal",
    "InputError",
    "JointGroup",
    "Loop",
    "Observer",
    "ObserverSettings",
    "Settings",
    "Tolerances",
    "TuningResult",
    "retune",
    "tune",
]

# Loaded on first use, so that the executables can catch Ctrl-C before numpy's slow import.
_HOMES = {
    "Calibration": "tuning.calibration.result",
    "Controller": "law.controller",
    "ControllerSettings": "parameters.settings",
    "Goal": "reference.goal",
    "InputError": "errors",
    "JointGroup": "joint_group",
    "Loop": "law.loop",
    "Observer": "law.observer",
    "ObserverSettings": "parameters.settings",
    "Settings": "parameters.settings",
    "Tolerances": "reference.goal",
    "TuningResult": "tuning.api",
    "retune": "tuning.calibration.result",
    "tune": "tuning.api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'apc_ros' has no attribute {name!r}")
    return getattr(importlib.import_module(f"apc_ros.{_HOMES[name]}"), name)
