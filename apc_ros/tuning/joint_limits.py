"""Read MoveIt's joint_limits.yaml, with the meaning that MoveIt gives it, or a file of ours."""

import dataclasses
import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml

from apc_ros.errors import InputError
from apc_ros.parameters import files
from apc_ros.parameters.declaration import LARGEST, Spec
from apc_ros.parameters.settings import Settings
from apc_ros.parameters.values import axis_settings
from apc_ros.parameters.wiring import Wiring
from apc_ros.parameters.yaml_tree import flatten, parse
from apc_ros.phrases import listing, nearest
from apc_ros.tuning.axis import Axis

_KEY = re.compile(r"(?:^|[./])joint_limits[./](.+)[./](\w+)$", re.DOTALL)
_NUMBER, _SWITCH = Spec(float, "", None), Spec(bool, "", None)
_READ = {
    **dict.fromkeys(("max_velocity", "max_acceleration", "min_position", "max_position"), _NUMBER),
    **dict.fromkeys(("has_velocity_limits", "has_acceleration_limits"), _SWITCH),
}
# Keys of Pilz's planner and of ros2_control, and the jerk, which we do not limit.
_UNREAD = re.compile(r"position_limits|jerk|effort|deceleration|wraparound|soft|^k_|^min_")

Limits = Mapping[str, Mapping[str, Any]]


def read_joint_limits(path: Path) -> Limits:
    """Each joint's `velocity_max`, `acceleration_max`, `lower` and `upper`, where it has them."""
    root = parse(path)
    keys = [name for name, _, _ in flatten(root)] if isinstance(root, yaml.MappingNode) else []
    if any(name.endswith("sample_period") for name in keys):  # It is a parameter file of ours.
        values = files.load(path)
        pairs = zip(Wiring.from_values(values).names, axis_settings(Settings, values), strict=True)
        return {name: carried_limits(dataclasses.asdict(each)) for name, each in pairs}
    joints: dict[str, dict[str, Any]] = {}
    for name, node, line in flatten(root) if isinstance(root, yaml.MappingNode) else ():
        if not (match := _KEY.search(name)):
            continue
        joint, key = match.groups()
        entries = joints.setdefault(joint, {})
        try:
            if key in _READ:
                value = _value(key, node)
                if entries.setdefault(key, value) != value:
                    raise InputError(f"{key} already has another value")
            elif not _UNREAD.search(key) and (hint := nearest(key, _READ, 0.8)):
                raise InputError(f"unknown key {key}{hint}")
        except InputError as error:
            raise InputError(f"{path}, line {line}: {joint}: {error}") from None
    if not joints:
        raise InputError(f"{path} lists no joints under joint_limits:, as MoveIt's file does")
    return {joint: _limits(entries, f"{path}: {joint}") for joint, entries in joints.items()}


def carried_limits(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """An `Axis`'s limits, from those of a joint's parameters that are set."""
    ends = {"lower": parameters["position_min"], "upper": parameters["position_max"]}
    rates = {name: parameters[name] for name in ("velocity_max", "acceleration_max")}
    return (
        {name: value for name, value in ends.items() if abs(value) < LARGEST}
        | {name: value for name, value in rates.items() if value > 0.0}
        | ({"continuous": True} if parameters["continuous"] else {})
    )


def _value(key: str, node: yaml.Node) -> Any:
    value = _READ[key].coerce(key, node.value if isinstance(node, yaml.ScalarNode) else [])
    # MoveIt's launch helpers and xacro both know this tag.
    return math.radians(value) if node.tag == "!degrees" else value


def _limits(entries: Mapping[str, Any], where: str) -> dict[str, float]:
    """A value counts unless its has_… key turns it off. Positions count in any case."""
    limits = {}
    for kind in ("velocity", "acceleration"):
        key, switch = f"max_{kind}", f"has_{kind}_limits"
        if key in entries and entries.get(switch, True):
            if entries[key] <= 0.0:
                raise InputError(f"{where}: {key} must be above 0, or {switch} false")
            limits[f"{kind}_max"] = entries[key]
    if entries.get("has_acceleration_limits") and "acceleration_max" not in limits:
        raise InputError(f"{where} has has_acceleration_limits, but no max_acceleration")
    for key, name in (("min_position", "lower"), ("max_position", "upper")):
        if key in entries:
            limits[name] = entries[key]
    return limits


def apply_joint_limits(
    axes: Sequence[Axis], limits: Limits, path: Path
) -> tuple[list[Axis], list[str]]:
    """The axes with the file's limits in place of their own, and notes on what does not match."""
    names = [axis.name for axis in axes]
    if names == [""] and "" not in limits:
        raise InputError(f"--joint-limits needs --joints, to pick from {listing(list(limits))}")
    lacking = [name for name in names if name not in limits]
    if lacking == names:
        raise InputError(f"{path} is for {listing(list(limits))}, not for {listing(names)}")
    notes = [f"Limits from {path.name}."]
    if lacking:
        notes.append(f"It lacks {listing(lacking)}, whose limits are unchanged.")
    if extra := [name for name in limits if name not in names]:
        notes.append(f"It also lists {listing(extra)}, which this file does not control.")
    result = []
    for axis in axes:
        own = dict(limits.get(axis.name, {}))
        if axis.continuous and own.keys() & {"lower", "upper"}:
            notes.append(f"{axis.name} is continuous, so its range is ignored, as in MoveIt.")
            own = {key: value for key, value in own.items() if key not in ("lower", "upper")}
        new = dataclasses.replace(axis, **own)
        if new.lower >= new.upper:
            raise InputError(
                f"{path}: {axis.name} is left with no range, from {new.lower:g} to {new.upper:g}"
            )
        faster = 0.0 < axis.velocity_max < new.velocity_max / 1.001
        if faster or new.lower < axis.lower - 1e-3 or new.upper > axis.upper + 1e-3:
            notes.append(f"It allows {axis.name} more than the model does.")
        result.append(new)
    return result, notes
