"""Catch numbers that are valid, but that no machine has: placeholders and wrong units."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from apc_ros.errors import InputError
from apc_ros.phrases import listing
from apc_ros.plants.models.mujoco_model import RobotModel
from apc_ros.recordings.recording import Recording
from apc_ros.tuning.axis import Axis
from apc_ros.tuning.identification import PositionCommands, identify

# Hz: for a joint, and for any plant.
LEAST_RATE, MOST_RATE = 1.0, 1e5
SLOWEST_RATE = 0.01
# Milliseconds read as seconds give a rate up to this, Hz.
_DOUBTFUL_RATE = 10.0
# A speed limit from here on, in rad/s and in m/s, is a placeholder.
_FASTEST_TURN = 100.0
_FASTEST_SLIDE = 10.0
# What a joint needs: its load, and this acceleration in rad/s².
_BRISK = 5.0
# The acceleration that ū may give an axis, in rad/s² or m/s².
_WEAKEST, _STRONGEST = 1e-4, 1e7
# A command that was stepped by hand changes at most this often, and in this share of the samples.
_MOST_STEPS, _STEPPED = 40, 0.25
# A joint gets at least this acceleration from ū, and loses less than this share of its speed in a
# sample.
_SLUGGISH, _OVERDAMPED = 0.1, 0.15


def check_efforts(axes: Sequence[Axis]) -> list[str]:
    """Refuse placeholders, and return a note on what is only odd.

    A real wrist is far stronger than it needs, but not by 1000.
    """
    placeholders, suspects = [], []
    for axis in axes:
        excess = axis.u_max / (axis.load + _BRISK * axis.scale * axis.inertia_max)
        if excess > 15.0 and re.fullmatch(r"[15]00+|999+", f"{axis.u_max:.10g}"):
            placeholders.append(f"{axis.name} ({axis.u_max:g})")
        elif excess > 200.0 and axis.u_max > 400.0:
            suspects.append(f"{axis.name} ({axis.u_max:g})")
    text = (
        f"the effort limit of {listing(placeholders or suspects)} looks like a placeholder. It "
        "sets the gains and what the motor is sent: give the real one with --u-max"
    )
    if placeholders:
        raise InputError(text)
    return [f"Warning: {text}."] if suspects else []


def without_placeholder_speeds(robot: RobotModel) -> RobotModel:
    """`robot`, with each speed limit that no joint has left unknown."""
    fast = [
        j for j in robot.joints if j.velocity >= (_FASTEST_SLIDE if j.slides else _FASTEST_TURN)
    ]
    if not fast:
        return robot
    names = listing([f"{joint.name} ({joint.velocity:g})" for joint in fast])
    return replace(
        robot,
        joints=[replace(joint, velocity=0.0) if joint in fast else joint for joint in robot.joints],
        notes=[*robot.notes, f"The speed limit of {names} is a placeholder, and is not used."],
    )


def range_warnings(axes: Sequence[Axis]) -> list[str]:
    """On a model's position limits."""
    notes = []
    if wide := [axis.name for axis in axes if 40.0 < axis.upper - axis.lower < math.inf]:
        notes.append(
            f"Warning: the range of {listing(wide)} looks like a placeholder, or like degrees or "
            "millimetres. It is read in radians or metres."
        )
    return notes


def check_clock(recording: Recording, rate: float | None, *, may_be_slow: bool = False) -> None:
    """Refuse a sample rate that points to a wrong unit of time. `rate` is the user's own figure.

    `may_be_slow` says that something else shows a plant that is no joint.
    """
    if len(recording.t) < 2:
        return
    found = 1.0 / float(np.median(np.diff(recording.t)))
    vouched = recording.time_unit_known or rate and 0.5 < found / rate < 2.0
    believable = vouched or may_be_slow or found > 1.01 * _DOUBTFUL_RATE
    if 0.99 * SLOWEST_RATE <= found <= MOST_RATE and believable:
        return
    units = {"ms": 1e3, "us": 1e6, "ns": 1e9}
    fitting = [unit for unit, factor in units.items() if 20.0 <= found * factor < 2e4]
    hint = "check the unit of its times"
    if fitting and not recording.time_unit_known:
        hint = f"if its times are in {fitting[0]}, head their column time ({fitting[0]})"
        hint += ", and if not, time (s)" * (found >= 0.99 * SLOWEST_RATE)
    raise InputError(
        f"the recording's samples come at {found:.3g} Hz, which is implausible; {hint}"
    )


def is_stepped(recording: Recording) -> bool:
    """Whether the commands are a few steps, as made by hand."""
    steps = int(np.sum(np.diff(recording.command, axis=0).any(axis=1)))
    return steps <= min(_MOST_STEPS, _STEPPED * len(recording.t))


def fits_a_joint(recording: Recording, u_max: float) -> bool:
    """Whether a recording is best read as that of joints under efforts. An unknown `u_max` is 0."""
    if len(recording.t) < 2:
        return True
    if recording.units or np.median(np.diff(recording.t)) > 0.99 / _DOUBTFUL_RATE:
        return False
    if len(recording.names) > 1 or recording.measured_efforts:
        return True
    if is_stepped(recording) and not recording.angles:  # A joint would not stay up under those.
        return False
    try:
        found = identify(recording)
    except InputError as error:
        return isinstance(error, PositionCommands)
    sluggish = 0.0 < abs(found.gain[0, 0]) * u_max < _SLUGGISH and not recording.slides
    overdamped = abs(found.damping[0]) * found.period > _OVERDAMPED
    return bool(recording.angles) or not (sluggish or overdamped)


def check_commands(recording: Recording, u_max: Sequence[float]) -> None:
    """Refuse commands that are far beyond ū."""
    for name, command, limit in zip(recording.names, recording.command.T, u_max, strict=True):
        size = np.abs(command)
        if np.median(size) > 1.05 * limit or np.percentile(size, 99) > 5.0 * limit:
            raise InputError(
                f"the commands of {name or 'the axis'} reach {size.max():.3g}, against a --u-max "
                f"of {limit:g}; if they are in another unit, name it, as in torque (mNm)"
            )


def check_units(recording: Recording, gains: Sequence[float], u_max: Sequence[float]) -> list[str]:
    """Refuse commands and gains that do not go with ū, and return notes on what is only odd."""
    check_commands(recording, u_max)
    notes = []
    for i, name in enumerate(recording.names):
        label, size = name or "the axis", np.abs(recording.command[:, i])
        if not _WEAKEST < (acceleration := abs(gains[i]) * u_max[i]) < _STRONGEST:
            raise InputError(
                f"a gain of {gains[i]:.3g} is implausible: u_max would accelerate {label} by "
                f"{acceleration:.3g} a second²; check the recording's units"
            )
        if size.max() < 1e-3 * u_max[i]:
            notes.append(f"Warning: {label} got under 0.1% of u_max. Are both in the same unit?")
        if (farthest := np.abs(recording.position[:, i]).max()) > 4.0 * math.pi:
            notes.append(
                f"Warning: the position of {label} reaches {farthest:.3g}, in radians or metres. "
                "If it is in another unit, name it, as in position (deg)."
            )
    return notes
