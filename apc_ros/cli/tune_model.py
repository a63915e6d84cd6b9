"""The arm model that `apc tune` writes, if it was given a robot with masses."""

import argparse
from typing import Any

from apc_ros.cli.tune_sources import Source
from apc_ros.cli.tune_wiring import adds_gravity, is_simulated
from apc_ros.drives.model.choice import HOW_TO_INSTALL, has_pinocchio
from apc_ros.errors import InputError
from apc_ros.parameters.link_settings import LinkSettings
from apc_ros.plants.models.chain import link_parameters
from apc_ros.tuning.sources import per_joint


def has_arm_model(options: argparse.Namespace, source: Source) -> bool:
    has_masses = source.robot is not None and source.robot.model is not None
    return has_masses and options.interface != "velocity" and not options.no_arm_model


def read_arm_model(
    options: argparse.Namespace, source: Source
) -> tuple[dict[str, Any], dict[str, dict[str, Any]], list[str]]:
    """The parameters of the whole arm, those of each joint, and notes on them."""
    if options.rigid and not (options.interface == "effort" and has_arm_model(options, source)):
        raise InputError("--rigid needs the effort interface, and the arm model from a --model")
    if not (source.robot and has_arm_model(options, source)):
        if options.driver_adds_gravity and options.interface != "effort":
            raise InputError("--driver-adds-gravity is for efforts, or else it needs a --model")
        if options.gravity:
            raise InputError(
                "--gravity is for the arm model, which needs a --model with masses, and the effort "
                "or position interface"
            )
        return {}, {}, []
    links = link_parameters(source.robot)
    given = LinkSettings(gravity=options.gravity or source.robot.model.opt.gravity.tolist())
    arm: dict[str, Any] = {"arm_model": True, "gravity": list(given.gravity)}
    notes = ["The arm model is on; --no-arm-model leaves it out."]
    if options.interface == "effort":
        rotors = per_joint("--rotor-inertia", options.rotor_inertia or [0.0], len(links))
        for link, rotor in zip(links.values(), rotors, strict=True):
            link["link_rotor"] += rotor
        arm["driver_adds_gravity"] = adds_gravity(options)
        if not arm["driver_adds_gravity"]:
            notes.append(
                "It carries the arm's weight from the first command. If the driver does that "
                "itself, give --driver-adds-gravity; if the base is not level, give --gravity."
            )
        simulated = is_simulated(options) and has_pinocchio()
        if simulated if options.rigid is None else options.rigid:
            arm["inertia_feedback"] = True
            notes.append(
                "The joints are taken to be rigid, so the feedback goes through the inertia "
                "matrix. Tune again before you use this file on an arm with elastic gears."
            )
    if not has_pinocchio():
        notes.append(f"It needs Pinocchio, which is not installed here. {HOW_TO_INSTALL}.")
    return arm, links, notes
