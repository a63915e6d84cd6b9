"""A comparison's runs in one figure, at the width of a page of two columns."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from apc_ros.recordings.plan_progress import Signal
from apc_ros.recordings.trace import Trace
from apc_ros.reports import panes, style
from apc_ros.reports.comparison import Comparison, Run

_WIDTH = 7.0  # Inches.
_PANE_HEIGHT = 1.9  # Inches.
_LEGEND_ROW = 0.17  # Inches.
_LONG = 200_000  # Samples. A longer curve is drawn as its envelope, which blurs its dashes.
_DPI = 300  # What journals ask of a picture.
_MOST_AXES = 3  # Columns that fit the page.
_OFF_SCALE = 3.0  # An error this many times the best run's largest would flatten the others.
_TRANSIENT = 3.0  # The error's plot ends at this many of the latest settling time.
_WIDE_RANGE = 20.0  # Final errors that differ by more than this need a logarithmic scale.
_FINEST = 1e-9  # Of the largest final error: the finest that such a scale shows.
_COLOURS = (style.BLUE, style.RED, style.GREEN, style.ORANGE, style.PURPLE, "#56b4e9")
_DASHES = ("-", (0, (4, 1.5)), (0, (5, 1.2, 1, 1.2)), (0, (1, 1)), (0, (8, 2)), (0, (2, 2)))
_TARGET: dict[str, Any] = {"color": "#c8c8c8", "lw": 3.0, "zorder": 1.9}
_LIMIT: dict[str, Any] = {"color": style.GREY, "lw": 0.6, "ls": ":", "zorder": 1.9}
_END: dict[str, Any] = {"marker": "x", "ls": "", "ms": 6, "zorder": 30}
_LEGEND: dict[str, Any] = {
    **{"loc": "outside upper center", "frameon": False},
    **{"handlelength": 2.8, "handletextpad": 0.5, "columnspacing": 1.2},
}
_TITLE: dict[str, Any] = {"loc": "left", "fontsize": 8, "parse_math": False}
# Journals refuse the Type 3 fonts that matplotlib would embed.
_PRINT: Any = {
    "pdf.fonttype": 42,
    "font.size": 8,
    "lines.linewidth": 1.0,
    "axes.linewidth": 0.6,
}

_Look = dict[str, Any]


def plot_comparison(paths: Sequence[Path], comparison: Comparison) -> None:
    """The output, error, final error and command. Several axes get a column each."""
    runs = [run for run in comparison.runs if len(run.trace.t)]
    traces, shown = [run.trace for run in runs], _hardest_axes(comparison)
    looks, legend = _looks(runs)
    legend["target"] = _TARGET
    if any(each.ended for each in traces):
        legend["the run ended"] = {**_END, "color": "black"}
    shape = (2, 2) if len(shown) == 1 else (4, len(shown))
    height = shape[0] * _PANE_HEIGHT
    with matplotlib.rc_context(_PRINT):
        figure = Figure(figsize=(_WIDTH, height), dpi=_DPI, layout="constrained")
        grid = figure.subplots(*shape, squeeze=False)
        for axis, column in zip(shown, grid.reshape(4, -1).T, strict=True):
            _plot_axis(column, traces, looks, axis)
            _show_transient(column[1], comparison, axis)
            if _mark_limits(column[3], traces, axis):
                legend["command limit"] = _LIMIT
        for letter, pane in zip("abcdefghijkl", grid.flat, strict=False):
            pane.set_title(f"({letter}) {pane.get_title('left')}", **_TITLE)
        handles = [Line2D([], [], **look) for look in legend.values()]
        rows = style.fit_legend(figure, handles, list(legend), 0.97 * figure.bbox.width, **_LEGEND)
        figure.set_figheight(height + rows * _LEGEND_ROW)
        figure.align_ylabels()
        for path in paths:
            style.save(figure, path)


def _hardest_axes(comparison: Comparison) -> list[int]:
    """Those with the largest mean error in the first run, which is ours."""
    errors = [each["mean_abs_error"] or 0.0 for each in comparison.metrics[0]]
    return sorted(np.argsort(errors)[-_MOST_AXES:].tolist())


def _looks(runs: Sequence[Run]) -> tuple[list[_Look], dict[str, _Look]]:
    """How to draw each run, and the legend.

    What varies first, the law or a value, is told by colour, and the rest by dashes. If only one
    thing varies, each run has its own colour and dashes, for print in grey.
    """
    has_rivals = len({run.law for run in runs}) > 1
    traits = [
        [run.law] * (has_rivals or not run.case) + [f"{k} = {v}" for k, v in run.case.items()]
        for run in runs
    ]
    # Ours is wider, so that it shows from under a rival that does the same.
    widths = [{"lw": 1.7 if has_rivals and run.law == runs[0].law else 1.0} for run in runs]
    pairs = [(first, ", ".join(rest)) for first, *rest in traits]
    firsts, rests = (list(dict.fromkeys(each)) for each in zip(*pairs, strict=True))
    if len(firsts) <= len(_COLOURS) and 1 < len(rests) <= len(_DASHES) and all(rests):
        coloured = {
            first: {"color": _COLOURS[firsts.index(first)], **width}
            for (first, _), width in zip(pairs, widths, strict=True)
        }
        dashed = {rest: {"color": style.GREY, "ls": _DASHES[i]} for i, rest in enumerate(rests)}
        return [dashed[rest] | coloured[first] for first, rest in pairs], coloured | dashed
    colours: Any = _COLOURS
    if len(runs) > len(_COLOURS):
        colours = matplotlib.colormaps["viridis"](np.linspace(0.0, 0.9, len(runs)))
    looks = [
        {"color": colours[i], "ls": _DASHES[i % len(_DASHES)], **width}
        for i, width in enumerate(widths)
    ]
    return looks, dict(zip(map(", ".join, traits), looks, strict=True))


def _plot_axis(column: Any, traces: list[Trace], looks: list[_Look], axis: int) -> None:
    output, error, steady, command = column
    for pane in column:
        style.prepare(pane)
    for trace, look in zip(traces, looks, strict=True):
        t, errors, u = trace.t, trace.target_error[:, axis], trace.signals["u"][:, axis]
        for pane, values in ((output, trace.signals["y"][:, axis]), (error, errors), (command, u)):
            _draw(pane, t, values, look)
            if trace.ended:
                pane.plot(t[-1:], values[-1:], **_END, color=look["color"])
        _draw(output, t, trace.signals["target"][:, axis], _TARGET)
    is_logarithmic = _plot_final_errors(steady, traces, looks, axis)
    _scale_to_the_better_runs(output, error, traces, axis)

    first = traces[0]
    sent = "Command" if first.settings[0].takes_effort else "Commanded speed"
    titles = ["Output", "Error", "Final error", sent]
    labels = ["y", "e", "|e|" if is_logarithmic else "e", "u"]
    if first.names[axis]:
        titles[0] = f"Position of\n{panes.name(first, axis)}"
        units = (*[first.units.error] * 3, first.units.command)
        labels = [f"{symbol}, {unit}" for symbol, unit in zip(labels, units, strict=True)]
    for pane, title, label in zip(column, titles, labels, strict=True):
        pane.set_title(title, **_TITLE)
        pane.set(xlabel="time, s", ylabel=label)


def _plot_final_errors(pane: Axes, traces: list[Trace], looks: list[_Look], axis: int) -> bool:
    """Returns whether they differ so much that their sizes are drawn, on a logarithmic scale."""
    t = max((each.t for each in traces), key=np.max)
    start = t[panes.steady_rows(t)][0]
    finals = [
        (each.t[each.t >= start], each.target_error[each.t >= start, axis]) for each in traces
    ]
    sizes = [np.abs(errors).max() for _, errors in finals if len(errors)]
    is_logarithmic = bool(max(sizes) > _WIDE_RANGE * min(sizes))
    for (times, errors), look in zip(finals, looks, strict=True):
        _draw(pane, times, np.abs(errors) if is_logarithmic else errors, look)
    if is_logarithmic:
        pane.set_yscale("log")
        pane.set_ylim(max(0.1 * min(sizes), _FINEST * max(sizes)), 2.0 * max(sizes))
        pane.minorticks_off()
    return is_logarithmic


def _show_transient(pane: Axes, comparison: Comparison, axis: int) -> None:
    """If every run settles early, the rest of the run would only squeeze how they do so."""
    times = [each[axis]["settling_time"] for each in comparison.metrics if each]
    end = _TRANSIENT * max(np.inf if time is None else time for time in times)
    if 0.0 < end < pane.get_xlim()[1]:
        pane.set_xlim(0.0, end)
        pane.set_title("Error at the start", **_TITLE)


def _draw(pane: Axes, t: Signal, values: Signal, look: _Look) -> None:
    pane.plot(*(panes.envelope(t, values) if len(t) > _LONG else (t, values)), **look)


def _scale_to_the_better_runs(output: Axes, error: Axes, traces: list[Trace], axis: int) -> None:
    """A run that diverges leaves the plot."""
    sizes = [np.abs(trace.target_error[:, axis]).max() for trace in traces]
    whole = [size for size, trace in zip(sizes, traces, strict=True) if not trace.ended]
    travel = np.ptp(traces[0].signals["target"][:, axis])
    most = _OFF_SCALE * max(min(whole or sizes), travel)
    kept = [trace for size, trace in zip(sizes, traces, strict=True) if size <= most]
    if len(kept) == len(traces):
        return
    outputs = [trace.signals[key][:, axis] for trace in kept for key in ("y", "target")]
    for pane, curves in ((output, outputs), (error, [each.target_error[:, axis] for each in kept])):
        low, high = min(map(np.min, curves)), max(map(np.max, curves))
        margin = 0.25 * (high - low) or 1.0
        pane.set_ylim(low - margin, high + margin)


def _mark_limits(pane: Axes, traces: list[Trace], axis: int) -> bool:
    """Only those in view, since a far one would flatten the commands. Returns whether any is."""
    low, high = pane.get_ylim()
    limits = {limit for each in traces for limit in np.unique(each.limits(axis)).tolist()}
    shown = [limit for limit in limits if low < limit < high]
    for limit in shown:
        pane.axhline(limit, **_LIMIT)
    return bool(shown)
