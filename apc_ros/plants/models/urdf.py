"""A URDF as a MuJoCo model, or as a chain. Only what affects the chosen joints has to be valid."""

import math
from collections.abc import Iterator, Sequence
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from apc_ros.errors import InputError
from apc_ros.phrases import listing, nearest
from apc_ros.plants.models.chain import Solid, lump, place_link
from apc_ros.plants.models.joint_info import JointInfo
from apc_ros.plants.models.model_source import import_mujoco
from apc_ros.plants.models.urdf_limits import hard_range, number, read_limits

_MOVABLE = ("revolute", "continuous", "prismatic")
_ALWAYS_LOCKED = ("planar", "floating", "spherical")
_TENSOR = (("ixx", "ixy", "ixz"), ("ixy", "iyy", "iyz"), ("ixz", "iyz", "izz"))
# Stands for a mass or an inertia of zero, which MuJoCo refuses.
_NOTHING = 1e-12


class Urdf:
    def __init__(self, root: Element) -> None:
        self._root = root
        self._links, self._joints = _by_name(root, "link"), _by_name(root, "joint")
        # The joint above each link, and the joints below it.
        self._above: dict[str, Element] = {}
        self._below: dict[str, list[Element]] = {name: [] for name in self._links}
        for name, joint in self._joints.items():
            if joint.get("type") not in ("fixed", *_MOVABLE, *_ALWAYS_LOCKED):
                raise InputError(f"the joint {name} has the unknown type {joint.get('type')!r}")
            child = self._end(joint, "child")
            if self._above.setdefault(child, joint) is not joint:
                raise InputError(f"the link {child} has two parents, and a URDF must be a tree")
            self._below[self._end(joint, "parent")].append(joint)
        roots = [name for name in self._links if name not in self._above]
        ordered = [self._above[link] for top in roots for link in list(self._from(top))[1:]]
        if len(ordered) < len(self._joints):
            raise InputError("its joints form a loop, and a URDF must be a tree")

        self.movable = [j.attrib["name"] for j in ordered if j.get("type") in _MOVABLE]
        self.immovable = [j.attrib["name"] for j in ordered if j.get("type") in _ALWAYS_LOCKED]
        self.mimics = {j.attrib["name"] for j in ordered if j.find("mimic") is not None}

    def limits(self, chosen: Sequence[str]) -> tuple[list[JointInfo], list[str]]:
        return read_limits(self._root, [self._joints[name] for name in chosen])

    def build(self, chosen: Sequence[str]) -> tuple[Any, list[JointInfo], list[str]]:
        """The model in which only `chosen` move, their limits, and notes."""
        infos, notes = self.limits(chosen)
        robot, padding = self._checked(chosen, notes)
        mujoco = import_mujoco()
        spec = mujoco.MjSpec.from_string(ElementTree.tostring(robot, encoding="unicode"))
        spec.compiler.balanceinertia = True
        if any(padding.values()):
            spec.compiler.fusestatic = False
        model = spec.compile()
        for name, extra in padding.items():
            if extra:
                inertia = model.body(name).inertia
                inertia[:] = np.maximum(inertia - extra, _NOTHING)
        mujoco.mj_setConst(model, mujoco.MjData(model))
        return model, infos, notes

    def chain(self, chosen: Sequence[str], notes: list[str]) -> dict[str, dict[str, Any]]:
        """The `link_parameters` of that model, which take no MuJoCo. It adds to `notes`."""
        self._checked(chosen, notes)
        # For each link: its frame with all joints at zero, and the last chosen joint before it.
        frames = {name: (np.eye(4), "") for name in self._links if name not in self._above}
        links: dict[str, dict[str, Any]] = {}
        solids: dict[str, list[Solid]] = {name: [] for name in chosen}
        anchors = {"": np.zeros(3)}
        for child in [link for top in list(frames) for link in list(self._from(top))[1:]]:
            joint = self._above[child]
            name, (frame, mover) = joint.attrib["name"], frames[self._end(joint, "parent")]
            frame = frame @ _transform(joint.find("origin"), name)
            if name in solids:
                anchors[name] = frame[:3, 3]
                axis = frame[:3, :3] @ _vector(joint.find("axis"), "xyz", name, "1 0 0")
                links[name] = {"link_parent": mover} | place_link(
                    anchors[mover], anchors[name], axis
                )
                links[name]["link_slides"], mover = joint.get("type") == "prismatic", name
            frames[child] = frame, mover
            if mover:
                own = frame @ _transform(self._links[child].find("inertial/origin"), child)
                mass, tensor = _mass_and_tensor(self._links[child])
                solids[mover].append(Solid(mass, own[:3, 3], own[:3, :3] @ tensor @ own[:3, :3].T))
        return {n: links[n] | lump(solids[n], anchors[n]) | {"link_rotor": 0.0} for n in chosen}

    def friction(self, name: str) -> float:
        """A joint's dry friction."""
        dynamics = self._joints[name].find("dynamics")
        return 0.0 if dynamics is None else max(_finite(dynamics.get("friction"), name), 0.0)

    def _checked(self, chosen: Sequence[str], notes: list[str]) -> tuple[Element, dict[str, float]]:
        """A valid URDF in which only `chosen` move, and what was added to each link's moments."""
        driven = [self._end(self._joints[name], "child") for name in chosen]
        moved = {link for top in driven for link in self._from(top)}
        robot = Element("robot", name="robot")
        padding, massless = {}, []
        for name, link in self._links.items():
            copy = SubElement(robot, "link", name=name)
            if name in moved:
                mass, tensor = _mass_and_tensor(link)
                if not mass:
                    massless.append(name)
                if mass or tensor.any() or name in driven:
                    padding[name] = _add_inertial(copy, link, mass, tensor)
        if len(massless) == len(moved):
            raise InputError(
                f"nothing that moves has a mass: give {listing(massless)} an <inertial>"
            )
        if solid := [name for name in massless if _mass_is_omitted(self._links[name])]:
            notes.append(f"The model gives {listing(solid)} a shape but no mass, so none counts.")
        for name, joint in self._joints.items():
            _add_joint(robot, joint, moves=name in chosen)
        return robot, padding

    def _end(self, joint: Element, end: str) -> str:
        element = joint.find(end)
        link = "" if element is None else element.get("link", "")
        if link not in self._links:
            raise InputError(
                f"the {end} of {joint.get('name')}, {link!r}, is not a link"
                + nearest(link, self._links)
            )
        return link

    def _from(self, top: str) -> Iterator[str]:
        """`top` and every link below it, depth first."""
        waiting = [top]
        while waiting:
            link = waiting.pop()
            yield link
            waiting += [self._end(joint, "child") for joint in reversed(self._below[link])]


