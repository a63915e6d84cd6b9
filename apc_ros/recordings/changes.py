"""The live changes of a run's parameters, and the value that they leave in force at each sample."""

import json
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from apc_ros.errors import InputError
from apc_ros.parameters.declaration import specs
from apc_ros.parameters.settings import Settings
from apc_ros.parameters.values import axis_settings
from apc_ros.recordings.plan_progress import Signal

# These follow from the parameters. `unstable` is 1 while the checks find the loop so.
DERIVED = ("error_bound", "unstable")


class Change(NamedTuple):
    """`after` is in force from `row`. A list's entries have names such as `lambdas.1`."""

    row: int
    axis: int
    name: str
    before: float
    after: float


def is_setting(name: str) -> bool:
    return name in DERIVED or name.partition(".")[0] in specs(Settings)


def read_settings(text: str) -> tuple[tuple[str, ...], int, list[Settings]]:
    """The joints, stamp and settings in what `telemetry.values_text` wrote."""
    try:
        content = json.loads(text)
        values = content["values"]
        names = tuple(values.get("joints") or [""])
        return names, int(content["stamp"]), axis_settings(Settings, values)
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"the controller's values cannot be read: {error}") from None


def changes_between(row: int, old: Sequence[Settings], new: Sequence[Settings]) -> Iterator[Change]:
    for axis, (was, now) in enumerate(zip(old, new, strict=False)):
        before = _numbers(was)
        for name, value in _numbers(now).items():
            if value != before.get(name, value):
                yield Change(row, axis, name, before[name], value)


def changes_in(values: Signal, axis: int, name: str) -> Iterator[Change]:
    """The changes in a parameter's value at each sample."""
    for row in np.flatnonzero(np.abs(np.diff(values)) > 0.0).tolist():
        yield Change(row + 1, axis, name, float(values[row]), float(values[row + 1]))


def values_from(changes: Sequence[Change], rows: int) -> Signal:
    """The inverse of `changes_in`."""
    starts = [0, *(each.row for each in changes), rows]
    return np.repeat([changes[0].before, *(each.after for each in changes)], np.diff(starts))


def asked_for(changes: Iterable[Change]) -> list[list[Change]]:
    """Those that a user made, with one list for each moment."""
    moments: list[list[Change]] = []
    for _, group in groupby(changes, key=lambda each: each.row):
        own = [each for each in group if each.name not in DERIVED]
        mirrored = {(each.axis, -each.after) for each in own if each.name == "u_max"}
        own = [c for c in own if c.name != "u_min" or (c.axis, c.after) not in mirrored]
        moments += filter(None, [own])
    return moments


def describe(moment: Sequence[Change], names: Sequence[str]) -> str:
    """Such as "u_max from 2 to 0.7". What all joints changed to is said once."""
    parts: dict[tuple[str, float], list[Change]] = {}
    for each in moment:
        parts.setdefault((each.name, each.after), []).append(each)
    texts = []
    for (name, after), same in parts.items():
        joints = [names[each.axis] for each in same]
        whose = f" of {', '.join(joints)}" if len(same) < len(names) else ""
        start = f" from {same[0].before:g}" if len({each.before for each in same}) == 1 else ""
        texts.append(f"{name}{whose}{start} to {after:g}")
    return ", ".join(texts)


def _numbers(p: Settings) -> dict[str, float]:
    numbers = {"error_bound": p.error_bound}
    for name, spec in specs(Settings).items():
        if spec.kind is float and spec.live:
            value = getattr(p, "u_low" if name == "u_min" else name)
            if spec.many:
                numbers |= {f"{name}.{i}": each for i, each in enumerate(value, 1)}
            else:
                numbers[name] = value
    return numbers
