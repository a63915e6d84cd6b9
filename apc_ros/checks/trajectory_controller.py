"""Whether a running joint_trajectory_controller is set up to take our commands."""

from collections.abc import Mapping
from math import isclose
from typing import Any

from apc_ros.parameters.interface import command_interface
from apc_ros.parameters.settings import Settings

_ROUNDING = 1e-3  # A file and a printed configuration both have four digits.


def names_to_check(settings: Mapping[str, Settings]) -> list[str]:
    """The parameters that `problem` needs, for the joints and their `settings`."""
    return ["joints", "command_interfaces", *_wanted(settings)]


def problem(found: Mapping[str, Any], settings: Mapping[str, Settings]) -> str:
    """What is wrong with a running controller's parameters. Empty if nothing that we can see."""
    if found.get("joints") and sorted(found["joints"]) != sorted(settings):
        return f"has the joints {found['joints']}, but we have {list(settings)}"
    interface = command_interface(next(iter(settings.values())).interface)
    if found.get("command_interfaces") not in (None, [interface]):
        return f"commands {found['command_interfaces']}, but must command [{interface}] alone"
    for name, value in _wanted(settings).items():
        if found.get(name) is not None and not isclose(found[name], value, rel_tol=_ROUNDING):
            return f"has {name} {found[name]}, which must be {value}"
    return ""


def _wanted(settings: Mapping[str, Settings]) -> dict[str, float]:
    wanted: dict[str, float] = {}
    for joint, s in settings.items():
        gains = {"ff_velocity_scale": float(s.interface == "velocity"), "i": 0.0}
        if s.interface == "impedance":
            gains |= {"p": s.driver_stiffness, "d": s.driver_damping}
        if s.interface != "position":
            wanted |= {f"gains.{joint}.{gain}": value for gain, value in gains.items()}
        wanted[f"constraints.{joint}.trajectory"] = 0.0
    return wanted
