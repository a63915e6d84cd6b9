"""Write a parameter file from a robot model, a few numbers, or a recording."""

import argparse
from pathlib import Path
from typing import Any

from apc_ros.cli import options as shared
from apc_ros.cli import tune_wiring
from apc_ros.control.interface import INTERFACES
from apc_ros.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    positive, non_negative = shared.positive, shared.non_negative
    start = parser.add_mutually_exclusive_group().add_argument
    start(
        "--model",
        metavar="FILE",
        help="a URDF, xacro or MJCF file; package://PACKAGE/FILE; topic:/robot_description; "
        "or example-robot-data:NAME",
    )
    span: dict[str, Any] = {"nargs": 2, "type": positive, "metavar": ("MIN", "MAX")}
    start("--inertia", help="one axis's inertia, kg·m²", **span)
    start("--gain", help="one axis's acceleration for a unit of command", **span)
    start("--recording", type=Path, metavar="PATH", help="a bag or CSV of commands and positions")
    add = parser.add_argument
    add("arguments", nargs="*", metavar="NAME:=VALUE", help="for xacro, straight after its file")
    tune_wiring.add_arguments(parser)
    add("--interface", choices=INTERFACES, default="effort", help="what the driver takes (effort)")
    add("--rate", type=positive, metavar="HZ", help="the sample rate")
    add("--delay", type=non_negative, metavar="S", help="measurement to effect (one sample)")
    each: dict[str, Any] = {"nargs": "+", "metavar": "X"}
    add("--u-max", type=positive, help="effort limit, or a servo's speed; for all or each", **each)
    add("--rate-max", type=positive, help="effort rate limit, or a servo's acceleration", **each)
    add("--lag", type=non_negative, help="a servo's time constant, s (0.03)", **each)
    add("--rotor-inertia", type=non_negative, help="added to a model's joints, kg·m²", **each)
    add("--friction", type=non_negative, help="dry friction, as an effort (5%% of ū)", **each)
    noise = parser.add_mutually_exclusive_group().add_argument
    noise(
        "--encoder-bits",
        type=int,
        choices=range(6, 41),
        metavar="N",
        help="in one turn, or in a slide's travel (14)",
    )
    noise("--noise", type=non_negative, help="the position's standard deviation", **each)
    add("--joints", "--joint", nargs="+", default=[], metavar="NAME", help="in command order")
    add("--travel", type=non_negative, help="a slide's travel, m; 0 for other joints", **each)
    add("--joint-limits", type=Path, metavar="FILE", help="MoveIt's joint_limits.yaml")
    add("--velocity-max", type=positive, help="top speed of any motion, for all or each", **each)
    add("--acceleration-max", type=positive, help="top acceleration, likewise (none)", **each)
    add(
        "--direction",
        type=int,
        choices=(1, -1),
        help="-1 if a positive command lowers the position",
    )
    add(
        "--accuracy",
        type=positive,
        metavar="E",
        help="error to reach, rad or m (aims for 0.0005 rad)",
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
        help="in the base's axes, m/s², for an arm on a wall or ceiling (0 0 -9.81)",
    )
    add(
        "--driver-adds-gravity",
        action="store_true",
        help="the driver adds the arm's weight to each effort; --driver ur and franka imply it",
    )
    add("--out", type=Path, default=Path("apc.yaml"), metavar="FILE", help="(apc.yaml)")
    shared.add_force(parser)


