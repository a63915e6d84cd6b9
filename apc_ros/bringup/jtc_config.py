"""The settings of the joint_trajectory_controller that takes our trajectories."""

from collections.abc import Mapping
from typing import Any

from apc_ros.parameters.files import to_yaml
from apc_ros.parameters.interface import command_interface
from apc_ros.parameters.settings import Settings

TOPIC = "joint_trajectory_controller/joint_trajectory"
# Its PD holds an arm that we have left, with our stiffness.
_DAMPING_SHARE = 0.7  # Of our damping. It differentiates the position with no observer.
_EFFORT_SHARE = 0.5  # Of ū. The rest is left for our last command, to which it adds.


def parameters(settings: Mapping[str, Settings]) -> dict[str, Any]:
    """That controller's parameters, for the joints and their `settings`."""
    interface = next(iter(settings.values())).interface
    values: dict[str, Any] = {
        "joints": list(settings),
        "command_interfaces": [command_interface(interface)],
        "state_interfaces": ["position"] if interface == "position" else ["position", "velocity"],
        "cmd_timeout": 0.0,
    }
    if interface == "velocity":
        values["gains"] = {name: {"ff_velocity_scale": 1.0} for name in settings}
    elif interface != "position":
        values["gains"] = {name: pd_gains(each) for name, each in settings.items()}
    return values


def sections(topic: str, settings: Mapping[str, Settings]) -> dict[str, Any]:
    """The configuration to give ros2_control, for the controller that listens on `topic`."""
    name, kind = topic.split("/")[-2], "joint_trajectory_controller/JointTrajectoryController"
    return {
        "controller_manager": {"ros__parameters": {name: {"type": kind}}},
        name: {"ros__parameters": parameters(settings)},
    }


def describe(topic: str, settings: Mapping[str, Settings]) -> str:
    """That configuration, as YAML under a comment."""
    name, values = topic.split("/")[-2], sections(topic, settings)
    text = to_yaml(values, sort_keys=False, default_flow_style=None, width=100)
    return f"\n# Add this to ros2_control's configuration, and activate {name}.\n{text}"


def pd_gains(settings: Settings) -> dict[str, float]:
    """Under efforts, the PD that holds an arm that we have left. Under impedance, the file's."""
    p = settings.k_u / settings.error_bound
    d, most = _DAMPING_SHARE * p / settings.lambdas[0], _EFFORT_SHARE * settings.u_max
    if settings.driver_stiffness:
        p, d, most = settings.driver_stiffness, settings.driver_damping, settings.u_max
    gains = {"p": p, "d": d, "u_clamp_min": -most, "u_clamp_max": most}
    return {name: float(f"{value:.4g}") for name, value in gains.items()}
