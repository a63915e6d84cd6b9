"""Write a parameter file from a robot model, a few numbers, or a recording."""

import argparse
import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING, Any

from apc_ros.cli import options as shared
from apc_ros.errors import InputError

if TYPE_CHECKING:
    from apc_ros.tuning.axis import Axis

_DEFAULT_BITS = 14


@dataclasses.dataclass
class _Source:
    axes: list["Axis"]
    period: float
    delay: float
    notes: list[str]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    positive, non_negative = shared.positive, shared.non_negative
    start = parser.add_mutually_exclusive_group(required=True).add_argument
    start("--model", metavar="FILE", help="a URDF or MJCF, or example-robot-data:NAME")
    span: dict[str, Any] = {"nargs": 2, "type": positive, "metavar": ("MIN", "MAX")}
    start("--inertia", help="one axis's inertia, kg·m²", **span)
    start("--gain", help="one axis's acceleration for a unit of command", **span)
    start("--recording", type=Path, metavar="PATH", help="a bag or CSV of commands and positions")
    add = parser.add_argument
    add("--rate", type=positive, metavar="HZ", help="the sample rate")
    add("--delay", type=non_negative, metavar="S", help="measurement to effect (one sample)")
    each: dict[str, Any] = {"nargs": "+", "metavar": "X"}
    add("--u-max", type=positive, help="effort limit, for all joints or each", **each)
    add("--rate-max", type=positive, help="effort rate limit, for all joints or each", **each)
    add("--rotor-inertia", type=non_negative, help="added to a model's joints, kg·m²", **each)
    noise = parser.add_mutually_exclusive_group().add_argument
    noise(
        "--encoder-bits",
        type=int,
        choices=range(6, 41),
        metavar="N",
        help=f"a turn ({_DEFAULT_BITS})",
    )
    noise("--noise", type=non_negative, help="the position's standard deviation", **each)
    add("--joints", nargs="+", default=[], metavar="NAME", help="which joints, in command order")
    add("--velocity-max", type=positive, metavar="V", help="the references' top speed")
    add(
        "--direction",
        type=int,
        choices=(1, -1),
        help="-1 if a positive command lowers the position",
    )
    add("--accuracy", type=positive, metavar="RAD", help="the error to reach (aims for 0.001)")
    add("--out", type=Path, default=Path("apc.yaml"), metavar="FILE", help="(apc.yaml)")
    shared.add_force(parser)


def execute(options: argparse.Namespace) -> int:
    from apc_ros.control.settings import Settings
    from apc_ros.parameters.wiring import Wiring
    from apc_ros.tuning.axis import MOTION_AMPLITUDE, MOTION_FREQUENCY
    from apc_ros.tuning.file_text import parameter_file
    from apc_ros.tuning.tuner import DEFAULT_ACCURACY, tune_axis

    shared.check_writable(options.out, force=options.force)
    Wiring(joints=options.joints)
    if options.rate and not 1.0 <= options.rate <= 1e5:
        raise InputError(f"--rate is in Hz, from 1 to 100000, got {options.rate:g}")
    if options.rotor_inertia and not options.model:
        raise InputError("--rotor-inertia goes with --model")
    read = _from_model if options.model else _from_recording if options.recording else _from_numbers
    source = read(options)
    if source.delay > 200 * source.period:
        raise InputError(f"--delay is in seconds, and {source.delay:g} is over 200 samples")
    changes = {"velocity_max": options.velocity_max, "direction": options.direction}
    axes = [dataclasses.replace(a, **{k: v for k, v in changes.items() if v}) for a in source.axes]
    motion = f"±{MOTION_AMPLITUDE:g} rad at {MOTION_FREQUENCY:g} rad/s"
    print(*source.notes, sep="\n")

    accuracy = options.accuracy or DEFAULT_ACCURACY
    tunings = {axis.name: tune_axis(axis, source.period, source.delay, accuracy) for axis in axes}
    notes = {}
    for axis in axes:
        tuning = tunings[axis.name]
        bound = Settings(sample_period=source.period, **tuning.values).error_bound
        notes[axis.name] = (
            f"{axis.name or 'axis'}: inertia {axis.inertia_min:.3g} to {axis.inertia_max:.3g}; "
            f"expect {1e3 * tuning.expected_error:.3g} mrad, e∞ {1e3 * bound:.3g} mrad"
            + (f"; limited by {tuning.limited_by}" if tuning.expected_error > accuracy else "")
        )
    meaning = f"Expected errors are for {motion} at the worst pose. e∞ bounds any motion that does not saturate."
    print(*notes.values(), meaning, sep="\n")
    name, worst = max(tunings.items(), key=lambda item: item[1].expected_error)
    if options.accuracy and worst.expected_error > accuracy:
        raise InputError(
            f"--accuracy {accuracy:g} is out of reach, so nothing was written: the best possible is "
            f"{1.005 * worst.expected_error:.3g}, for {name or 'the axis'}, limited by {worst.limited_by}"
        )

    wiring: dict[str, Any] = {"input": "output"}
    if name:
        kind = "float64_multi_array" if len(axes) > 1 else "float64"
        wiring = {
            "joints": list(tunings),
            "joint_states_topic": "joint_states",
            "command_type": kind,
        }
    common = wiring | {
        "command_topic": "command",
        "sample_period": source.period,
        "loop_delay": source.delay,
        "timeout": max(0.1, 10.0 * source.period),
        "stall_timeout": 2.0,
        "on_fault": "zero",
    }
    heading = ["Written by apc tune.", *source.notes, meaning]
    text = parameter_file(heading, common, {k: t.values for k, t in tunings.items()}, notes)
    options.out.parent.mkdir(parents=True, exist_ok=True)
    with options.out.open("w" if options.force else "x", encoding="utf-8") as file:
        file.write(text)
    print(f"wrote {options.out}")
    return 0