def execute(options: argparse.Namespace) -> int:
    from apc_ros.cli.tune_model import read_arm_model
    from apc_ros.cli.tune_servos import read_servos, tune_servos
    from apc_ros.cli.tune_sources import read_source
    from apc_ros.control.settings import Settings
    from apc_ros.tuning import jtc_config
    from apc_ros.tuning.axis import MOTION_AMPLITUDE, MOTION_FREQUENCY
    from apc_ros.tuning.file_text import parameter_file
    from apc_ros.tuning.tuner import DEFAULT_ACCURACY, tune_axis, tune_rigid_arm

    shared.check_writable(options.out, force=options.force)
    assumed = tune_wiring.assume_rate(options)
    servos = options.interface != "effort"
    source = read_servos(options) if servos else read_source(options)
    axes = source.axes
    wiring, wired = tune_wiring.read_wiring(options, [axis.name for axis in axes])
    arm, links, modelled = read_arm_model(options, source)
    source.notes = [*assumed, *source.notes, *wired, *modelled]
    swings = dict.fromkeys(f"±{MOTION_AMPLITUDE * a.scale:.3g} {a.unit}" for a in axes)
    motion = f"{' or '.join(swings)} at {MOTION_FREQUENCY:g} rad/s"
    print(*source.notes, sep="\n")

    aims = {axis.name: options.accuracy or DEFAULT_ACCURACY * axis.scale for axis in axes}
    if servos:
        tunings = tune_servos(source, options.interface)
    elif arm.get("inertia_feedback"):
        accuracy = min(aims[axis.name] / axis.scale for axis in axes)
        tunings = tune_rigid_arm(axes, source.period, source.delay, accuracy)
    else:
        tunings = {a.name: tune_axis(a, source.period, source.delay, aims[a.name]) for a in axes}
    notes = {}
    for i, axis in enumerate(axes):
        tuning = tunings[axis.name]
        bound = Settings(sample_period=source.period, **tuning.values).error_bound
        error, small = tuning.expected_error, f"m{axis.unit}"
        plant = (
            f"lag {1e3 * source.lags[i]:.3g} ms, up to {axis.u_max:.3g} {axis.unit}/s and "
            f"{axis.u_rate_max:.3g} {axis.unit}/s²"
            if servos
            else f"{'mass' if axis.slides else 'inertia'} "
            f"{axis.inertia_min:.3g} to {axis.inertia_max:.3g}"
        )
        notes[axis.name] = (
            f"{axis.name or 'axis'}: {plant}; "
            f"expect {1e3 * error:.3g} {small}, e∞ {1e3 * bound:.3g} {small}"
            + f"; {1e3 * tuning.first_error:.3g} {small} until learned" * bool(tuning.first_error)
            + (f"; limited by {tuning.limited_by}" if error > aims[axis.name] else "")
        )
        if error > min(0.5 * MOTION_AMPLITUDE * axis.scale, tuning.values["lead_max"]):
            notes[axis.name] += ". Warning: a loop this soft will hardly follow, and may fault"
    meaning = (
        f"Expected errors are for {motion}{'' if servos else ' at the worst pose'}. "
        "e∞ bounds any motion that does not saturate."
    )
    print(*notes.values(), meaning, sep="\n")
    name, worst = max(tunings.items(), key=lambda item: item[1].expected_error)
    if options.accuracy and worst.expected_error > options.accuracy:
        raise InputError(
            f"--accuracy {options.accuracy:g} is out of reach, so nothing was written: "
            f"the best possible is {1.005 * worst.expected_error:.3g}, "
            f"for {name or 'the axis'}, limited by {worst.limited_by}"
        )

    if servos:
        wiring["interface"] = options.interface
    common = wiring | {
        "sample_period": source.period,
        "loop_delay": source.delay,
        "timeout": max(0.1, 10.0 * source.period),
        "stall_timeout": 2.0,
        "on_fault": "stop",
    }
    heading = ["Written by apc tune.", *source.notes, meaning]
    joints = {name: t.values | links.get(name, {}) for name, t in tunings.items()}
    text = parameter_file(heading, common | arm, joints, notes)
    options.out.parent.mkdir(parents=True, exist_ok=True)
    with options.out.open("w" if options.force else "x", encoding="utf-8") as file:
        file.write(text)
    if wiring.get("command_type") == "joint_trajectory":
        settings = {
            n: Settings(sample_period=source.period, interface=options.interface, **t.values)
            for n, t in tunings.items()
        }
        print(jtc_config.describe(wiring["command_topic"], settings))
    print(f"wrote {options.out}")
    return 0
