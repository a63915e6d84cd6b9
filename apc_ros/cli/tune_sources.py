"""What `apc tune` starts from: its flags, read as axes and their sampling."""

import argparse
import dataclasses
import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from apc_ros.cli.tune_wiring import is_simulated
from apc_ros.errors import InputError
from apc_ros.extras import require_ros
from apc_ros.parameters.wiring import Wiring
from apc_ros.phrases import listing
from apc_ros.plants.models.mujoco_model import RobotModel, load_robot
from apc_ros.recordings.bag import Bag
from apc_ros.recordings.bag_recording import read_bag_recording
from apc_ros.recordings.csv_recording import read_csv_recording
from apc_ros.recordings.recording import Recording
from apc_ros.tuning.axis import ASSUMED_TRAVEL, Axis, encoder_noise, guess_loads
from apc_ros.tuning.identification import identify
from apc_ros.tuning.joint_limits import apply_joint_limits, carried_limits, read_joint_limits
from apc_ros.tuning.plant_identification import IdentifiedPlant
from apc_ros.tuning.plausibility import (
    LEAST_RATE,
    MOST_RATE,
    check_clock,
    check_efforts,
    check_units,
    is_stepped,
    range_warnings,
    without_placeholder_speeds,
)
from apc_ros.tuning.sources import SPREAD, axes_from_model, axes_from_recording, per_joint

DEFAULT_BITS = 14
# Dry friction, as a share of ū, unless the model has more.
_ASSUMED_FRICTION = 0.05
_TOPIC_PREFIX = "topic:"


@dataclasses.dataclass
class Source:
    axes: list[Axis]
    period: float
    delay: float
    notes: list[str]
    # The axes that a recording measured in a unit of length.
    slides: Sequence[str] = ()
    # Each servo's time constant, s, and the dead band that a recording showed.
    lags: Sequence[float] = ()
    dead_bands: Sequence[float] = ()
    # The model with its masses, where there is one.
    robot: RobotModel | None = None
    # What a recording showed of each plant that is no joint.
    fits: Sequence[IdentifiedPlant] = ()


def read_source(
    options: argparse.Namespace, read: Callable[[argparse.Namespace], Source] | None = None
) -> Source:
    """`read` gives the axes, if they are not driven by efforts."""
    Wiring(joints=options.joints)
    if options.rate and not LEAST_RATE <= options.rate <= MOST_RATE:
        raise InputError(f"--rate is in Hz, from 1 to 100000, got {options.rate:g}")
    if options.rotor_inertia and not options.model:
        raise InputError("--rotor-inertia goes with --model")
    if options.arguments and not options.model:
        raise InputError(f"{options.arguments[0]} is not a flag; xacro's arguments go with --model")
    source = (read or _read_efforts)(options)
    if source.delay > 200 * source.period:
        raise InputError(f"--delay is in seconds, and {source.delay:g} is over 200 samples")
    _limit_motion(source, options)
    if options.model:
        source.notes += range_warnings(source.axes)
    if options.direction:
        source.axes = [dataclasses.replace(a, direction=options.direction) for a in source.axes]
    return source


def _read_efforts(options: argparse.Namespace) -> Source:
    if options.lag:
        raise InputError("--lag goes with --interface velocity or --interface position")
    if not (options.model or options.recording or options.inertia or options.gain):
        raise InputError("give one of --model, --inertia, --gain and --recording")
    read = _from_model if options.model else _from_recording if options.recording else _from_numbers
    source = read(options)
    if options.friction or not (options.model and is_simulated(options)):
        _add_friction(source, options.friction)
    return source


