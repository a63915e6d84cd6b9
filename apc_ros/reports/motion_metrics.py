"""How late a plan ran, and how far shaping held a reference back from a stream of targets."""

from typing import Any, NamedTuple

import numpy as np

from apc_ros.recordings.plan_progress import Flags, PlanProgress, Signal
from apc_ros.reports.finding import times

SLOWED = 0.99  # A plan is slowed while its clock runs below this rate.
_LEAST_LOSS = 0.01  # s. A slow-down that costs less is only a corner.
_JOINED = 0.1  # s. Slow spells this close are one slow-down.
_STREAM_GAP = 0.25  # s. Targets that change this often are a stream, as they are to the shaper.


class SlowDown(NamedTuple):
    """`lost` is the delay that it added, s."""

    rows: slice
    lost: float


def spans(flags: Flags) -> list[slice]:
    """Each unbroken run of set flags."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return [slice(a, b) for a, b in zip(edges[::2], edges[1::2], strict=True)]


def slow_downs(t: Signal, plan: PlanProgress) -> list[SlowDown]:
    """Braking after a cancel is none, since nobody waits for that plan any more."""
    slow = (plan.following > 0.0) & (plan.speed < SLOWED)
    joined: list[slice] = []
    for rows in spans(slow):
        if joined and t[rows.start] - t[joined[-1].stop - 1] < _JOINED:
            rows = slice(joined.pop().start, rows.stop)
        joined.append(rows)
    # A new plan's delay starts afresh.
    gained = np.diff(plan.delay, prepend=0.0) * (np.diff(plan.plans, prepend=0.0) == 0.0)
    found = [SlowDown(rows, float(gained[rows].sum())) for rows in joined]
    return [each for each in found if each.lost >= _LEAST_LOSS]


def plan_metrics(t: Signal, plan: PlanProgress) -> dict[str, Any]:
    """`delay` is the last plan's at its end, or at the run's if that came first."""
    following = plan.following > 0.0
    last = np.flatnonzero(following)[-1:]
    return {
        "plans": len(np.unique(plan.plans[following])),
        "delay": float(plan.delay[plan.plans == plan.plans[last]][-1]) if len(last) else 0.0,
        "max_delay": float(plan.delay[following].max(initial=0.0)),
        "following_time": float(np.diff(t) @ following[1:]),
        "unfinished": bool(following[-1]),
        "cut_short": [float(t[row]) for row in _cut_short(plan)],
        "slow_downs": [
            {
                "start": float(t[rows.start]),
                "end": float(t[rows.stop - 1]),
                "least_speed": float(plan.speed[rows].min()),
                "lost": lost,
            }
            for rows, lost in slow_downs(t, plan)
        ],
    }


def _cut_short(plan: PlanProgress) -> list[int]:
    """The rows at which a plan ended while its clock still ran, and so had to brake."""
    ends = [rows.stop for rows in spans(plan.following > 0.0)]
    return [row for row in ends if (plan.speed[row : row + 2] < 1.0).any()]


def describe_plans(metrics: dict[str, Any]) -> str:
    """`plan_metrics` in a line."""
    count, slowed = metrics["plans"], metrics["slow_downs"]
    text = "the plan" if count == 1 else f"{count} plans"
    text += f" ran for {metrics['following_time']:.2f} s, "
    if metrics["max_delay"] < 0.0005:
        text += "on time"
    elif count == 1 and metrics["delay"] >= 0.0005:
        text += f"{metrics['delay']:.3f} s late"
    else:
        text += f"at most {metrics['max_delay']:.3f} s late"
    if slowed:
        least = min(each["least_speed"] for each in slowed)
        text += f", and slowed down {times(len(slowed))}, to {least:.0%} of the planned speed"
    if cut := metrics["cut_short"]:
        text += f"; canceled or aborted at {cut[0]:.2f} s"
        text += f", and {times(len(cut) - 1)} more" * (len(cut) > 1)
    return text + "; the run ended first" * metrics["unfinished"]


def stream_metrics(
    t: Signal, target: Signal, reference: Signal, streamed: Flags
) -> dict[str, float]:
    """How far, and how late, one reference was behind its stream. Empty if there was none.

    `streamed` marks the samples at which targets were in force.
    """
    changes = np.flatnonzero((np.diff(target) != 0.0) & streamed[1:] & streamed[:-1]) + 1
    close = np.diff(t[changes]) < _STREAM_GAP
    # Two steps in a row are not yet a stream.
    rows = changes[2:][close[1:] & close[:-1]]
    if not len(rows):
        return {}
    # Just before a target comes, the one before it has had all its time.
    behind = (target - reference)[rows - 1]
    before = changes[np.searchsorted(changes, rows) - 1]
    speed = (target[rows] - target[before]) / np.maximum(t[rows] - t[before], 1e-9)
    # A jump within a stream says nothing of its delay.
    even = np.abs(speed) <= 3.0 * np.percentile(np.abs(speed), 90)
    gap = (target - reference)[rows]
    delay = float(gap[even] @ speed[even] / max(speed[even] @ speed[even], 1e-300))
    return {"held_back": float(np.abs(behind).max()), "stream_delay": max(delay, 0.0)}
