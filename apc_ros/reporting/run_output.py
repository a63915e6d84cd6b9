"""What `apc run` and `apc simulate` leave: the trace, its metrics and a plot."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from apc_ros.control.settings import Settings
from apc_ros.reporting import style
from apc_ros.reporting.metrics import Metrics, axis_metrics
from apc_ros.reporting.trace import Trace


def write_run(
    folder: Path, title: str, trace: Trace, settings: Sequence[Settings], band: float
) -> list[Metrics]:
    """Write the three files, and return each axis's metrics. A `band` of 0 stands for e∞."""
    metrics = [
        axis_metrics(
            trace.t,
            trace.signals["error"][:, i],
            trace.signals["u"][:, i],
            band or each.error_bound,
        )
        for i, each in enumerate(settings)
    ]
    summary: dict[str, Any] = {"scenario": title, "samples": len(trace.t)}
    summary |= {"duration": float(trace.t[-1]), "ended": trace.ended or None}
    summary |= (
        {"joints": dict(zip(trace.names, metrics, strict=True))} if trace.names[0] else metrics[0]
    )
    folder.mkdir(parents=True, exist_ok=True)
    trace.write_csv(folder / "trace.csv")
    (folder / "metrics.json").write_text(json.dumps(summary, indent=2) + "\n", encoding="utf-8")
    plot_trace(folder / "plot.png", title, trace, settings)
    return metrics


def plot_trace(path: Path, title: str, trace: Trace, settings: Sequence[Settings]) -> None:
    count = len(settings)
    figure, axes = style.grid(2, 2, title) if count == 1 else style.grid(count, 4, title, (4, 2))
    t = trace.t
    for i, (output, error, funnel, command) in enumerate(axes.reshape(count, 4)):
        signals = {name: values[:, i] for name, values in trace.signals.items()}
        if not np.array_equal(signals["target"], signals["y_ref"]):
            output.plot(t, signals["target"], color=style.GREY, lw=0.8, ls=":", label="target")
        output.plot(t, signals["y"], color=style.BLUE, label="y")
        output.plot(t, signals["y_ref"], color=style.ORANGE, ls="--", label="reference")

        bound = settings[i].error_bound
        error.plot(t, signals["error"], color=style.BLUE, lw=1.2)
        if np.abs(signals["error"]).max() > 0.5 * bound:
            style.limits(error, bound, "±e∞")

        if np.isfinite(signals["rho_u"]).any():
            style.band(funnel, t, signals["rho_u"], "±ρ_u")
            funnel.plot(t, signals["s"], color=style.BLUE, lw=1.0, label="s")
            if np.nanmax(signals["rho_u"], initial=0.0) > 10.0 * settings[i].rho_u_inf:
                style.signed_log(funnel, 2.0 * settings[i].rho_u_inf)
        else:
            funnel.set_visible(False)

        command.plot(t, signals["u"], color=style.BLUE, lw=1.0)
        style.limits(command, settings[i].u_max, "±ū")

        titles = ("Output", f"Error (e∞ = {bound:.3g})", "Error surface in its funnel", "Command")
        for each, text in zip((output, error, funnel, command), titles, strict=True):
            style.label(
                each,
                f"{trace.names[i]}: {text}" if trace.names[i] else text,
                x="time, s" if i == count - 1 else "",
                legend=None if i else "upper right",
            )
    style.save(figure, path)