def _add_friction(source: Source, given: Sequence[float] | None) -> None:
    """A model's own friction is seldom the gear's, so it only ever raises the assumption."""
    axes = source.axes
    if given:
        frictions = per_joint("--friction", given, len(axes))
    else:
        frictions = [max(axis.friction, _ASSUMED_FRICTION * axis.u_max) for axis in axes]
        source.notes.append(
            f"Assumed a dry friction of {_ASSUMED_FRICTION:.0%} of u_max"
            + ", or the model's if that is more" * any(axis.friction for axis in axes)
            + "; --friction says otherwise."
        )
    for i, (axis, friction) in enumerate(zip(axes, frictions, strict=True)):
        if given and friction >= axis.u_max:
            raise InputError(
                f"--friction is an effort, and {friction:g} is more than "
                f"{axis.name or 'the axis'} can overcome with a u_max of {axis.u_max:g}"
            )
        axes[i] = dataclasses.replace(axis, friction=friction)


def _limit_motion(source: Source, options: argparse.Namespace) -> None:
    """A flag wins over --joint-limits, and that over the model or the recording."""
    axes = source.axes
    recording = load_recording(options)[0] if options.recording else None
    if recording and (carried := recording.limits):
        axes = [dataclasses.replace(a, **carried_limits(carried[a.name])) for a in axes]
        source.notes.append("The joints keep the limits under which they were recorded.")
    elif (
        recording
        and recording.u_max
        and options.interface == "position"
        and not options.joint_limits
    ):
        raise InputError(
            "the bag does not hold the joints' position limits, so the new file would lose them: "
            "give the parameter file that made it, or MoveIt's, with --joint-limits"
        )
    if path := options.joint_limits:
        axes, notes = apply_joint_limits(axes, read_joint_limits(path), path)
        source.notes += notes
    axes = _size_slides(source, axes, options)
    for flag, given, fields in (
        ("--velocity-max", options.velocity_max, ("velocity_max", "step_velocity_max")),
        ("--acceleration-max", options.acceleration_max, ("acceleration_max",)),
    ):
        for i, value in enumerate(per_joint(flag, given, len(axes)) if given else ()):
            changes: dict[str, Any] = dict.fromkeys(fields, value)
            axes[i] = dataclasses.replace(axes[i], **changes)
    if unknown := [axis for axis in axes if not axis.velocity_max]:
        if options.interface != "effort":
            whose = listing([axis.name or "the axis" for axis in unknown])
            raise InputError(f"the top speed of {whose} is not known; give it with --u-max")
        names: dict[str, list[str]] = {}
        for axis in unknown:
            speed = f"{axis.step_velocity_max:.3g} {axis.unit}/s"
            names.setdefault(speed, []).append(axis.name or "the axis")
        speeds = ", and ".join(f"{speed} for {listing(own)}" for speed, own in names.items())
        source.notes.append(f"Assumed a top speed of {speeds}; --velocity-max says otherwise.")
    source.axes = [
        dataclasses.replace(axis, velocity_max=axis.velocity_max or axis.step_velocity_max)
        for axis in axes
    ]


def _size_slides(source: Source, limited: list[Axis], options: argparse.Namespace) -> list[Axis]:
    """Fit what depends on a slide's travel, now that --joint-limits and --travel have told it."""
    travels = per_joint("--travel", options.travel or [0.0], len(limited))
    axes = []
    for before, axis, travel in zip(source.axes, limited, travels, strict=True):
        if travel and options.model and not axis.slides:
            raise InputError(f"{axis.name} is not a slide, so its --travel must be 0")
        if travel or axis.name in source.slides:
            axis = dataclasses.replace(axis, slides=True, stroke=travel or math.inf)
        if axis.slides:
            known, ratio = math.isfinite(axis.travel), axis.scale / before.scale
            travel = axis.travel if known else ASSUMED_TRAVEL
            if not known:
                source.notes.append(
                    f"Assumed {travel:g} m of travel for {axis.name or 'the axis'}; "
                    "--travel says otherwise."
                )
            counted = not options.noise and (options.encoder_bits or not options.recording)
            axis = dataclasses.replace(
                axis,
                noise=axis.noise * (travel / math.tau if counted else 1.0),
                motion_effort=axis.motion_effort * ratio,
                step_velocity_max=axis.step_velocity_max * (1.0 if before.velocity_max else ratio),
            )
        axes.append(axis)
    return axes


