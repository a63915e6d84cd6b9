"""A bag's ControllerState messages as arrays, with what the other topics say of each sample."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from apc_ros.recordings.plan_progress import PlanProgress, Signal
from apc_ros.recordings.scratch import columns, keep, release, stack
from apc_ros.recordings.streams import Stream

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
# AdaptationState's fields, and the parameters that would start from them.
LEARNED = {
    "inertia": "learned_inertia",
    "viscous": "learned_viscous",
    "friction": "learned_friction",
    "lag": "lag",
}
_SIGNALS = (
    *("position", "reference", "error", "s", "rho_u", "rho_r", "u", "u_d", "trim"),
    *("amplitude_saturated", "rate_saturated", "u_max"),
)
_FIELDS = {
    STATE: (_SIGNALS, ("tracking",)),
    MOTION: (("target",), PlanProgress._fields),
    ADAPTATION: (("gain_scale", "feedforward", *LEARNED), ()),
    REQUEST: ((), ("speed_scaling",)),
    PLANT: ((), ()),
    LIMITS: (("u_min", "u_max"), ()),
}

# A topic, and its joints.
_Source = tuple[str, tuple[str, ...]]


class Messages(Protocol):
    """A `Bag`."""

    def messages(self, kinds: Collection[str]) -> Iterable[tuple[str, str, int, Any]]: ...


@dataclass(frozen=True)
class ControllerLog:
    """One controller's run. A signal has a row a sample and a column a joint.

    A long run's signals are mapped from files. Work on one joint at a time, as `scratch` explains.
    """

    topic: str
    names: list[str]
    # From the stamps, starting at 0. Where the clock stepped back or the loop was stopped, one
    # period is put instead.
    t: NDArray[np.float64]
    signals: dict[str, NDArray[np.float64]]
    # The last message, for the settings in force.
    last: Any
    # The row at which each fault began, and its text.
    faults: list[tuple[int, str]]
    stopped: NDArray[np.bool_]
    clock_steps: int
    # The rest is known only if the bag has its topic.
    target: Signal | None = None
    plan: PlanProgress | None = None
    speed_scaling: Signal | None = None
    # Those of AdaptationState's arrays that are in use.
    adaptation: dict[str, Signal] = field(default_factory=dict)
    interface: str = ""
    # None while every command's range is ±u_max. Read it with `least_command`.
    u_min: Signal | None = None

    def least_command(self, index: int) -> Signal:
        """That joint's lower limit at each sample."""
        return -self.signals["u_max"][:, index] if self.u_min is None else self.u_min[:, index]

    @cached_property
    def at_limit(self) -> NDArray[np.bool_]:
        """Where a command is about at either of its limits."""
        flags = []
        for i, u in enumerate(columns(self.signals["u"])):
            low, high = self.least_command(i), self.signals["u_max"][:, i]
            flags.append(np.abs(2.0 * u - (low + high)) >= 0.95 * (high - low))
        return np.array(flags).T

    @cached_property
    def planned(self) -> NDArray[np.bool_]:
        """The samples at which the target is a plan's."""
        if not self.plan or self.target is None:
            return np.zeros(len(self.t), dtype=bool)
        return self.plan.in_charge(self.target)

    @cached_property
    def target_error(self) -> Signal | None:
        """The error against what the user asked for. None if the bag does not say what that was."""
        error, reference = self.signals["error"], self.signals["reference"]
        if (target := self.target) is not None:
            joints = range(len(self.names))
            return stack(error[:, i] + (reference[:, i] - target[:, i]) for i in joints)
        # A loop that is given errors shapes nothing.
        given_errors = all(np.isnan(each).all() for each in columns(self.signals["position"]))
        return error if given_errors else None


