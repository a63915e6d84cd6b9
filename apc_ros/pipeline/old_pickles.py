"""Brings a `JointGroup` that an earlier release pickled up to date.

The old objects load as instances of today's classes, but with the attributes that they had then.
Their values are copied into a new group of the same parameters, which supplies what is missing.
"""

from dataclasses import is_dataclass, replace
from typing import Any

_RENAMED = {"guide": "estimator", "traffic": "arbiter", "_shift": "shift", "_limits": "limits"}
# These are derived from the settings, or are wired up by a constructor.
_REBUILT = ("_limits", "limits", "_wiring")


def restore(group: Any, old: dict[str, Any]) -> None:
    """Fill the empty `group` from the `old` one's attributes."""
    estimator = old.get("guide")
    group.__init__(old["_values"], sees_errors=old["tracker"].sees_errors)
    twins: dict[int, Any] = {}
    arbiter = group.estimator.arbiter
    for run in vars(estimator)["traffic"].runs if estimator else ():
        twin = twins[id(run)] = arbiter.prepare(replace(run.plan), run.elapsed, run.tolerances)
        twin.joined = run.clock is not None
        if run.clock:
            run.clock.catch_up = run.clock.haste
    pending = [(old, group)]
    while pending:
        source, target = pending.pop()
        for name, value in source.items():
            if name not in _REBUILT and name != "plan":
                name = _RENAMED.get(name, name)
                if hasattr(target, name) and not _is_computed(target, name):
                    setattr(target, name, _merged(value, getattr(target, name), twins, pending))
    arbiter.busy = bool(arbiter.runs)
    group._commander.pass_on()


def _is_computed(target: Any, name: str) -> bool:
    return name in ("command", "takes_effort") or isinstance(
        getattr(type(target), name, None), property
    )


def _merged(old: Any, new: Any, twins: dict[int, Any], pending: list[Any]) -> Any:
    """The value to keep. An object with a new twin is left in `pending`, to be copied into it."""
    if type(old) in (list, tuple):
        paired = isinstance(new, list) and len(new) == len(old)
        others = new if paired else [None] * len(old)
        return type(old)(_merged(a, b, twins, pending) for a, b in zip(old, others, strict=True))
    if not type(old).__module__.startswith("apc_ros") or is_dataclass(old):
        return old
    if isinstance(old, tuple) or (twin := twins.setdefault(id(old), new)) is None:
        return old
    if state := dict(vars(old)):
        vars(old).clear()
        pending.append((state, twin))
    return twin
