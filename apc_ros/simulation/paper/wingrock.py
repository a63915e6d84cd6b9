"""Simulation II, and the paper's two claims on its adaptive rates and its observer."""

from pathlib import Path

import numpy as np

from apc_ros.recordings.trace import Trace
from apc_ros.reports import style
from apc_ros.reports.table import Cell, Table
from apc_ros.simulation.paper.runs import measure, run, shipped
from apc_ros.simulation.rivals import outcome

_BAND = 0.025
_SUMMARY = ["Settling, s", "Final error", "Outcome"]


def _summary(trace: Trace) -> list[Cell]:
    if failure := outcome(trace):
        return [None, None, failure.partition(",")[0]]
    metrics = measure(trace, _BAND)
    return [metrics["settling_time"], metrics["final_error"], "stays in its funnel"]


def adaptive_rate(path: Path) -> Table:
    runs = {
        "input-dependent rates": run("wingrock"),
        "constant rates": run("wingrock", "constant_rate"),
    }
    figure, axes = style.grid(1, 2, "Wing rock: how fast the funnel closes")
    funnel, error = axes.flat
    for (name, trace), colour in zip(runs.items(), style.COLOURS, strict=False):
        funnel.fill_between(trace.t, -trace["rho_u"], trace["rho_u"], color=colour, alpha=0.2)
        funnel.plot(trace.t, trace["s"], color=colour, lw=1.0, label=name)
        error.plot(trace.t, trace["error"], color=colour, label=name)
    style.signed_log(funnel, 0.1)
    style.label(funnel, "ŝ within ±ρ_u")
    style.label(error, "Error e₁")
    style.save(figure, path)
    return Table(
        "Adaptive rates", ["Funnel", *_SUMMARY], [[k, *_summary(v)] for k, v in runs.items()]
    )


def recovery(path: Path) -> Table:
    """A1. (D)'s observer starts from the measurement: from zero, its peak ends the run at once."""
    figure, axes = style.grid(
        2, 3, "Scenario A1: recovering state feedback as r∞ or ε shrinks", (4.0, 2.8)
    )
    rows: list[list[Cell]] = []
    for (error, miss, command), tag, rival, start in zip(
        axes, "PD", ("", "dimanidis"), ("zero", "measurement"), strict=True
    ):
        ideal = run("wingrock", rival, feedback="state")
        for case, r_inf in enumerate(shipped("wingrock_sweep").simulator.sweep_values):
            trace = run("wingrock_sweep", rival, case=case + 1, observer_start=start)
            for panel, signal in ((error, "error"), (miss, "miss2"), (command, "u")):
                panel.plot(trace.t, trace[signal], color=style.COLOURS[case], lw=0.9, label=r_inf)
            if trace.ended:
                error.plot(trace.t[-1], trace["error"][-1], "x", color=style.COLOURS[case], ms=9)
            gap = np.abs(trace["error"] - ideal["error"][: len(trace.t)]).max()
            rows.append([f"({tag})", r_inf, None if trace.ended else gap, *_summary(trace)])
        for panel, signal in ((error, "error"), (command, "u")):
            panel.plot(ideal.t, ideal[signal], "k--", lw=0.8, label="state feedback")
        style.signed_log(error, _BAND)
        style.signed_log(miss, 0.1)
        style.label(error, f"e₁ ({tag})" + "; × leaves its funnel" * bool(rival))
        style.label(miss, f"ẽ₂ ({tag})", legend=False)
        style.label(command, f"u ({tag})", legend=False)
    style.save(figure, path)
    return Table(
        "Scenario A1", ["Law", "r∞ or ε", "Largest gap to state feedback", *_SUMMARY], rows
    )


def saturation(path: Path) -> Table:
    name = "wingrock_saturation"
    runs = {
        "(P), output feedback": run(name),
        "(P), state feedback": run(name, feedback="state"),
        "(D), state feedback": run(name, "dimanidis", feedback="state"),
        # Its final gain is 80 times (D)'s, and chatters at the scenario's own rate.
        "(D) times 4/ρ, state feedback, 5 kHz": run(
            name, "dimanidis_scaled", feedback="state", sample_period=2e-4
        ),
    }
    figure, axes = style.grid(3, 1, "Scenario A2: ū = 0.7; × leaves its funnel", (10.0, 2.4))
    error, funnel, command = axes.flat
    for (label, trace), colour in zip(runs.items(), style.COLOURS, strict=False):
        error.plot(trace.t, trace["error"], color=colour, lw=1.0, label=label)
        funnel.plot(trace.t, trace["s"], color=colour, lw=1.0)
        funnel.plot(trace.t, np.outer(trace["rho_u"], (-1, 1)), color=colour, lw=0.7, ls=":")
        command.plot(trace.t, trace["u"], color=colour, lw=1.0)
        if trace.ended:
            for panel, signal in ((error, "error"), (funnel, "s")):
                panel.plot(
                    trace.t[-1], trace[signal][-1], "x", color=colour, ms=10, mew=2, zorder=5
                )
    style.signed_log(funnel, 0.1)
    style.limits(command, shipped(name).settings[0].u_max, "±ū")
    style.label(error, "Error e₁", "")
    style.label(funnel, "Error surface, and its funnel (dotted)", "")
    style.label(command, "Command")
    style.save(figure, path)
    return Table("Scenario A2", ["Law", *_SUMMARY], [[k, *_summary(v)] for k, v in runs.items()])


def initial_states(path: Path) -> Table:
    name = "wingrock_initial_states"
    figure, axes = style.grid(1, 2, "Scenario B: several initial states")
    error, command = axes.flat
    rows = []
    for case, state in enumerate(shipped(name).simulator.sweep_values):
        trace = run(name, case=case + 1)
        error.plot(trace.t, trace["error"], color=style.COLOURS[case], lw=1.1, label=f"({state})")
        command.plot(trace.t, trace["u"], color=style.COLOURS[case], lw=1.0)
        rows.append([state, *_summary(trace)])
    style.limits(command, shipped(name).settings[0].u_max, "±ū")
    style.label(error, "(a) Error e₁")
    style.label(command, "(b) Command")
    style.save(figure, path)
    return Table("Scenario B", ["x₁, x₂, z at the start", *_SUMMARY], rows)


def observers(path: Path) -> Table:
    runs = {"PPO": run("wingrock"), "high-gain": run("wingrock", "high_gain")}
    figure, axes = style.grid(1, 2, "Wing rock: the PPO beside a linear high-gain observer")
    start, error = axes.flat
    rows = []
    for (name, trace), colour, line in zip(runs.items(), style.COLOURS, ("-", "--"), strict=False):
        early = trace.t <= 0.15
        start.plot(trace.t[early], trace["miss2"][early], line, color=colour, label=name)
        error.plot(trace.t, trace["error"], line, color=colour, label=name)
        miss = np.abs(trace["miss2"])
        rows.append([name, miss.max(), miss[trace.t > 6.0].max(), *_summary(trace)])
    style.label(start, "Peaking of ẽ₂")
    style.label(error, "Error e₁")
    style.save(figure, path)
    return Table("Observers", ["Observer", "Peak of ẽ₂", "Final ẽ₂", *_SUMMARY], rows)
