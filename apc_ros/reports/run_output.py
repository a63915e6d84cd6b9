"""What `apc run` and `apc simulate` leave: the trace, its metrics, a summary and a plot."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from apc_ros.atomic import replacing
from apc_ros.parameters.settings import Settings
from apc_ros.recordings.trace import Trace
from apc_ros.reports import style
from apc_ros.reports.metrics import Metrics, axis_metrics, target_metrics
from apc_ros.reports.motion_figure import plot_plan
from apc_ros.reports.motion_metrics import describe_plans, plan_metrics, stream_metrics

FILES = ("trace.csv", "metrics.json", "plot.png")


def write_run(
    folder: Path,
    title: str,
    trace: Trace,
    settings: Sequence[Settings],
    band: float,
    *,
    force: bool = True,
) -> list[Metrics]:
    """Write the three files, and return each axis's metrics. A `band` of 0 stands for e∞."""
    metrics = [
        _measure(trace, i, band or each.error_bound, each) for i, each in enumerate(settings)
    ]
    summary: dict[str, Any] = {"scenario": title, "samples": len(trace.t)}
    summary |= {"duration": float(trace.t[-1]), "ended": trace.ended or None}
    summary |= (
        {"joints": dict(zip(trace.names, metrics, strict=True))} if trace.names[0] else metrics[0]
    )
    if trace.plan:
        summary["plan"] = plan_metrics(trace.t, trace.plan)
    with replacing(*(folder / name for name in FILES), force=force) as (table, figures, plot):
        trace.write_csv(table)
        figures.write_text(json.dumps(summary, indent=2) + "\n", encoding="utf-8")
        plot_trace(plot, title, trace, settings)
    return metrics


def summarise(
    title: str, trace: Trace, metrics: Sequence[Metrics], settings: Sequence[Settings]
) -> list[str]:
    """A line an axis, with every error against what the user asked for. Then the plan's delay."""
    lines = []
    for i, (m, p) in enumerate(zip(metrics, settings, strict=True)):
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
            settled = m["target_settling_time"]
            when = "ends outside" if settled is None else f"from t = {settled:.3f} s stays within"
            parts.append(f"{when} ±{m['settling_band']:.3g}")
            parts.append(f"final error {m['final_target_error']:.3g}")
        what = "|u|" if p.takes_effort else "commanded speed"
        parts.append(f"largest {what} {m['max_abs_u']:.3g} of {p.u_max:g}")
        lines.append(f"{trace.names[i] or title}: {'; '.join(parts)}")
    if trace.plan:
        lines.append(describe_plans(plan_metrics(trace.t, trace.plan)))
    return lines


def _measure(trace: Trace, axis: int, band: float, settings: Settings) -> Metrics:
    t, signals = trace.t, {name: values[:, axis] for name, values in trace.signals.items()}
    planned = trace.planned
    return {
        **target_metrics(t, trace.target_error[:, axis], band, planned),
        **stream_metrics(t, signals["target"], signals["y_ref"], ~planned),
        **axis_metrics(t, signals["error"], _limited(t, signals["u"], settings), band),
    }


def _limited(t: NDArray[np.float64], u: NDArray[np.float64], settings: Settings) -> NDArray:
    """What ū bounds: the command, or a position command's speed."""
    if settings.interface != "position" or len(t) < 2:
        return u
    return np.concatenate([[0.0], np.diff(u) / np.diff(t)])


def plot_trace(path: Path, title: str, trace: Trace, settings: Sequence[Settings]) -> None:
    count, t, target_error = len(settings), trace.t, trace.target_error
    rows = count + bool(trace.plan)
    figure, axes = style.grid(2, 2, title) if rows == 1 else style.grid(rows, 4, title, (4, 2))
    axes = axes.reshape(rows, 4)
    if trace.plan:
        plot_plan(axes[0], t, trace.plan, trace.names, target_error, trace.planned)
    asked = "plan" if trace.plan else "target"
    for i, (output, error, funnel, command) in enumerate(axes[rows - count :]):
        signals = {name: values[:, i] for name, values in trace.signals.items()}
        bound = settings[i].error_bound
        shaped = np.abs(signals["target"] - signals["y_ref"]).max() > 0.01 * bound
        output.plot(t, signals["y"], color=style.BLUE, label="y")
        output.plot(t, signals["target"], color=style.ORANGE, ls="--", label=asked)
        error.plot(t, target_error[:, i], color=style.BLUE, lw=1.2, label=f"y − {asked}")
        if shaped:
            output.plot(t, signals["y_ref"], color=style.GREY, lw=0.8, ls=":", label="shaped")
            error.plot(t, signals["error"], color=style.PURPLE, lw=0.8, label="y − shaped")
        if np.abs(target_error[:, i]).max() > 0.5 * bound:
            style.limits(error, bound, "±e∞")

        if np.isfinite(signals["rho_u"]).any():
            style.band(funnel, t, signals["rho_u"], "±ρ_u")
            funnel.plot(t, signals["s"], color=style.BLUE, lw=1.0, label="s")
            if np.nanmax(signals["rho_u"], initial=0.0) > 10.0 * settings[i].rho_u_inf:
                style.signed_log(funnel, 2.0 * settings[i].rho_u_inf)
        else:
            funnel.set_visible(False)

        command.plot(t, _limited(t, signals["u"], settings[i]), color=style.BLUE, lw=1.0)
        style.limits(command, settings[i].u_max, "limits", settings[i].u_low)

        sent = "Command" if settings[i].takes_effort else "Commanded speed"
        titles = ("Output", f"Error (e∞ = {bound:.3g})", "Error surface in its funnel", sent)
        for each, text in zip((output, error, funnel, command), titles, strict=True):
            style.label(
                each,
                f"{trace.names[i]}: {text}" if trace.names[i] else text,
                x="time, s" if i == count - 1 else "",
                legend=None if i else "upper right",
            )
    style.save(figure, path)
