"""The paper's performance indices, and a few of ours."""

import numpy as np

from apc_ros.recordings.plan_progress import Flags, Signal
from apc_ros.recordings.scratch import release
from apc_ros.recordings.trace import Trace
from apc_ros.reports.motion_metrics import stream_metrics

FINAL_WINDOW = 4.0  # s. It holds a whole period of the paper's wing-rock reference.

Metrics = dict[str, float | None]


def trace_metrics(trace: Trace, axis: int, band: float, sound: Flags) -> Metrics:
    """Those against what was asked for, if that is known, and then the law's own.

    Only `sound` samples count towards a stream's delay.
    """

    def signal(name: str) -> Signal:
        release()
        return finite(trace.signals[name][:, axis])

    t, metrics = trace.t, Metrics()
    if trace.knows_targets:
        metrics |= _target_metrics(t, finite(trace.target_error[:, axis]), band, trace.planned)
    if "target" in trace.signals:
        metrics |= stream_metrics(t, signal("target"), signal("y_ref"), sound & ~trace.planned)
    return metrics | axis_metrics(t, signal("error"), signal("u"), band)


def finite(values: Signal) -> Signal:
    """With 0 for NaN. Copied only where that is needed, since a long bag fills the memory."""
    return values if np.isfinite(values).all() else np.nan_to_num(values)


def axis_metrics(t: Signal, error: Signal, u: Signal, band: float) -> Metrics:
    """`settling_time` is None if the error ends outside `band`."""
    size, steps, changes = np.abs(error), np.diff(t), np.abs(np.diff(u))
    return {
        "settling_time": settling_time(t, size, band),
        "settling_band": band,
        "mean_abs_error": _mean(t, size),
        "max_abs_error": float(size.max()),
        "final_error": _final(t, size),
        "integral_abs_u": float(np.sum(np.abs(u[:-1]) * steps)),
        "integral_abs_u_rate": float(changes.sum()),
        "max_abs_u": float(np.abs(u).max()),
        "max_abs_u_step": float(changes.max(initial=0.0)),
    }


def _target_metrics(t: Signal, error: Signal, band: float, planned: Flags) -> Metrics:
    """The same measures of the `error` against what the user asked for: a plan, where `planned`."""
    size = np.abs(error)
    return {
        **({"max_abs_plan_error": float(size[planned].max())} if planned.any() else {}),
        "max_abs_target_error": float(size.max()),
        "mean_abs_target_error": _mean(t, size),
        "final_target_error": _final(t, size),
        "last_target_error": float(size[-1]),
        "target_settling_time": settling_time(t, size, band),
    }


def settling_time(t: Signal, size: Signal, band: float) -> float | None:
    """When `size` enters `band` for good, interpolated between samples."""
    outside = np.flatnonzero(size > band)
    if not len(outside):
        return 0.0
    last = outside[-1]
    if last == len(t) - 1:
        return None
    share = (size[last] - band) / (size[last] - size[last + 1])
    return float(t[last] + share * (t[last + 1] - t[last]) - t[0])


def final_window(t: Signal) -> float:
    """How many seconds at the end of the run a final error is the largest of."""
    return float(min(FINAL_WINDOW, 0.5 * (t[-1] - t[0])))


def _mean(t: Signal, size: Signal) -> float:
    span = t[-1] - t[0]
    return float(np.sum(0.5 * (size[1:] + size[:-1]) * np.diff(t)) / span if span else size[0])


def _final(t: Signal, size: Signal) -> float:
    return float(size[t >= t[-1] - final_window(t)].max())