def with_u_min(axes: list[Axis], options: argparse.Namespace) -> list[Axis]:
    """The axes under --u-min. Their `u_max` becomes the amplitude that the design can count on."""
    if not options.u_min:
        return axes
    uneven = []
    for axis, low in zip(axes, per_joint("--u-min", options.u_min, len(axes)), strict=True):
        if low >= axis.u_max:
            raise InputError(f"--u-min ({low:g}) must be below --u-max ({axis.u_max:g})")
        changes: dict[str, Any] = {"u_max": 0.5 * (axis.u_max - low)}
        if options.interface != "effort":
            if low >= 0.0:
                raise InputError("a servo must be able to turn back, so --u-min must be negative")
            speed = min(-low, axis.u_max)
            changes = {"u_max": speed, "velocity_max": min(axis.velocity_max, speed)}
        limits = {"u_min": low, "u_max": axis.u_max}
        uneven.append(dataclasses.replace(axis, limits=limits, **changes))
    return uneven


def need(options: argparse.Namespace, *flags: str) -> None:
    if missing := [flag for flag in flags if not getattr(options, flag[2:].replace("-", "_"))]:
        raise InputError(f"{' and '.join(missing)} must be given: a guess could break a robot")


def sampling(options: argparse.Namespace) -> tuple[float, float, list[float], list[str]]:
    """Period, delay and noise from the flags, and a note on each that had to be assumed."""

    period = 1.0 / options.rate
    delay = period if options.delay is None else options.delay
    notes = [
        f"{options.rate:g} Hz, {1e3 * delay:.3g} ms of delay"
        + " (assumed)" * (options.delay is None)
        + "."
    ]
    if not (options.noise or options.encoder_bits):
        notes.append(f"Assumed a {DEFAULT_BITS}-bit encoder; --encoder-bits says otherwise.")
    return (
        period,
        delay,
        options.noise or [encoder_noise(options.encoder_bits or DEFAULT_BITS)],
        notes,
    )


def load_model(options: argparse.Namespace) -> RobotModel:
    """A servo's limits are all that the tuner needs, so its model may come with no masses."""
    arguments = {}
    for each in options.arguments:
        name, sign, value = each.partition(":=")
        if not (name and sign):
            raise InputError(f"expected a flag, or NAME:=VALUE for xacro, got {each!r}")
        arguments[name] = value
    model, text = options.model, None
    usual_topic = Path(model).name == "robot_description" and not Path(model).is_file()
    if usual_topic or model.startswith(_TOPIC_PREFIX):
        if arguments:
            raise InputError(
                f"a topic's model is expanded already, so it takes no {options.arguments[0]}"
            )
        require_ros()
        from apc_ros.bringup.tools.description import fetch_description

        model = model.removeprefix(_TOPIC_PREFIX) or "robot_description"
        text = fetch_description(model)

    def load(*, limits_only: bool = False) -> RobotModel:
        return without_placeholder_speeds(
            load_robot(
                model, options.joints, arguments=arguments, text=text, limits_only=limits_only
            )
        )

    if options.interface == "velocity":
        return load(limits_only=True)
    try:
        return load()
    except InputError as error:
        if options.interface == "effort":
            raise
        robot = load(limits_only=True)
        return dataclasses.replace(
            robot, notes=[*robot.notes, f"Its masses are not used: {error}."]
        )


def _from_model(options: argparse.Namespace) -> Source:
    need(options, "--rate", "--rate-max")
    period, delay, noise, notes = sampling(options)
    robot = load_model(options)
    notes += robot.notes
    axes = axes_from_model(
        robot,
        u_rate_max=options.rate_max,
        noise=noise,
        rotor_inertia=options.rotor_inertia or (0.0,),
        u_max=options.u_max or (),
    )
    if robot.locked:
        notes.append(f"Left out, as if locked: {', '.join(robot.locked)}.")
    if not options.u_max:
        notes += check_efforts(axes)
    has_rotors = options.rotor_inertia or robot.model.dof_armature.any()
    if not (has_rotors or options.rigid or is_simulated(options)):
        notes.append(
            "The model has no rotor inertia, which costs accuracy; --rotor-inertia adds it. For a "
            "simulated arm or a direct drive, give --rigid instead."
        )
    if weak := [axis.name for axis in axes if axis.load > axis.u_max]:
        notes.append(f"In some poses the arm's weight exceeds u_max of {', '.join(weak)}.")
    return Source(axes, period, delay, notes, robot=robot)


