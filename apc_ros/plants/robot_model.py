"""Load a URDF or MJCF into MuJoCo as a fixed-base arm with torque inputs and no contacts."""

import importlib.metadata
import math
import re
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from apc_ros.control.declaration import nearest
from apc_ros.errors import InputError
from apc_ros.extras import require
from apc_ros.parameters.text import read_text

EXAMPLE_PREFIX = "example-robot-data:"

_MAX_BYTES = 16 * 2**20
_GRIPPER = re.compile("finger|gripper|knuckle|jaw|thumb", re.IGNORECASE)


@dataclass(frozen=True)
class JointInfo:
    """A joint's limits as the model gives them. An unknown effort or velocity is 0."""

    name: str
    effort: float
    velocity: float
    lower: float
    upper: float
    slides: bool

    @property
    def continuous(self) -> bool:
        return not self.slides and math.isinf(self.lower)


@dataclass(frozen=True)
class RobotModel:
    """A compiled model in which only `joints` can move."""

    model: Any
    joints: list[JointInfo]
    # Where each of `joints` is in MuJoCo's qpos and qvel.
    indices: list[int]
    locked: list[str]


def load_robot(source: str, joints: Sequence[str] = ()) -> RobotModel:
    """Load a file, or `example-robot-data:NAME`, and lock every joint but `joints`.

    By default those are the hinges and slides that are neither mimics nor part of a gripper.
    """
    mujoco = require("mujoco", "a robot model")
    # MuJoCo's own handler also leaves a log file in the working folder.
    mujoco.set_mju_user_warning(lambda text: print(f"MuJoCo: {text.strip()}", file=sys.stderr))
    path = _locate(source)
    text = read_text(path, _MAX_BYTES)
    try:
        root = ElementTree.fromstring(text[max(text.find("<"), 0) :])
    except ElementTree.ParseError as error:
        raise InputError(f"{path} is not valid XML: {error}") from None
    if root.tag not in ("robot", "mujoco"):
        raise InputError(f"{path} is neither a URDF (<robot>) nor an MJCF (<mujoco>) file")
    if any("xacro" in element.tag for element in root.iter()):
        raise InputError(f"{path} is a xacro file; expand it first: xacro {path.name} > robot.urdf")
    try:
        read = _read_urdf if root.tag == "robot" else _read_mjcf
        spec, limits, mimics = read(mujoco, root, path)
        movable = (mujoco.mjtJoint.mjJNT_HINGE, mujoco.mjtJoint.mjJNT_SLIDE)
        available = [joint.name for joint in spec.joints if joint.type in movable and joint.name]
        chosen = list(joints) or [
            n for n in available if n not in mimics and not _GRIPPER.search(n)
        ]
        for name in chosen:
            if name not in available:
                raise InputError(f"{path} has no movable joint {name}{nearest(name, available)}")
        if not chosen:
            raise InputError(f"{path} has no named hinge or slide joint to control")
        for joint in list(spec.joints):
            if joint.name not in chosen:
                spec.delete(joint)
        model = _compile(spec)
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"cannot load {path}: {' '.join(str(error).split())}") from None
    model.opt.disableflags |= int(mujoco.mjtDisableBit.mjDSBL_CONTACT)
    model.opt.integrator = mujoco.mjtIntegrator.mjINT_IMPLICITFAST

    infos = []
    for name in chosen:
        index = model.joint(name).id
        effort, velocity = limits.get(name, (0.0, 0.0))
        if model.jnt_actfrclimited[index]:
            effort = float(abs(model.jnt_actfrcrange[index]).min())
        lower, upper = model.jnt_range[index] if model.jnt_limited[index] else (-math.inf, math.inf)
        slides = bool(model.jnt_type[index] == int(mujoco.mjtJoint.mjJNT_SLIDE))
        infos.append(JointInfo(name, effort, velocity, float(lower), float(upper), slides))
    indices = [int(model.joint(name).dofadr[0]) for name in chosen]
    return RobotModel(model, infos, indices, [name for name in available if name not in chosen])


def _locate(source: str) -> Path:
    if not source:
        raise InputError("the robot plant needs a URDF or MJCF file in the parameter model")
    if not source.startswith(EXAMPLE_PREFIX):
        return Path(source)
    try:
        files = importlib.metadata.files("example-robot-data") or []
    except importlib.metadata.PackageNotFoundError:
        raise InputError(f"{source} needs its package: pip install example-robot-data") from None
    urdfs = {file.stem.removesuffix("_robot"): file for file in files if file.suffix == ".urdf"}
    name = source.removeprefix(EXAMPLE_PREFIX)
    if name not in urdfs:
        raise InputError(f"example-robot-data has no robot {name}{nearest(name, urdfs)}")
    return Path(str(urdfs[name].locate()))


_Read = tuple[Any, dict[str, tuple[float, float]], set[str]]


def _read_urdf(mujoco: Any, root: ElementTree.Element, path: Path) -> _Read:
    """The model without its geometry, each joint's effort and velocity, and the mimic joints."""
    for element in list(root):
        if element.tag not in ("link", "joint"):
            root.remove(element)
    for link in root.findall("link"):
        for element in list(link):
            if element.tag != "inertial":
                link.remove(element)
    limits, mimics = {}, set()
    for joint in root.findall("joint"):
        name, limit, mimic = joint.get("name", ""), joint.find("limit"), joint.find("mimic")
        if limit is not None:
            limits[name] = (float(limit.get("effort", 0)), float(limit.get("velocity", 0)))
            if joint.get("type") == "continuous":
                joint.remove(limit)
        if mimic is not None:
            mimics.add(name)
            joint.remove(mimic)
    spec = mujoco.MjSpec.from_string(ElementTree.tostring(root, encoding="unicode"))
    spec.compiler.balanceinertia = True
    return spec, limits, mimics


def _read_mjcf(mujoco: Any, root: ElementTree.Element, path: Path) -> _Read:
    """The model without its own actuators, their effort limits, and the joints tied to others."""
    if root.find(".//include") is None:
        spec = mujoco.MjSpec.from_string(ElementTree.tostring(root, encoding="unicode"))
        spec.modelfiledir = f"{path.resolve().parent}/"
    else:
        spec = mujoco.MjSpec.from_file(str(path))
    limits = {}
    for actuator in spec.actuators:
        is_motor = actuator.biastype == mujoco.mjtBias.mjBIAS_NONE
        force = min(abs(actuator.forcerange)) or is_motor * min(abs(actuator.ctrlrange))
        limits[actuator.target] = (float(force * abs(actuator.gear[0])), 0.0)
    mimics = {each.name1 for each in spec.equalities if each.type == mujoco.mjtEq.mjEQ_JOINT}
    for kind in ("keys", "sensors", "actuators", "equalities", "tendons", "pairs"):
        for element in list(getattr(spec, kind)):
            spec.delete(element)
    return spec, limits, mimics


def _compile(spec: Any) -> Any:
    """Compile with the meshes if they are there, since inertia may come from them."""
    try:
        return spec.copy().compile()
    except ValueError:
        for geom in list(spec.geoms):
            if geom.meshname:
                spec.delete(geom)
        for material in spec.materials:
            material.textures = [""] * len(material.textures)
        for asset in [*spec.meshes, *spec.textures]:
            spec.delete(asset)
        return spec.compile()