def _by_name(root: Element, tag: str) -> dict[str, Element]:
    elements: dict[str, Element] = {}
    for element in root.iterfind(tag):
        if not (name := element.get("name")):
            raise InputError(f"a <{tag}> has no name")
        if elements.setdefault(name, element) is not element:
            raise InputError(f"there are two {tag}s named {name}")
    return elements


def _finite(text: str | None, what: str) -> float:
    if math.isinf(value := number(text, what)):
        raise InputError(f"{what} must be finite")
    return value


def _vector(element: Element | None, key: str, owner: str, default: str) -> list[float]:
    text = "" if element is None else element.get(key, "")
    parts, size = text.split() or default.split(), len(default.split())
    if len(parts) != size:
        raise InputError(f"{owner}: {key} must be {size} numbers, got {text!r}")
    return [_finite(part, f"{owner}: {key}") for part in parts]


def _words(values: Sequence[float]) -> str:
    return " ".join(repr(float(value)) for value in values)


def _add_origin(copy: Element, origin: Element | None, owner: str) -> None:
    if origin is not None and "quat_xyzw" in origin.attrib:
        raise InputError(f"{owner}: give its origin as rpy, not quat_xyzw")
    pose = {key: _words(_vector(origin, key, owner, "0 0 0")) for key in ("xyz", "rpy")}
    SubElement(copy, "origin", pose)


def _transform(origin: Element | None, owner: str) -> np.ndarray:
    from scipy.spatial.transform import Rotation  # Slow to import.

    transform = np.eye(4)
    transform[:3, :3] = Rotation.from_euler(
        "xyz", _vector(origin, "rpy", owner, "0 0 0")
    ).as_matrix()
    transform[:3, 3] = _vector(origin, "xyz", owner, "0 0 0")
    return transform


def _mass_is_omitted(link: Element) -> bool:
    tags = {each.tag for each in link}
    return "inertial" not in tags and bool(tags & {"visual", "collision"})


def _mass_and_tensor(link: Element) -> tuple[float, np.ndarray]:
    name, mass, inertia = (
        link.get("name"),
        link.find("inertial/mass"),
        link.find("inertial/inertia"),
    )
    given = {} if inertia is None else inertia.attrib
    tensor = np.array([[_finite(given.get(k), f"{name}: {k}") for k in row] for row in _TENSOR])
    text = None if mass is None else mass.get("value")
    if text is None and (mass is not None or tensor.any()):
        raise InputError(f"the link {name} moves, and its <inertial> has no mass value")
    value = _finite(text, f"the mass of {name}")
    if value < 0.0:
        raise InputError(f"the link {name} moves, and its mass is negative")
    return value, tensor


def _add_inertial(copy: Element, link: Element, mass: float, tensor: np.ndarray) -> float:
    """Returns what was added to each principal moment, to be taken off the compiled model.

    MuJoCo refuses moments that no solid body has, or averages them. We want them as written.
    """
    least, middle, most = np.linalg.eigvalsh(tensor)
    solid = least > _NOTHING and least + middle >= most
    extra = 0.0 if solid else float(3.0 * max(most, -least) + 1e-6)
    inertial = SubElement(copy, "inertial")
    _add_origin(inertial, link.find("inertial/origin"), link.attrib["name"])
    SubElement(inertial, "mass", value=repr(max(mass, _NOTHING)))
    padded = tensor + extra * np.eye(3)
    moments = {_TENSOR[i][j]: _words([padded[i, j]]) for i, j in np.ndindex(3, 3)}
    SubElement(inertial, "inertia", moments)
    return extra


def _add_joint(robot: Element, joint: Element, *, moves: bool) -> None:
    name = joint.attrib["name"]
    copy = SubElement(robot, "joint", name=name, type=joint.attrib["type"] if moves else "fixed")
    for end in ("parent", "child"):
        SubElement(copy, end, link=joint.findall(end)[0].attrib["link"])
    _add_origin(copy, joint.find("origin"), name)
    if not moves:
        return
    axis = _vector(joint.find("axis"), "xyz", name, "1 0 0")
    if not any(axis):
        raise InputError(f"{name}: its axis is zero")
    SubElement(copy, "axis", xyz=_words(axis))
    lower, upper = hard_range(joint)
    if math.isfinite(upper - lower):
        SubElement(copy, "limit", lower=repr(lower), upper=repr(upper))
    if (dynamics := joint.find("dynamics")) is not None:
        losses = {k: _finite(dynamics.get(k), f"{name}: {k}") for k in ("damping", "friction")}
        SubElement(copy, "dynamics", {k: repr(max(value, 0.0)) for k, value in losses.items()})
