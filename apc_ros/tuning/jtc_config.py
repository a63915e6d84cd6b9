"""The joint_trajectory_controller that takes our trajectories: its settings, and their check."""

from collections.abc import Mapping, Sequence
from typing import Any

from apc_ros.parameters.files import to_yaml
from apc_ros.parameters.settings import Settings

TOPIC = "joint_trajectory_controller/joint_trajectory"
# Its PD holds an arm that we have left. It gets our stiffness, and these shares of our damping and
# of ū.
_DAMPING_SHARE, _EFFORT_SHARE = 0.7, 0.5


def parameters(settings: Mapping[str, Settings]) -> dict[str, Any]:
    """That controller's parameters, for the joints and their `settings`."""
    interface = next(iter(settings.values())).interface
    values: dict[str, Any] = {
        "joints": list(settings),
        "command_interfaces": [interface],
        "state_interfaces": ["position"] + ["velocity"] * (interface != "position"),
        "cmd_timeout": 0.0,
    }
    if interface == "velocity":
        values["gains"] = {name: {"ff_velocity_scale": 1.0} for name in settings}
    elif interface == "effort":
        values["gains"] = {name: _gains(each) for name, each in settings.items()}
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


def names_to_check(joints: Sequence[str], interface: str) -> list[str]:
    """The parameters that `problem` needs."""
    gains = [f"gains.{joint}.{gain}" for joint in joints for gain in ("ff_velocity_scale", "i")]
    tolerances = [f"constraints.{joint}.trajectory" for joint in joints]
    return ["joints", "command_interfaces", *tolerances, *gains * (interface != "position")]


def problem(found: Mapping[str, Any], joints: Sequence[str], interface: str) -> str:
    """What is wrong with a running controller's parameters. Empty if nothing that we can see."""
    if found.get("joints") and sorted(found["joints"]) != sorted(joints):
        return f"has the joints {found['joints']}, but we have {list(joints)}"
    if found.get("command_interfaces") not in (None, [interface]):
        return f"commands {found['command_interfaces']}, but must command [{interface}] alone"
    for joint in joints:
        scale = float(interface == "velocity")
        wanted = {f"gains.{joint}.ff_velocity_scale": scale, f"gains.{joint}.i": 0.0}
        for name, value in (wanted | {f"constraints.{joint}.trajectory": 0.0}).items():
            if found.get(name) not in (None, value):
                return f"has {name} {found[name]}, which must be {value}"
    return ""


def _gains(settings: Settings) -> dict[str, float]:
    p = settings.k_u / settings.error_bound
    d, most = _DAMPING_SHARE * p / settings.lambdas[0], _EFFORT_SHARE * settings.u_max
    gains = {"p": p, "d": d, "u_clamp_min": -most, "u_clamp_max": most}
    return {name: float(f"{value:.4g}") for name, value in gains.items()}
