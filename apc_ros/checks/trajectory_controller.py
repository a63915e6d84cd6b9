"""Whether a running joint_trajectory_controller is set up to take our commands."""

from collections.abc import Mapping, Sequence
from typing import Any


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
