"""Load a URDF, xacro or MJCF into MuJoCo as a fixed-base arm with torque inputs and no contacts."""

import importlib.util
import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from apc_ros.errors import InputError
from apc_ros.phrases import listing, nearest
from apc_ros.plants.models.joint_info import JointInfo
from apc_ros.plants.models.mjcf import Mjcf
from apc_ros.plants.models.model_source import import_mujoco, parse_xml, read_model
from apc_ros.plants.models.urdf import Urdf

# Several times what a humanoid with two full hands has.
MOST_JOINTS = 300
_GRAVITY = (0.0, 0.0, -9.81)  # m/s². A URDF says nothing of it.
_GRIPPER = re.compile("finger|gripper|knuckle|jaw|thumb", re.IGNORECASE)


@dataclass(frozen=True)
class RobotModel:
    """A compiled model in which only `joints` can move."""

    model: Any
    joints: list[JointInfo]
    # Where each of `joints` is in MuJoCo's qpos and qvel.
    indices: list[int]
    locked: list[str]
    # What the model's author should know about how it was read.
    notes: Sequence[str] = ()
    # Each joint's dry friction.
    frictions: Sequence[float] = ()
    # Where MuJoCo is missing, a URDF's `link_parameters` stand in for `model`.
    links: dict[str, dict[str, Any]] = field(default_factory=dict)

    @property
    def has_masses(self) -> bool:
        return self.model is not None or bool(self.links)

    @property
    def gravity(self) -> list[float]:
        return list(_GRAVITY) if self.model is None else self.model.opt.gravity.tolist()


def load_robot(
    source: str,
    joints: Sequence[str] = (),
    *,
    arguments: Mapping[str, str] | None = None,
    text: str | None = None,
    limits_only: bool = False,
) -> RobotModel:
    """Load a file, `package://…` or `example-robot-data:NAME`, and lock every joint but `joints`.

    By default those are the hinges and slides that are neither mimics nor part of a gripper.
    `arguments` are xacro's. If `text` holds the XML, `source` only names it. With
    `limits_only` a URDF needs neither masses nor MuJoCo, and `model` is None. That is also so
    for a URDF where MuJoCo is missing, which can then be tuned but not simulated.
    """
    if text is None:
        root, path, notes = read_model(source, arguments or {})
    else:
        root, path, notes = parse_xml(text, source), Path(source), []
    if root.tag not in ("robot", "mujoco"):
        raise InputError(f"{path} is neither a URDF (<robot>) nor an MJCF (<mujoco>) file")
    try:
        with warnings.catch_warnings(record=True) as caught:
            reader = Urdf(root) if root.tag == "robot" else Mjcf(root, path)
            chosen = _choose(reader, joints)
            locked = [name for name in (*reader.immovable, *reader.movable) if name not in chosen]
            if limits_only and isinstance(reader, Urdf):
                infos, remarks = reader.limits(chosen)
                return RobotModel(None, infos, [], locked, [*notes, *remarks])
            if isinstance(reader, Urdf) and not importlib.util.find_spec("mujoco"):
                infos, remarks = reader.limits(chosen)
                links, frictions = reader.chain(chosen, remarks), list(map(reader.friction, chosen))
                return RobotModel(None, infos, [], locked, [*notes, *remarks], frictions, links)
            model, infos, remarks = reader.build(chosen)
    except ValueError as error:
        raise InputError(f"cannot load {path}: {' '.join(str(error).split())}") from None
    notes += dict.fromkeys(f"MuJoCo: {each.message}" for each in caught)
    mujoco = import_mujoco()
    model.opt.disableflags |= int(mujoco.mjtDisableBit.mjDSBL_CONTACT)
    model.opt.integrator = mujoco.mjtIntegrator.mjINT_IMPLICITFAST
    indices = [int(model.joint(name).dofadr[0]) for name in chosen]
    frictions = model.dof_frictionloss[indices].tolist()
    return RobotModel(model, infos, indices, locked, [*notes, *remarks], frictions)


def _choose(reader: Urdf | Mjcf, joints: Sequence[str]) -> list[str]:
    movable = reader.movable
    if not movable:
        others = f", only {listing(reader.immovable)}" if reader.immovable else ""
        raise InputError(f"it has no named hinge or slide joint to control{others}")
    for name in joints:
        if name not in movable:
            hint = nearest(name, movable) or f", only {listing(movable)}"
            raise InputError(f"it has no movable joint {name}{hint}")
    chosen = list(joints) or [n for n in movable if not (n in reader.mimics or _GRIPPER.search(n))]
    if not chosen:
        raise InputError(
            f"every joint is left out as a mimic or as part of a gripper: {listing(movable)}; "
            "name those to control with --joints"
        )
    if len(chosen) > MOST_JOINTS:
        raise InputError(
            f"it has {len(chosen)} joints to control, and at most {MOST_JOINTS} are supported; "
            "choose some with --joints"
        )
    return chosen
