"""--interface impedance: the law is designed as for efforts, and the driver's PD is added to it."""

from dataclasses import replace
from typing import Any

from apc_ros.bringup.drivers import DRIVERS
from apc_ros.bringup.jtc_config import pd_gains
from apc_ros.checks.stability import is_unstable
from apc_ros.errors import InputError
from apc_ros.parameters.settings import Settings
from apc_ros.parameters.wiring import ControllerWiring
from apc_ros.tuning.options import Options
from apc_ros.tuning.source import Source


def as_efforts(options: Options) -> Options:
    """The options that the law is designed from. Those of another interface stay as they are."""
    if options.interface != "impedance":
        if options.stiffness or options.damping:
            raise InputError("--stiffness and --damping go with --interface impedance")
        return options
    if options.relative_degree or options.has_spec or options.direction < 0:
        raise InputError(
            "--interface impedance is for a joint that a positive effort moves forward, and takes "
            "no --relative-degree, --direction or spec"
        )
    has_jtc = options.driver and DRIVERS[options.driver].takes_trajectories
    kind = options.command_type or ("joint_trajectory" if has_jtc else "joint_state")
    # This refuses a message that cannot carry the command.
    ControllerWiring(interface="impedance", command_type=kind, joints=["any"])
    if kind != "joint_trajectory" or options.stiffness or options.damping:
        options.need("stiffness", "damping")
    return replace(options, interface="effort", command_type=kind)


def add_driver_pd(source: Source, joints: dict[str, dict[str, Any]]) -> None:
    """Add the interface to the shared parameters, and the PD's gains to each of `joints`."""
    shared = source.parameters
    for own in joints.values():
        gains = pd_gains(Settings.from_values(shared | own))
        own |= {"driver_stiffness": gains["p"], "driver_damping": gains["d"]}
    for option in ("stiffness", "damping"):
        for axis, value in source.given(option):
            joints[axis.name][f"driver_{option}"] = value
    shared["interface"] = "impedance"
    for name, own in joints.items():
        if is_unstable(Settings.from_values(shared | own)):
            raise InputError(
                f"{name}'s driver has too little --damping for its --stiffness: the joint would "
                "ring faster than a command with this --delay can follow. Raise its damping"
            )
    source.notes.append("The expected errors below leave out the help of the driver's PD.")
