"""The panes on a plan, which a run's plot and a bag's report share."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from apc_ros.recordings.scratch import columns
from apc_ros.reports import style
from apc_ros.reports.motion_metrics import PlanProgress, Signal, slow_downs

_BINS = 1500


def plot_plan(
    panes: Sequence[Any],
    t: Signal,
    plan: PlanProgress,
    names: Sequence[str],
    error: Signal,
    planned: NDArray[np.bool_],
    unit: str = "rad or m",
) -> None:
    """In four `panes`: the error against the plan over time and by joint, the delay and speed."""
    worst, by_joint, delay, speed = panes
    furthest, largest = np.full(len(t), np.nan), []
    for column in columns(error):
        size = np.where(planned, np.abs(column), np.nan)
        np.fmax(furthest, size, out=furthest)
        largest.append(np.fmax.reduce(size))
    worst.plot(*envelope(t, furthest), color=style.BLUE, lw=1.0)
    worst.set_ylim(bottom=0.0)
    worst.set_xlim(t[0], max(t[-1], t[0] + 1e-9))
    style.label(worst, "Error from the plan: the furthest joint")
    worst.set_ylabel(unit, fontsize=9)

    by_joint.barh(range(len(names)), largest, color=style.BLUE)
    by_joint.set_yticks(range(len(names)), names, fontsize=8, parse_math=False)
    by_joint.invert_yaxis()
    by_joint.margins(x=0.05)
    by_joint.locator_params("x", nbins=5)
    style.label(by_joint, "Error from the plan: each joint's largest", unit)

    plot_delay(delay, t, plan)
    style.label(delay, "The plan's delay", legend="upper left")
    delay.set_ylabel("s", fontsize=9)
    speed.plot(*envelope(t, plan.speed), color=style.BLUE, lw=1.0)
    speed.set_ylim(-0.05, max(1.1, 1.05 * plan.speed.max()))
    _shade_plan(speed, t, plan)
    style.label(speed, "The rate of its clock", legend=None)
    speed.set_ylabel("s of plan per s", fontsize=9)


def plot_delay(pane: Any, t: Signal, plan: PlanProgress) -> None:
    """How far the plan is behind its own times, in seconds."""
    pane.plot(*envelope(t, plan.delay), color=style.BLUE, lw=1.0)
    top = max(1.1 * plan.delay.max(), 0.05)
    pane.set_ylim(-0.05 * top, top)
    _shade_plan(pane, t, plan)


def _shade_plan(pane: Any, t: Signal, plan: PlanProgress) -> None:
    slowed = np.zeros(len(t), dtype=bool)
    for each in slow_downs(t, plan):
        slowed[each.rows] = True
    shade(pane, t, (plan.following > 0.0) & ~slowed, style.GREEN, "following", 0.12)
    shade(pane, t, slowed, style.ORANGE, "slowed")


def shade(
    pane: Any, t: Signal, flags: NDArray[np.bool_], colour: str, text: str, alpha: float = 0.3
) -> None:
    """Colour the times at which `flags` are set, if there are any."""
    if flags.any():
        starts = _bin_starts(len(t))
        pane.fill_between(
            np.append(t[starts], t[-1]),
            0,
            np.append(np.logical_or.reduceat(flags, starts), False),
            step="post",
            transform=pane.get_xaxis_transform(),
            color=colour,
            alpha=alpha,
            lw=0,
            label=text,
        )


def envelope(t: Signal, values: NDArray) -> tuple[NDArray, NDArray]:
    """A long signal as each bin's least and greatest value, so that no spike is lost."""
    starts = _bin_starts(len(t))
    if len(starts) == len(t):
        return t, values
    extremes = np.column_stack([np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)])
    return np.repeat(t[starts], 2), extremes.ravel()


def _bin_starts(count: int) -> NDArray[np.intp]:
    if count <= 4 * _BINS:
        return np.arange(count)
    return np.linspace(0, count, _BINS, endpoint=False, dtype=np.intp)
