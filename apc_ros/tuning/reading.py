"""Read the options, a model and a recording, as axes with their limits and sampling.

An option wins over what a model or a recording says. Whatever must be assumed gets a note.
"""

import math
from dataclasses import replace

from apc_ros.bringup.drivers import DRIVERS
from apc_ros.errors import InputError
from apc_ros.parameters.wiring import Wiring
from apc_ros.tuning.axis import (
    ASSUMED_LAG,
    ASSUMED_TRAVEL,
    LONGEST_LAG,
    MOTION_AMPLITUDE,
    MOTION_FREQUENCY,
    Axis,
    encoder_noise,
)
from apc_ros.tuning.guards import RISE_TIME
from apc_ros.tuning.impedance import as_efforts
from apc_ros.tuning.joint_limits import limit_motion
from apc_ros.tuning.options import LOG_OPTIONS, Options, flag
from apc_ros.tuning.other_plants import prepare_plant
from apc_ros.tuning.source import FASTEST_RATE, SLOWEST_RATE, Source
from apc_ros.tuning.wiring import read_wiring

_SLOWEST_JOINT_RATE = 1.0  # Hz. A smaller figure is likely a period.
_LONGEST_DELAY = 200  # Samples. A larger figure is likely in milliseconds.
_ASSUMED_BITS = 14  # A modest encoder, so that the gain errs on the low side.
_ASSUMED_FRICTION = 0.05  # Of ū: the dry friction of a usual gear.
_ASSUMED_LOAD = 0.4  # Of ū: the weight of a link, where no model tells it.
_ASSUMED_RANGE = 1.0  # In the output's units: the travel of a plant that is no joint.
_JOINTS_ONLY = ("model", "inertia", "lag", "rotor_inertia", "friction", "joint_limits")


def read_source(options: Options, *, show_progress: bool = False) -> Source:
    # A model needs MuJoCo, and a recording SciPy. Both are slow to import, so each waits its turn.
    has_driver_pd, options = options.interface == "impedance", as_efforts(options)
    source = Source(options, is_joint=not options.relative_degree, has_driver_pd=has_driver_pd)
    _assume_driver(source)
    if options.recording:
        from apc_ros.tuning import from_recording

        hints_at_joint = options.driver or any(getattr(options, name) for name in _JOINTS_ONLY)
        hints_at_joint = hints_at_joint or has_driver_pd
        from_recording.load(source, may_be_other=options.takes_effort and not hints_at_joint)
    options = source.options
    _check_options(options, source.is_joint)

    if not options.recording:
        _assume_sampling(source)
    if options.model:
        from apc_ros.tuning import from_model

        from_model.read_axes(source)
    if options.recording:
        from_recording.identify_axes(source)
    elif not options.model:
        gains = [1.0 / gain for gain in options.gain]
        least, most = sorted(options.inertia or gains or (1.0, 1.0))
        names = options.joints or [""]
        source.axes = [Axis(name, inertia_min=least, inertia_max=most) for name in names]
    if options.model and options.takes_effort:
        from_model.add_dynamics(source, show_progress)
    if source.delay > _LONGEST_DELAY * source.period and (source.is_joint or options.delay):
        raise InputError(
            f"--delay is in seconds, and {source.delay:g} is over {_LONGEST_DELAY} samples"
        )
    source.take("u_max")
    source.take("rate_max", "u_rate_max")
    for axis in source.axes:
        axis.direction = options.direction or axis.direction

    if source.is_joint:
        _complete_joints(source)
    else:
        _complete_plants(source)
    read_wiring(source)
    _check_arm_options(options, source.has_arm_model)
    if source.has_arm_model:
        from_model.read_arm_model(source)
    return source


def _assume_driver(source: Source) -> None:
    """Take a known driver's usual rate and resolution, where nothing else tells them."""
    options = source.options
    if not options.driver:
        return
    driver = DRIVERS[options.driver]
    driver.wiring(options.interface)  # Refuse a wrong interface before any flag that it would need.
    if options.recording:
        return
    bits = options.encoder_bits or driver.encoder_bits
    source.options = replace(options, rate=options.rate or driver.rate, encoder_bits=bits)
    if not options.rate:
        source.notes.append(
            f"Assumed {driver.name}'s usual {driver.rate:g} Hz; --rate says otherwise, and apc "
            "probe measures it."
        )


