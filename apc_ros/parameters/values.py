"""Flat parameter values: `u_max` for every joint, `elbow.u_max` for one."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from math import comb
from typing import Any, TypeVar

from apc_ros.errors import InputError
from apc_ros.parameters.declaration import LARGEST, Declared, Spec, specs
from apc_ros.parameters.settings import BRAKING_TIME, ObserverSettings, Settings
from apc_ros.parameters.simulator import SimulatorSettings
from apc_ros.parameters.wiring import LoopWiring, Wiring
from apc_ros.phrases import listing, nearest

Values = dict[str, Any]
D = TypeVar("D", bound=Declared)

# ROS has no empty value that survives `ros2 param dump` and `load`, so this word stands for one.
UNSET = "unset"

# A joint with no limits of its own takes a step at this speed, rad/s, and acceleration, rad/s².
# Even the paper's soft gains follow that with little overshoot.
_STEP_VELOCITY = 1.0
_STEP_ACCELERATION = 1.0

_AXIS = specs(Settings)
ALL_SPECS = {
    **_AXIS,
    **specs(LoopWiring),
    **specs(SimulatorSettings),
    "use_sim_time": Spec(bool, "ROS's own: take the time from /clock.", False),
}


def is_ros_internal(name: str) -> bool:
    """Whether ROS itself declares this parameter on every node."""
    return name == "start_type_description_service" or name.startswith("qos_overrides.")


def is_unset(value: Any) -> bool:
    return value is None or (isinstance(value, str) and value == UNSET)


def spec_of(name: str, joints: Iterable[str]) -> Spec:
    """The declaration behind a shared or per-joint name. Refuses any other name."""
    if name in ALL_SPECS:
        return ALL_SPECS[name]
    joint, _, leaf = name.rpartition(".")
    if not joint:
        raise InputError(f"unknown parameter {name}{nearest(name, ALL_SPECS)}")
    if joint not in joints:
        raise InputError(f"{name} is for {joint}, which is not in joints{nearest(joint, joints)}")
    if leaf in _AXIS and _AXIS[leaf].per_joint:
        return _AXIS[leaf]
    if leaf in ALL_SPECS:
        raise InputError(f"{leaf} is the same for all joints, so {name} cannot be set")
    raise InputError(f"unknown parameter {name}{nearest(leaf, _AXIS)}")


def checked(values: Mapping[str, Any]) -> Values:
    """Every value in its declared type, without the unset ones. Refuses unknown names."""
    given = {k: v for k, v in values.items() if not (is_unset(v) or is_ros_internal(k))}
    joints = Wiring.from_values(given).joints
    return {name: spec_of(name, joints).coerce(name, value) for name, value in given.items()}


def axis_settings(cls: type[D], values: Mapping[str, Any]) -> list[D]:
    """The settings of each axis: its own values over the shared ones."""
    own: dict[str, Values] = defaultdict(dict)
    for key, value in values.items():
        joint, _, name = key.rpartition(".")
        if name in (specs(cls) if joint else _AXIS):
            own[joint][name] = value if type(value) is float else _AXIS[name].coerce(key, value)
    kind: type = cls  # mypy takes a dataclass's type for unhashable.
    result = []
    for joint in Wiring.from_values(values).names:
        try:
            result.append(_axis(kind, bool(joint), *(own[""] | own[joint]).items()))
        except InputError as error:
            raise InputError(f"{joint}: {error}" if joint else str(error)) from None
    return result


@lru_cache(maxsize=1024)  # A live change asks for every joint several times, and alters few.
def _axis(cls: Any, is_named: bool, *items: tuple[str, Any]) -> Any:
    given = dict(items)
    if "lambdas" in given and "gammas" not in given and len(given["lambdas"]) != 1:
        order = len(given["lambdas"]) + 1  # An observer with all its poles together.
        given["gammas"] = [comb(order, i + 1) for i in range(order)]
    return cls.from_values(_joint_defaults(given) | given if is_named else given)


def _joint_defaults(given: Mapping[str, Any]) -> Values:
    """What a named axis gets in place of the paper's defaults, which would drop or fling it."""
    if not given.get("joint_guards", True) or given.get("u_min", -1.0) >= 0.0:
        return {}
    defaults: Values = {"on_fault": "stop"}
    if "velocity_max" not in given:
        defaults["step_velocity_max"] = _STEP_VELOCITY
    if not given.keys() & {"acceleration_max", "step_acceleration_max"}:
        defaults["step_acceleration_max"] = _STEP_ACCELERATION
        defaults["stop_acceleration"] = min(
            max(given.get("velocity_max", 0.0), 1.0) / BRAKING_TIME, LARGEST
        )
    return defaults


