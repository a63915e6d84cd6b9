"""What `apc tune` starts from when the plant is no joint: its gain and degree, or a recording."""

import argparse
import dataclasses
import math
from collections.abc import Sequence

import numpy as np

from apc_ros.cli.tune_sources import DEFAULT_BITS, Source, load_recording, need, with_u_min
from apc_ros.errors import InputError
from apc_ros.parameters.wiring import Wiring
from apc_ros.phrases import listing
from apc_ros.recordings.recording import Recording
from apc_ros.tuning.axis import Axis
from apc_ros.tuning.other_plants import plant_axis
from apc_ros.tuning.plant_identification import INTEGRATOR, IdentifiedPlant, identify_plants
from apc_ros.tuning.plausibility import MOST_RATE, SLOWEST_RATE, check_commands, fits_a_joint
from apc_ros.tuning.sources import SPREAD, per_joint

_JOINTS_ONLY = ("model", "inertia", "lag", "rotor_inertia", "friction", "joint_limits")
_ASSUMED_TRAVEL = 1.0
_NO_JOINT = (
    "The plant is not taken for a joint, so the guards that only suit a joint are off, and a "
    "fault switches the actuator off."
)


def is_other_plant(options: argparse.Namespace) -> bool:
    """Whether the flags, or else the recording, show a plant that is no joint."""
    if options.relative_degree:
        return True
    if not options.recording or options.interface != "effort":
        return False
    if options.driver or any(getattr(options, name) for name in _JOINTS_ONLY):
        return False
    recording = load_recording(options)[0]
    if options.u_min and min(options.u_min) >= 0.0:
        return True
    return not fits_a_joint(recording, max(options.u_max or recording.u_max or [0.0]))


def read_plants(options: argparse.Namespace) -> Source:
    Wiring(joints=options.joints)
    if options.interface != "effort":
        raise InputError("--relative-degree is for a plain command, so leave --interface out")
    for name in _JOINTS_ONLY:
        if getattr(options, name):
            raise InputError(
                f"--{name.replace('_', '-')} is for a joint. With --relative-degree, give "
                "--gain MIN MAX or --recording"
            )
    if options.arguments:
        raise InputError(f"{options.arguments[0]} is not a flag; xacro's arguments go with --model")
    if options.rate and not SLOWEST_RATE <= options.rate <= MOST_RATE:
        raise InputError(f"--rate is in Hz, from 0.01 to 100000, got {options.rate:g}")
    source = _from_recording(options) if options.recording else _from_numbers(options)
    hint = " If it is a joint, give its --friction or --driver." * (not options.relative_degree)
    source.notes.append(_NO_JOINT + hint)
    return source


def _from_numbers(options: argparse.Namespace) -> Source:
    if not options.gain or options.relative_degree == "auto":
        raise InputError("give --relative-degree N with --gain MIN MAX, or give a --recording")
    need(options, "--rate", "--u-max", "--rate-max")
    period, names = 1.0 / options.rate, options.joints or [""]
    delay = period if options.delay is None else options.delay
    if delay > 200 * period:
        raise InputError(f"--delay is in seconds, and {delay:g} is over 200 samples")
    notes = [
        f"{options.rate:g} Hz, {delay:.3g} s of delay{' (assumed)' * (options.delay is None)}."
    ]
    travels = _travels(options, [_ASSUMED_TRAVEL] * len(names), notes)
    if not (options.noise or options.encoder_bits):
        notes.append(
            f"Assumed a reading of {DEFAULT_BITS} bits over that range; --noise says otherwise. "
            "Above degree 2, the noise decides the accuracy."
        )
    noises = _noises(options, travels, [_counted(each, DEFAULT_BITS) for each in travels])
    axes = [
        plant_axis(axis, int(options.relative_degree), travel, delay + 0.5 * period)
        for axis, travel in zip(
            _axes(options, names, [sorted(options.gain)] * len(names), noises), travels, strict=True
        )
    ]
    return Source(axes, period, delay, notes)