def _check_options(options: Options, is_joint: bool) -> None:
    """Refuse options that are missing, that do not go together, or whose unit seems wrong."""
    Wiring(joints=options.joints)
    slowest = _SLOWEST_JOINT_RATE if is_joint else SLOWEST_RATE
    if options.rate and not slowest <= options.rate <= FASTEST_RATE:
        raise InputError(
            f"--rate is in Hz, from {slowest:g} to {FASTEST_RATE:g}, got {options.rate:g}"
        )
    if not is_joint:
        if not options.takes_effort:
            raise InputError("--relative-degree is for a plain command, so leave --interface out")
        for name in _JOINTS_ONLY:
            if getattr(options, name):
                raise InputError(
                    f"{flag(name)} is for a joint. With --relative-degree, give --gain MIN MAX or "
                    "--recording"
                )
        if not (options.recording or options.gain and options.relative_degree != "auto"):
            raise InputError("give --relative-degree N with --gain MIN MAX, or give a --recording")
    for name in [] if options.recording else LOG_OPTIONS:
        if getattr(options, name):
            raise InputError(f"{flag(name)} goes with --recording")
    if options.rotor_inertia and not options.model:
        raise InputError("--rotor-inertia goes with --model")
    if options.arguments and not options.model:
        raise InputError(f"{options.arguments[0]} is not a flag; xacro's arguments go with --model")
    if options.lag and options.takes_effort:
        raise InputError("--lag goes with --interface velocity or --interface position")
    if max(options.lag, default=0.0) > LONGEST_LAG:
        raise InputError(f"--lag is in seconds, at most {LONGEST_LAG:g}, got {max(options.lag):g}")
    needed = [] if options.recording else ["rate"]
    if options.takes_effort:
        if not (options.model or options.recording or options.inertia or options.gain):
            raise InputError("give one of --model, --inertia, --gain and --recording")
        needed += ["rate_max"] if options.model else ["u_max", "rate_max"]
    options.need(*needed)


def _check_arm_options(options: Options, has_arm_model: bool) -> None:
    if options.rigid and not (options.takes_effort and has_arm_model):
        raise InputError("--rigid needs the effort interface, and the arm model from a --model")
    if options.driver_adds_gravity and not (options.takes_effort or has_arm_model):
        raise InputError("--driver-adds-gravity is for efforts, or else it needs a --model")
    if options.stop_on_contact and not has_arm_model:
        raise InputError(
            "--stop-on-contact needs the arm model, from a --model with masses, and the effort or "
            "position interface"
        )
    if options.gravity and not has_arm_model:
        raise InputError(
            "--gravity is for the arm model, which needs a --model with masses, and the effort or "
            "position interface"
        )


def _assume_sampling(source: Source) -> None:
    options = source.options
    source.period = 1.0 / options.rate
    source.delay = source.period if options.delay is None else options.delay
    delay = f"{1e3 * source.delay:.3g} ms" if source.is_joint else f"{source.delay:.3g} s"
    assumed = " (assumed)" if options.delay is None else ""
    source.notes.append(f"{options.rate:g} Hz, {delay} of delay{assumed}.")
    if source.is_joint and not (options.noise or options.encoder_bits):
        source.notes.append(
            f"Assumed a {_ASSUMED_BITS}-bit encoder; --encoder-bits says otherwise."
        )


def _complete_joints(source: Source) -> None:
    if source.options.takes_effort:
        _add_loads(source)
    else:
        source.take("u_max", "velocity_max")
    limit_motion(source)
    _add_noise(source)
    if not source.options.takes_effort:
        _complete_servos(source)
    _apply_u_min(source)


def _add_loads(source: Source) -> None:
    """A model's own friction is seldom the gear's, so it only ever raises the assumption."""
    options, axes = source.options, source.axes
    for axis in [] if options.model else axes:
        axis.load = _ASSUMED_LOAD * axis.u_max
        axis.motion_effort = MOTION_AMPLITUDE * (axis.load + axis.inertia_max * MOTION_FREQUENCY**2)
    for axis, friction in source.given("friction"):
        axis.friction = friction
        if friction >= axis.u_max:
            raise InputError(
                f"--friction is an effort, and {friction:g} is more than {axis.label} can "
                f"overcome with a u_max of {axis.u_max:g}"
            )
    if not (options.friction or options.recording or options.model and options.is_simulated):
        own = ", or the model's if that is more" if any(axis.friction for axis in axes) else ""
        source.notes.append(
            f"Assumed a dry friction of {_ASSUMED_FRICTION:.0%} of u_max{own}; --friction says "
            "otherwise."
        )
        for axis in axes:
            axis.friction = max(axis.friction, _ASSUMED_FRICTION * axis.u_max)


