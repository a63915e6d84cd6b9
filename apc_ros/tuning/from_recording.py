"""What a recording tells the tuner: the sampling, and each axis's gain or lag, and noise."""

from dataclasses import fields, replace
from pathlib import Path

import numpy as np

from apc_ros.errors import InputError
from apc_ros.phrases import listing
from apc_ros.recordings.bag import Bag
from apc_ros.recordings.bag_recording import read_bag_recording
from apc_ros.recordings.csv_recording import read_csv_recording
from apc_ros.recordings.lerobot import is_dataset, read_lerobot_recording
from apc_ros.recordings.recording import Hints, Recording
from apc_ros.tuning import plausibility
from apc_ros.tuning.axis import Axis
from apc_ros.tuning.identification.joints import identify_joints
from apc_ros.tuning.identification.plants import identify_plants
from apc_ros.tuning.identification.servos import identify_servos
from apc_ros.tuning.inertia_bounds import diagonal_bound
from apc_ros.tuning.options import LOG_OPTIONS, Options, flag
from apc_ros.tuning.recorded_arm import RecordedArm
from apc_ros.tuning.source import Source

_SPREAD = 1.5  # A recording shows only the poses that it visited, so its gain is widened by this.
_STANDARD_ERRORS = 2.0  # A joint's range is widened again by this many of its fit's.


def load(source: Source, *, may_be_other: bool) -> None:
    """Read the recording and the limits in it, and judge whether its plant is a joint."""
    options, path = source.options, Path(source.options.recording)
    hints = {each.name: getattr(options, each.name) for each in fields(Hints)}
    if is_dataset(path):
        _refuse_hints(options, "command_file", "columns", "time_unit")
        recording = read_lerobot_recording(path, Hints(**hints))
    elif path.is_dir() or path.suffix in (".mcap", ".db3", ".zstd") or path.name == "metadata.yaml":
        _refuse_hints(options, *LOG_OPTIONS)
        wanted = {name: hints[name] for name in ("state_topic", "command_topic", "interface")}
        bag = Bag(path)
        recording = read_bag_recording(bag, options.joints, **wanted)
        if bag.damaged:
            source.notes.append("The bag was cut short; what it holds was used.")
    else:
        if (
            options.takes_effort and not options.model
        ):  # A CSV knows no limits, and can take long to read.
            options.need("u_max", "rate_max")
        recording = read_csv_recording(path, options.joints, **hints)
    source.recording = recording = recording.usable(options.joints)
    source.notes += recording.notes
    source.options = options = replace(
        options,
        u_min=options.u_min or recording.u_min,
        u_max=options.u_max or recording.u_max,
        rate_max=options.rate_max or recording.u_rate_max,
    )
    plausibility.check_clock(recording, options)
    if source.is_joint and may_be_other:
        source.is_joint = plausibility.fits_a_joint(recording, options)


def _refuse_hints(options: Options, *names: str) -> None:
    for name in names:
        if getattr(options, name):
            raise InputError(f"{flag(name)} is for a CSV, and {options.recording} is not one")


def identify_axes(source: Source) -> None:
    options, recording = source.options, source.recording
    assert recording
    if source.robot:
        recording = replace(recording, notes=()).usable([axis.name for axis in source.axes])
        source.recording = recording
        source.notes += recording.notes
        plausibility.check_poses(recording, source.axes)
    else:
        source.axes = [Axis(name) for name in recording.names]
    source.take("u_max")
    fit = _fit_plants
    if source.is_joint:
        fit = _fit_joints if options.takes_effort else _fit_servos
    period, delay = fit(source, recording)
    source.period = 1.0 / options.rate if options.rate else period
    source.delay = delay if options.delay is None else options.delay
    if fit is _fit_joints and recording.measured_efforts and options.delay is None:
        source.delay = max(delay, source.period)
        source.notes.append(
            f"Warning: a driver's own efforts may hide how late it applies a command. Assumed "
            f"{1e3 * source.delay:.3g} ms; --delay says otherwise."
        )


def _timing(period: float, delay: float) -> str:
    return f"Estimated {1.0 / period:.4g} Hz and {1e3 * delay:.2f} ms of delay."


