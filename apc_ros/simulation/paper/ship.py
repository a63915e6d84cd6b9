"""Simulation III, and the paper's table."""

from pathlib import Path

from apc_ros.recordings.trace import Trace
from apc_ros.reports import style
from apc_ros.reports.table import Cell, Table
from apc_ros.simulation.paper.fastest import fastest_settling
from apc_ros.simulation.paper.runs import measure, run, shipped

_BAND = 0.1
_LAWS = {"(P)": "", "(B)": "berger", "(C)": "chowdhury"}
_METRICS = {
    "settling_time": "Settling, s",
    "mean_abs_error": "Mean abs e₁",
    "integral_abs_u": "∫ abs u",
    "integral_abs_u_rate": "∫ abs u̇",
}
# The paper's table, in the order of `_METRICS`.
PRINTED = {
    "ship": {
        "(P)": (1.167, 0.046, 2.864, 7.540),
        "(B)": (1.427, 0.067, 2.730, 6.893),
        "(C)": (1.903, 0.062, 2.557, 11.085),
    },
    "ship_noise": {
        "(P)": (1.152, 0.091, 2.846, 25.715),
        "(B)": (1.427, 0.115, 1.936, 64.794),
        "(C)": (1.874, 0.118, 2.839, 334.784),
    },
}


def _beside_printed(title: str, name: str, runs: dict[str, Trace]) -> Table:
    rows: list[list[Cell]] = []
    for law, trace in runs.items():
        metrics = measure(trace, _BAND)
        for (key, label), printed in zip(_METRICS.items(), PRINTED[name][law], strict=True):
            ours = None if trace.ended else metrics[key]
            difference = trace.ended if ours is None else f"{ours / printed - 1.0:+.1%}"
            rows.append([law, label, f"{printed:.3f}", ours, difference])
    return Table(title, ["Law", "Metric", "Printed", "Ours", "Difference"], rows)


def clean(path: Path) -> Table:
    runs = {law: run("ship", rival) for law, rival in _LAWS.items()}
    figure, axes = style.grid(1, 2, "Simulation III: the ship")
    error, command = axes.flat
    for (law, trace), colour in zip(runs.items(), style.COLOURS, strict=False):
        shown = trace.t <= 10.0
        error.plot(trace.t[shown], trace["error"][shown], color=colour, label=law)
        command.plot(trace.t[shown], trace["u"][shown], color=colour, lw=1.0)
    style.limits(error, _BAND, "±e∞")
    style.limits(command, shipped("ship").settings[0].u_max, "±ū")
    style.label(error, "(a) Error e₁")
    style.label(command, "(b) Command")
    style.save(figure, path)
    return _beside_printed("The paper's table, without noise", "ship", runs)


def noisy(path: Path) -> Table:
    runs = {law: run("ship_noise", rival) for law, rival in _LAWS.items()}
    figure, axes = style.grid(3, 3, "Simulation III: the ship with measurement noise", (4.0, 2.3))
    for each in axes[0]:
        each.remove()
    output = figure.add_subplot(axes[1, 0].get_gridspec()[0, :], xmargin=0)
    for i, (law, trace) in enumerate(runs.items()):
        output.plot(trace.t, trace["y"], color=style.COLOURS[i], label=law)
        for row, signal, title, limit in ((1, "u", "u", 2.2), (2, "miss2", "ẽ₂", 0.25)):
            axes[row, i].plot(trace.t, trace[signal], color=style.COLOURS[i], lw=0.5)
            axes[row, i].set_ylim(-limit, limit)
            style.label(axes[row, i], f"{title} {law}", "time, s" * (row == 2))
    output.plot(runs["(P)"].t, runs["(P)"]["y_ref"], "k--", lw=0.8, label="reference")
    style.label(output, "Output", "")
    style.save(figure, path)
    return _beside_printed("The paper's table, with noise", "ship_noise", runs)


def fastest(path: Path) -> Table:
    least = fastest_settling(shipped("ship"))
    runs = {
        "ship": run("ship"),
        "ship_fast": run("ship_fast"),
        "ship, PID with our gains": run("ship", "pid"),
    }
    figure, axes = style.grid(1, 2, "The ship: as fast as its rudder allows")
    error, command = axes.flat
    times = {"any command within ū and r̄": least, "printed": PRINTED["ship"]["(P)"][0]}
    rows: list[list[Cell]] = [[k, v, f"{v / least - 1.0:+.1%}"] for k, v in times.items()]
    for (name, trace), colour in zip(runs.items(), style.COLOURS, strict=False):
        shown = trace.t <= 4.0
        error.plot(trace.t[shown], trace["error"][shown], color=colour, label=name)
        command.plot(trace.t[shown], trace["u"][shown], color=colour, lw=1.0)
        settled = measure(trace, _BAND)["settling_time"]
        rows.append([name, settled, settled and f"{settled / least - 1.0:+.1%}"])
    style.limits(error, _BAND, "±e∞")
    error.axvline(least, color="k", lw=0.8, ls=":", label="fastest possible")
    style.label(error, "Error e₁")
    style.label(command, "Command")
    style.save(figure, path)
    return Table("The ship's fastest settling", ["Run", "Settling, s", "Above the least"], rows)
