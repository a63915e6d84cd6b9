"""Each joint's limits on its motion: from a recording, MoveIt's file or ours, and the options."""

import dataclasses
import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from apc_ros.bringup.drivers import DRIVERS
from apc_ros.errors import InputError
from apc_ros.parameters import files
from apc_ros.parameters.declaration import LARGEST, Spec
from apc_ros.parameters.settings import Settings
from apc_ros.parameters.values import axis_settings
from apc_ros.parameters.wiring import Wiring
from apc_ros.parameters.yaml_tree import flatten, parse
from apc_ros.phrases import listing, nearest
from apc_ros.tuning.axis import ASSUMED_TRAVEL, Axis
from apc_ros.tuning.source import Source

_KEY = re.compile(r"(?:^|[./])joint_limits[./](.+)[./](\w+)$", re.DOTALL)
_NUMBER, _SWITCH = Spec(float, "", None), Spec(bool, "", None)
_RATES = ("velocity", "acceleration", "jerk")
_READ = {
    **dict.fromkeys(("min_position", "max_position"), _NUMBER),
    **{f"max_{kind}": _NUMBER for kind in _RATES},
    **{f"has_{kind}_limits": _SWITCH for kind in _RATES},
}
# Keys of Pilz's planner and of ros2_control.
_UNREAD = re.compile(r"position_limits|effort|deceleration|wraparound|soft|^k_|^min_")

_STEP_SPEED_SHARE = 0.5  # Of the top speed. A raw step is unplanned, so it gets less.
_FASTEST_STEP = 2.0  # rad/s. A faster raw step would startle whoever stands by.
_WIDEST_RANGE = 40.0  # rad or m. Over six turns is a placeholder, or is in another unit.

Limits = Mapping[str, Mapping[str, Any]]


def limit_motion(source: Source) -> None:
    """An option wins over --joint-limits, and that over the model or the recording."""
    options, axes, recording = source.options, source.axes, source.recording
    for axis in axes:
        speed = min(_STEP_SPEED_SHARE * axis.velocity_max, _FASTEST_STEP * axis.scale)
        axis.step_velocity_max = speed or axis.step_velocity_max * axis.scale
    before = list(map(dataclasses.replace, axes))
    if recording and recording.limits:
        for axis in axes:
            vars(axis).update(carried_limits(recording.limits[axis.name]))
        source.notes.append("The joints keep the limits under which they were recorded.")
    elif (
        recording
        and recording.u_max
        and options.interface == "position"
        and not options.joint_limits
    ):
        raise InputError(
            "the bag does not hold the joints' position limits, so the new file would lose them: "
            "give the parameter file that made it, or MoveIt's, with --joint-limits"
        )
    if options.joint_limits:
        _apply_file(source, Path(options.joint_limits))
    _size_slides(source, before)
    source.take("velocity_max", "velocity_max", "step_velocity_max")
    source.take("acceleration_max")
    for axis in axes if options.driver else ():
        axis.jerk_max = axis.jerk_max or DRIVERS[options.driver].jerk_max
    source.take("jerk_max")
    _assume_speeds(source)
    wide = [axis.name for axis in axes if _WIDEST_RANGE < axis.upper - axis.lower < math.inf]
    if wide and options.model:
        source.notes.append(
            f"Warning: the range of {listing(wide)} looks like a placeholder, or like degrees or "
            "millimetres. It is read in radians or metres."
        )


def _size_slides(source: Source, before: list[Axis]) -> None:
    """Scale what depends on a slide's travel, which may have changed since `before`."""
    for axis, travel in source.given("travel"):
        if travel:
            if source.robot and not axis.slides:
                raise InputError(f"{axis.name} is not a slide, so its --travel must be 0")
            axis.slides, axis.stroke = True, travel
    for axis, old in zip(source.axes, before, strict=True):
        if source.recording and axis.name in source.recording.slides:
            axis.slides = True
        if axis.slides and math.isinf(axis.travel):
            source.notes.append(
                f"Assumed {ASSUMED_TRAVEL:g} m of travel for {axis.label}; --travel says otherwise."
            )
        axis.motion_effort *= axis.scale / old.scale
        if not old.velocity_max:
            axis.step_velocity_max *= axis.scale / old.scale


def _assume_speeds(source: Source) -> None:
    unknown = [axis for axis in source.axes if not axis.velocity_max]
    if unknown and not source.options.takes_effort:
        whose = listing([axis.label for axis in unknown])
        raise InputError(f"the top speed of {whose} is not known; give it with --u-max")
    names: dict[str, list[str]] = {}
    for axis in unknown:
        axis.velocity_max, axis.speed_is_assumed = axis.step_velocity_max, True
        names.setdefault(f"{axis.velocity_max:.3g} {axis.unit}/s", []).append(axis.label)
    if speeds := ", and ".join(f"{speed} for {listing(own)}" for speed, own in names.items()):
        source.notes.append(f"Assumed a top speed of {speeds}; --velocity-max says otherwise.")


def read_joint_limits(path: Path) -> Limits:
    """Each joint's top speed, acceleration and jerk, and its range, where it has them."""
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
    rates = {f"{kind}_max": parameters.get(f"{kind}_max", 0.0) for kind in _RATES}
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
    for kind in _RATES:
        key, switch = f"max_{kind}", f"has_{kind}_limits"
        if key in entries and entries.get(switch, True):
            if entries[key] <= 0.0:
                raise InputError(f"{where}: {key} must be above 0, or {switch} false")
            limits[f"{kind}_max"] = entries[key]
        elif entries.get(switch) and kind != "velocity":  # MoveIt takes that from the URDF.
            raise InputError(f"{where} has {switch}, but no {key}")
    for key, name in (("min_position", "lower"), ("max_position", "upper")):
        if key in entries:
            limits[name] = entries[key]
    return limits


def _apply_file(source: Source, path: Path) -> None:
    """Put the file's limits in place of the axes' own, with notes on what does not match."""
    limits, notes = read_joint_limits(path), source.notes
    names = [axis.name for axis in source.axes]
    if names == [""] and "" not in limits:
        raise InputError(f"--joint-limits needs --joints, to pick from {listing(list(limits))}")
    lacking = [name for name in names if name not in limits]
    if lacking == names:
        raise InputError(f"{path} is for {listing(list(limits))}, not for {listing(names)}")
    notes.append(f"Limits from {path.name}.")
    if lacking:
        notes.append(f"It lacks {listing(lacking)}, whose limits are unchanged.")
    if extra := [name for name in limits if name not in names]:
        notes.append(f"It also lists {listing(extra)}, which this file does not control.")
    for i, axis in enumerate(source.axes):
        own = dict(limits.get(axis.name, {}))
        if axis.continuous and own.keys() & {"lower", "upper"}:
            notes.append(f"{axis.name} is continuous, so its range is ignored, as in MoveIt.")
            own = {key: value for key, value in own.items() if key not in ("lower", "upper")}
        source.axes[i] = new = dataclasses.replace(axis, **own)
        if new.lower >= new.upper:
            raise InputError(
                f"{path}: {axis.name} is left with no range, from {new.lower:g} to {new.upper:g}"
            )
        faster = 0.0 < axis.velocity_max < new.velocity_max / 1.001
        if faster or new.lower < axis.lower - 1e-3 or new.upper > axis.upper + 1e-3:
            notes.append(f"It allows {axis.name} more than the model does.")
