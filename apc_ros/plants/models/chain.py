"""A robot model's chain and masses, as the parameters of the arm model."""

from typing import Any

import numpy as np

from apc_ros.errors import InputError
from apc_ros.extras import require
from apc_ros.plants.models.mujoco_model import RobotModel


def link_parameters(robot: RobotModel) -> dict[str, dict[str, Any]]:
    """Each joint's `link_` parameters. Mass behind a locked joint counts with its parent."""
    mujoco, model = require("mujoco", "a robot model"), robot.model
    data = mujoco.MjData(model)
    data.qpos[:] = 0.0
    mujoco.mj_kinematics(model, data)
    # The last joint on the way to each body, or -1. A parent always comes before its children.
    movers = [-1]
    for body in range(1, model.nbody):
        own = int(model.body_jntadr[body] + model.body_jntnum[body] - 1)
        movers.append(own if model.body_jntnum[body] else movers[model.body_parentid[body]])
    if (model.body_gravcomp * model.body_mass)[np.array(movers) >= 0].any():
        raise InputError(
            "the model's moving bodies differ in their gravcomp, which the arm model cannot "
            "represent; give them all the same, or add --no-arm-model"
        )
    links = {}
    for joint in robot.joints:
        i = model.joint(joint.name).id
        body = model.jnt_bodyid[i]
        parent = i - 1 if i > model.body_jntadr[body] else movers[model.body_parentid[body]]
        bodies = [each for each, mover in enumerate(movers) if mover == i]
        mass, center, inertia = _lump(model, data, bodies, data.xanchor[i])
        links[joint.name] = {
            "link_parent": model.joint(parent).name if parent >= 0 else "",
            "link_origin": _tidy(data.xanchor[i] - data.xanchor[parent] * (parent >= 0)),
            "link_axis": _tidy(data.xaxis[i]),
            "link_slides": joint.slides,
            "link_mass": round(mass, 9),
            "link_center": _tidy(center),
            "link_inertia": _tidy(inertia[np.tril_indices(3)]),
            "link_rotor": float(model.dof_armature[model.jnt_dofadr[i]]),
        }
    return links


def _lump(model: Any, data: Any, bodies: list[int], anchor: Any) -> tuple[float, Any, Any]:
    """The mass of `bodies`, their centre from `anchor`, and their inertia about that centre."""
    masses, places = model.body_mass[bodies], data.xipos[bodies] - anchor
    center = masses @ places / masses.sum() if masses.sum() else np.zeros(3)
    inertia = np.zeros((3, 3))
    for body, mass, arm in zip(bodies, masses, places - center, strict=True):
        axes = data.ximat[body].reshape(3, 3)
        inertia += axes * model.body_inertia[body] @ axes.T
        inertia += mass * (arm @ arm * np.eye(3) - np.outer(arm, arm))
    return float(masses.sum()), center, inertia


def _tidy(vector: Any) -> list[float]:
    """Without what is only rounding."""
    return (np.where(np.abs(vector) > 1e-6 * np.abs(vector).max() + 1e-11, vector, 0.0)).tolist()
