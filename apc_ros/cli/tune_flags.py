"""The flags of `apc tune`, in the groups that --help shows."""

import argparse
from pathlib import Path
from typing import Any

from apc_ros.cli import options as shared
from apc_ros.cli import tune_wiring
from apc_ros.parameters.interface import INTERFACES

_RANGE: dict[str, Any] = {"nargs": 2, "type": shared.positive, "metavar": ("MIN", "MAX")}
_EACH: dict[str, Any] = {"nargs": "+", "metavar": "X"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "A flag shown with X [X ...] takes one value for all joints, or one for each joint. Units "
        "are SI, and a sliding joint has m where a turning one has rad."
    )
    _add_plant(parser.add_argument_group("the plant"))
    _add_driver(parser.add_argument_group("the driver"))
    _add_limits(parser.add_argument_group("limits"))
    _add_details(parser.add_argument_group("details of the arm"))
    result = parser.add_argument_group("the result")
    result.add_argument(
        "--accuracy",
        type=shared.positive,
        metavar="E",
        help="the error that must be reached, in the output's units (default: aim for 0.0005 rad "
        "on a joint, or 2%% of another plant's range)",
    )
    result.add_argument(
        "--out",
        type=Path,
        default=Path("apc.yaml"),
        metavar="FILE",
        help="the parameter file to write (default: apc.yaml)",
    )
    shared.add_force(result)


def _add_plant(group: Any) -> None:
    start, add = group.add_mutually_exclusive_group().add_argument, group.add_argument
    start(
        "--model",
        metavar="FILE",
        help="a URDF, xacro or MJCF file; package://PACKAGE/FILE; topic:/robot_description; "
        "or example-robot-data:NAME",
    )
    start("--inertia", help="the range of a joint's inertia, in kg·m²", **_RANGE)
    start(
        "--gain",
        help="the range of the output's acceleration for one unit of command; with "
        "--relative-degree N, of its Nth derivative",
        **_RANGE,
    )
    start("--recording", type=Path, metavar="PATH", help="a bag or CSV of commands and outputs")
    add("arguments", nargs="*", metavar="NAME:=VALUE", help="xacro's arguments, after its file")
    add(
        "--relative-degree",
        choices=("1", "2", "3", "4", "auto"),
        help="tune a plant that is not a joint: 1 for a motor's speed, 2 for a height, and so "
        "on; auto finds it from the --recording",
    )
    add(
        "--joints",
        nargs="+",
        default=[],
        metavar="NAME",
        help="the joints to control, in the order of the commands (default: the model's)",
    )
    add(
        "--travel",
        type=shared.non_negative,
        help="a sliding joint's travel in m, and 0 for a turning one; or the range of another "
        "plant's output",
        **_EACH,
    )
    add("--direction", type=int, choices=(1, -1), help="-1 if a positive command lowers the output")


def _add_driver(group: Any) -> None:
    add = group.add_argument
    tune_wiring.add_arguments(group)
    add(
        "--interface",
        choices=INTERFACES,
        default="effort",
        help="the kind of command that the driver takes (default: effort)",
    )
    add("--rate", type=shared.positive, metavar="HZ", help="the rate of the driver's measurements")
    add(
        "--delay",
        type=shared.non_negative,
        metavar="S",
        help="the time from a measurement until its command takes effect (default: one sample)",
    )
    add(
        "--lag",
        type=shared.non_negative,
        help="the time constant of a position or velocity servo, in s (default: 0.03)",
        **_EACH,
    )
    noise = group.add_mutually_exclusive_group().add_argument
    noise(
        "--encoder-bits",
        type=int,
        choices=range(6, 41),
        metavar="N",
        help="the encoder's resolution over one turn, or over the --travel (default: 14)",
    )
    noise("--noise", type=shared.non_negative, help="the reading's standard deviation", **_EACH)


def _add_limits(group: Any) -> None:
    for flag, kind, text in (
        ("--u-max", shared.positive, "the largest effort; for a servo, its top speed"),
        ("--u-min", shared.finite, "the smallest command (default: minus --u-max)"),
        (
            "--rate-max",
            shared.positive,
            "the fastest change of the effort, per second; for a servo, its top acceleration",
        ),
        ("--velocity-max", shared.positive, "the top speed of any motion, in rad/s"),
        ("--acceleration-max", shared.positive, "the top acceleration of any motion, in rad/s²"),
    ):
        group.add_argument(flag, type=kind, help=text, **_EACH)
    group.add_argument(
        "--joint-limits",
        type=Path,
        metavar="FILE",
        help="take limits from MoveIt's joint_limits.yaml, or from a parameter file of ours",
    )


def _add_details(group: Any) -> None:
    add = group.add_argument
    add(
        "--rotor-inertia",
        type=shared.non_negative,
        help="the motor's inertia times the gear ratio squared, in kg·m², which a URDF lacks",
        **_EACH,
    )
    add(
        "--friction",
        type=shared.non_negative,
        help="the dry friction, in N·m (default: 5%% of the effort limit)",
        **_EACH,
    )
    add("--no-arm-model", action="store_true", help="take no feedforward from the --model")
    add(
        "--rigid",
        action=argparse.BooleanOptionalAction,
        help="the joints have no elastic gears, so feed back through the inertia matrix of the "
        "--model; a simulator's --driver implies it",
    )
    add(
        "--gravity",
        nargs=3,
        type=float,
        metavar=("X", "Y", "Z"),
        help="gravity in the axes of the base, in m/s², for an arm on a wall or a ceiling "
        "(default: 0 0 -9.81)",
    )
    add(
        "--driver-adds-gravity",
        action=argparse.BooleanOptionalAction,
        help="whether the driver adds the arm's weight to each effort; --driver ros2_control needs "
        "the answer, and ur and franka imply it",
    )