def _fit_joints(source: Source, recording: Recording) -> tuple[float, float]:
    """Like the two below, this fills in the axes, and returns the period and the delay."""
    links = RecordedArm(source) if source.robot else None
    source.joints = found = identify_joints(recording, links.loads if links else None)
    gains, notes = np.diag(found.gain), source.notes
    notes += plausibility.check_units(recording, gains, source.axes)
    notes.append(_timing(found.period, found.delay))
    for i, axis in enumerate(source.axes):
        axis.noise, axis.direction = found.noise[i], int(np.sign(gains[i]))
        axis.friction = found.friction[i]
        notes.append(f"{axis.name or 'axis'}: gain {gains[i]:.3g}, noise {axis.noise:.2g}.")
    notes.append(f"Estimated a dry friction of {listing([f'{x:.2g}' for x in found.friction])}.")
    spreads = _SPREAD * (1.0 + _STANDARD_ERRORS * np.array(found.errors))
    mobility = found.gain * np.sign(gains)
    if links:
        links.find_rotors(np.diag(np.linalg.inv(mobility)), spreads)
        return found.period, found.delay
    mobility = 0.5 * (mobility + mobility.T)
    if np.linalg.eigvalsh(mobility)[0] <= 0.0:
        raise InputError("the joints' coupling is not clear from this recording; excite them more")
    lightest = 1.0 / diagonal_bound(mobility[None]) / spreads
    heaviest = diagonal_bound(np.linalg.inv(mobility)[None]) * spreads
    for axis, least, most in zip(source.axes, lightest.tolist(), heaviest.tolist(), strict=True):
        axis.inertia_min, axis.inertia_max = least, most
    notes.append(
        f"This holds while the inertia stays within {_SPREAD:g} times of the recorded pose's. "
        "For an arm's whole workspace, add --model."
    )
    return found.period, found.delay


def _fit_servos(source: Source, recording: Recording) -> tuple[float, float]:
    plausibility.check_is_sent(recording)
    period, source.servos = identify_servos(recording, source.options.interface)
    delay = source.servos[0].delay
    source.notes.append(_timing(period, delay))
    for axis, fit in zip(source.axes, source.servos, strict=True):
        axis.lag, axis.dead_band = fit.lag, fit.dead_band
        axis.noise, axis.direction = fit.noise, int(np.sign(fit.gain))
        lag = f"{1e3 * fit.lag:.3g} ms" + ("" if fit.shows_lag else " (assumed)")
        source.notes.append(
            f"{axis.name or 'axis'}: lag {lag}, dead band {fit.dead_band:.2g}, "
            f"noise {fit.noise:.2g}."
        )
    if not all(fit.shows_lag for fit in source.servos):
        source.notes.append(
            "A lag is assumed where the motion was too slow to show it. The loop learns the true "
            "one."
        )
    return period, delay


def _fit_plants(source: Source, recording: Recording) -> tuple[float, float]:
    options, notes = source.options, source.notes
    limits = {axis.name: axis.u_max for axis in source.axes}
    limits |= {axis.name: max(axis.u_max, -low) for axis, low in source.given("u_min")}
    plausibility.check_commands(recording, list(limits.values()))
    degree = int(options.relative_degree) if options.relative_degree.isdigit() else 0
    source.fits = fits = identify_plants(recording, degree)
    if not options.u_min and (recording.command.min(axis=0) >= 0.0).any():
        raise InputError(
            "no recorded command is negative, so the actuator may be one-sided, as a heater is. "
            "Give its smallest command with --u-min, such as --u-min 0"
        )
    assumed = "" if recording.time_unit_known else ", if the recording's times are in seconds"
    notes.append(f"Estimated {1.0 / fits[0].period:.4g} Hz{assumed}.")
    for axis, fit in zip(source.axes, fits, strict=True):
        if fit.gain < 0.0 and fit.is_unanswered and not options.direction:
            raise InputError(
                f"the command seems to lower {fit.name or 'the output'}, but every step ends "
                f"within {fit.longest_step:.3g} s, before it has settled, so that may be only a "
                "first move the wrong way. Hold each step for longer, or confirm it with "
                "--direction -1"
            )
        axis.inertia_min, axis.inertia_max = 1.0 / _SPREAD / abs(fit.gain), _SPREAD / abs(fit.gain)
        axis.noise, axis.direction = fit.noise, int(np.sign(fit.gain))
        axis.coefficients, axis.is_linear = fit.coefficients_at_rest, fit.is_linear
        axis.output_unit = fit.unit
        notes.append(fit.describe())
    notes.append(f"The file holds for {1 / _SPREAD:.2g} to {_SPREAD:g} times the recorded gain.")
    return fits[0].period, max(fit.delay for fit in fits)
