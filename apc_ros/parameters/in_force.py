"""The value that each parameter has in effect, whether it was set or follows from others.

A node shows these. So they come back in dumps, where they must not pass for a user's choice.
"""

from collections.abc import Collection, Mapping
from contextlib import suppress
from functools import lru_cache
from typing import Any

from apc_ros.errors import InputError
from apc_ros.parameters.declaration import specs
from apc_ros.parameters.settings import ObserverSettings, Settings
from apc_ros.parameters.values import ALL_SPECS, Values, axis_settings, checked
from apc_ros.parameters.wiring import Wiring

_DEFAULTS = {name: None if spec.required else spec.default for name, spec in ALL_SPECS.items()}
# Without these, no other parameter's value can be told.
_NEEDED = {"joints", *(name for name, spec in specs(Settings).items() if spec.required)}
# A file that lists all of these is a node's dump. Nobody writes them all by hand.
_IN_EVERY_DUMP = {"autostart", "cpu_affinity", "lock_memory", "priority", "speed_scaling"}


def in_force(values: Values) -> Mapping[str, Any]:
    """Every shared and per-joint name's value. It is None where `values` cannot tell yet.

    A shared name that is not set has the value of the joints that follow it. Where those differ,
    it has the one that limits none of them.
    """
    return _in_force(tuple(values.items()))


@lru_cache(maxsize=4)  # One change asks several times, between two samples.
def _in_force(items: tuple[tuple[str, Any], ...]) -> Values:
    values = dict(items)
    shown, axes = _DEFAULTS | values, _axes(values)
    joints = Wiring.from_values(values).names
    for name in specs(Settings):
        keys = [f"{joint}.{name}" if joint else name for joint in joints]
        field = "u_low" if name == "u_min" else name
        each: Values = {
            key: getattr(axis, field, values.get(key, shown[name]))
            for key, axis in zip(keys, axes or [None] * len(keys), strict=True)
        }
        shown |= each
        following = [value for key, value in each.items() if key not in values]
        if name not in values and (following or shown[name] is None) and None not in following:
            shown[name] = (min if name.endswith("_min") else max)(following or each.values())
    return shown


def _axes(values: Values) -> list[Any]:
    """Each axis's settings, as far as `values` has them. A node may be given only its own."""
    for cls in (Settings, ObserverSettings):
        with suppress(InputError):
            return axis_settings(cls, values)
    return []


def merged(values: Values, given: Mapping[str, Any]) -> Values:
    """`values` after a request for the `given` ones, which are in their types, or None to unset.

    A value that is in force already changes nothing, and one that would follow anyway is not kept.
    """
    changes: Values = {}
    while True:  # One change can move the default of another.
        shown = in_force(values)
        more = {k: v for k, v in given.items() if k not in changes and v != shown.get(k)}
        if not more:
            break
        more = {k: v for k, v in more.items() if "." not in k} or more  # The joints may follow.
        changes |= more
        values = checked(values | more)
    by_leaf: dict[str, list[str]] = {}
    for name in changes:
        by_leaf.setdefault(name.rpartition(".")[2], []).append(name)
    for names in by_leaf.values():
        values = _fewest(values, names)
    return values


def _fewest(values: Values, names: list[str]) -> Values:
    """Unset as many of `names`, which are one parameter's, as leaves every value in force."""
    trials = [values]
    for group in ([name for name in names if "." in name], names):
        followed = in_force(_without(values, group))
        spare = [
            name for name in group if "." not in name or followed.get(name) == values.get(name)
        ]
        trials.append(_without(values, spare))
    return min((each for each in trials if in_force(each) == in_force(values)), key=len)


def _without(values: Values, names: Collection[str]) -> Values:
    return {name: value for name, value in values.items() if name not in names}


def only_shown(values: Mapping[str, Any]) -> set[str]:
    """The names in a node's dump whose values follow from the rest. Any other file has none."""
    with suppress(InputError):  # Whoever reads the values reports that, with its line.
        if values.keys() >= _IN_EVERY_DUMP:
            given = checked(values)
            needed = {name: given[name] for name in _NEEDED if name in given}
            return given.keys() - merged(needed, given).keys()
    return set()
