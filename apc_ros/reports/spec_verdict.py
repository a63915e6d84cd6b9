"""Whether a run met the spec that its file was tuned for."""

from typing import Any, NamedTuple

import numpy as np

from apc_ros.parameters.spec_settings import SpecSettings
from apc_ros.recordings.plan_progress import Flags, Signal
from apc_ros.recordings.trace import INTERRUPTED, Trace
from apc_ros.reports.finding import joint_phrase, times

_STEP_SLACK = 1.05  # Times the spec's step. A step starts from a reading, which is never exact.
_LEAST_WATCHED = 0.5  # Of the settling time. An error that was watched for less may yet swing out.


class SpecVerdict(NamedTuple):
    """`met` is None if the run cannot tell. `error` is the largest after the settling time."""

    met: bool | None
    error: float | None
    text: str


def judge_specs(trace: Trace) -> dict[str, SpecVerdict]:
    """For each axis that has a spec."""
    return {
        trace.names[axis] or "axis": _judge(trace, axis, spec)
        for axis, spec in enumerate(trace.specs)
        if spec.spec_accuracy
    }


def as_json(verdicts: dict[str, SpecVerdict]) -> dict[str, Any]:
    """What `metrics.json` gains. A file with no spec adds nothing."""
    return {"spec": {name: each._asdict() for name, each in verdicts.items()}} if verdicts else {}


def _judge(trace: Trace, axis: int, spec: SpecSettings) -> SpecVerdict:
    t, name, time = trace.t, trace.names[axis], spec.spec_settling_time
    subject = f"the spec of {joint_phrase(name)}" if name else "the spec"
    subject += f", {spec.spec_accuracy:g} after {time:.3g} s,"
    if trace.faults or trace.ended not in ("", INTERRUPTED):
        return SpecVerdict(False, None, f"{subject} was missed: the run failed")
    if "target" not in trace.signals:
        return SpecVerdict(None, None, f"{subject} was not judged: the run holds no targets")
    size = np.nan_to_num(np.abs(trace.target_error[:, axis]))
    events = _events(np.nan_to_num(trace.signals["target"][:, axis]), trace.stopped, spec)
    latest = np.maximum.accumulate(np.where(events, np.arange(len(t)), 0))
    settled = (t - t[latest] >= time) & ~trace.stopped
    covered = size[latest] <= _STEP_SLACK * spec.spec_step + spec.spec_accuracy
    judged = settled if spec.spec_sine else settled & covered
    loads = _excuse_loads(t, size, judged, spec) if spec.spec_load else 0

    row = int(np.argmax(size * judged))
    error = float(size[row] * judged[row])
    notes = [f"{times(loads)}, a new load was taken to have come"] if loads else []
    if not spec.spec_sine and (settled & ~covered).any():
        notes.append(f"steps of over {spec.spec_step:g} were left out")
    largest = float(size[latest[judged]].max(initial=0.0))
    if spec.spec_accuracy < largest < spec.spec_step / _STEP_SLACK:
        notes.append(f"the largest step judged was {largest:.3g} of its {spec.spec_step:g}")
    met: bool | None = None
    if error > spec.spec_accuracy:
        met, outcome = False, f"was missed: the error was {error:.3g} at {t[row]:.2f} s"
    elif np.diff(t)[judged[1:]].sum() < _LEAST_WATCHED * time:
        rest = "the run to last" if spec.spec_sine else "the target to rest for"
        outcome = f"was not judged: that needs {rest} {(1 + _LEAST_WATCHED) * time:.3g} s"
    elif spec.spec_step and largest <= spec.spec_accuracy and not loads:
        outcome = f"was not judged: no step was followed by a rest of over {time:.3g} s"
    else:
        met, outcome = True, f"was met: the error was then at most {error:.3g}"
    return SpecVerdict(
        met, None if met is None else error, "; ".join([f"{subject} {outcome}", *notes])
    )


def _events(target: Signal, stopped: Flags, spec: SpecSettings) -> Flags:
    """The samples from which the settling time counts: the start, and a change of the target.

    A sine changes all the time, so only its first change counts. A late measurement is no event.
    """
    changes = np.zeros(len(target), dtype=bool)
    changes[~stopped] = np.diff(target[~stopped], prepend=np.inf) != 0.0
    return changes & (np.cumsum(changes) <= 2) if spec.spec_sine else changes


def _excuse_loads(t: Signal, size: Signal, judged: Flags, spec: SpecSettings) -> int:
    """Take the settling time after each new load out of `judged`, and return how many there were.

    A run does not record its loads. One is taken to have come when the error leaves its band,
    after it has been in there for as long as the settling time.
    """
    time, outside = spec.spec_settling_time, np.flatnonzero(size > spec.spec_accuracy)
    calm = np.diff(t[outside], prepend=-np.inf) >= time
    starts = outside[calm & judged[outside]]
    for row in starts:
        judged[row : np.searchsorted(t, t[row] + time)] = False
    return len(starts)
