"""A robot model's inertia and gravity over its whole workspace."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dpotrf
from scipy.stats import qmc

from apc_ros.checks.stability import Array
from apc_ros.drives.model.rigid_body import RigidBody
from apc_ros.errors import InputError
from apc_ros.parameters.link_settings import LinkSettings
from apc_ros.phrases import listing
from apc_ros.plants.models.chain import link_parameters
from apc_ros.plants.models.joint_info import JointInfo
from apc_ros.plants.models.mujoco_model import RobotModel
from apc_ros.plants.robot import RobotProcess
from apc_ros.progress import progress_bar
from apc_ros.tuning.axis import ASSUMED_TRAVEL, MOTION_AMPLITUDE, MOTION_FREQUENCY, length_scale
from apc_ros.tuning.inertia_bounds import diagonal_bound, relative

_POSES = 4096  # A power of two, as a Sobol sequence needs.
_MOST_NUMBERS = _POSES * 14**2  # In the inertia matrices that are kept: all poses, for 14 joints.
_LEAST_KEPT = 16  # Poses. Fewer would give the bounds a poor shape.
_LEAST_INERTIA = 1e-9  # kg·m² or kg. Less is rounding.


@dataclass(frozen=True)
class Workspace:
    """At every pose tried, diag(`inertia_min`) ⪯ M(q) ⪯ diag(`inertia_max`).

    That is what lets each joint be tuned alone. It is far wider than M's diagonal: two joints
    that line up can turn against each other and move almost no mass. For a big robot,
    `inertias` holds only those of the first poses.
    """

    inertias: Array
    inertia_min: Array
    inertia_max: Array
    load: Array
    motion_effort: Array


class Statics:
    """What `RobotProcess` tells of a pose, from Pinocchio."""

    def __init__(
        self,
        robot: RobotModel,
        *,
        rotor_inertia: Sequence[float] | float = 0.0,
        gravity: Array | None = None,
    ) -> None:
        links = link_parameters(robot)
        settings = [LinkSettings(**each) for each in links.values()]
        gravity = np.array(robot.gravity) if gravity is None else gravity
        self._body = RigidBody(list(links), settings, gravity)
        self._rotors = np.add([each.link_rotor for each in settings], rotor_inertia)

    def statics(self, pose: Array) -> tuple[Array, Array]:
        return self.inertia(pose), self.weights(pose)

    def inertia(self, pose: Array) -> Array:
        return self._body.inertia(pose) + np.diag(self._rotors)

    def weights(self, pose: Array) -> Array:
        return self.efforts(pose, 0.0 * pose, 0.0 * pose)

    def efforts(self, q: Array, v: Array, a: Array) -> Array:
        return self._body.efforts(q, v, a) + self._rotors * a


def survey(
    robot: RobotModel, rotor_inertia: Sequence[float] | float = 0.0, *, show_progress: bool = False
) -> Workspace:
    process = (Statics if robot.links else RobotProcess)(robot, rotor_inertia=rotor_inertia)
    scales = np.array([length_scale(j.slides, j.upper - j.lower) for j in robot.joints])
    lower, upper = np.array(list(map(_surveyed_range, robot.joints))).T
    random = np.random.default_rng(0)
    poses = lower + (upper - lower) * qmc.Sobol(len(lower), seed=0).random(_POSES)
    # Axes line up at multiples of a right angle, which even sampling never quite hits.
    squared = np.clip(np.round(poses / (0.5 * math.pi)) * 0.5 * math.pi, lower, upper)
    poses = np.where(random.random(poses.shape) < 0.25, squared, poses)

    count = len(lower)
    kept = min(_POSES, max(_MOST_NUMBERS // count**2, _LEAST_KEPT))
    load, effort = np.zeros(count), np.zeros(count)

    swings = MOTION_AMPLITUDE * scales * random.choice([-1.0, 1.0], poses.shape)

    def visit(k: int) -> Array:
        pose, swing = poses[k], swings[k]
        inertia, gravity = process.statics(pose)
        change = process.weights(pose + swing) - gravity
        np.maximum(load, np.abs(gravity), out=load)
        np.maximum(effort, np.abs(change - MOTION_FREQUENCY**2 * (inertia @ swing)), out=effort)
        return inertia

    with progress_bar(_POSES, "poses", shown=show_progress and kept < _POSES) as advance_to:
        matrices = np.array(list(map(visit, range(kept))))
        _check_inertia(robot, matrices)
        heaviest = diagonal_bound(matrices)
        lightest = 1.0 / diagonal_bound(np.linalg.inv(matrices))
        # The poses that were kept give each bound its shape, and the rest can only widen it.
        for k in range(kept, _POSES):
            inertia = visit(k)
            if not _is_positive(np.diag(heaviest) - inertia):
                heaviest = heaviest * np.linalg.eigvalsh(relative(inertia, heaviest))[-1]
            if not _is_positive(inertia - np.diag(lightest)):
                _check_inertia(robot, inertia[None])
                lightest = lightest * np.linalg.eigvalsh(relative(inertia, lightest))[0]
            advance_to(k + 1)
    # Where the inertia is constant, rounding could put the two the wrong way round.
    return Workspace(matrices, np.minimum(lightest, heaviest), heaviest, load, effort)


def _is_positive(matrix: Array) -> bool:
    """Whether it is positive definite, at a fraction of the cost of its eigenvalues."""
    return not dpotrf(matrix, clean=False)[1]


def _surveyed_range(joint: JointInfo) -> tuple[float, float]:
    """The joint's range, with a whole turn, or an assumed travel, where it has no end."""
    span = ASSUMED_TRAVEL if joint.slides else math.tau
    if math.isinf(joint.lower):
        upper = 0.5 * span if math.isinf(joint.upper) else joint.upper
        return upper - span, upper
    return joint.lower, joint.lower + span if math.isinf(joint.upper) else joint.upper


def _check_inertia(robot: RobotModel, matrices: Array) -> None:
    lightest = np.einsum("pii->pi", matrices).min(axis=0)
    if empty := [
        j.name for j, own in zip(robot.joints, lightest, strict=True) if own < _LEAST_INERTIA
    ]:
        model = robot.model
        bodies = [
            model and model.body(model.joint(name).bodyid[0]).name or "its body" for name in empty
        ]
        raise InputError(
            f"the model has no inertia for {listing(empty)} to move: give {listing(bodies)} an "
            "<inertial>, or give --rotor-inertia, or choose other --joints"
        )
    least = np.linalg.eigvalsh(matrices)[:, 0]
    if least.min() < _LEAST_INERTIA:
        motion = np.abs(np.linalg.eigh(matrices[least.argmin()])[1][:, 0])
        names = [j.name for j, share in zip(robot.joints, motion, strict=True) if share > 0.1]
        raise InputError(
            f"in some pose {listing(names)} can turn against each other and move no inertia; "
            "give --rotor-inertia"
        )
