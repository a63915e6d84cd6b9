"""What `apc report` prints for one controller."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from apc_ros.recordings.controller_log import ControllerLog
from apc_ros.reporting.advice import Assessment
from apc_ros.reporting.motion_metrics import describe_plans

_MOST_SLOW_DOWNS = 5


def summarise_log(log: ControllerLog, result: Assessment) -> list[str]:
    """The error against what was asked for comes first, and any delay beside it."""
    joints = result.joints.values()
    columns: dict[str, Iterable[Any]] = {}
    if log.target is not None and log.target_error is not None:
        if log.plan:
            columns["off the plan"] = (m["max_abs_plan_error"] for m in joints)
        if not log.plan or (np.diff(log.target[~log.planned], axis=0) != 0.0).any():
            columns["off the targets"] = np.abs(log.target_error[~log.planned]).max(axis=0)
        columns["at the end"] = (m["last_target_error"] for m in joints)
        if any(m.get("held_back") for m in joints):
            columns["delay, s"] = (f"{m.get('stream_delay', 0.0):.3f}" for m in joints)
        columns["off the reference"] = (m["max_abs_error"] for m in joints)
    else:
        columns["largest error"] = (m["max_abs_error"] for m in joints)
        columns["final error"] = (m["final_error"] for m in joints)
    columns["largest |u|"] = (m["max_abs_u"] for m in joints)
    columns["saturated"] = (
        f"{max(m['amplitude_saturated_share'], m['rate_saturated_share']):.1%}" for m in joints
    )
    lines = _table(list(result.joints), columns)

    if result.plan:
        lines.append(describe_plans(result.plan))
        slowed = result.plan["slow_downs"]
        worst = sorted(slowed, key=lambda each: -each["lost"])[:_MOST_SLOW_DOWNS]
        lines += [
            f"  {each['start']:.2f} to {each['end']:.2f} s: down to {each['least_speed']:.0%}, "
            f"{each['lost']:.3f} s lost, for {each['cause']}"
            + f" of {each['joint']}"
            * bool(each["joint"])
            for each in slowed
            if each in worst
        ]
    if learned := next(iter(joints)).get("learned"):
        columns = {name: [m["learned"][name] for m in joints] for name in learned}
        lines.append("learned, by the end:")
        lines += _table(list(result.joints), columns)
    lines += [f"note: {note}" for note in result.notes]
    lines += [f"- {line}" for line in result.advice or ["nothing to change"]]
    heading = f"{log.topic}: {len(log.t)} samples over {log.t[-1]:.1f} s"
    return [heading, *(f"  {line}" for line in lines)]


def _table(names: Sequence[str], columns: dict[str, Iterable[Any]]) -> list[str]:
    width = max(map(len, names))
    lines = [f"{name:{width}}" for name in ("", *names)]
    for title, values in columns.items():
        cells = [title, *(each if isinstance(each, str) else f"{each:.3g}" for each in values)]
        width = max(map(len, cells))
        lines = [f"{line}  {cell:>{width}}" for line, cell in zip(lines, cells, strict=True)]
    return lines
