"""A robot model's chain and masses, as the parameters of the arm model."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from apc_ros.errors import InputError
from apc_ros.extras import require

if TYPE_CHECKING:
    from apc_ros.plants.models.mujoco_model import RobotModel


class Solid(NamedTuple):
    """A body in the axes of the base, with its `inertia` about its centre, which is at `place`."""

    mass: float
    place: Any
    inertia: Any


def link_parameters(robot: "RobotModel") -> dict[str, dict[str, Any]]:
    """Each joint's `link_` parameters. Mass behind a locked joint counts with its parent."""
    if robot.links:
        return robot.links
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
        turns = data.ximat.reshape(-1, 3, 3)
        solids = [
            Solid(model.body_mass[k], data.xipos[k], turns[k] * model.body_inertia[k] @ turns[k].T)
            for k, mover in enumerate(movers)
            if mover == i
        ]
        links[joint.name] = {
            "link_parent": model.joint(parent).name if parent >= 0 else "",
            **place_link(data.xanchor[parent] * (parent >= 0), data.xanchor[i], data.xaxis[i]),
            "link_slides": joint.slides,
            **lump(solids, data.xanchor[i]),
            "link_rotor": float(model.dof_armature[model.jnt_dofadr[i]]),
        }
    return links


def place_link(parent: Any, anchor: Any, axis: Any) -> dict[str, Any]:
    """The parameters of a joint at `anchor`, whose parent joint is at `parent`."""
    return {"link_origin": _tidy(anchor - parent), "link_axis": _tidy(axis / np.linalg.norm(axis))}


def lump(solids: Sequence[Solid], anchor: Any) -> dict[str, Any]:
    """The parameters of the mass that a joint at `anchor` moves."""
    masses = np.array([each.mass for each in solids])
    places = np.reshape([each.place for each in solids], (-1, 3)) - anchor
    center = masses @ places / masses.sum() if masses.sum() else np.zeros(3)
    inertia = np.zeros((3, 3))
    for solid, arm in zip(solids, places - center, strict=True):
        inertia += solid.inertia + solid.mass * (arm @ arm * np.eye(3) - np.outer(arm, arm))
    return {
        "link_mass": round(float(masses.sum()), 9),
        "link_center": _tidy(center),
        "link_inertia": _tidy(inertia[np.tril_indices(3)]),
    }


def _tidy(vector: Any) -> list[float]:
    """Without what is only rounding."""
    return (np.where(np.abs(vector) > 1e-6 * np.abs(vector).max() + 1e-11, vector, 0.0)).tolist()
