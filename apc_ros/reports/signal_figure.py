"""A row of plots for each joint: a simulation's plot.png, and a bag's report-details.png."""

import textwrap
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from apc_ros.recordings.bag_traces import paused_steps
from apc_ros.recordings.scratch import columns
from apc_ros.recordings.trace import Trace
from apc_ros.reports import panes, style
from apc_ros.reports.change_marks import mark_changes
from apc_ros.telemetry import LEARNED

_PANE = (4.2, 2.6)  # Inches.
_FAULT_LINES = 12  # The lines that fit the pane, which all faults share.
_FAULT_WIDTH = 48  # The characters that fit such a line.
_MOST_FAULTS = 3  # Each then still gets a whole sentence.


def plot_run(path: Path, trace: Trace) -> None:
    """Any plan, and then each joint's output and errors, and its funnels and command."""
    plots = [panes.output, panes.error, panes.steady_error]
    plots += [panes.funnel, panes.observer_funnel, panes.command]
    rows = bool(trace.plan) + len(trace.names)
    shape = (2, 3) if rows == 1 else (rows, len(plots))
    figure, axes = style.grid(*shape, trace.title, _PANE)
    _plot_rows(axes.reshape(rows, len(plots)), trace, plots)
    mark_changes(figure, trace)
    style.save(figure, path)


def plot_details(path: Path, trace: Trace) -> None:
    """Any plan, a row a joint, and then the timing, the gain in force and the faults."""
    plots = [panes.error, panes.steady_error, panes.funnel, panes.rate_funnel, panes.command]
    if LEARNED.keys() & trace.signals:
        plots.append(panes.learned)
    if "outside_effort" in trace.signals:
        plots.append(panes.outside_effort)
    rows = bool(trace.plan) + len(trace.names) + 1
    figure, axes = style.grid(rows, len(plots), trace.title, _PANE)
    _plot_rows(axes[:-1], trace, plots)
    _plot_timing(axes[-1, 0], axes[-1, 1], trace)
    _plot_gain(axes[-1, 2], trace)
    _list_faults(axes[-1, 3], trace)
    for each in axes[-1, 4:]:
        each.remove()
    mark_changes(figure, trace)
    style.save(figure, path)


def _plot_rows(axes: Any, trace: Trace, plots: Sequence[Callable[[Any, Trace, int], None]]) -> None:
    if trace.plan:
        panes.all_errors(axes[0, 0], trace, trace.planned, "plan")
        panes.largest_errors(axes[0, 1], trace, trace.planned)
        panes.plan_delay(axes[0, 2], trace.t, trace.plan)
        panes.plan_speed(axes[0, 3], trace.t, trace.plan)
        for each in axes[0, 4:]:
            each.set_visible(False)
    for axis, row in enumerate(axes[-len(trace.names) :]):
        for plot, pane in zip(plots, row, strict=True):
            plot(pane, trace, axis)


def _plot_timing(over_time: Any, spread: Any, trace: Trace) -> None:
    panes.intervals(over_time, trace)
    steps = 1e3 * np.diff(trace.t)[~paused_steps(trace.stopped)]
    spread.hist(steps, 81, range=over_time.get_ylim(), color=style.BLUE, log=len(steps) > 0)
    panes.label(spread, "Spread of those times", "number of samples", "interval, ms")


def _plot_gain(pane: Any, trace: Trace) -> None:
    if "gain_scale" not in trace.signals:
        pane.set_visible(False)
        return
    for axis, scale in enumerate(columns(trace.signals["gain_scale"])):
        lowered = (None, " " + panes.name(trace, axis))
        panes.draw(
            pane, trace.t, 100.0 * scale, *(lowered if scale.min() < 1.0 else (style.GREY, ""))
        )
    pane.set_ylim(0.0, 105.0)
    panes.label(pane, "Gain in force, which chatter lowers", "% of the tuned gain")


def _list_faults(pane: Any, trace: Trace) -> None:
    pane.set_axis_off()
    texts = [f"Fault at {trace.t[row]:.2f} s: {text}" for row, text in trace.faults]
    if len(texts) > _MOST_FAULTS:
        texts[_MOST_FAULTS - 1 :] = [f"and {len(texts) - _MOST_FAULTS + 1} more"]
    text = "\n".join(
        textwrap.fill(each, _FAULT_WIDTH, max_lines=_FAULT_LINES // len(texts)) for each in texts
    )
    look = {"va": "top", "fontsize": 9, "color": style.RED, "parse_math": False}
    pane.text(0, 1, text, transform=pane.transAxes, in_layout=False, **look)
