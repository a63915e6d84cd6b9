"""The paper's performance indices, and a few of ours."""

from itertools import pairwise

import numpy as np

from apc_ros.recordings.plan_progress import Flags, Signal
from apc_ros.recordings.scratch import release
from apc_ros.recordings.trace import Trace
from apc_ros.reports.motion_metrics import spans, stream_metrics
from apc_ros.reports.symptoms import steps

FINAL_WINDOW = 4.0  # s. It holds a whole period of the paper's wing-rock reference.
_LIKE_STAY = 0.5  # Of the last stay in the band. The stays of an uneven swing differ by less.

Metrics = dict[str, float | None]
Band = float | Signal  # One width, or the one in force at each sample.


def trace_metrics(trace: Trace, axis: int, band: Band, sound: Flags) -> Metrics:
    """Those against what was asked for, if that is known, and then the law's own.

    Only `sound` samples count towards a stream's delay.
    """

    def signal(name: str) -> Signal:
        release()
        return finite(trace.signals[name][:, axis])

    t, metrics = trace.t, Metrics()
    jumps = steps(signal("target" if "target" in trace.signals else "y_ref"), band)
    since = int(np.flatnonzero(jumps).max(initial=0))
    if trace.knows_targets:
        error = finite(trace.target_error[:, axis])
        metrics |= _target_metrics(t, error, band, trace.planned, since)
    if "target" in trace.signals:
        metrics |= stream_metrics(t, signal("target"), signal("y_ref"), sound & ~trace.planned)
    return metrics | axis_metrics(t, signal("error"), signal("u"), band, since)


def finite(values: Signal) -> Signal:
    """With 0 for NaN. Copied only where that is needed, since a long bag fills the memory."""
    return values if np.isfinite(values).all() else np.nan_to_num(values)


def axis_metrics(t: Signal, error: Signal, u: Signal, band: Band, since: int = 0) -> Metrics:
    """`settling_time` is None if the error has not settled within `band`."""
    size, periods, changes = np.abs(error), np.diff(t), np.abs(np.diff(u))
    return {
        "settling_time": settling_time(t, size, band, since),
        "settling_band": float(np.ravel(band)[-1]),
        "mean_abs_error": _mean(t, size),
        "max_abs_error": float(size.max()),
        "final_error": _final(t, size),
        "integral_abs_u": float(np.sum(np.abs(u[:-1]) * periods)),
        "integral_abs_u_rate": float(changes.sum()),
        "max_abs_u": float(np.abs(u).max()),
        "max_abs_u_step": float(changes.max(initial=0.0)),
    }


def _target_metrics(t: Signal, error: Signal, band: Band, planned: Flags, since: int) -> Metrics:
    """The same measures of the `error` against what the user asked for: a plan, where `planned`."""
    size = np.abs(error)
    return {
        **({"max_abs_plan_error": float(size[planned].max())} if planned.any() else {}),
        "max_abs_target_error": float(size.max()),
        "mean_abs_target_error": _mean(t, size),
        "final_target_error": _final(t, size),
        "last_target_error": float(size[-1]),
        "target_settling_time": settling_time(t, size, band, since),
    }


def settling_time(t: Signal, size: Signal, band: Band, since: int = 0) -> float | None:
    """When `size` enters `band` for good, interpolated between samples.

    None if it ends outside, or if it may only be swinging through. The target last stepped at the
    row `since`, so an error that left the band until then was asked to.
    """
    excess = size - band
    excursions = spans(excess > 0.0)
    if not excursions:
        return 0.0
    last = excursions[-1].stop - 1
    if last == len(t) - 1:
        return None
    step, fall = t[last + 1] - t[last], excess[last] - excess[last + 1]
    entered = t[last] + step * excess[last] / fall
    stay = t[-1] - entered
    # A wide swing crosses the band at the speed with which it entered, and spends longer outside.
    crossing = 2.0 * np.broadcast_to(band, t.shape)[last] * step / fall
    if stay < min(crossing, entered - t[excursions[-1].start]):
        return None
    # A narrow one has left after such a stay before. Once may have been a knock.
    stays = [t[b.start] - t[a.stop - 1] for a, b in pairwise(excursions) if a.stop > since]
    if sum(each > _LIKE_STAY * stay for each in stays) >= 2:
        return None
    return float(entered - t[0])


def final_window(t: Signal) -> float:
    """How many seconds at the end of the run a final error is the largest of."""
    return float(min(FINAL_WINDOW, 0.5 * (t[-1] - t[0])))


def _mean(t: Signal, size: Signal) -> float:
    span = t[-1] - t[0]
    return float(np.sum(0.5 * (size[1:] + size[:-1]) * np.diff(t)) / span if span else size[0])


def _final(t: Signal, size: Signal) -> float:
    return float(size[t >= t[-1] - final_window(t)].max())
