"""The figure that `apc report` leads with: the verdict, and the few plots that support it."""

import re
import textwrap
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from apc_ros.recordings.controller_log import ControllerLog
from apc_ros.recordings.scratch import columns, release
from apc_ros.reports import style
from apc_ros.reports.advice import Assessment
from apc_ros.reports.detail_figure import plot_intervals
from apc_ros.reports.finding import Finding
from apc_ros.reports.log_units import units_of
from apc_ros.reports.motion_figure import envelope, plot_delay, shade
from apc_ros.reports.verdict import Verdict, first_finding, judged_error

# Inches: the figure's width, the plots' height, and that of a line of the verdict.
_WIDTH, _PLOTS, _LINE = 11.0, 6.2, 0.25
_WRAP, _LONGEST_NAME = 104, 28
_FAINT = "#b8b8b8"
# A close-up of a fault shows this long before and after it, s.
_AROUND_FAULT = (-2.0, 1.0)


def plot_log(path: Path, log: ControllerLog, result: Assessment, verdict: Verdict) -> None:
    """The error over time and by joint, the command, and a plot that depends on the verdict."""
    finding, worst = first_finding(result), list(result.joints).index(verdict.joint)
    # The joint to look at is the one that the advice is about.
    focus = worst if finding is None or finding.joint is None else finding.joint
    colour = style.GREEN if verdict.went_well else style.RED if log.faults else style.ORANGE
    figure, panes = _page(log, verdict.text, colour)
    _plot_error(panes["error"], log, verdict, worst)
    if "joints" in panes:
        _plot_by_joint(panes["joints"], log, result, worst)
    _plot_command(panes["command"], log, focus)
    _plot_evidence(panes["evidence"], log, finding, focus)
    release()
    style.save(figure, path)


def _page(log: ControllerLog, text: str, colour: str) -> tuple[Figure, Any]:
    # A number stays on one line with its unit.
    text = re.sub(r"(?<=\d) (rad or m|m?s|Hz)\b", lambda m: m[0].replace(" ", "\xa0"), text)
    lines = textwrap.wrap(text, _WRAP, max_lines=10, break_on_hyphens=False)
    head = _LINE * len(lines) + 0.55
    height = head + _PLOTS
    figure = Figure(figsize=(_WIDTH, height))
    figure.set_layout_engine("constrained", rect=(0, 0, 1, _PLOTS / height))
    shared: dict[str, Any] = {"va": "top", "parse_math": False}
    figure.text(0.03, 1 - 0.15 / height, "\n".join(lines), size=12.5, linespacing=1.35, **shared)
    source = f"{log.topic}: {len(log.t)} samples over {log.t[-1]:.1f} s"
    figure.text(0.03, (_PLOTS + 0.3) / height, source, size=9, color=style.GREY, **shared)
    ends = [(_PLOTS + 0.15) / height, 1 - 0.12 / height]
    figure.add_artist(Line2D([0.015] * 2, ends, color=colour, lw=7, solid_capstyle="butt"))
    top = ["error", "joints" if len(log.names) > 1 else "error"]
    mosaic: Any = [top, ["command", "evidence"]]
    panes = figure.subplot_mosaic(mosaic, width_ratios=(3, 2))
    for pane in panes.values():
        pane.set_axisbelow(True)
        pane.grid(alpha=0.25)
        pane.margins(x=0)
    return figure, panes


def _name(log: ControllerLog, index: int) -> str:
    name = log.names[index] or "the axis"
    return name if len(name) <= _LONGEST_NAME else "…" + name[1 - _LONGEST_NAME :]


def _label(pane: Any, title: str, y: str, x: str = "time, s") -> None:
    """The legend goes under the title, where it hides no data."""
    style.label(pane, title, x, None)
    pane.set_ylabel(y, fontsize=9)
    handles, labels = pane.get_legend_handles_labels()
    if handles:
        pane.set_title(title, fontsize=10, loc="left", pad=20, parse_math=False)
        place = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0}
        legend = pane.legend(ncols=len(labels), fontsize=8, frameon=False, columnspacing=1, **place)
        for text in legend.get_texts():
            text.set_parse_math(False)


def _draw_joint(pane: Any, log: ControllerLog, values: np.ndarray, index: int, focus: int) -> None:
    """The `focus` joint in colour, over the others in grey."""
    if index == focus:
        # A leading space, since a legend leaves out a name that starts with _.
        look = {"color": style.BLUE, "lw": 1.0, "zorder": 3, "label": " " + _name(log, index)}
    else:
        look = {"color": _FAINT, "lw": 0.8, "label": "other joints" * (index == (focus == 0))}
    pane.plot(*envelope(log.t, values), **look)


def _mark_faults(pane: Any, log: ControllerLog) -> None:
    if log.faults:
        at = log.t[[row for row, _ in log.faults]]
        where = pane.get_xaxis_transform()
        pane.vlines(at, 0, 1, transform=where, color=style.RED, lw=1.4, zorder=4, label="fault")


