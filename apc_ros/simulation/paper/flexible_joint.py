"""Simulation I."""

from pathlib import Path

import numpy as np

from apc_ros.reports import style
from apc_ros.reports.table import Table
from apc_ros.simulation.paper.runs import measure, run, shipped


def flexible_joint(path: Path) -> Table:
    p = shipped("flexible_joint").settings[0]
    trace = run("flexible_joint")
    t, goal = trace.t, np.clip(trace["u_d"], -p.u_max, p.u_max)
    figure, axes = style.grid(2, 2, "Simulation I: the flexible joint")
    error, gap, command, misses = axes.flat

    style.band(error, t, trace["rho_u"], "±ρ_u")
    error.plot(t, trace["s"], color=style.ORANGE, lw=0.8, label="ŝ")
    error.plot(t, trace["error"], color=style.BLUE, label="e₁")
    style.signed_log(error, p.rho_u_inf)
    style.label(error, "(a) The error e₁, and its surface ŝ in the funnel")

    style.band(gap, t, trace["rho_r"], "±ρ_r")
    gap.plot(t, trace["u"] - goal, color=style.BLUE, lw=0.8, label="u − sat(u_d)")
    style.signed_log(gap, p.rho_r_inf)
    style.label(gap, "(b) The command's own error and funnel")

    command.plot(t, trace["u_d"], color=style.GREY, lw=0.6, label="u_d")
    command.plot(t, goal, color=style.ORANGE, lw=2.0, label="sat(u_d)")
    command.plot(t, trace["u"], color=style.BLUE, lw=0.9, label="u")
    command.set_ylim(-1.6 * p.u_max, 1.6 * p.u_max)
    style.label(command, "(c) Command")

    for i in reversed(range(4)):
        misses.plot(
            t,
            np.abs(trace[f"miss{i + 1}"]),
            color=style.COLOURS[i],
            lw=0.8,
            label=f"|ẽ{'₁₂₃₄'[i]}|",
        )
    misses.set_yscale("log")
    misses.set_ylim(bottom=1e-12)
    style.label(misses, "(d) Estimation errors")
    style.save(figure, path)

    metrics = measure(trace, p.error_bound)
    row = [p.error_bound, *(metrics[k] for k in ("settling_time", "final_error", "max_abs_u"))]
    return Table("Simulation I", ["e∞", "Settling, s", "Final error", "Largest command"], [row])