def _from_recording(options: argparse.Namespace) -> Source:
    recording, notes = load_recording(options)
    options.u_max = options.u_max or recording.u_max
    options.rate_max = options.rate_max or recording.u_rate_max
    need(options, "--u-max", "--rate-max")
    count = len(recording.names)
    limits = zip(*(per_joint(*each, count) for each in _limit_flags(options)), strict=True)
    check_commands(recording, [max(-low, high) for low, high in limits])
    given = options.relative_degree
    plants = identify_plants(recording, 0 if given in (None, "auto") else int(given))
    period = 1.0 / options.rate if options.rate else plants[0].period
    delay = max(each.delay for each in plants) if options.delay is None else options.delay
    assumed = "" if recording.time_unit_known else ", if the recording's times are in seconds"
    notes.append(f"Estimated {1.0 / plants[0].period:.4g} Hz{assumed}.")
    notes += map(_describe, plants)
    if not options.u_min and (recording.command.min(axis=0) >= 0.0).any():
        raise InputError(
            "no recorded command is negative, so the actuator may be one-sided, as a heater is. "
            "Give its smallest command with --u-min, such as --u-min 0"
        )
    for plant in plants:
        if plant.gain < 0.0 and plant.is_unanswered and not options.direction:
            raise InputError(
                f"the command seems to lower {plant.name or 'the output'}, but every step ends "
                f"within {plant.shown:.3g} s, before it has settled, so that may be only a first "
                "move the wrong way. Hold each step for longer, or confirm it with --direction -1"
            )
    notes.append(f"The file holds for {1 / SPREAD:.2g} to {SPREAD:g} times the recorded gain.")

    gains = [(abs(each.gain) / SPREAD, abs(each.gain) * SPREAD) for each in plants]
    axes = _axes(options, recording.names, gains, [0.0] * count)
    travels = _travels(options, list(map(_reach, plants, axes)), notes)
    noises = _noises(options, travels, [each.noise for each in plants])
    for i, plant in enumerate(plants):
        axis = dataclasses.replace(
            axes[i],
            noise=noises[i],
            direction=options.direction or int(np.sign(plant.gain)),
            output_unit=_unit(recording, i),
        )
        axes[i] = plant_axis(
            axis,
            plant.degree,
            travels[i],
            delay + 0.5 * period,
            plant.coefficients_at_rest,
            is_linear=plant.is_linear,
        )
    return Source(axes, period, delay, notes, fits=plants)


def _limit_flags(options: argparse.Namespace) -> list[tuple[str, Sequence[float]]]:
    return [("--u-min", options.u_min or [-u for u in options.u_max]), ("--u-max", options.u_max)]


def _axes(
    options: argparse.Namespace,
    names: Sequence[str],
    gains: Sequence[Sequence[float]],
    noises: Sequence[float],
) -> list[Axis]:
    count = len(names)
    columns = [
        per_joint(flag, given or [0.0], count)
        for flag, given in (
            ("--u-max", options.u_max),
            ("--rate-max", options.rate_max),
            ("--velocity-max", options.velocity_max),
            ("--acceleration-max", options.acceleration_max),
        )
    ]
    axes = [
        Axis(
            name,
            u_max,
            rate,
            1.0 / most,
            1.0 / least,
            noise,
            load=0.0,
            motion_effort=0.0,
            velocity_max=speed,
            acceleration_max=acceleration,
            direction=options.direction or 1,
        )
        for name, (least, most), noise, u_max, rate, speed, acceleration in zip(
            names, gains, noises, *columns, strict=True
        )
    ]
    return with_u_min(axes, options)


def _travels(options: argparse.Namespace, guesses: list[float], notes: list[str]) -> list[float]:
    given = per_joint("--travel", options.travel or [0.0], len(guesses))
    if not all(given):
        sizes = " or ".join(dict.fromkeys(f"{each:.3g}" for each in guesses))
        notes.append(
            f"Assumed that the output moves over a range of {sizes}; --travel says otherwise."
        )
    return [travel or guess for travel, guess in zip(given, guesses, strict=True)]


def _noises(options: argparse.Namespace, travels: list[float], guesses: list[float]) -> list[float]:
    if options.encoder_bits:
        return [_counted(travel, options.encoder_bits) for travel in travels]
    return per_joint("--noise", options.noise or guesses, len(travels))


def _counted(travel: float, bits: int) -> float:
    return travel / 2.0**bits / math.sqrt(12.0)


def _reach(plant: IdentifiedPlant, axis: Axis) -> float:
    """The range that the output is likely to be given. A small shake shows too little of it."""
    seen, span = float(np.ptp(plant.curves[2])), plant.curves[0][-1]
    if plant.poles.real.max() * span < -1.0:
        return max(seen, 0.5 * axis.u_max * abs(plant.gain / plant.coefficients[0]))
    return max(seen, _ASSUMED_TRAVEL)


def _unit(recording: Recording, index: int) -> str:
    name = recording.names[index]
    return recording.units.get(name, "m" * (name in recording.slides))


def _describe(plant: IdentifiedPlant) -> str:
    span = plant.curves[0][-1]
    parts = [
        _describe_pole(pole, span) for pole in sorted(plant.poles, key=abs) if pole.imag >= 0.0
    ]
    # A fit cannot tell the delay to better than a tenth of a sample.
    delay = round(plant.delay / plant.period, 1) * plant.period
    return (
        f"{plant.name or 'The output'}: relative degree {plant.degree}, gain {plant.gain:.3g}, "
        f"delay {delay:.3g} s and noise {plant.noise:.2g}, with {listing(parts)}. The "
        f"command explains {plant.explained:.1%} of its motion."
    )


def _describe_pole(pole: complex, span: float) -> str:
    if abs(pole) * span < INTEGRATOR:
        return "two integrators" if pole.imag else "an integrator"
    if pole.imag:
        return f"a mode at {abs(pole):.3g} rad/s with a damping of {-pole.real / abs(pole):.2g}"
    return f"{'a lag' if pole.real < 0.0 else 'an unstable pole'} of {1.0 / abs(pole):.3g} s"