def _from_numbers(options: argparse.Namespace) -> Source:

    need(options, "--rate", "--u-max", "--rate-max")
    period, delay, noise, notes = sampling(options)
    lightest, heaviest = sorted(options.inertia or [1.0 / gain for gain in options.gain])
    names = options.joints or [""]
    columns = {"--u-max": options.u_max, "--rate-max": options.rate_max, "--noise": noise}
    axes = [
        Axis(name, limit, rate, lightest, heaviest, sigma, *guess_loads(limit, heaviest), 0.0)
        for name, limit, rate, sigma in zip(
            names,
            *(per_joint(flag, given, len(names)) for flag, given in columns.items()),
            strict=True,
        )
    ]
    return Source(axes, period, delay, notes)


def load_recording(options: argparse.Namespace) -> tuple[Recording, list[str]]:
    """The recording and notes on it. It is read once, however often this is called."""
    if "loaded" not in options:
        options.loaded = _load_recording(options)
    recording, notes = options.loaded
    return recording, list(notes)


def _load_recording(options: argparse.Namespace) -> tuple[Recording, list[str]]:
    path, notes = options.recording, []
    topics = {"state_topic": options.state_topic, "command_topic": options.command_topic}
    topics["interface"] = options.interface
    if path.is_dir() or path.suffix in (".mcap", ".db3", ".zstd") or path.name == "metadata.yaml":
        bag = Bag(path)
        recording = read_bag_recording(bag, options.joints, **topics)
        notes += ["The bag was cut short; what it holds was used."] * bag.damaged
    else:
        if options.interface == "effort":  # A CSV knows no limits, and can take long to read.
            need(options, "--u-max", "--rate-max")
        recording = read_csv_recording(path, options.joints, **topics)
    recording = recording.usable(options.joints)
    notes += recording.notes
    options.u_min = options.u_min or recording.u_min
    slow = options.interface == "effort" and (
        options.relative_degree or options.u_min or recording.units or is_stepped(recording)
    )
    check_clock(recording, options.rate, may_be_slow=bool(slow))
    return recording, notes


def _from_recording(options: argparse.Namespace) -> Source:
    recording, notes = load_recording(options)
    options.u_max = options.u_max or recording.u_max
    options.rate_max = options.rate_max or recording.u_rate_max
    need(options, "--u-max", "--rate-max")
    found = identify(recording)
    limits = per_joint("--u-max", options.u_max, len(found.names))
    notes += check_units(recording, np.diag(found.gain).tolist(), limits)
    notes.append(f"Estimated {1.0 / found.period:.4g} Hz and {1e3 * found.delay:.2f} ms of delay.")
    notes += [
        f"{name or 'axis'}: gain {found.gain[i, i]:.3g}, noise {found.noise[i]:.2g}."
        for i, name in enumerate(found.names)
    ]
    notes.append(
        f"This holds while the inertia stays within {SPREAD:g} times of the recorded pose's. "
        "For an arm's whole workspace, use --model."
    )
    options.rate = options.rate or 1.0 / found.period
    period, _, noise, _ = sampling(options)
    if options.noise or options.encoder_bits:
        found = dataclasses.replace(
            found, noise=np.array(per_joint("--noise", noise, len(found.names)))
        )
    axes = axes_from_recording(found, u_max=options.u_max, u_rate_max=options.rate_max)
    delay = found.delay if options.delay is None else options.delay
    if recording.measured_efforts and options.delay is None:
        delay = max(delay, period)
        notes.append(
            f"Warning: a driver's own efforts may hide how late it applies a command. Assumed "
            f"{1e3 * delay:.3g} ms; --delay says otherwise."
        )
    return Source(axes, period, delay, notes, recording.slides)
