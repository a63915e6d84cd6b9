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
_WIDE_RANGE = 20.0  # Final errors that differ by more than this need a logarithmic scale.
_FINEST = 1e-6  # Of the largest final error: the finest that such a scale shows.
_COLOURS = (style.BLUE, style.RED, style.GREEN, style.ORANGE, style.PURPLE, "#56b4e9")
_DASHES = ("-", (0, (4, 1.5)), (0, (5, 1.2, 1, 1.2)), (0, (1, 1)), (0, (8, 2)), (0, (2, 2)))
_TARGET: dict[str, Any] = {"color": "black", "lw": 0.6, "zorder": 1.9}
_LIMIT: dict[str, Any] = {"color": style.GREY, "lw": 0.6, "ls": ":", "zorder": 1.9}
_END: dict[str, Any] = {"marker": "x", "ls": "", "ms": 6, "zorder": 30}
_LEGEND: dict[str, Any] = {
    **{"loc": "outside upper center", "frameon": False},
    **{"handlelength": 2.8, "handletextpad": 0.5, "columnspacing": 1.2},
}
# Journals refuse the Type 3 fonts that matplotlib would embed.
_PRINT: Any = {
    "pdf.fonttype": 42,
    "font.size": 8,
    "lines.linewidth": 1.0,
    "axes.linewidth": 0.6,
    "text.parse_math": False,
}

_Look = dict[str, Any]


def plot_comparison(paths: Sequence[Path], comparison: Comparison) -> None:
    """The output, error, final error and command. Several axes get a column each."""
    runs, shown = comparison.runs, _hardest_axes(comparison)
    looks, legend = _looks(runs)
    legend |= {"target": _TARGET, "command limit": _LIMIT}
    if any(run.trace.ended for run in runs):
        legend["the run ended"] = {**_END, "color": "black"}
    shape = (2, 2) if len(shown) == 1 else (4, len(shown))
    height = shape[0] * _PANE_HEIGHT
    with matplotlib.rc_context(_PRINT):
        figure = Figure(figsize=(_WIDTH, height), dpi=_DPI, layout="constrained")
        grid = figure.subplots(*shape, squeeze=False)
        for axis, column in zip(shown, grid.reshape(4, -1).T, strict=True):
            _plot_axis(column, [run.trace for run in runs], looks, axis)
        for letter, pane in zip("abcdefghijkl", grid.flat, strict=False):
            pane.set_title(f"({letter}) {pane.get_title('left')}", loc="left", fontsize=8)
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
    """How to draw each run, and the legend. Laws differ in colour, and swept values in dashes.

    With only one of the two, each run has its own colour and dashes, for print in grey.
    """
    cases = [", ".join(f"{name} = {value}" for name, value in run.case.items()) for run in runs]
    laws, values = (list(dict.fromkeys(each)) for each in ([run.law for run in runs], cases))
    # Ours is wider, so that it shows from under a rival that does the same.
    widths = {law: {"lw": 1.7 if law == laws[0] and laws[1:] else 1.0} for law in laws}
    if 1 < len(laws) <= len(_COLOURS) and 1 < len(values) <= len(_DASHES) and all(values):
        legend: dict[str, _Look] = {
            law: {"color": _COLOURS[i], **widths[law]} for i, law in enumerate(laws)
        }
        legend |= {value: {"ls": _DASHES[i]} for i, value in enumerate(values)}
        looks = [legend[run.law] | legend[case] for run, case in zip(runs, cases, strict=True)]
        return looks, {text: {"color": style.GREY} | look for text, look in legend.items()}
    colours: Any = _COLOURS
    if len(runs) > len(_COLOURS):
        colours = matplotlib.colormaps["turbo"](np.linspace(0.05, 0.95, len(runs)))
    looks = [
        {"color": colours[i], "ls": _DASHES[i % len(_DASHES)], **widths[run.law]}
        for i, run in enumerate(runs)
    ]
    names = [
        ", ".join(filter(None, (run.law, case))) if len(laws) > 1 or not case else case
        for run, case in zip(runs, cases, strict=True)
    ]
    return looks, dict(zip(names, looks, strict=True))


def _plot_axis(column: Any, traces: list[Trace], looks: list[_Look], axis: int) -> None:
    output, error, steady, command = column
    longest = max(traces, key=lambda each: each.t[-1])
    start = longest.t[panes.steady_rows(longest.t)][0]
    for pane in column:
        style.prepare(pane)
    finals = []
    for trace, look in zip(traces, looks, strict=True):
        t, late = trace.t, trace.t >= start
        errors, u = trace.target_error[:, axis], trace.signals["u"][:, axis]
        for pane, values in ((output, trace.signals["y"][:, axis]), (error, errors), (command, u)):
            _draw(pane, t, values, look)
            if trace.ended:
                pane.plot(t[-1], values[-1], **_END, color=look["color"])
        if late.any():
            _draw(steady, t[late], errors[late], look)
            finals.append(np.abs(errors[late]).max())
        _draw(output, t, trace.signals["target"][:, axis], _TARGET)
    _scale_to_the_better_runs(output, error, traces, axis)
    if max(finals) > _WIDE_RANGE * min(finals):
        style.signed_log(steady, max(min(finals), _FINEST * max(finals)))
    _mark_limits(command, traces, axis)

    joint, units = f" of {panes.name(longest, axis)}" if longest.names[axis] else "", longest.units
    is_joint = bool(longest.names[axis])
    sent = "Command" if longest.settings[0].takes_effort else "Commanded speed"
    titles = ("Position" if is_joint else "Output", "Error", "Final error", sent)
    symbols = (units.error,) * 3 + (units.command,) if is_joint else ("y", "e", "e", "u")
    for pane, title, symbol in zip(column, titles, symbols, strict=True):
        pane.set_title(title + joint, loc="left")
        pane.set(xlabel="time, s", ylabel=symbol)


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


def _mark_limits(pane: Axes, traces: list[Trace], axis: int) -> None:
    """Only those that are in view, since a far one would flatten the commands."""
    view = pane.get_ylim()
    for limit in {float(each[-1]) for trace in traces for each in trace.limits(axis)}:
        pane.axhline(limit, **_LIMIT)
    pane.set_ylim(view)
