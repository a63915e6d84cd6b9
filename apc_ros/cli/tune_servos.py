"""What `apc tune` starts from when the driver takes velocities or positions."""

import argparse
import dataclasses
import math
from collections.abc import Sequence

from apc_ros.cli.tune_model import has_arm_model
from apc_ros.cli.tune_sources import Source, load_model, load_recording, need, read_source, sampling
from apc_ros.errors import InputError
from apc_ros.plants.models.joint_info import JointInfo
from apc_ros.tuning.axis import Axis
from apc_ros.tuning.servo_identification import identify_servos
from apc_ros.tuning.servo_tuner import Servo, tune_servo
from apc_ros.tuning.sources import per_joint, step_speed
from apc_ros.tuning.tuner import Tuning

_ASSUMED_LAG, _LONGEST_LAG = 0.03, 2.0
# With no --rate-max, a plan may reach the top speed in this time, s, and the command in half of it.
_RISE_TIME = 0.2


def read_servos(options: argparse.Namespace) -> Source:
    """Axes whose ū is a speed and r̄ an acceleration, and their lags."""
    if options.lag and max(options.lag) > _LONGEST_LAG:
        raise InputError(f"--lag is in seconds, at most {_LONGEST_LAG:g}, got {max(options.lag):g}")
    source = read_source(options, _from_recording if options.recording else _from_limits)
    count = len(source.axes)
    speeds = per_joint("--u-max", options.u_max or [0.0], count)
    rates = per_joint("--rate-max", options.rate_max or [0.0], count)
    for i, axis in enumerate(source.axes):
        speed = speeds[i] or axis.velocity_max
        brisk = speed / _RISE_TIME
        source.axes[i] = dataclasses.replace(
            axis,
            u_max=speed,
            u_rate_max=rates[i] or 2.0 * max(brisk, axis.acceleration_max),
            acceleration_max=axis.acceleration_max or (0.0 if rates[i] else brisk),
        )
    if not options.rate_max:
        source.notes.append(
            "Assumed the acceleration limits below. If the driver enforces one, give it with "
            "--rate-max."
        )
    if options.lag:
        source.lags = per_joint("--lag", options.lag, count)
    elif not source.lags:
        source.lags = [_ASSUMED_LAG] * count
        remedy = "--lag says otherwise, and apc excite measures it"
        if has_arm_model(options, source):
            remedy = "the arm model learns the true one in the first move"
        source.notes.append(f"Assumed a lag of {1e3 * _ASSUMED_LAG:g} ms; {remedy}.")
    if options.inertia or options.gain or options.rotor_inertia:
        source.notes.append("A servo bears its own inertia, so the one given is not used.")
    if options.friction:
        source.notes.append("A servo bears its own friction, so the one given is not used.")
    return source


def tune_servos(source: Source, interface: str) -> dict[str, Tuning]:
    bands = source.dead_bands or [0.0] * len(source.axes)
    return {
        axis.name: tune_servo(axis, Servo(interface, lag, source.period, source.delay, band))
        for axis, lag, band in zip(source.axes, source.lags, bands, strict=True)
    }


def _from_limits(options: argparse.Namespace) -> Source:
    need(options, "--rate")
    period, delay, noise, notes = sampling(options)
    joints, robot = _unknown_joints(options.joints or [""]), None
    if options.model:
        robot = load_model(options)
        joints = robot.joints
        notes += robot.notes
        if robot.locked:
            notes.append(f"Left out: {', '.join(robot.locked)}.")
    return Source(_axes(joints, options.u_max, noise), period, delay, notes, robot=robot)


def _from_recording(options: argparse.Namespace) -> Source:
    recording, notes = load_recording(options)
    options.u_max = options.u_max or recording.u_max
    options.rate_max = options.rate_max or recording.u_rate_max
    found = identify_servos(recording, options.interface)
    notes.append(f"Estimated {1.0 / found.period:.4g} Hz and {1e3 * found.delay:.2f} ms of delay.")
    notes += [
        f"{name or 'axis'}: lag {1e3 * lag:.3g} ms, dead band {band:.2g}, noise {noise:.2g}."
        for name, lag, band, noise in zip(
            found.names, found.lag, found.dead_band, found.noise, strict=True
        )
    ]
    options.rate = options.rate or 1.0 / found.period
    period, _, noise, _ = sampling(options)
    noise = noise if options.noise or options.encoder_bits else found.noise
    axes = _axes(_unknown_joints(found.names), options.u_max, noise)
    axes = [dataclasses.replace(a, direction=d) for a, d in zip(axes, found.direction, strict=True)]
    delay = found.delay if options.delay is None else options.delay
    return Source(axes, period, delay, notes, recording.slides, found.lag, found.dead_band)


def _unknown_joints(names: Sequence[str]) -> list[JointInfo]:
    return [
        JointInfo(name, 0.0, 0.0, -math.inf, math.inf, slides=False, may_wrap=False)
        for name in names
    ]


def _axes(
    joints: Sequence[JointInfo], u_max: Sequence[float] | None, noise: Sequence[float]
) -> list[Axis]:
    """ū and r̄ are still to be filled in, and inertia and load mean nothing to a servo."""
    speeds = per_joint("--u-max", u_max or [joint.velocity for joint in joints], len(joints))
    noises = per_joint("--noise", noise, len(joints))
    return [
        Axis(
            joint.name,
            u_max=0.0,
            u_rate_max=0.0,
            inertia_min=1.0,
            inertia_max=1.0,
            noise=sigma,
            load=0.0,
            motion_effort=0.0,
            velocity_max=speed,
            step_velocity_max=step_speed(dataclasses.replace(joint, velocity=speed)),
            acceleration_max=joint.acceleration,
            slides=joint.slides,
            lower=joint.lower,
            upper=joint.upper,
            continuous=joint.continuous,
        )
        for joint, speed, sigma in zip(joints, speeds, noises, strict=True)
    ]