def _need(options: argparse.Namespace, *flags: str) -> None:
    if missing := [flag for flag in flags if not getattr(options, flag[2:].replace("-", "_"))]:
        raise InputError(f"{' and '.join(missing)} must be given: a guess could break a robot")


def _sampling(options: argparse.Namespace) -> tuple[float, float, list[float], list[str]]:
    """Period, delay and noise from the flags, and a note on each that had to be assumed."""
    from apc_ros.tuning.axis import encoder_noise

    period = 1.0 / options.rate
    delay = period if options.delay is None else options.delay
    notes = [
        f"{options.rate:g} Hz, {1e3 * delay:.3g} ms of delay"
        + " (assumed)" * (options.delay is None)
        + "."
    ]
    if not (options.noise or options.encoder_bits):
        notes.append(f"Assumed a {_DEFAULT_BITS}-bit encoder; --encoder-bits says otherwise.")
    return (
        period,
        delay,
        options.noise or [encoder_noise(options.encoder_bits or _DEFAULT_BITS)],
        notes,
    )


def _from_model(options: argparse.Namespace) -> _Source:
    from apc_ros.plants.robot_model import load_robot
    from apc_ros.tuning.sources import axes_from_model

    _need(options, "--rate", "--rate-max")
    period, delay, noise, notes = _sampling(options)
    robot = load_robot(options.model, options.joints)
    axes = axes_from_model(
        robot,
        u_rate_max=options.rate_max,
        noise=noise,
        rotor_inertia=options.rotor_inertia or (0.0,),
        u_max=options.u_max or (),
    )
    if robot.locked:
        notes.append(f"Left out, as if locked: {', '.join(robot.locked)}.")
    if not options.rotor_inertia and not robot.model.dof_armature.any():
        notes.append(
            "The model has no rotor inertia, which costs accuracy; --rotor-inertia adds it."
        )
    if weak := [axis.name for axis in axes if axis.load > axis.u_max]:
        notes.append(f"In some poses the arm's weight exceeds u_max of {', '.join(weak)}.")
    return _Source(axes, period, delay, notes)


def _from_numbers(options: argparse.Namespace) -> _Source:
    from apc_ros.tuning.axis import Axis, guess_loads
    from apc_ros.tuning.sources import per_joint

    _need(options, "--rate", "--u-max", "--rate-max")
    period, delay, noise, notes = _sampling(options)
    lightest, heaviest = sorted(options.inertia or [1.0 / gain for gain in options.gain])
    names = options.joints or [""]
    columns = {"--u-max": options.u_max, "--rate-max": options.rate_max, "--noise": noise}
    axes = [
        Axis(name, limit, rate, lightest, heaviest, sigma, *guess_loads(limit, heaviest))
        for name, limit, rate, sigma in zip(
            names,
            *(per_joint(flag, given, len(names)) for flag, given in columns.items()),
            strict=True,
        )
    ]
    return _Source(axes, period, delay, notes)


def _from_recording(options: argparse.Namespace) -> _Source:
    import numpy as np

    from apc_ros.reporting.bag import Bag
    from apc_ros.reporting.bag_recording import read_bag_recording
    from apc_ros.reporting.csv_recording import read_csv_recording
    from apc_ros.tuning.identification import identify
    from apc_ros.tuning.sources import SPREAD, axes_from_recording, per_joint

    path, notes = options.recording, []
    if path.is_dir() or path.suffix in (".mcap", ".db3"):
        bag = Bag(path)
        recording = read_bag_recording(bag, options.joints)
        notes += ["The bag was cut short; what it holds was used."] * bag.damaged
    else:
        recording = read_csv_recording(path)
    recording = recording.usable(options.joints)
    options.u_max = options.u_max or recording.u_max
    options.rate_max = options.rate_max or recording.u_rate_max
    _need(options, "--u-max", "--rate-max")
    found = identify(recording)
    notes.append(f"Estimated {1.0 / found.period:.4g} Hz and {1e3 * found.delay:.2f} ms of delay.")
    notes += [
        f"Estimated for {name or 'the axis'}: gain {found.gain[i, i]:.3g}, noise {found.noise[i]:.2g}."
        for i, name in enumerate(found.names)
    ]
    notes.append(
        f"This holds while the inertia stays within {SPREAD:g} times of the recorded pose's. "
        "For an arm's whole workspace, use --model."
    )
    options.rate = options.rate or 1.0 / found.period
    period, _, noise, _ = _sampling(options)
    if options.noise or options.encoder_bits:
        found = dataclasses.replace(
            found, noise=np.array(per_joint("--noise", noise, len(found.names)))
        )
    axes = axes_from_recording(found, u_max=options.u_max, u_rate_max=options.rate_max)
    return _Source(axes, period, found.delay if options.delay is None else options.delay, notes)
