"""The figure of `apc report`."""

import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from apc_ros.recordings.controller_log import LEARNED, ControllerLog
from apc_ros.reporting import style
from apc_ros.reporting.motion_figure import envelope, plot_plan, shade

_MOST_FAULTS = 3


def plot_log(path: Path, log: ControllerLog) -> None:
    """Any plan, a row a joint, then the timing, the gain in force and the faults."""
    count, asked = len(log.names), log.target_error
    columns = 4 + any(name in log.adaptation for name in LEARNED)
    figure, axes = style.grid(bool(log.plan) + count + 1, columns, log.topic, (4.0, 2.1))
    if log.plan and asked is not None:
        plot_plan(axes[0, :4], log.t, log.plan, log.names, asked, log.planned)
    for i, panes in enumerate(axes[-1 - count : -1]):
        _plot_joint(panes, log, i, None if asked is None else asked[:, i])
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

    error, surface, rate, command, *learning = panes
    if asked is None or log.target is None:
        draw(error, signal["error"])
    else:
        draw(error, asked, label="off the plan or target" if log.plan else "off the target")
        if (np.abs(asked - signal["error"]) > 0.01 * log.last.error_bound[i]).any():
            draw(error, signal["error"], style.PURPLE, "off the reference")
    for k, (row, _) in enumerate(log.faults):
        error.axvline(log.t[row], color=style.RED, lw=1.2, label=None if k else "fault")

    gap = signal["u"] - np.clip(signal["u_d"], -signal["u_max"], signal["u_max"])
    for pane, inner, rho, text in (
        (surface, signal["s"], signal["rho_u"], "±ρ_u"),
        (rate, gap, signal["rho_r"], "±ρ_r"),
    ):
        style.band(pane, *envelope(log.t, rho), text)
        draw(pane, np.where(log.stopped, np.nan, inner))
        if rho.max() > 10.0 * rho.min() > 0.0:
            style.signed_log(pane, 2.0 * rho.min())

    draw(command, signal["u"])
    if "feedforward" in log.adaptation:
        draw(command, log.adaptation["feedforward"][:, i], style.GREEN, "feedforward")
    style.limits(command, signal["u_max"].max(), "±ū")
    for kind, colour in (("amplitude", style.RED), ("rate", style.ORANGE)):
        flags = (signal[f"{kind}_saturated"] > 0.0) & ~log.stopped
        shade(command, log.t, flags, colour, f"{kind} limit")
        if not i and not flags.any() and log.signals[f"{kind}_saturated"][~log.stopped].any():
            command.fill_between([], [], color=colour, alpha=0.3, lw=0, label=f"{kind} limit")
    shade(command, log.t, log.stopped, style.GREY, "stopped")

    for pane in learning:
        for name, colour in zip(LEARNED, style.COLOURS, strict=False):
            if name in log.adaptation:
                draw(pane, log.adaptation[name][:, i], colour, name)

    speed = log.interface in ("velocity", "position")
    titles = ("error", "error surface", "command against its goal", "command" + ", speed" * speed)
    for pane, title in zip(panes, (*titles, "learned"), strict=False):
        name = log.names[i]
        style.label(pane, f"{name}: {title}" if name else title, "", None if i else "upper right")


def _plot_timing(panes: Sequence[Any], log: ControllerLog) -> None:
    steps, period = 1e3 * np.diff(log.t), 1e3 * log.last.sample_period
    over_time, spread = panes
    over_time.plot(*envelope(log.t[1:], steps), color=style.BLUE, lw=0.8)
    over_time.axhline(period, color=style.GREY, ls="--", label="sample_period")
    over_time.set_ylim(0.0, max(2.0 * period, 1.05 * steps.max()))
    style.label(over_time, "time between samples, ms")
    spread.hist(steps, 81, range=over_time.get_ylim(), color=style.BLUE, log=True)
    style.label(spread, "samples", "time between samples, ms")


def _plot_gain(pane: Any, log: ControllerLog) -> None:
    if "gain_scale" not in log.adaptation:
        pane.set_visible(False)
        return
    for name, scale in zip(log.names, log.adaptation["gain_scale"].T, strict=True):
        if (scale < 1.0).any():
            # A leading space, since a legend leaves out a name that starts with _.
            pane.plot(*envelope(log.t, scale), lw=1.2, label=" " + name.replace("$", r"\$"))
        else:
            pane.plot(log.t[[0, -1]], [1.0, 1.0], color=style.GREY, lw=0.8)
    pane.set_ylim(0.0, 1.05)
    style.label(pane, "share of the gain in force, after backing off", legend=None)
    if pane.get_legend_handles_labels()[0]:
        pane.legend(loc="lower left", fontsize=6, ncols=3, framealpha=0.6, columnspacing=0.8)


def _list_faults(pane: Any, log: ControllerLog) -> None:
    pane.set_axis_off()
    texts = [f"Fault at {log.t[row]:.2f} s: {text}" for row, text in log.faults]
    if len(texts) > _MOST_FAULTS:
        texts[_MOST_FAULTS - 1 :] = [f"and {len(texts) - _MOST_FAULTS + 1} more"]
    text = "\n".join(textwrap.fill(each, 55, max_lines=4) for each in texts)
    pane.text(0, 1, text, va="top", fontsize=9, color=style.RED, parse_math=False, in_layout=False)
