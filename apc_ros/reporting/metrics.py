"""The paper's performance indices, and a few of ours."""

import numpy as np
from numpy.typing import NDArray

FINAL_WINDOW = 4.0

Metrics = dict[str, float | None]


def axis_metrics(
    t: NDArray[np.float64], error: NDArray[np.float64], u: NDArray[np.float64], band: float
) -> Metrics:
    """`settling_time` is None if the error ends outside `band`."""
    size, steps, changes = np.abs(error), np.diff(t), np.abs(np.diff(u))
    span = t[-1] - t[0]
    mean = np.sum(0.5 * (size[1:] + size[:-1]) * steps) / span if span else size[0]
    return {
        "settling_time": settling_time(t, size, band),
        "settling_band": band,
        "mean_abs_error": float(mean),
        "max_abs_error": float(size.max()),
        "final_error": float(size[t >= t[-1] - min(FINAL_WINDOW, 0.5 * span)].max()),
        "integral_abs_u": float(np.sum(np.abs(u[:-1]) * steps)),
        "integral_abs_u_rate": float(changes.sum()),
        "max_abs_u": float(np.abs(u).max()),
        "max_abs_u_step": float(changes.max(initial=0.0)),
    }


def settling_time(t: NDArray[np.float64], size: NDArray[np.float64], band: float) -> float | None:
    """When `size` enters `band` for good, interpolated between samples."""
    outside = np.flatnonzero(size > band)
    if not len(outside):
        return 0.0
    last = outside[-1]
    if last == len(t) - 1:
        return None
    share = (size[last] - band) / (size[last] - size[last + 1])
    return float(t[last] + share * (t[last + 1] - t[last]) - t[0])
