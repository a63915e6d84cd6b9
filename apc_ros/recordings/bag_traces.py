"""A bag's ControllerState messages as traces, with what the other topics say of each sample."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from itertools import pairwise
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from apc_ros.checks.stability import is_unstable
from apc_ros.errors import InputError
from apc_ros.parameters.settings import Settings
from apc_ros.recordings.changes import Change, changes_between, changes_in, read_settings
from apc_ros.recordings.plan_progress import Flags, PlanProgress, Signal
from apc_ros.recordings.scratch import columns, keep, release, stack
from apc_ros.recordings.streams import Stream
from apc_ros.recordings.trace import TARGET_ERROR, Trace
from apc_ros.telemetry import LEARNED

STATE, MOTION, ADAPTATION, REQUEST, PLANT, LIMITS = (
    f"apc_msgs/msg/{name}"
    for name in (
        "ControllerState",
        "MotionState",
        "AdaptationState",
        "ControllerRequest",
        "PlantState",
        "CommandLimits",
    )
)
# Our topics of a standard type are found by their names, so that no driver's samples are read.
OUTSIDE, _OUTSIDE_NAME = "sensor_msgs/msg/JointState", "outside_effort"
VALUES, _VALUES_NAME = "std_msgs/msg/String", "values_in_force"
# The settings that every ControllerState carries, also in a bag that has no other topic.
_SETTINGS = ("u_max", "u_rate_max", "rho_u_inf", "error_bound")
_SIGNALS = (
    *("position", "reference", "error", "s", "rho_u", "rho_r", "u", "u_d", "trim"),
    *("amplitude_saturated", "rate_saturated", *_SETTINGS),
)
_FIELDS = {
    STATE: (_SIGNALS, ("tracking",)),
    MOTION: (("target",), PlanProgress._fields),
    ADAPTATION: (("gain_scale", "feedforward", *LEARNED), ()),
    REQUEST: ((), ("speed_scaling",)),
    PLANT: ((), ()),
    LIMITS: (("u_min", "u_max"), ()),
    OUTSIDE: (("effort",), ()),
}

# A topic, and its joints.
_Source = tuple[str, tuple[str, ...]]
T = TypeVar("T")


class Messages(Protocol):
    """A `Bag`."""

    def messages(self, kinds: Collection[str]) -> Iterable[tuple[str, str, int, Any]]: ...


class RecordedSettings(NamedTuple):
    """Those of an axis's `Settings` that a bag holds."""

    u_rate_max: float
    rho_u_inf: float
    error_bound: float
    sample_period: float
    interface: str
    unstable: bool


class _Values(NamedTuple):
    """A message on `values_in_force`. It holds after the sample of `stamp`. Times are in ns."""

    recorded: int
    stamp: int
    settings: list[Settings]


def read_traces(bag: Messages) -> list[Trace]:
    """One for each topic and list of joints, in any namespace."""
    streams: dict[str, dict[_Source, Stream]] = {kind: {} for kind in _FIELDS}
    faults: dict[_Source, list[tuple[int, str]]] = defaultdict(list)
    kinds = [_OUTSIDE_NAME if kind == OUTSIDE else kind for kind in _FIELDS]
    values: dict[_Source, list[_Values]] = defaultdict(list)
    for topic, kind, time, message in bag.messages([*kinds, _VALUES_NAME]):
        if kind == VALUES:
            with suppress(InputError):  # A damaged one costs its mark, and not the report.
                names, stamp, settings = read_settings(message.data)
                values[topic, names].append(_Values(time, stamp, settings))
        if kind not in streams:
            continue
        source = (topic, tuple(message.name))
        if (stream := streams[kind].get(source)) is None:
            stream = streams[kind][source] = Stream(*_FIELDS[kind])
        before = stream.last
        added = stream.add(message, time, whole=kind == STATE)
        if added and kind == STATE and message.fault and not (before and before.fault):
            faults[source].append((len(stream) - 1, message.fault))
    states = {key: each for key, each in streams.pop(STATE).items() if len(each) > 1 and key[1]}
    traces = []
    for source, stream in states.items():
        beside = {kind: _partner(source, states, found) for kind, found in streams.items()}
        history = _partner(source, states, values) or []
        traces.append(_assemble(source[0], stream, faults[source], beside, history))
    return traces


def paused_steps(stopped: Flags) -> Flags:
    """The steps between samples whose length is unknown, and counts as one period.

    While stopped the stamps may be the controller's own, from another clock.
    """
    return stopped[1:] | stopped[:-1]


def _partner(
    source: _Source, controllers: Iterable[_Source], streams: dict[_Source, T]
) -> T | None:
    """The stream of these joints in the controller's namespace, or the only one there can be."""
    topic, names = source
    found = {key[0]: each for key, each in streams.items() if key[1] == names}
    for other, stream in found.items():
        if _namespace(other) == _namespace(topic):
            return stream
    alone = [key[1] for key in controllers].count(names) == 1
    return found.popitem()[1] if alone and len(found) == 1 else None


def _namespace(topic: str) -> list[str]:
    return topic.replace("/sim/estimate/", "/estimate/").strip("/").split("/")[:-2]


