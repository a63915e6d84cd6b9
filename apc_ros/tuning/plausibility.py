"""Judge a recording before its fit is believed: are its units right, and is it a joint's?"""

import math
from collections.abc import Sequence

import numpy as np

from apc_ros.errors import InputError
from apc_ros.recordings.recording import Recording
from apc_ros.tuning.axis import Axis
from apc_ros.tuning.identification.joints import PositionCommands, identify_joints
from apc_ros.tuning.options import Options
from apc_ros.tuning.source import FASTEST_RATE, SLOWEST_RATE

_DOUBTFUL_RATE = 10.0  # Hz. Milliseconds that are read as seconds give a rate up to this.
_WEAKEST_ACCELERATION = 1e-4  # rad/s² or m/s² under ū. Less points to a wrong unit.
_STRONGEST_ACCELERATION = 1e7  # rad/s² or m/s² under ū. More points to a wrong unit.
_MOST_STEPS = 40  # A command that was stepped by hand changes no more often.
_MOST_STEPPED_SHARE = 0.25  # Of the samples. A command that changes in more is a loop's.
_LEAST_JOINT_ACCELERATION = 0.1  # rad/s² under ū. A weaker motor would be of no use in a robot.
_MOST_JOINT_DAMPING = 0.15  # Of its speed, lost in a sample. With more, a plant is of first order.
_MOST_OVERRUN = 0.25  # Of a joint's range. A model's limits are not this much too tight.
_MOST_COPIED = 4  # Samples. A made-up command is the present reading, or one of the next.
_COPIED_SHARE = 0.9  # Of the samples in motion. No real servo is exactly on its command so often.
_SINGLE_PRECISION = 1e-6  # The relative rounding of a copy that was stored in 32 bits.


def check_clock(recording: Recording, options: Options) -> None:
    """Refuse a sample rate that points to a wrong unit of time."""
    if len(recording.t) < 2:
        return
    found = 1.0 / float(np.median(np.diff(recording.t)))
    vouched = recording.time_unit_known or 0.5 < options.rate / found < 2.0
    # These show a plant that is no joint.
    may_be_slow = options.takes_effort and (
        options.relative_degree or options.u_min or recording.units or _is_stepped(recording)
    )
    believable = vouched or may_be_slow or found > 1.01 * _DOUBTFUL_RATE
    if 0.99 * SLOWEST_RATE <= found <= FASTEST_RATE and believable:
        return
    units = {"ms": 1e3, "us": 1e6, "ns": 1e9}
    fitting = [unit for unit, factor in units.items() if 20.0 <= found * factor < 2e4]
    hint = "check the unit of its times"
    if fitting and not recording.time_unit_known:
        unit = fitting[0]
        hint = f"if its times are in {unit}, give --time-unit {unit} or head them time ({unit})"
        if found >= 0.99 * SLOWEST_RATE:
            hint += ", and if not, time (s)"
    raise InputError(
        f"the recording's samples come at {found:.3g} Hz, which is implausible; {hint}"
    )


def _is_stepped(recording: Recording) -> bool:
    """Whether the commands are a few steps, as made by hand."""
    steps = int(np.sum(np.diff(recording.command, axis=0).any(axis=1)))
    return steps <= min(_MOST_STEPS, _MOST_STEPPED_SHARE * len(recording.t))


def fits_a_joint(recording: Recording, options: Options) -> bool:
    """Whether a recording is best read as that of joints under efforts."""
    if min(options.u_min, default=-1.0) >= 0.0:
        return False
    if len(recording.t) < 2:
        return True
    if recording.units or np.median(np.diff(recording.t)) > 0.99 / _DOUBTFUL_RATE:
        return False
    if len(recording.names) > 1 or recording.measured_efforts:
        return True
    if _is_stepped(recording) and not recording.angles:  # A joint would not stay up under those.
        return False
    try:
        found = identify_joints(recording)
    except InputError as error:
        return isinstance(error, PositionCommands)
    acceleration = abs(found.gain[0, 0]) * max(options.u_max, default=0.0)
    sluggish = 0.0 < acceleration < _LEAST_JOINT_ACCELERATION and not recording.slides
    overdamped = abs(found.damping[0]) * found.period > _MOST_JOINT_DAMPING
    return bool(recording.angles) or not (sluggish or overdamped)


def check_poses(recording: Recording, axes: Sequence[Axis]) -> None:
    """Refuse positions that the model's joints cannot have."""
    for axis, position in zip(axes, recording.position.T, strict=True):
        beyond = np.maximum(axis.lower - position, position - axis.upper)
        if len(position) and beyond.max() > _MOST_OVERRUN * (axis.upper - axis.lower):
            raise InputError(
                f"{axis.name} is recorded at {position[beyond.argmax()]:.3g} {axis.unit}, and the "
                f"model's range is {axis.lower:.3g} to {axis.upper:.3g}. Give the recording's unit "
                "with --output-unit, and check that both have the same joints and zeros"
            )


def check_is_sent(recording: Recording) -> None:
    """Refuse commands that were filled in afterwards, from the readings."""
    signals = zip(recording.names, recording.position.T, recording.command.T, strict=True)
    for name, position, command in signals:
        for ahead in range(min(_MOST_COPIED, len(position))):
            later = position[ahead:]
            same = np.isclose(command[: len(later)], later, rtol=_SINGLE_PRECISION, atol=0.0)
            moves = np.diff(later) != 0.0
            if moves.any() and same[1:][moves].mean() > _COPIED_SHARE:
                raise InputError(
                    f"the recording has no true command: that of {name or 'the axis'} is a copy of "
                    "its measured position. Record what the driver is sent"
                )


def check_commands(recording: Recording, u_max: Sequence[float]) -> None:
    """Refuse commands that are far beyond ū."""
    for name, command, limit in zip(recording.names, recording.command.T, u_max, strict=True):
        size = np.abs(command)
        if np.median(size) > 1.05 * limit or np.percentile(size, 99) > 5.0 * limit:
            raise InputError(
                f"the commands of {name or 'the axis'} reach {size.max():.3g}, against a --u-max "
                f"of {limit:g}; if they are in another unit, name it, as in torque (mNm)"
            )


def check_units(recording: Recording, gains: np.ndarray, axes: Sequence[Axis]) -> list[str]:
    """Refuse commands and gains that do not go with ū, and return notes on what is only odd."""
    check_commands(recording, [axis.u_max for axis in axes])
    notes = []
    for i, axis in enumerate(axes):
        label, size = axis.label, np.abs(recording.command[:, i])
        acceleration = abs(gains[i]) * axis.u_max
        if not _WEAKEST_ACCELERATION < acceleration < _STRONGEST_ACCELERATION:
            raise InputError(
                f"a gain of {gains[i]:.3g} is implausible: u_max would accelerate {label} by "
                f"{acceleration:.3g} a second²; check the recording's units"
            )
        if size.max() < 1e-3 * axis.u_max:
            notes.append(f"Warning: {label} got under 0.1% of u_max. Are both in the same unit?")
        if (farthest := np.abs(recording.position[:, i]).max()) > 4.0 * math.pi:
            notes.append(
                f"Warning: the position of {label} reaches {farthest:.3g}, in radians or metres. "
                "If it is in another unit, name it, as in position (deg)."
            )
    return notes