def _plot_error(pane: Any, log: ControllerLog, verdict: Verdict, worst: int) -> None:
    for i, error in enumerate(columns(judged_error(log))):
        _draw_joint(pane, log, np.abs(error), i, worst)
    largest = f"largest, {verdict.largest_error:.3g}"
    mark = {"color": "black", "mfc": "none", "clip_on": False, "zorder": 5}
    pane.plot(verdict.time, verdict.largest_error, "o", label=largest, **mark)
    _mark_faults(pane, log)
    pane.set_ylim(bottom=0.0)
    _label(pane, f"Error from the {_asked(log)}", f"size of the error, {verdict.unit}")


def _asked(log: ControllerLog) -> str:
    return "reference" if log.target is None else "plan or target" if log.plan else "target"


def _plot_by_joint(pane: Any, log: ControllerLog, result: Assessment, worst: int) -> None:
    sizes = [m.get("max_abs_target_error", m["max_abs_error"]) for m in result.joints.values()]
    places = range(len(sizes))
    bars = pane.barh(
        places, sizes, 0.6, color=[style.BLUE if i == worst else _FAINT for i in places]
    )
    pane.bar_label(bars, fmt="%.3g", padding=3, fontsize=8)
    pane.set_yticks(places, [_name(log, i) for i in places], fontsize=8, parse_math=False)
    middle, half = (len(sizes) - 1) / 2, max(len(sizes), 3) / 2
    pane.set_ylim(middle + half, middle - half)
    pane.set_xlim(0.0, 1.25 * max(sizes) or 1.0)
    pane.locator_params("x", nbins=4)
    pane.grid(False, axis="y")
    _label(pane, "Each joint's largest error", "", f"error, {units_of(log).error}")


def _plot_command(pane: Any, log: ControllerLog, focus: int) -> None:
    for i, u in enumerate(columns(log.signals["u"])):
        with np.errstate(divide="ignore", invalid="ignore"):
            _draw_joint(pane, log, 100.0 * u / log.signals["u_max"][:, i], i, focus)
    least = log.least_command(focus)[-1] / log.signals["u_max"][-1, focus]
    style.limits(pane, 100.0, "limit", 100.0 * least)
    _mark_faults(pane, log)
    shade(pane, log.t, log.stopped, style.GREY, "not tracking", 0.12)
    _label(pane, "Command, as a share of its limit", "command, % of u_max")


def _plot_evidence(pane: Any, log: ControllerLog, finding: Finding | None, focus: int) -> None:
    kind, time = (finding.kind, finding.time) if finding else ("", None)
    if kind == "timing":
        plot_intervals(pane, log)
        _label(pane, "Time between samples", "interval, ms")
    elif kind == "plan" and log.plan:
        plot_delay(pane, log.t, log.plan)
        _label(pane, "How late the plan ran", "delay, s")
    elif kind == "swings" and time is not None:
        rows = _window(log, time - 1.0, time)
        pane.plot(log.t[rows], log.signals["u"][rows, focus], color=style.BLUE, lw=1.0)
        title = f"Close-up of the command of {_name(log, focus)}"
        _label(pane, title, f"command, {units_of(log).command}")
    elif kind == "fault" and time is not None:
        rows = _window(log, time + _AROUND_FAULT[0], time + _AROUND_FAULT[1])
        _mark_faults(pane, log)
        _plot_motion(pane, log, focus, rows, "around the fault")
    elif np.isnan(log.signals["position"][:, focus]).all():
        # The error is all there is, and its approach hides how small it became.
        _plot_motion(pane, log, focus, slice(len(log.t) // 2, None), "in the run's second half")
    else:
        _plot_motion(pane, log, focus, slice(None), "over the run")
    pane.locator_params("x", nbins=5)


def _window(log: ControllerLog, start: float, end: float) -> slice:
    first, last = np.searchsorted(log.t, [start, end]).tolist()
    return slice(max(first - 1, 0), last + 2)


def _plot_motion(pane: Any, log: ControllerLog, index: int, rows: slice, when: str) -> None:
    t, position = log.t[rows], log.signals["position"][rows, index]
    if np.isnan(position).all():  # The controller was given the error alone.
        what = "error"
        pane.plot(*envelope(t, log.signals["error"][rows, index]), color=style.BLUE, lw=1.0)
    else:
        what = "position" if log.names[index] else "output"
        asked = (log.signals["reference"] if log.target is None else log.target)[rows, index]
        pane.plot(*envelope(t, position), color=style.BLUE, lw=1.4, label="measured")
        pane.plot(*envelope(t, asked), color=style.ORANGE, lw=1.2, ls="--", label=_asked(log))
    pane.set_xlim(t[0], max(t[-1], t[0] + 1e-9))
    title = f"{what.capitalize()} of {_name(log, index)} {when}"
    _label(pane, title, f"{what}, {units_of(log).error}")