def observer_settings(values: Mapping[str, Any]) -> list[Settings]:
    """Until an observer has its controller's settings, it takes the actuator for unlimited."""
    try:
        return axis_settings(Settings, values)
    except InputError:
        own = {"joints", *specs(ObserverSettings)}
        given = {name: value for name, value in values.items() if name.rpartition(".")[2] in own}
        return axis_settings(Settings, given | {"u_max": LARGEST, "u_rate_max": LARGEST})


def joint_key(joint: str, name: str) -> str:
    """The flat name of one joint's parameter. An unnamed axis has only the shared one."""
    return f"{joint}.{name}" if joint else name


def mentions(values: Mapping[str, Any], name: str) -> bool:
    """Whether `name` is set, for all joints or for one."""
    return any(key.rpartition(".")[2] == name for key in values)


def parse_assignments(assignments: Iterable[str]) -> Values:
    """`NAME=VALUE` texts as values. They are converted later, like any other."""
    values = {}
    for assignment in assignments:
        name, equals, value = assignment.partition("=")
        if not equals or not name.strip():
            raise InputError(f"expected NAME=VALUE, got {assignment!r}")
        values[name.strip()] = value.strip()
    return values


def for_ros(value: Any) -> Any:
    """A checked value in a form that ROS can carry: it has no empty list."""
    if value is None:
        return UNSET
    if isinstance(value, tuple):
        return list(value) or "[]"
    return value


def check_live_change(
    per_axis: Iterable[type[Declared]],
    shared: Iterable[type[Declared]],
    old: Mapping[str, Any],
    new: Mapping[str, Any],
) -> None:
    """Refuse `new` if it is invalid, or differs from `old` in what a running loop cannot change."""
    pairs = [(cls.from_values(old), cls.from_values(new)) for cls in shared]
    for before, after in pairs:
        _compare(before, after)
    for cls in per_axis:
        for before, after in zip(axis_settings(cls, old), axis_settings(cls, new), strict=True):
            _compare(before, after)
    joints = Wiring.from_values(new).joints
    for name in _AXIS.keys() & new.keys():
        if new[name] != old.get(name):
            _check_overrides(name, new, joints)


def _check_overrides(name: str, values: Mapping[str, Any], joints: Sequence[str]) -> None:
    """Refuse a shared limit that some joint would pass, and a value that no joint would take."""
    shared = values[name]
    own = {key: values[key] for joint in joints if (key := f"{joint}.{name}") in values}
    if name.endswith("_max"):  # For most of these, 0 is no limit.
        unlimited = 0.0 if _AXIS[name].low == 0.0 else None
        passing = [
            k for k, v in own.items() if shared != unlimited and (v > shared or v == unlimited)
        ]
    else:
        passing = [k for k, v in own.items() if name.endswith("_min") and v < shared]
    if len(own) == len(joints) and shared not in own.values():
        passing = list(own)
    if passing:
        raise InputError(
            f"{name} would be overridden by {listing(passing)}; set each joint's own value instead"
        )


def _compare(before: Declared, after: Declared) -> None:
    for name, spec in specs(type(before)).items() if after is not before else ():
        was, now = getattr(before, name), getattr(after, name)
        if not spec.live and was != now:
            raise InputError(f"{name} cannot change while the loop runs")
        if spec.many and len(was) != len(now):
            raise InputError(f"the number of {name} cannot change while the loop runs")
