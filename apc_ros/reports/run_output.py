"""What `apc run` and `apc simulate` leave: the trace, its metrics, a summary and a plot."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from apc_ros.atomic import replacing
from apc_ros.parameters.settings import Settings
from apc_ros.recordings.trace import Trace
from apc_ros.reports.change_marks import describe_changes
from apc_ros.reports.metrics import Metrics, finite, trace_metrics
from apc_ros.reports.motion_metrics import describe_plans, plan_metrics
from apc_ros.reports.signal_figure import plot_run
from apc_ros.reports.spec_verdict import as_json, judge_specs

FILES = ("trace.csv", "metrics.json", "plot.png")


def write_run(
    folder: Path,
    title: str,
    trace: Trace,
    settings: Sequence[Settings],
    band: float,
    *,
    force: bool,
) -> list[str]:
    """Write the three files, and return the lines to print. A `band` of 0 stands for e∞."""
    run = trace.for_report(title, settings)
    metrics = [
        trace_metrics(run, i, band or run.in_force("error_bound", i), ~run.stopped)
        for i in range(len(settings))
    ]
    summary: dict[str, Any] = {"scenario": title, "samples": len(trace.t)}
    summary |= {"duration": float(trace.t[-1]), "ended": trace.ended or None}
    summary |= (
        {"joints": dict(zip(trace.names, metrics, strict=True))} if trace.names[0] else metrics[0]
    )
    lines = _summarise(run, metrics, band)
    if trace.plan:
        summary["plan"] = plan_metrics(trace.t, trace.plan)
        lines.append(describe_plans(summary["plan"]))
    lines += [f"changed {each}" for each in describe_changes(run)]
    specs = judge_specs(run)
    summary |= as_json(specs)
    lines += [each.text for each in specs.values()]
    with replacing(*(folder / name for name in FILES), force=force) as (table, figures, plot):
        trace.write_csv(table)
        figures.write_text(json.dumps(summary, indent=2) + "\n", encoding="utf-8")
        plot_run(plot, run)
    return lines


def _summarise(trace: Trace, metrics: Sequence[Metrics], band: float) -> list[str]:
    """A line an axis, with every error against what the user asked for."""
    lines = []
    for axis, (name, m) in enumerate(zip(trace.names, metrics, strict=True)):
        parts = []
        if trace.plan:
            parts.append(f"at most {m['max_abs_plan_error']:.3g} off the plan")
            parts.append(f"ends {m['last_target_error']:.3g} off")
        else:
            if m.get("held_back"):
                parts.append(
                    f"at most {m['max_abs_target_error']:.3g} off its targets, which shaping holds "
                    f"back by up to {m['held_back']:.3g} and delays by {m['stream_delay']:.3f} s"
                )
            varies = not band and np.ptp(trace.in_force("error_bound", axis)) > 0.0
            parts.append(_describe_settling(m, varies=bool(varies)))
            parts.append(f"final error {m['final_target_error']:.3g}")
        what = "commanded speed" if trace.interface in ("velocity", "position") else "|u|"
        limit = trace.limits(axis)[1][np.abs(finite(trace.signals["u"][:, axis])).argmax()]
        parts.append(f"largest {what} {m['max_abs_u']:.3g} of {limit:g}")
        lines.append(f"{name or trace.title}: {'; '.join(parts)}")
    return lines


def _describe_settling(m: Metrics, *, varies: bool) -> str:
    settled, width = m["target_settling_time"], m["settling_band"] or 0.0
    band = f"the bound in force, at last ±{width:.3g}" if varies else f"±{width:.3g}"
    if settled is not None:
        return f"from t = {settled:.3f} s stays within {band}"
    is_outside = (m["last_target_error"] or 0.0) > width
    return f"{'ends outside' if is_outside else 'has not settled within'} {band}"
