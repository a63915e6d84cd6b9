"""Axes for the tuner, from a robot model or from a recording."""

from collections.abc import Sequence

import numpy as np

from apc_ros.errors import InputError
from apc_ros.plants.models.joint_info import JointInfo
from apc_ros.plants.models.mujoco_model import RobotModel
from apc_ros.tuning.axis import Axis, guess_loads, length_scale
from apc_ros.tuning.identification import Identified
from apc_ros.tuning.workspace import diagonal_bound, survey

# The share of a model's top speed that raw steps get.
_SPEED = 0.5
_FASTEST = 2.0
# A recording shows the poses it visited, so its inertias are widened by this, both ways.
SPREAD = 1.5


def per_joint(flag: str, given: Sequence[float], count: int) -> list[float]:
    if len(given) not in (1, count):
        raise InputError(f"{flag} has {len(given)} values for {count} joints; give 1 or {count}")
    return np.broadcast_to(given, count).tolist()


def axes_from_model(
    robot: RobotModel,
    *,
    u_rate_max: Sequence[float],
    noise: Sequence[float],
    rotor_inertia: Sequence[float] = (0.0,),
    u_max: Sequence[float] = (),
) -> list[Axis]:
    """`u_max`, if given, replaces the model's effort limits."""
    count = len(robot.joints)
    limits = per_joint("--u-max", u_max or [joint.effort for joint in robot.joints], count)
    if unknown := [j.name for j, limit in zip(robot.joints, limits, strict=True) if limit <= 0.0]:
        raise InputError(f"the model has no effort limit for {', '.join(unknown)}; give --u-max")
    rates, noises = per_joint("--rate-max", u_rate_max, count), per_joint("--noise", noise, count)
    workspace = survey(robot, per_joint("--rotor-inertia", rotor_inertia, count))
    return [
        Axis(
            joint.name,
            limits[i],
            rates[i],
            float(workspace.inertia_min[i]),
            float(workspace.inertia_max[i]),
            noises[i],
            load=float(workspace.load[i]),
            motion_effort=float(workspace.motion_effort[i]),
            velocity_max=joint.velocity,
            step_velocity_max=step_speed(joint),
            acceleration_max=joint.acceleration,
            slides=joint.slides,
            friction=float(robot.model.dof_frictionloss[robot.indices[i]]),
            lower=joint.lower,
            upper=joint.upper,
            continuous=joint.continuous,
        )
        for i, joint in enumerate(robot.joints)
    ]


def step_speed(joint: JointInfo) -> float:
    scale = length_scale(joint.slides, joint.upper - joint.lower)
    return min(_SPEED * joint.velocity, _FASTEST * scale) or Axis.step_velocity_max * scale


def axes_from_recording(
    found: Identified, *, u_max: Sequence[float], u_rate_max: Sequence[float]
) -> list[Axis]:
    count = len(found.names)
    limits, rates = per_joint("--u-max", u_max, count), per_joint("--rate-max", u_rate_max, count)
    directions = np.sign(np.diag(found.gain))
    mobility = found.gain * directions
    mobility = 0.5 * (mobility + mobility.T)
    if np.linalg.eigvalsh(mobility)[0] <= 0.0:
        raise InputError("the joints' coupling is not clear from this recording; excite them more")
    lightest = 1.0 / diagonal_bound(mobility[None]) / SPREAD
    heaviest = diagonal_bound(np.linalg.inv(mobility)[None]) * SPREAD
    return [
        Axis(
            name,
            limits[i],
            rates[i],
            float(lightest[i]),
            float(heaviest[i]),
            float(found.noise[i]),
            *guess_loads(limits[i], float(heaviest[i])),
            velocity_max=0.0,
            direction=int(directions[i]),
        )
        for i, name in enumerate(found.names)
    ]
