"""Why a recorded plan was slowed, and what to change."""

from collections import defaultdict
from collections.abc import Collection
from typing import Any

import numpy as np

from apc_ros.recordings.plan_progress import Flags, PlanProgress, Signal
from apc_ros.recordings.scratch import columns, release
from apc_ros.recordings.trace import Trace
from apc_ros.reports.finding import Finding, joint_phrase, times
from apc_ros.reports.motion_metrics import SLOWED, plan_metrics, slow_downs, spans

_LATE = 0.05  # s. A plan that ends later is worth a word, as it is on /diagnostics.
_ONSET = 0.05  # s. The clock slows within this long of a joint's saturating.
_LEAST_LEAD = 0.015  # rad. No smaller error is taken for a lag: the bag does not hold lead_max.
# Each cause of a slow-down in words, and what to do about it.
CAUSES = {
    "saturation": "{joint} was at its limit",
    "lag": "{joint} fell behind by more than lead_max",
    "limits": "it asks for more than velocity_max or acceleration_max, or has sharp corners",
    "speed_scaling": "speed_scaling was below 1",
}
_REMEDIES = {
    "saturation": "lighten that joint's load, plan with lower velocity and acceleration scaling, "
    "or raise its u_max if the motor allows",
    "lag": "look for an obstacle or a new load, plan more slowly, or raise lead_max",
    "limits": "give the planner the same limits and send velocities with the waypoints, or raise "
    "the limits if the arm allows",
}


def assess_plans(
    trace: Trace,
    plan: PlanProgress,
    sound: Flags,
    excused: Collection[str],
    findings: list[Finding],
) -> dict[str, Any]:
    """`plan_metrics`, with each slow-down's cause.

    Only `sound` samples get advice, and no joint that is `excused`.
    """
    metrics = plan_metrics(trace.t, plan)
    # A run that is shut down ends with a ramp, during which nothing is followed.
    metrics["unfinished"] |= not trace.faults and bool(plan.following[~trace.stopped][-1:].any())
    # By the number of the plan: its last row, and what slow-downs leave unexplained of its delay.
    ends = {plan.plans[row]: row for row in _last_rows(plan)}
    unexplained = {number: plan.delay[row] for number, row in ends.items()}
    losses: dict[tuple[str, str], list[dict[str, Any]]] = defaultdict(list)
    slowed = slow_downs(trace.t, plan)
    release()
    lags, usual_lag = _lags(trace, plan, [each.rows.start for each in slowed])
    for (rows, lost), lag, entry in zip(slowed, lags, metrics["slow_downs"], strict=True):
        cause, joint = _cause(trace, plan, rows, lag, usual_lag)
        entry |= {"cause": cause, "joint": joint or None}
        number = plan.plans[rows.stop - 1]
        unexplained[number] -= lost
        late = plan.delay[ends[number]] > _LATE and sound[rows.stop - 1]
        if late and cause in _REMEDIES and joint not in excused:
            losses[cause, joint].append(entry)

    for (cause, joint), entries in losses.items():
        reason, remedy = CAUSES[cause].format(joint=joint_phrase(joint)), _REMEDIES[cause]
        if cause == "limits" and trace.speed_scaling is None:
            remedy = f"unless speed_scaling was below 1, which this bag does not show, {remedy}"
        problem = (
            f"the plan was slowed {times(len(entries))} from {entries[0]['start']:.2f} s on and "
            f"lost {sum(each['lost'] for each in entries):.3g} s, because {reason}"
        )
        index = None if cause == "limits" else trace.names.index(joint)
        findings.append(Finding(problem, remedy, "plan", index))
    for number, delay in unexplained.items():
        first = int(np.argmax(plan.plans == number))
        if first and min(delay, plan.delay[first : ends[number] + 1][:50].max()) > _LATE:
            problem = (
                f"the plan sent at {trace.t[first]:.2f} s began {delay:.3g} s late, because the "
                "joints first had to stop or to reach its start"
            )
            action = "let the joints come to rest, and plan from where they are"
            findings.append(Finding(problem, action, "plan"))
            break
    release()
    return metrics


def _lags(trace: Trace, plan: PlanProgress, rows: list[int]) -> tuple[Signal, Signal]:
    """How far each joint is behind its reference at `rows`, and at most while at full speed."""
    usual = (plan.following > 0.0) & (plan.speed >= SLOWED)
    at_rows, at_most = [], []
    for i, reference in enumerate(columns(trace.signals["y_ref"])):
        lag = np.nan_to_num(-np.sign(np.gradient(reference)) * trace.signals["error"][:, i])
        at_rows.append(lag[rows])
        at_most.append(lag[usual].max(initial=0.0))
    return np.array(at_rows).T, np.array(at_most)


def _last_rows(plan: PlanProgress) -> list[int]:
    replaced = np.append(np.diff(plan.plans) != 0.0, False) & (plan.following > 0.0)
    ended = [rows.stop - 1 for rows in spans(plan.following > 0.0)]
    return sorted({*np.flatnonzero(replaced).tolist(), *ended})


def _cause(
    trace: Trace, plan: PlanProgress, rows: slice, lag: Signal, usual_lag: Signal
) -> tuple[str, str]:
    """speed_scaling, saturation, lag or limits, and the joint at fault if there is one.

    `lag` is how far each joint was behind as the slow-down began, and `usual_lag` at full speed.
    """
    speed = plan.speed[rows]
    if trace.speed_scaling is not None:
        scaling = trace.speed_scaling[rows]
        if scaling.min() < 1.0 and np.median(speed) >= 0.9 * scaling.min():
            return "speed_scaling", ""
    # The clock slows a moment after a joint saturates, and recovers long after.
    onset = slice(*np.searchsorted(trace.t, trace.t[rows.start] + np.array([-_ONSET, _ONSET])))
    saturated = np.maximum(trace.at_limit[rows].mean(axis=0), trace.at_limit[onset].mean(axis=0))
    if saturated.max() > 0.05:
        return "saturation", trace.names[int(saturated.argmax())]
    # A lag slows the clock once it passes lead_max, so it is then near its largest at full speed.
    # Slowing for a limit needs no error.
    for i in np.argsort(-lag).tolist():
        if lag[i] >= max(0.6 * usual_lag[i], _LEAST_LEAD):
            return "lag", trace.names[i]
    return "limits", ""
