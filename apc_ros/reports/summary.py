"""What `apc report` prints for one controller."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from apc_ros.recordings import scratch
from apc_ros.recordings.trace import Trace
from apc_ros.reports.advice import Assessment
from apc_ros.reports.change_marks import describe_changes
from apc_ros.reports.finding import joint_phrase, sentence
from apc_ros.reports.metrics import final_window
from apc_ros.reports.motion_metrics import describe_plans
from apc_ros.reports.plan_advice import CAUSES

_MOST_SLOW_DOWNS = 5  # Lines. The rest are in metrics.json.
_SATURATED = (
    '"saturated" is the share of the whole run at the amplitude or rate limit, whichever is more.',
    "A finding or a note gives the share for one limit, once the error has first settled.",
)
_Columns = dict[str, Iterable[Any]]


def describe_run(trace: Trace, result: Assessment) -> list[str]:
    """All the advice, then each joint's errors, any delay, and what was learned."""
    lines = []
    # A single finding is in the verdict already.
    if len(result.advice) > 1:
        lines += ["All findings:", *(f"- {line}" for line in result.advice), ""]
    units = trace.units
    lines.append(f"Errors are in {units.error}, and commands in {units.command}.")
    lines += _table(list(result.joints), _errors(trace, result))
    if any(map(_saturated_share, result.joints.values())):
        lines += _SATURATED
    if result.plan:
        lines += _plan(result.plan)
    lines += [f"Changed {each}." for each in describe_changes(trace)]
    if len(result.specs) > 1:  # A single one is in the verdict already.
        lines += [sentence(each.text) for each in result.specs.values()]
    joints = result.joints.values()
    if learned := next(iter(joints)).get("learned"):
        unit = "s" if list(learned) == ["lag"] else "SI units"
        columns: _Columns = {name: [m["learned"][name] for m in joints] for name in learned}
        lines.append(f"The controller had learned these values by the end, in {unit}:")
        lines += _table(list(result.joints), columns)
    for note in result.notes:
        lines.append(f"Note: {sentence(note)}")
    heading = f"Details of {trace.title}, {len(trace.t)} samples over {trace.t[-1]:.1f} s:"
    return [heading, *(line and f"  {line}" for line in lines)]


def _errors(trace: Trace, result: Assessment) -> _Columns:
    """The error against what was asked for comes first, and any delay beside it."""
    joints = result.joints.values()
    columns: _Columns = {}
    if "target" in trace.signals:
        free = ~trace.planned
        if trace.plan:
            columns["off the plan"] = (m["max_abs_plan_error"] for m in joints)
        targets = scratch.columns(trace.signals["target"])
        moves = ((np.abs(np.diff(each[free])) > 0.0).any() for each in targets)
        if not trace.plan or any(moves):
            errors = scratch.columns(trace.target_error)
            columns["off the targets"] = [np.fmax.reduce(np.abs(each[free])) for each in errors]
        columns["at the end"] = (m["last_target_error"] for m in joints)
        if any(m.get("held_back") for m in joints):
            columns["delay, s"] = (f"{m.get('stream_delay', 0.0):.3f}" for m in joints)
        columns["off the reference"] = (m["max_abs_error"] for m in joints)
    else:
        columns["largest error"] = (m["max_abs_error"] for m in joints)
        columns[f"largest in the last {final_window(trace.t):.3g} s"] = (
            m["final_error"] for m in joints
        )
    columns["largest command"] = (m["max_abs_u"] for m in joints)
    columns["saturated"] = (f"{_saturated_share(m):.1%}" for m in joints)
    return columns


def _saturated_share(metrics: dict[str, Any]) -> float:
    return float(max(metrics["amplitude_saturated_share"], metrics["rate_saturated_share"]))


def _plan(plan: dict[str, Any]) -> list[str]:
    slowed = plan["slow_downs"]
    worst = sorted(slowed, key=lambda each: -each["lost"])[:_MOST_SLOW_DOWNS]
    return [sentence(describe_plans(plan))] + [
        f"  From {each['start']:.2f} to {each['end']:.2f} s it slowed to {each['least_speed']:.0%} "
        f"and lost {each['lost']:.3f} s, because "
        f"{CAUSES[each['cause']].format(joint=joint_phrase(each['joint'] or ''))}."
        for each in slowed
        if each in worst
    ]


def _table(names: Sequence[str], columns: _Columns) -> list[str]:
    width = max(map(len, names))
    lines = [f"{name:{width}}" for name in ("", *names)]
    for title, values in columns.items():
        cells = [title, *(each if isinstance(each, str) else f"{each:.3g}" for each in values)]
        width = max(map(len, cells))
        lines = [f"{line}  {cell:>{width}}" for line, cell in zip(lines, cells, strict=True)]
    return lines
