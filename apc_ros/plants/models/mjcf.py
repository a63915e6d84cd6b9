"""An MJCF as a model without actuators, and the effort that they could give each joint."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from apc_ros.errors import InputError
from apc_ros.phrases import listing
from apc_ros.plants.models.joint_info import UNLIMITED, JointInfo, usable_range
from apc_ros.plants.models.model_source import import_mujoco

_Span = tuple[float, float]
_ANY: _Span = (-math.inf, math.inf)
_MAX_COPIES = 10_000  # Of a <replicate>. A snake or a cable has some hundred segments.


class Mjcf:
    def __init__(self, root: Element, path: Path) -> None:
        self._mujoco = mujoco = import_mujoco()
        _check_copies(root)
        if root.find(".//include") is None and root.find("asset/model") is None:
            spec = mujoco.MjSpec.from_string(ElementTree.tostring(root, encoding="unicode"))
            spec.modelfiledir = f"{path.resolve().parent}/"
        else:
            spec = mujoco.MjSpec.from_file(str(path))
        self._spec = spec
        kinds = (mujoco.mjtJoint.mjJNT_HINGE, mujoco.mjtJoint.mjJNT_SLIDE)
        self.movable = [joint.name for joint in spec.joints if joint.type in kinds and joint.name]
        self.immovable = [
            joint.name or f"an unnamed joint in {joint.parent.name or 'an unnamed body'}"
            for joint in spec.joints
            if joint.name not in self.movable
        ]
        ties = [each for each in spec.equalities if each.active]
        self.mimics = {each.name1 for each in ties if each.type == mujoco.mjtEq.mjEQ_JOINT}
        self._loops = [each for each in ties if each.type != mujoco.mjtEq.mjEQ_JOINT]

    def build(self, chosen: Sequence[str]) -> tuple[Any, list[JointInfo], list[str]]:
        """The model in which only `chosen` move, their limits, and notes."""
        mujoco, spec = self._mujoco, self._spec
        notes = ["The model's equality constraints are ignored."] * bool(self._loops)
        actuators = {name: self._actuators(name) for name in chosen}
        spans = {name: self._delivered(own) for name, own in actuators.items()}
        if several := [name for name, own in actuators.items() if len(own) > 1]:
            notes.append(
                f"Several actuators drive {listing(several)}: the effort limit is the sum of the "
                "limited motors', or else the strongest servo's."
            )
        for joint in spec.joints:
            if joint.name in chosen:
                if joint.range[0] > joint.range[1]:
                    raise InputError(f"{joint.name}: its range's lower end is above the upper")
                # The actuators are deleted, so the joint takes over what they carry. Older
                # versions of MuJoCo give them no inertia or damping.
                joint.actgravcomp = False
                for actuator in actuators[joint.name]:
                    joint.armature += getattr(actuator, "armature", 0.0) * actuator.gear[0] ** 2
                    joint.damping += getattr(actuator, "damping", 0.0) * actuator.gear[0] ** 2
        for kind in ("keys", "sensors", "actuators", "equalities", "tendons", "pairs", "tuples"):
            for element in list(getattr(spec, kind)):
                spec.delete(element)
        for joint in list(spec.joints):
            if joint.name not in chosen:
                spec.delete(joint)
        model = self._compile()
        notes += self._settle_gravity(model)
        if springs := [name for name in chosen if model.joint(name).stiffness.any()]:
            notes.append(
                f"The springs of {listing(springs)} count as load, but an arm model has none."
            )

        infos = []
        for name in chosen:
            i = model.joint(name).id
            low, high = spans[name]
            if model.jnt_actfrclimited[i]:
                low, high = _clip((low, high), model.jnt_actfrcrange[i])
            effort = float(min(-low, high))
            if effort <= 0.0:
                notes.append(f"The actuators of {name} cannot push both ways.")
            stops = map(float, model.jnt_range[i]) if model.jnt_limited[i] else _ANY
            slides = bool(model.jnt_type[i] == int(mujoco.mjtJoint.mjJNT_SLIDE))
            effort = effort if 0.0 < effort < UNLIMITED else 0.0
            wraps = not model.jnt_limited[i]
            infos.append(JointInfo(name, effort, 0.0, *usable_range(*stops), slides, wraps))
        return model, infos, notes

    def _settle_gravity(self, model: Any) -> list[str]:
        """Put into the gravity vector what holds for every link, where the arm model finds it."""
        moving = (model.body_dofnum[model.body_weldid] > 0) & (model.body_mass > 0.0)
        shares = set(model.body_gravcomp[moving].tolist())
        if model.opt.disableflags & int(self._mujoco.mjtDisableBit.mjDSBL_GRAVITY):
            shares = {1.0}
        if len(shares) != 1 or not (share := shares.pop()):
            return []
        model.opt.gravity[:] -= share * model.opt.gravity
        model.body_gravcomp[:] = 0.0
        return [f"The model itself takes {share:.0%} of each link's weight off its joints."]

    def _actuators(self, joint: str) -> list[Any]:
        kinds = self._mujoco.mjtTrn
        return [
            each
            for each in self._spec.actuators
            if each.target == joint
            and each.trntype in (kinds.mjTRN_JOINT, kinds.mjTRN_JOINTINPARENT)
            and not (each.group >= 0 and self._spec.option.disableactuator >> each.group & 1)
        ]

    def _delivered(self, actuators: Sequence[Any]) -> _Span:
        """Servos beside a motor are other modes of the same drive, so they add nothing to it."""
        mujoco = self._mujoco
        motors: list[_Span] = []
        servos: list[_Span] = []
        for each in actuators:
            motor = (
                each.biastype == mujoco.mjtBias.mjBIAS_NONE or not any(each.biasprm)
            ) and each.gaintype == mujoco.mjtGain.mjGAIN_FIXED
            # A servo's force depends on the state, and only its forcerange bounds that.
            force = _scale(self._activation(each), each.gainprm[0]) if motor else _ANY
            force = _scale(_clip(force, self._range(each, "force")), each.gear[0])
            if any(map(math.isfinite, force)):
                (motors if motor else servos).append(force)
        if motors:
            return sum(low for low, _ in motors), sum(high for _, high in motors)
        return max(servos, key=lambda span: min(-span[0], span[1]), default=_ANY)

    def _activation(self, actuator: Any) -> _Span:
        """What the gain multiplies."""
        mujoco, kinds = self._mujoco, self._mujoco.mjtDyn
        unclamped = self._spec.option.disableflags & int(mujoco.mjtDisableBit.mjDSBL_CLAMPCTRL)
        control = _ANY if unclamped else self._range(actuator, "ctrl")
        if actuator.dyntype == kinds.mjDYN_NONE:
            return control
        follows = actuator.dyntype in (kinds.mjDYN_FILTER, kinds.mjDYN_FILTEREXACT)
        return _clip(control if follows else _ANY, self._range(actuator, "act"))

    def _range(self, actuator: Any, kind: str) -> _Span:
        low, high = map(float, getattr(actuator, f"{kind}range"))
        if int(getattr(actuator, f"{kind}limited")) == int(self._mujoco.mjtLimited.mjLIMITED_FALSE):
            return _ANY
        if low > high:
            raise InputError(f"{actuator.target}: the lower end of {kind}range is above the upper")
        return (low, high) if low < high else _ANY

    def _compile(self) -> Any:
        """With every asset if they are all there, or else with the meshes whose mass moves."""
        spec = self._spec
        try:
            return spec.copy().compile()
        except ValueError:
            pass
        needed = set()
        for geom in list(spec.geoms):
            if geom.meshname and self._mass_counts(geom):
                needed.add(geom.meshname)
            elif geom.meshname or geom.hfieldname:
                spec.delete(geom)
        for material in spec.materials:
            material.textures = [""] * len(material.textures)
        for asset in [*spec.textures, *spec.hfields, *spec.skins]:
            spec.delete(asset)
        absent = []
        for mesh in list(spec.meshes):
            name = mesh.name or Path(mesh.file).stem
            if name not in needed:
                spec.delete(mesh)
            elif mesh.file and not Path(spec.modelfiledir, spec.meshdir, mesh.file).is_file():
                absent.append(f"{name} ({mesh.file})")
        try:
            return spec.compile()
        except ValueError:
            if not absent:
                raise
        if len(absent) > 6:
            absent[5:] = [f"{len(absent) - 5} more"]
        raise InputError(
            f"a moving body takes its mass from a mesh that is missing: {listing(absent)}. "
            "Supply the file, or give the body an <inertial>"
        )

    def _mass_counts(self, geom: Any) -> bool:
        compiler, kinds = self._spec.compiler, self._mujoco.mjtInertiaFromGeom
        body, source = geom.parent, int(compiler.inertiafromgeom)
        inferred = source == int(kinds.mjINERTIAFROMGEOM_TRUE) or (
            source == int(kinds.mjINERTIAFROMGEOM_AUTO) and not body.explicitinertial
        )
        first, last = compiler.inertiagrouprange
        weighs = geom.density if math.isnan(geom.mass) else geom.mass
        if not (inferred and weighs and first <= geom.group <= last):
            return False
        while body.name != "world" and not body.joints:
            body = body.parent
        return bool(body.name != "world" or compiler.settotalmass > 0.0)


def _check_copies(root: Element) -> None:
    waiting = [(root, 1.0)]
    while waiting:
        element, copies = waiting.pop()
        if element.tag == "replicate":
            copies *= float(element.get("count", 1))
        if copies > _MAX_COPIES:
            raise InputError(f"its <replicate> is past the limit of {_MAX_COPIES:,} copies")
        waiting += [(child, copies) for child in element]


def _scale(span: _Span, factor: float) -> _Span:
    ends = [float(factor * end) if factor else 0.0 for end in span]
    return min(ends), max(ends)


def _clip(span: _Span, bounds: Sequence[float]) -> _Span:
    low, high = (min(max(end, bounds[0]), bounds[1]) for end in span)
    return low, high
