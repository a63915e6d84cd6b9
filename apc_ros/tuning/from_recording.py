"""What a recording tells the tuner: the sampling, and each axis's gain or lag, and noise."""

from dataclasses import fields, replace
from pathlib import Path

import numpy as np

from apc_ros.drives.model.choice import has_pinocchio
from apc_ros.drives.model.servo_fit import TERMS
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
from apc_ros.tuning.identification.samples import Array
from apc_ros.tuning.identification.servos import identify_servos
from apc_ros.tuning.inertia_bounds import diagonal_bound
from apc_ros.tuning.options import LOG_OPTIONS, Options, flag
from apc_ros.tuning.source import Source
from apc_ros.tuning.wiring import adds_gravity
from apc_ros.tuning.workspace import Statics

_SPREAD = 1.5  # A recording shows only the poses that it visited, so its gain is widened by this.
_STANDARD_ERRORS = 2.0  # A joint's range is widened again by this many of its fit's.
_POSES = 64  # Enough for the mean of a recording's inertia, and for a joint's largest weight.
_LEAST_WEIGHT = 0.2  # Of a joint's largest weight. The sag under less is lost in its friction.
_LEAST_EFFORT = 1e-3  # N·m or N. A smaller weight is rounding, as on a joint with an upright axis.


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
    links = _Links(source, recording) if source.robot else None
    found, notes = identify_joints(recording, links and links.loads), source.notes
    gains = np.diag(found.gain)
    notes += plausibility.check_units(recording, gains, source.axes)
    notes.append(_timing(found.period, found.delay))
    for i, axis in enumerate(source.axes):
        axis.noise, axis.direction = found.noise[i], int(np.sign(gains[i]))
        axis.friction = found.friction[i]
        notes.append(
            f"{axis.name or 'axis'}: gain {gains[i]:.3g} ± {found.errors[i]:.0%}, dry friction "
            f"{axis.friction:.2g}, noise {axis.noise:.2g}."
        )
    spreads = _SPREAD * (1.0 + _STANDARD_ERRORS * np.array(found.errors))
    mobility = found.gain * np.sign(gains)
    if links:
        _find_rotors(source, np.diag(np.linalg.inv(mobility)), links.inertia, spreads)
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


class _Links:
    """What the model says of the recorded motion. `inertia` is the mean over its poses."""

    def __init__(self, source: Source, recording: Recording) -> None:
        assert source.robot
        options = source.options
        gravity = np.array(options.gravity or source.robot.gravity)
        if options.takes_effort and adds_gravity(options):
            gravity *= 0.0
        self._arm = Statics(source.robot, gravity=gravity)
        poses = recording.position[:: max(len(recording.t) // _POSES, 1)]
        inertias, weights = zip(*map(self._arm.statics, poses), strict=True)
        self.inertia, self.weight = np.mean(inertias, axis=0), np.mean(weights, axis=0)
        random = np.random.default_rng(0).uniform(-np.pi, np.pi, (_POSES, len(source.axes)))
        self.heaviest = np.abs(list(map(self._arm.weights, random))).max(axis=0)

    def loads(self, q: Array, v: Array, a: Array) -> Array:
        """The links' efforts, but for what a constant inertia accounts for."""
        return np.array(list(map(self._arm.efforts, q, v, a))) - a @ self.inertia


def _find_rotors(source: Source, found: Array, modelled: Array, spreads: Array) -> None:
    """A rotor is the inertia that was `found` beyond the model's. Either may be off by a spread."""
    links = np.diag(modelled)
    if light := [
        a.name for a, ratio in zip(source.axes, found * spreads / links, strict=True) if ratio < 1.0
    ]:
        raise InputError(
            f"the recording shows less inertia at {listing(light)} than the model's links alone "
            "have; check that its commands are in N·m at the joint, and that the model is this arm's"
        )
    sizes = found / spreads, found, found * spreads
    source.rotors = [np.maximum(each - links, 0.0).tolist() for each in sizes]
    if not source.options.rotor_inertia:
        rotors = listing([f"{each:.2g}" for each in source.rotors[1]])
        source.notes.append(f"Beyond the model's, that leaves rotor inertias of {rotors}.")


def _fit_servos(source: Source, recording: Recording) -> tuple[float, float]:
    plausibility.check_is_sent(recording)
    period, source.servos = identify_servos(recording, source.options.interface)
    delay = source.servos[0].delay
    source.notes.append(_timing(period, delay))
    for axis, fit in zip(source.axes, source.servos, strict=True):
        axis.lag, axis.dead_band = fit.lag, fit.dead_band
        axis.noise, axis.direction = fit.noise, int(np.sign(fit.gain))
        source.notes.append(
            f"{axis.name or 'axis'}: lag {1e3 * fit.lag:.3g} ms{'' if fit.shows_lag else ' (assumed)'}, "
            f"dead band {fit.dead_band:.2g}, noise {fit.noise:.2g}."
        )
    if not all(fit.shows_lag for fit in source.servos):
        source.notes.append(
            "A lag is assumed where the motion was too slow to show it. The loop learns the true one."
        )
    return period, delay


def seed_arm_model(source: Source) -> None:
    """Let the arm model start from each servo's lag, friction and sag, as if it had learned them."""
    assert source.recording
    if not has_pinocchio():
        return
    links = _Links(source, source.recording)
    # A joint that carried little of its largest weight has not shown its stiffness.
    squares = links.weight**2 + (_LEAST_WEIGHT * links.heaviest) ** 2 + _LEAST_EFFORT**2
    for axis, fit, share in zip(source.axes, source.servos, links.weight / squares, strict=True):
        known = {
            "lag": axis.lag,
            "friction": fit.dead_band,
            "compliance": max(fit.sag * share, 0.0),
        }
        axis.parameters["link_learned"] = [float(known.get(term, 0.0)) for term in TERMS]
    source.notes.append("It starts from the recorded servos.")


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
