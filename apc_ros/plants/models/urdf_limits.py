"""A URDF joint's limits: the tightest of <limit>, <safety_controller> and <ros2_control>."""

import math
from xml.etree.ElementTree import Element

from apc_ros.errors import InputError
from apc_ros.phrases import listing
from apc_ros.plants.models.joint_info import UNLIMITED, JointInfo, usable_range

_NO_RANGE = (-math.inf, math.inf)
_MAGNITUDES = ("effort", "velocity", "acceleration", "jerk")


def number(text: str | None, what: str, default: float = 0.0) -> float:
    try:
        value = default if text is None else float(text)
    except ValueError:
        value = math.nan
    if math.isnan(value):
        raise InputError(f"{what} must be a number, got {text!r}")
    return value


def hard_range(joint: Element) -> tuple[float, float]:
    """Where the joint's mechanical stops are, if it says."""
    if joint.get("type") == "continuous":
        return _NO_RANGE
    return _range(joint, "limit", "lower", "upper")


def read_limits(root: Element, joints: list[Element]) -> tuple[list[JointInfo], list[str]]:
    """Each joint's limits, and notes on those that are not simply its <limit>."""
    remarks: dict[str, list[str]] = {}
    infos = []
    for joint in joints:
        info, own = _limits(root, joint)
        infos.append(info)
        for remark in own:
            remarks.setdefault(remark, []).append(info.name)
    return infos, [remark.format(listing(names)) for remark, names in remarks.items()]


def _limits(root: Element, joint: Element) -> tuple[JointInfo, list[str]]:
    name, kind, limit = joint.get("name", ""), joint.get("type"), joint.find("limit")
    commands, unreadable = _command_limits(root, name)
    remarks = [
        f"Warning: <ros2_control>'s {key} limits of {{}} are not numbers, so they are ignored."
        for key in unreadable
    ]

    lower, upper = hard_range(joint)
    narrower = {"ros2_control": usable_range(*commands.get("position", _NO_RANGE))}
    if kind != "continuous":
        soft = _range(joint, "safety_controller", "soft_lower_limit", "soft_upper_limit")
        narrower = {"safety_controller": soft, **narrower}
    for tag, (low, high) in narrower.items():
        if low == high:
            continue
        if max(lower, low) >= min(upper, high):
            raise InputError(f"{name}: <{tag}> leaves it no range, with {low:g} to {high:g}")
        if low > lower + 1e-3 or high < upper - 1e-3:
            remarks.append(f"<{tag}> narrows the range of {{}}.")
        lower, upper = max(lower, low), min(upper, high)
    if kind != "continuous" and (lower, upper) == _NO_RANGE:
        remarks.append("The model has no range for {}: only --joint-limits can give one.")

    most = {}
    for key in _MAGNITUDES:
        own = 0.0 if limit is None else number(limit.get(key), f"{name}: {key}")
        # ros2_control takes the magnitude, but files converted from SDF write -1 for "none".
        own = abs(own) if own != -1.0 and abs(own) < UNLIMITED else 0.0
        ends = [abs(end) for end in commands.get(key, ()) if 0.0 < abs(end) < UNLIMITED]
        most[key] = min(ends + [own] * bool(own), default=0.0)
        if most[key] != own:
            remarks.append(f"<ros2_control> sets the {key} limit of {{}}.")
        if 0.0 in commands.get(key, ()):
            remarks.append(f"<ros2_control> has 0 as a bound on the {key} of {{}}; it is ignored.")
    info = JointInfo(
        name,
        lower=lower,
        upper=upper,
        slides=kind == "prismatic",
        may_wrap=kind == "continuous",
        **most,
    )
    return info, remarks


def _range(joint: Element, tag: str, *keys: str) -> tuple[float, float]:
    """Both ends default to 0, and CAD exporters leave them so when nobody filled them in."""
    name, element = joint.get("name"), joint.find(tag)
    if element is None:
        return _NO_RANGE
    lower, upper = (number(element.get(key), f"{name}: {key}") for key in keys)
    if lower > upper:
        raise InputError(f"{name}: {keys[0]} ({lower:g}) is above {keys[1]} ({upper:g})")
    return usable_range(lower, upper) if lower < upper else _NO_RANGE


def _command_limits(root: Element, name: str) -> tuple[dict[str, tuple[float, float]], list[str]]:
    """`min` and `max` of the joint's command interfaces, and the kinds where one is no number.

    ros2_control skips such a pair, and any under <limits enable="false"/>.
    """
    limits: dict[str, tuple[float, float]] = {}
    unreadable = []
    for joint in root.iterfind("ros2_control/joint"):
        if joint.get("name") != name or _disabled(joint):
            continue
        for interface in joint.iterfind("command_interface"):
            kind = interface.get("name", "")
            if kind not in ("position", *_MAGNITUDES) or _disabled(interface):
                continue
            given = {p.get("name"): (p.text or "").strip() for p in interface.iterfind("param")}
            low, high = limits.get(kind, _NO_RANGE)
            try:
                limits[kind] = (
                    max(low, number(given.get("min") or None, "min", low)),
                    min(high, number(given.get("max") or None, "max", high)),
                )
            except InputError:
                unreadable.append(kind)
    return limits, unreadable


def _disabled(element: Element) -> bool:
    return any(each.get("enable", "").lower() == "false" for each in element.iterfind("limits"))