def _assemble(
    topic: str,
    state: Stream,
    faults: list[tuple[int, str]],
    beside: dict[str, Stream | None],
    history: list[_Values],
) -> Trace:
    signals, last = state.signals(), state.last
    signals["y"], signals["y_ref"] = signals.pop("position"), signals.pop("reference")
    stopped = signals.pop("tracking") == 0.0
    t, clock_steps = _times(state, beside[PLANT], stopped)
    changes = list(_other_changes(state, history))
    for name in _SETTINGS:
        for axis, column in enumerate(columns(signals[name])):
            changes += changes_in(column, axis, name)
        if name != "u_max":
            del signals[name]
    release()

    plan, speed_scaling, interface = None, None, ""
    if motion := beside[MOTION]:
        plan = _add_targets(signals, state, motion, t, stopped)
    if request := beside[REQUEST]:
        speed_scaling = keep(request.signals()["speed_scaling"][state.in_force(request)])
    if limits := beside[LIMITS]:
        low, high = limits.signals().values()
        if (low != -high).any():
            rows = state.in_force(limits)
            signals["u_min"] = stack(each[rows] for each in low.T)
    if adaptation := beside[ADAPTATION]:
        rows, interface = state.in_force(adaptation), adaptation.last.interface
        for name, values in adaptation.signals().items():
            if any(np.nan_to_num(each).any() for each in columns(values)):
                signals[name] = stack(each[rows] for each in columns(values))
    if outside := beside[OUTSIDE]:
        rows = state.in_force(outside)
        signals[_OUTSIDE_NAME] = stack(each[rows] for each in columns(outside.signals()["effort"]))
    per_axis = np.column_stack([last.u_rate_max, last.rho_u_inf, last.error_bound]).tolist()
    unstable = map(is_unstable, history[-1].settings) if history else [False] * len(per_axis)
    settings = [
        RecordedSettings._make([*each, last.sample_period, interface, flag])
        for each, flag in zip(per_axis, unstable, strict=True)
    ]
    return Trace(
        list(last.name),
        t,
        signals,
        "",
        plan,
        topic,
        settings,
        stopped,
        faults,
        clock_steps,
        speed_scaling,
        sorted(changes, key=lambda each: each.row),
        history[-1].settings if history else (),
    )


def _other_changes(state: Stream, history: list[_Values]) -> Iterator[Change]:
    """Those that ControllerState does not show."""
    row = 0
    for old, new in pairwise(history):
        if len(same := np.flatnonzero(state.stamps == new.stamp)):
            found = same[np.abs(state.recorded[same] - new.recorded).argmin()] + 1
        else:
            found = np.searchsorted(state.recorded, new.recorded)
        row = min(max(row, int(found)), len(state) - 1)
        changes = changes_between(row, old.settings, new.settings)
        yield from (each for each in changes if each.name not in _SETTINGS)
        for axis, pair in enumerate(zip(old.settings, new.settings, strict=True)):
            if pair[0] != pair[1] and (was := is_unstable(pair[0])) != is_unstable(pair[1]):
                yield Change(row, axis, "unstable", was, not was)


def _times(state: Stream, plant: Stream | None, stopped: Flags) -> tuple[Signal, int]:
    """The time from 0, and how often the clock stepped back. Such a step counts as one period."""
    steps, period = np.diff(state.stamps) * 1e-9, state.last.sample_period
    if plant and (state.same_stamp(plant) < 0).mean() > 0.99:
        # Release 0.1.0 stamped a simulated Float64 with the wall clock, at whatever pace it ran.
        steps[:] = period
    steps[paused_steps(stopped)] = period
    back = steps < 0.0
    steps[back] = period
    return np.concatenate([[0.0], np.cumsum(steps)]), int(back.sum())


def _add_targets(
    signals: dict[str, Signal], state: Stream, motion: Stream, t: Signal, stopped: Flags
) -> PlanProgress | None:
    """Add the targets, and the error against them, to `signals`. Returns any plan's progress."""
    rows, recorded = state.same_stamp(motion), motion.signals()
    matched = rows >= 0
    if not matched.any():
        return None
    known = np.flatnonzero(matched)
    gaps = np.searchsorted(known, np.flatnonzero(~matched))

    def aligned(targets: Signal, shaped: Signal) -> Signal:
        asked = targets[rows]
        # Where a message is missing, the target is as far from the reference as it is nearby.
        guess = np.interp(t[~matched], t[matched], (asked - shaped)[matched])
        asked[~matched] = shaped[~matched] + guess * ~stopped[~matched]
        # One that is the same before and after has stayed.
        before, after = (asked[known[(gaps + i).clip(0, len(known) - 1)]] for i in (-1, 0))
        asked[~matched] = np.where((before == after) & ~stopped[~matched], before, asked[~matched])
        return asked

    signals["target"] = stack(map(aligned, recorded["target"].T, signals["y_ref"].T))
    parts = zip(signals["error"].T, signals["y_ref"].T, signals["target"].T, strict=True)
    signals[TARGET_ERROR] = stack(error + (shaped - asked) for error, shaped, asked in parts)
    latest = state.in_force(motion)
    plan = PlanProgress(*(keep(recorded[name][latest]) for name in PlanProgress._fields))
    # The controller's own stamps, while it ramps, match no sample.
    plan.following[stopped & ~matched] = 0.0
    return plan if plan.following.any() else None
