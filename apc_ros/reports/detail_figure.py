"""The second figure of `apc report`: every signal of every joint."""

import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from apc_ros.recordings import scratch
from apc_ros.recordings.controller_log import LEARNED, ControllerLog, paused_steps
from apc_ros.reports import style
from apc_ros.reports.log_units import units_of
from apc_ros.reports.motion_figure import envelope, plot_plan, shade

# The faults share the lines of one pane.
_MOST_FAULTS, _FAULT_LINES, _FAULT_WIDTH = 3, 12, 48
_LEARNED_UNITS = {
    "inertia": "kg·m² or kg",
    "viscous": "N·m·s/rad or N·s/m",
    "friction": "N·m or N",
    "lag": "s",
}


def plot_details(path: Path, log: ControllerLog) -> None:
    """Any plan, a row a joint, then the timing, the gain in force and the faults."""
    count, asked = len(log.names), log.target_error
    columns = 4 + any(name in log.adaptation for name in LEARNED)
    figure, axes = style.grid(bool(log.plan) + count + 1, columns, log.topic, (4.2, 2.3))
    if log.plan and asked is not None:
        plot_plan(axes[0, :4], log.t, log.plan, log.names, asked, log.planned, units_of(log).error)
    for i, panes in enumerate(axes[-1 - count : -1]):
        _plot_joint(panes, log, i, None if asked is None else asked[:, i])
        scratch.release()
    _plot_timing(axes[-1, :2], log)
    _plot_gain(axes[-1, 2], log)
    _list_faults(axes[-1, 3], log)
    for each in axes[:, 4:].flat:
        each.set_visible(each.has_data())
    style.save(figure, path)


def _plot_joint(panes: Sequence[Any], log: ControllerLog, i: int, asked: np.ndarray | None) -> None:
    signal = {key: values[:, i] for key, values in log.signals.items()}

    def draw(pane: Any, values: np.ndarray, colour: str = style.BLUE, label: str = "") -> None:
        pane.plot(*envelope(log.t, values), color=colour, lw=0.8, label=label or None)
        scratch.release()

    error, surface, rate, command, *learning = panes
    if asked is None or log.target is None:
        draw(error, signal["error"])
    else:
        draw(error, asked, label="from the plan or target" if log.plan else "from the target")
        if (np.abs(asked - signal["error"]) > 0.01 * log.last.error_bound[i]).any():
            draw(error, signal["error"], style.PURPLE, "from the reference")
    for k, (row, _) in enumerate(log.faults):
        error.axvline(log.t[row], color=style.RED, lw=1.2, label=None if k else "fault")

    least = log.least_command(i)
    gap = signal["u"] - np.clip(signal["u_d"], least, signal["u_max"])
    for pane, inner, rho, text in (
        (surface, signal["s"], signal["rho_u"], "funnel, ±rho_u"),
        (rate, gap, signal["rho_r"], "funnel, ±rho_r"),
    ):
        style.band(pane, *envelope(log.t, rho), text)
        draw(pane, np.where(log.stopped, np.nan, inner))
        if rho.max() > 10.0 * rho.min() > 0.0:
            style.signed_log(pane, 2.0 * rho.min())

    draw(command, signal["u"])
    if "feedforward" in log.adaptation:
        draw(command, log.adaptation["feedforward"][:, i], style.GREEN, "feedforward")
    # The limit is a live parameter, so it is drawn as it was at each time.
    style.changing_limits(
        command, *envelope(log.t, signal["u_max"]), "limits", envelope(log.t, least)
    )
    for kind, colour in (("amplitude", style.RED), ("rate", style.ORANGE)):
        flags = (signal[f"{kind}_saturated"] > 0.0) & ~log.stopped
        shade(command, log.t, flags, colour, f"{kind} limit")
        # The first row's legend serves every joint.
        joints = scratch.columns(log.signals[f"{kind}_saturated"])
        if not i and not flags.any() and any(each[~log.stopped].any() for each in joints):
            command.fill_between([], [], color=colour, alpha=0.3, lw=0, label=f"{kind} limit")
    shade(command, log.t, log.stopped, style.GREY, "stopped")

    for pane in learning:
        for name, colour in zip(LEARNED, style.COLOURS, strict=False):
            if name in log.adaptation:
                unit = _LEARNED_UNITS[name] if any(log.names) or name == "lag" else "plant's units"
                draw(pane, log.adaptation[name][:, i], colour, f"{name}, {unit}")

    speed = log.interface in ("velocity", "position")
    units = units_of(log)
    labels = (
        ("error", units.error),
        ("error surface s", "same unit as rho_u_inf"),
        ("command less desired command", units.command),
        ("commanded speed" if speed else "command", units.command),
        ("learned values", "s" if speed else "units in the top legend"),
    )
    for pane, (title, unit) in zip(panes, labels, strict=False):
        name = log.names[i]
        style.label(
            pane, f"{name}: {title}" if name else title, legend=None if i else "upper right"
        )
        pane.set_ylabel(unit, fontsize=9)