def read_controller_logs(bag: Messages) -> list[ControllerLog]:
    """One for each topic and list of joints, in any namespace."""
    streams: dict[str, dict[_Source, Stream]] = {kind: {} for kind in _FIELDS}
    faults: dict[_Source, list[tuple[int, str]]] = defaultdict(list)
    for topic, kind, time, message in bag.messages(list(_FIELDS)):
        source = (topic, tuple(message.name))
        if (stream := streams[kind].get(source)) is None:
            stream = streams[kind][source] = Stream(*_FIELDS[kind])
        before = stream.last
        added = stream.add(message, time, whole=kind == STATE)
        if added and kind == STATE and message.fault and not (before and before.fault):
            faults[source].append((len(stream) - 1, message.fault))
    states = {key: each for key, each in streams.pop(STATE).items() if len(each) > 1 and key[1]}
    logs = []
    for source, stream in states.items():
        beside = {kind: _partner(source, states, found) for kind, found in streams.items()}
        logs.append(_assemble(source[0], stream, faults[source], beside))
    return logs


def paused_steps(stopped: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The steps between samples whose length is unknown, and counts as one period.

    While stopped the stamps may be the controller's own, from another clock.
    """
    return stopped[1:] | stopped[:-1]


def _partner(
    source: _Source, controllers: Iterable[_Source], streams: dict[_Source, Stream]
) -> Stream | None:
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
    topic: str, state: Stream, faults: list[tuple[int, str]], beside: dict[str, Stream | None]
) -> ControllerLog:
    signals, period = state.signals(), state.last.sample_period
    stopped = signals.pop("tracking") == 0.0
    steps = np.diff(state.stamps) * 1e-9
    if (plant := beside[PLANT]) and (state.same_stamp(plant) < 0).mean() > 0.99:
        # Release 0.1.0 stamped a simulated Float64 with the wall clock, at whatever pace it ran.
        steps[:] = period
    paused = paused_steps(stopped)
    clock_steps = int(np.sum((steps < 0.0) & ~paused))
    t = np.concatenate([[0.0], np.cumsum(np.where((steps < 0.0) | paused, period, steps))])

    del steps
    release()

    known: dict[str, Any] = {}
    if motion := beside[MOTION]:
        known |= _motion(state, motion, t, signals["reference"], stopped)
    if request := beside[REQUEST]:
        known["speed_scaling"] = keep(request.signals()["speed_scaling"][state.in_force(request)])
    if limits := beside[LIMITS]:
        low, high = limits.signals().values()
        if (low != -high).any():
            rows = state.in_force(limits)
            known["u_min"] = stack(each[rows] for each in low.T)
    if adaptation := beside[ADAPTATION]:
        rows = state.in_force(adaptation)
        known["interface"] = adaptation.last.interface
        known["adaptation"] = {
            name: stack(each[rows] for each in columns(values))
            for name, values in adaptation.signals().items()
            if any(np.nan_to_num(each).any() for each in columns(values))
        }
    names = list(state.last.name)
    return ControllerLog(
        topic, names, t, signals, state.last, faults, stopped, clock_steps, **known
    )


def _motion(
    state: Stream, motion: Stream, t: Signal, reference: Signal, stopped: NDArray[np.bool_]
) -> dict[str, Any]:
    rows, signals = state.same_stamp(motion), motion.signals()
    matched = rows >= 0
    if not matched.any():
        return {}

    def aligned(recorded: Signal, shaped: Signal) -> Signal:
        asked = recorded[rows]
        # Where a message is missing, the target is as far from the reference as it is nearby.
        guess = np.interp(t[~matched], t[matched], (asked - shaped)[matched])
        asked[~matched] = shaped[~matched] + guess * ~stopped[~matched]
        return asked

    target = stack(map(aligned, signals["target"].T, reference.T))
    latest = state.in_force(motion)
    plan = PlanProgress(*(keep(signals[name][latest]) for name in PlanProgress._fields))
    # The controller's own stamps, while it ramps, match no sample.
    plan.following[stopped & ~matched] = 0.0
    return {"target": target, "plan": plan if plan.following.any() else None}