def _add_noise(source: Source) -> None:
    """An encoder's bits divide a turn, or else the travel."""
    options = source.options
    if options.encoder_bits or not options.recording:
        for axis in source.axes:
            travel = axis.travel if math.isfinite(axis.travel) else ASSUMED_TRAVEL
            span = math.tau if source.is_joint and not axis.slides else travel
            axis.noise = encoder_noise(options.encoder_bits or _ASSUMED_BITS, span)
    source.take("noise")


def _complete_servos(source: Source) -> None:
    """For a servo, ū is a speed and r̄ an acceleration."""
    options, notes = source.options, source.notes
    for axis in source.axes:
        if not options.u_max:
            axis.u_max = axis.velocity_max
        if not options.rate_max:  # The command must be able to outrun the plan.
            brisk = axis.u_max / RISE_TIME
            axis.u_rate_max = 2.0 * max(brisk, axis.acceleration_max)
            axis.acceleration_max = axis.acceleration_max or brisk
        if not options.recording:
            axis.lag = ASSUMED_LAG
    source.take("lag")
    if not options.rate_max:
        notes.append(
            "Assumed the acceleration limits below. If the driver enforces one, give it with "
            "--rate-max."
        )
    if not (options.lag or options.recording):
        notes.append(f"Assumed a lag of {1e3 * ASSUMED_LAG:g} ms; the loop learns the true one.")
    if options.inertia or options.gain or options.rotor_inertia:
        notes.append("A servo bears its own inertia, so the one given is not used.")
    if options.friction:
        notes.append("A servo bears its own friction, so the one given is not used.")


def _apply_u_min(source: Source) -> None:
    """The file gets both limits, and the design the amplitude that it can count on."""
    for axis, low in source.given("u_min"):
        if low >= axis.u_max:
            raise InputError(f"--u-min ({low:g}) must be below --u-max ({axis.u_max:g})")
        axis.parameters |= {"u_min": low, "u_max": axis.u_max}
        if source.options.takes_effort:
            axis.u_max = 0.5 * (axis.u_max - low)
        elif low >= 0.0:
            raise InputError("a servo must be able to turn back, so --u-min must be negative")
        else:
            axis.u_max = min(-low, axis.u_max)
            axis.velocity_max = min(axis.velocity_max, axis.u_max)


def _complete_plants(source: Source) -> None:
    options, axes, notes = source.options, source.axes, source.notes
    source.take("velocity_max")
    source.take("acceleration_max")
    source.take("jerk_max")
    _apply_u_min(source)
    for axis in axes:
        axis.stroke = _ASSUMED_RANGE
    for axis, fit in zip(axes, source.fits, strict=False):
        axis.stroke = fit.likely_travel(axis.u_max, _ASSUMED_RANGE)
    for axis in axes:
        axis.stroke = max(axis.stroke, options.motion_size(max(options.step, default=0.0)))
    if not (options.travel and all(options.travel)):
        sizes = " or ".join(dict.fromkeys(f"{axis.stroke:.3g}" for axis in axes))
        notes.append(
            f"Assumed that the output moves over a range of {sizes}; --travel says otherwise."
        )
    for axis, travel in source.given("travel"):
        axis.stroke = travel or axis.stroke
    _add_noise(source)
    if not (options.noise or options.encoder_bits or options.recording):
        notes.append(
            f"Assumed a reading of {_ASSUMED_BITS} bits over that range; --noise says otherwise. "
            "Above degree 2, the noise decides the accuracy."
        )
    for axis in axes:
        axis.degree = len(axis.coefficients) or int(options.relative_degree)
        prepare_plant(axis, source.delay + 0.5 * source.period)
    hint = "" if options.relative_degree else " If it is a joint, give its --friction or --driver."
    notes.append(
        "The plant is not taken for a joint, so the guards that only suit a joint are off, and a "
        f"fault switches the actuator off.{hint}"
    )