def plot_intervals(pane: Any, log: ControllerLog) -> None:
    """The time between samples, in ms, while the controller tracked."""
    steps, period = 1e3 * np.diff(log.t), 1e3 * log.last.sample_period
    measured = np.where(paused_steps(log.stopped), np.nan, steps)
    pane.plot(*envelope(log.t[1:], measured), color=style.BLUE, lw=0.8)
    pane.axhline(period, color=style.GREY, ls="--", label="sample_period")
    shade(pane, log.t, log.stopped, style.GREY, "not tracking, so not measured")
    pane.set_ylim(0.0, max(2.0 * period, 1.05 * steps.max()))


def _plot_timing(panes: Sequence[Any], log: ControllerLog) -> None:
    over_time, spread = panes
    plot_intervals(over_time, log)
    style.label(over_time, "time between samples")
    over_time.set_ylabel("ms", fontsize=9)
    steps = 1e3 * np.diff(log.t)[~paused_steps(log.stopped)]
    spread.hist(steps, 81, range=over_time.get_ylim(), color=style.BLUE, log=len(steps) > 0)
    style.label(spread, "spread of those times", "time between samples, ms")
    spread.set_ylabel("number of samples", fontsize=9)


def _plot_gain(pane: Any, log: ControllerLog) -> None:
    if "gain_scale" not in log.adaptation:
        pane.set_visible(False)
        return
    for name, scale in zip(log.names, scratch.columns(log.adaptation["gain_scale"]), strict=True):
        if (scale < 1.0).any():
            # A leading space, since a legend leaves out a name that starts with _.
            pane.plot(*envelope(log.t, 100.0 * scale), lw=1.2, label=" " + name.replace("$", r"\$"))
        else:
            pane.plot(log.t[[0, -1]], [100.0, 100.0], color=style.GREY, lw=0.8)
    pane.set_ylim(0.0, 105.0)
    pane.set_ylabel("% of the tuned gain", fontsize=9)
    style.label(pane, "gain in force, which chatter lowers", legend=None)
    if pane.get_legend_handles_labels()[0]:
        pane.legend(loc="lower left", fontsize=6, ncols=3, framealpha=0.6, columnspacing=0.8)


def _list_faults(pane: Any, log: ControllerLog) -> None:
    pane.set_axis_off()
    texts = [f"Fault at {log.t[row]:.2f} s: {text}" for row, text in log.faults]
    if len(texts) > _MOST_FAULTS:
        texts[_MOST_FAULTS - 1 :] = [f"and {len(texts) - _MOST_FAULTS + 1} more"]
    text = "\n".join(
        textwrap.fill(each, _FAULT_WIDTH, max_lines=_FAULT_LINES // len(texts)) for each in texts
    )
    look = {"va": "top", "fontsize": 9, "color": style.RED, "parse_math": False}
    pane.text(0, 1, text, transform=pane.transAxes, in_layout=False, **look)
