"""Metrics of a recorded run, and what to change."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from apc_ros.control.chatter import SwingCounter
from apc_ros.reporting.controller_log import ControllerLog
from apc_ros.reporting.metrics import axis_metrics

_SATURATED_SHARE = 0.05
_INFLATED = 2.0


@dataclass(frozen=True)
class Assessment:
    timing: dict[str, float]
    joints: dict[str, dict[str, Any]]
    advice: list[str]


def assess(log: ControllerLog) -> Assessment:
    advice = [f"fault at {log.t[row]:.3f} s: {text}" for row, text in log.faults]
    timing = _timing(log, advice)
    joints = {name or "axis": _joint(log, i, advice) for i, name in enumerate(log.names)}
    return Assessment(timing, joints, advice)


def _timing(log: ControllerLog, advice: list[str]) -> dict[str, float]:
    steps, period = np.diff(log.t), log.last.sample_period
    typical = float(np.median(steps))
    gaps = int(np.sum(steps > 1.75 * typical))
    if abs(typical - period) > 0.2 * period:
        advice.append(
            f"samples are {1e3 * typical:.3g} ms apart, but sample_period is {period:g}: "
            f"fix the driver's rate, or set sample_period to {typical:.3g} and tune again"
        )
    if gaps > 0.01 * len(steps):
        advice.append(
            f"{gaps / len(steps):.1%} of the samples follow a gap, the longest "
            f"{1e3 * steps.max():.3g} ms: check the link and the CPU's load, or use composed:=true"
        )
    if log.clock_steps:
        advice.append(f"the clock stepped back {log.clock_steps} time(s); the runs are joined")
    return {
        "samples": len(log.t),
        "duration": float(log.t[-1]),
        "sample_period": period,
        "median_interval": typical,
        "p99_interval": float(np.percentile(steps, 99)),
        "longest_interval": float(steps.max()),
        "gaps": gaps,
    }


def _joint(log: ControllerLog, index: int, advice: list[str]) -> dict[str, Any]:
    name = log.names[index] or "the axis"
    signal = {key: np.nan_to_num(values[:, index]) for key, values in log.signals.items()}
    bound, rho_inf = float(log.last.error_bound[index]), float(log.last.rho_u_inf[index])
    metrics: dict[str, Any] = dict(axis_metrics(log.t, signal["error"], signal["u"], bound))
    running = ~log.stopped
    amplitude, rate = (
        float(np.mean(signal[f"{kind}_saturated"] * running)) for kind in ("amplitude", "rate")
    )
    chatter, chatter_share = _chatter(log.t, signal["u"], signal["u_max"])
    narrowest = np.maximum(np.minimum.accumulate(signal["rho_u"]), rho_inf)
    inflation = signal["rho_u"] / narrowest

    if chatter:
        advice.append(
            f"{name} chatters at {chatter:.3g} Hz for {chatter_share:.0%} of the run: raise "
            f"rho_u_inf to {2.0 * rho_inf:.3g} (from {rho_inf:.3g}), which halves its gain"
        )
    elif amplitude > _SATURATED_SHARE:
        advice.append(
            f"{name} is at its effort limit for {amplitude:.0%} of the run: lower velocity_max and "
            f"acceleration_max, or raise u_max (now {log.last.u_max[index]:g}) if the motor allows"
        )
    elif rate > _SATURATED_SHARE:
        advice.append(
            f"{name} is at its rate limit for {rate:.0%} of the run: if it is noisy, raise "
            f"rho_u_inf to {2.0 * rho_inf:.3g}; if not, lower acceleration_max"
        )
    elif inflation.max() > _INFLATED:
        advice.append(
            f"{name}'s funnel inflated {inflation.max():.3g} times at "
            f"{log.t[inflation.argmax()]:.2f} s: it was knocked or asked for more than it can give"
        )
    tail = signal["error"][running & (log.t > 0.75 * log.t[-1])]
    steady = len(tail) and abs(tail.mean()) > max(5.0 * tail.std(), 0.02 * bound)
    if steady and not signal["trim"].any():
        advice.append(
            f"{name} ends {tail.mean():.3g} off its reference under a steady load: "
            "set trim_rate to 2"
        )
    return metrics | {
        "amplitude_saturated_share": amplitude,
        "rate_saturated_share": rate,
        "largest_inflation": float(inflation.max()),
        "chatter_frequency": chatter,
    }


def _chatter(t: NDArray[np.float64], u: NDArray[np.float64], u_max: NDArray) -> tuple[float, float]:
    """The typical frequency in the seconds that chatter, if several do, and their share."""
    counter, frequencies = SwingCounter(), []
    windows = max(1, min(math.floor(t[-1]), len(t) // 10))
    for rows in np.array_split(np.arange(len(t)), windows):
        limit = float(u_max[rows[0]])
        for value in u[rows].tolist():
            counter.add(value, limit)
        frequencies.append(counter.take_frequency(max(t[rows[-1]] - t[rows[0]], 1e-9)))
    found = [each for each in frequencies if each]
    if len(found) < min(2, windows):
        return 0.0, 0.0
    return float(np.median(found)), len(found) / windows
