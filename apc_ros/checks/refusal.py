"""Refuse a start or a live change that makes the loop unstable, and find the nearest stable value.

The work comes in steps of one frequency response each, so that a node can answer samples between
them. `finish` takes them all at once.
"""

from collections.abc import Generator, Sequence
from typing import Any, TypeVar

import numpy as np

from apc_ros.checks.findings import check_axis, guards_of
from apc_ros.checks.stability import is_unstable
from apc_ros.errors import InputError
from apc_ros.parameters.declaration import specs
from apc_ros.parameters.settings import Settings
from apc_ros.parameters.values import Values, axis_settings
from apc_ros.parameters.wiring import LoopWiring
from apc_ros.phrases import listing, value_text

T = TypeVar("T")
Steps = Generator[None, None, T]

# What a start is cured with: the loop's gain, the observer's speed, and the two slow corners.
_CURES = ("rho_u_inf", "r_inf", "lambdas", "trim_rate")
_DOUBLINGS = 10  # A file that is further than a thousandfold from stable needs tuning afresh.
_DIGITS = 3  # Of a suggested value. It is checked as it is printed.


def finish(steps: Steps[T]) -> T:
    try:
        while True:
            next(steps)
    except StopIteration as end:
        result: T = end.value
        return result


def review_start(values: Values) -> None:
    """Refuse `values` if their loop is unstable, unless they have `allow_unstable`."""
    if not values.get("allow_unstable") and (problem := describe_instability(values)):
        raise InputError(f"{problem}. To run it anyway, set allow_unstable to true")


def describe_instability(values: Values) -> str:
    """The first axis that is unstable, and its cure. Empty if there is none."""
    names = LoopWiring.from_values(values).names
    for joint, p in zip(names, axis_settings(Settings, values), strict=True):
        if is_unstable(p):
            cure = "No one value cures that, so tune it again"
            if found := _nearest_cure(p):
                cure = _suggestion(f"{joint}.{found[0]}" if joint else found[0], found[1])
            return f"{_loop(joint)} is unstable {_conditions(p)}. {cure}"
    return ""


def review_change(old: Values, new: Values) -> Steps[list[str]]:
    """Return the warnings that a change adds, or refuse it if it makes the loop unstable."""
    wiring = LoopWiring.from_values(new)
    before = axis_settings(Settings, old)
    yield
    axes = zip(wiring.names, before, axis_settings(Settings, new), strict=True)
    changed = [(joint, was, now) for joint, was, now in axes if now is not was and now != was]
    warnings: list[str] = []
    for index, (joint, was, now) in enumerate(changed):
        yield
        if not wiring.allow_unstable and is_unstable(now):
            raise InputError((yield from _describe_change(changed[index:])))
        yield
        guards = guards_of(new, wiring, joint)
        if found := check_axis(joint, _running(now), *guards).warnings:
            yield
            known = check_axis(joint, was, *guards).warnings
            warnings += [each for each in found if each not in known]
    yield  # Using the new values takes a turn of its own.
    return warnings


def _running(p: Settings) -> Settings:
    """The first widths of the funnels no longer matter, so a final one may be raised past them."""
    widths = {"r0": p.r_inf, "rho_u0": p.rho_u_inf, "rho_r0": p.rho_r_inf}
    return p.replace(**{name: max(getattr(p, name), final) for name, final in widths.items()})


def _describe_change(axes: Sequence[tuple[str, Settings, Settings]]) -> Steps[str]:
    """The first of `axes` is unstable. A value that others share must suit them too."""
    joint, was, now = axes[0]
    names = [name for name in specs(Settings) if getattr(was, name) != getattr(now, name)]
    outcome = f"would make {_loop(joint)} unstable {_conditions(now)}"
    for name in names:
        yield
        asked = nearest = getattr(now, name)
        if not _is_stable(now, name, getattr(was, name)):
            continue
        for _, own_was, own_now in axes:
            yield
            if getattr(own_now, name) == asked and not _is_stable(own_now, name, nearest):
                nearest = yield from _bisect(own_now, name, getattr(own_was, name), nearest)
        return f"{name} {value_text(asked)} {outcome}. {_suggestion(name, nearest)}"
    return f"this change of {listing(names)} {outcome}. Change one at a time, or tune it again"


def _nearest_cure(p: Settings) -> tuple[str, Any] | None:
    """The parameter that has to change by the smallest factor, and its value."""
    for doublings in range(1, _DOUBLINGS + 1):
        for name in _CURES:
            value = getattr(p, name)
            for factor in (2.0**doublings, 0.5**doublings):
                trial = _rounded(np.multiply(value, factor))
                if _is_stable(p, name, trial):
                    return name, finish(_bisect(p, name, trial, value))
    return None


def _bisect(p: Settings, name: str, stable: Any, unstable: Any) -> Steps[Any]:
    """The stable value that is nearest to `unstable`. A list's entries move together."""
    while True:
        yield
        product = np.multiply(stable, unstable)
        is_ratio = np.min([stable, unstable]) > 0.0
        middle = _rounded(np.sqrt(product) if is_ratio else 0.5 * np.add(stable, unstable))
        if middle in (_rounded(stable), _rounded(unstable)):
            return stable
        if _is_stable(p, name, middle):
            stable = middle
        else:
            unstable = middle


def _is_stable(p: Settings, name: str, value: Any) -> bool:
    try:
        return not is_unstable(p.replace(**{name: value}))
    except InputError:
        return False


def _rounded(value: Any) -> Any:
    return tuple(map(_rounded, value)) if np.ndim(value) else float(f"{value:.{_DIGITS}g}")


def _loop(joint: str) -> str:
    return f"the loop of {joint}" if joint else "the loop"


def _conditions(p: Settings) -> str:
    plant = f"a plant gain of {p.felt_gain_min or p.plant_gain_max:.3g} to {p.plant_gain_max:.3g}"
    plant = plant if p.takes_effort else f"a lag of {1e3 * p.lag:.3g} ms"
    return f"with {plant} and {1e3 * p.loop_delay:.3g} ms of delay"


def _suggestion(name: str, value: Any) -> str:
    return f"The nearest stable {name} is {value_text(value)}, which leaves no margin"
