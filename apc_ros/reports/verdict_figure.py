"""The figure that `apc report` leads with: the verdict, and the few plots that support it."""

import re
import textwrap
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from apc_ros.recordings.scratch import columns
from apc_ros.recordings.trace import Trace
from apc_ros.reports import panes, style
from apc_ros.reports.advice import Assessment
from apc_ros.reports.change_marks import mark_changes
from apc_ros.reports.finding import Finding
from apc_ros.reports.verdict import Verdict

_WIDTH = 11.0  # Inches.
_PLOTS = 6.2  # Inches: the height of the plots, under the verdict.
_LINE = 0.25  # Inches: the height of a line of the verdict.
_WRAP = 104  # The characters in such a line.


def plot_verdict(path: Path, trace: Trace, result: Assessment, verdict: Verdict) -> None:
    """The error over time and by joint, the command, and a plot that depends on the verdict."""
    finding, worst = result.first_finding, list(result.joints).index(verdict.joint)
    # The joint to look at is the one that the advice is about.
    focus = worst if finding is None or finding.joint is None else finding.joint
    colour = style.GREEN if verdict.went_well else style.RED if trace.faults else style.ORANGE
    figure, axes = _page(trace, verdict.text, colour)
    every_row = np.ones(len(trace.t), dtype=bool)
    panes.all_errors(axes["error"], trace, every_row)
    if "joints" in axes:
        panes.largest_errors(axes["joints"], trace, every_row)
    _plot_command(axes["command"], trace, focus)
    _plot_evidence(axes["evidence"], trace, finding, focus)
    mark_changes(figure, trace)
    style.save(figure, path)


def _page(trace: Trace, text: str, colour: str) -> tuple[Figure, Any]:
    # A number stays on one line with its unit.
    text = re.sub(r"(?<=\d) (rad or m|m?s|Hz)\b", lambda m: m[0].replace(" ", "\xa0"), text)
    lines = textwrap.wrap(text, _WRAP, max_lines=10, break_on_hyphens=False)
    head = _LINE * len(lines) + 0.55
    height = head + _PLOTS
    figure = Figure(figsize=(_WIDTH, height))
    figure.set_layout_engine("constrained", rect=(0, 0, 1, _PLOTS / height))
    shared: dict[str, Any] = {"va": "top", "parse_math": False}
    figure.text(0.03, 1 - 0.15 / height, "\n".join(lines), size=12.5, linespacing=1.35, **shared)
    source = f"{trace.title}: {len(trace.t)} samples over {trace.t[-1]:.1f} s"
    figure.text(0.03, (_PLOTS + 0.3) / height, source, size=9, color=style.GREY, **shared)
    ends = [(_PLOTS + 0.15) / height, 1 - 0.12 / height]
    figure.add_artist(Line2D([0.015] * 2, ends, color=colour, lw=7, solid_capstyle="butt"))
    top = ["error", "joints" if len(trace.names) > 1 else "error"]
    mosaic: Any = [top, ["command", "evidence"]]
    axes = figure.subplot_mosaic(mosaic, width_ratios=(3, 2))
    for pane in axes.values():
        pane.set_axisbelow(True)
        style.prepare(pane)
    return figure, axes


def _plot_command(pane: Any, trace: Trace, focus: int) -> None:
    for i, u in enumerate(columns(trace.signals["u"])):
        with np.errstate(divide="ignore", invalid="ignore"):
            panes.draw_joint(pane, trace, 100.0 * u / trace.signals["u_max"][:, i], i, focus)
    low, high = trace.limits(focus)
    style.limits(pane, 100.0, "limit", 100.0 * low[-1] / high[-1])
    panes.mark_faults(pane, trace)
    panes.shade(pane, trace.t, trace.stopped, style.GREY, "not tracking", 0.12)
    panes.label(pane, "Command, as a share of its limit", "command, % of u_max")


def _plot_evidence(pane: Any, trace: Trace, finding: Finding | None, focus: int) -> None:
    kind, time = (finding.kind, finding.time) if finding else ("", None)
    if kind == "timing":
        panes.intervals(pane, trace)
    elif kind == "plan" and trace.plan:
        panes.plan_delay(pane, trace.t, trace.plan)
    elif kind == "swings" and time is not None:
        rows = _window(trace, time - 1.0, time)
        panes.draw(pane, trace.t[rows], trace.signals["u"][rows, focus])
        title = f"Close-up of the command of {panes.name(trace, focus)}"
        panes.label(pane, title, f"command, {trace.units.command}")
    elif kind == "fault" and time is not None:
        rows = _window(trace, time - 2.0, time + 1.0)
        panes.mark_faults(pane, trace)
        panes.output(pane, trace, focus, rows, "around the fault")
    elif np.isnan(trace.signals["y"][:, focus]).all():
        # The error is all there is, and its approach hides how small it became.
        panes.output(pane, trace, focus, slice(len(trace.t) // 2, None), "in the run's second half")
    else:
        panes.output(pane, trace, focus, when="over the run")


def _window(trace: Trace, start: float, end: float) -> slice:
    first, last = np.searchsorted(trace.t, [start, end]).tolist()
    return slice(max(first - 1, 0), last + 2)
