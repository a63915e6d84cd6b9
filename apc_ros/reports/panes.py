"""The plots that figures of a run are made of. Each draws and labels one pane."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from apc_ros.recordings.bag_traces import paused_steps
from apc_ros.recordings.plan_progress import Flags, PlanProgress, Signal
from apc_ros.recordings.scratch import columns, release
from apc_ros.recordings.trace import Trace
from apc_ros.reports import style
from apc_ros.reports.metrics import final_window
from apc_ros.reports.motion_metrics import slow_downs
from apc_ros.reports.ticks import WholeNumbers
from apc_ros.telemetry import LEARNED

_BINS = 1500  # More than a pane has pixels.
_LONGEST_NAME = 28  # Characters. A longer one would crowd out its plot.
_FINEST = 1e-4  # Of a funnel's width. Finer detail would squeeze the funnel out of its plot.
_NEAR_SPEC = 0.2  # Of the spec's accuracy. Its lines would flatten a smaller error.
_MOST_BARS = 10  # The names of more joints would overlap.
_FAINT = "#b8b8b8"
_LEARNED_UNITS = {
    "inertia": "kg·m² or kg",
    "viscous": "N·m·s/rad or N·s/m",
    "friction": "N·m or N",
    "lag": "s",
}


def output(pane: Axes, trace: Trace, axis: int, rows: slice = slice(None), when: str = "") -> None:
    """The output beside what was asked for, or the error if the controller was given that alone."""
    t, signal = trace.t[rows], {key: each[rows, axis] for key, each in trace.signals.items()}
    what = "position" if trace.names[axis] else "output"
    if np.isnan(signal["y"]).all():
        what = "error"
        draw(pane, t, signal["error"])
    else:
        draw(pane, t, signal["y"], label=what, lw=1.4)
        draw(pane, t, signal.get("target", signal["y_ref"]), style.ORANGE, _asked(trace), ls="--")
        if _is_shaped(trace, axis):
            draw(pane, t, signal["y_ref"], style.GREY, "reference", ls=":")
    pane.set_xlim(t[0], max(t[-1], t[0] + 1e-9))
    label(pane, f"{what.capitalize()} of {name(trace, axis)} {when}", trace.units.error)


def error(pane: Axes, trace: Trace, axis: int) -> None:
    values, bound = trace.target_error[:, axis], trace.in_force("error_bound", axis)
    draw(pane, trace.t, values, label=f"from the {_asked(trace)}")
    if _is_shaped(trace, axis):
        draw(pane, trace.t, trace.signals["error"][:, axis], style.PURPLE, "from the reference")
    if (np.abs(values) > 0.5 * bound).any():
        for sign, text in ((1.0, "±e∞"), (-1.0, "")):
            draw(pane, trace.t, sign * bound, style.GREY, text, ls="--")
    mark_faults(pane, trace)
    label(pane, f"Error of {name(trace, axis)} (e∞ = {bound[-1]:.3g})", trace.units.error)


def steady_error(pane: Axes, trace: Trace, axis: int) -> None:
    """The end of the run, whose error the transient would hide."""
    rows = steady_rows(trace.t)
    values = trace.target_error[rows, axis]
    draw(
        pane, trace.t[rows], values, label=f"from the {_asked(trace)}, at most {_size(values):.3g}"
    )
    pane.axhline(0.0, color=_FAINT, lw=0.6, zorder=1)
    accuracy = trace.specs[axis].spec_accuracy if trace.specs else 0.0
    if 0.0 < _NEAR_SPEC * accuracy < _size(values):
        style.limits(pane, accuracy, "spec")
    label(pane, f"Final error of {name(trace, axis)}", trace.units.error)


def steady_rows(t: Signal) -> slice:
    """Those that a final error is the largest of."""
    return slice(int(np.searchsorted(t, t[-1] - final_window(t))), None)


def observer_funnel(pane: Axes, trace: Trace, axis: int) -> None:
    if "r" not in trace.signals:  # Only the PPO has a funnel.
        pane.set_visible(False)
        return
    miss = trace.signals["estimation_error"][:, axis]
    _in_funnel(pane, trace, axis, miss, "r", _size(miss[steady_rows(trace.t)]))
    label(pane, f"Estimation error of {name(trace, axis)}", trace.units.error)


def funnel(pane: Axes, trace: Trace, axis: int) -> None:
    _in_funnel(pane, trace, axis, trace.signals["s"][:, axis], "rho_u")
    label(pane, f"Error surface s of {name(trace, axis)}", "same unit as rho_u_inf")


def rate_funnel(pane: Axes, trace: Trace, axis: int) -> None:
    desired = np.clip(trace.signals["u_d"][:, axis], *trace.limits(axis))
    _in_funnel(pane, trace, axis, trace.signals["u"][:, axis] - desired, "rho_r")
    label(pane, "Command less desired command", trace.units.command)


def command(pane: Axes, trace: Trace, axis: int) -> None:
    t, signals = trace.t, trace.signals
    draw(pane, t, signals["u"][:, axis])
    if "feedforward" in signals:
        draw(pane, t, signals["feedforward"][:, axis], style.GREEN, "feedforward")
    # The limits are live parameters, so they are drawn as they were at each time.
    for limit, text in zip(trace.limits(axis), ("limits", ""), strict=True):
        draw(pane, t, limit, style.GREY, text, ls="--")
    for kind, colour in (("amplitude", style.RED), ("rate", style.ORANGE)):
        if (flags := signals.get(f"{kind}_saturated")) is not None:
            shade(pane, t, (flags[:, axis] > 0.0) & ~trace.stopped, colour, f"{kind} limit")
    shade(pane, t, trace.stopped, style.GREY, "not tracking")
    what = "Commanded speed" if trace.interface in ("velocity", "position") else "Command"
    label(pane, f"{what} of {name(trace, axis)}", trace.units.command)


def learned(pane: Axes, trace: Trace, axis: int) -> None:
    for key, colour in zip(LEARNED, style.COLOURS, strict=False):
        if key in trace.signals:
            unit = _LEARNED_UNITS[key] if any(trace.names) or key == "lag" else "plant's units"
            draw(pane, trace.t, trace.signals[key][:, axis], colour, f"{key}, {unit}")
    label(pane, f"Learned values of {name(trace, axis)}", "units in the legend")


def outside_effort(pane: Axes, trace: Trace, axis: int) -> None:
    draw(pane, trace.t, trace.signals["outside_effort"][:, axis])
    mark_faults(pane, trace)
    label(pane, f"Outside effort on {name(trace, axis)}", "estimate, N·m or N")


def all_errors(pane: Axes, trace: Trace, rows: Flags, asked: str = "") -> None:
    """The size of each joint's error at `rows`, with the worst joint's in colour."""
    sizes = _largest_errors(trace, rows)
    worst = int(sizes.argmax())
    for i, values in enumerate(columns(trace.target_error)):
        size = np.where(rows, np.abs(values), np.nan)
        draw_joint(pane, trace, size, i, worst)
        if i == worst:
            at, text = trace.t[np.nan_to_num(size).argmax()], f"largest, {sizes[i]:.3g}"
            pane.plot(at, sizes[i], "ko", mfc="none", clip_on=False, zorder=5, label=text)
    mark_faults(pane, trace)
    pane.set_ylim(bottom=0.0)
    pane.set_xlim(left=trace.t[0])
    label(
        pane, f"Error from the {asked or _asked(trace)}", f"size of the error, {trace.units.error}"
    )


def largest_errors(pane: Axes, trace: Trace, rows: Flags) -> None:
    every = _largest_errors(trace, rows)
    axes = np.sort(np.argsort(every)[-_MOST_BARS:])
    sizes, places = every[axes], range(len(axes))
    colours = [style.BLUE if i == sizes.argmax() else _FAINT for i in places]
    pane.bar_label(pane.barh(places, sizes, 0.6, color=colours), fmt="%.3g", padding=3, fontsize=8)
    pane.set_yticks(places, [name(trace, i) for i in axes], fontsize=8, parse_math=False)
    middle, half = (len(sizes) - 1) / 2, max(len(sizes), 3) / 2
    pane.set_ylim(middle + half, middle - half)
    pane.set_xlim(0.0, 1.25 * sizes.max() or 1.0)
    pane.locator_params("x", nbins=3)
    pane.xaxis.set_major_formatter(WholeNumbers())
    pane.grid(False, axis="y")
    title = "Each joint's largest error" if len(axes) == len(every) else "The worst joints' errors"
    label(pane, title, "", f"error, {trace.units.error}")


def plan_delay(pane: Axes, t: Signal, plan: PlanProgress) -> None:
    _plan_signal(pane, t, plan, plan.delay, 0.05)
    label(pane, "How late the plan ran", "delay, s")


def plan_speed(pane: Axes, t: Signal, plan: PlanProgress) -> None:
    _plan_signal(pane, t, plan, plan.speed, 1.1)
    label(pane, "The rate of the plan's clock", "s of plan per s")


def intervals(pane: Axes, trace: Trace) -> None:
    steps, period = 1e3 * np.diff(trace.t), 1e3 * trace.settings[0].sample_period
    draw(pane, trace.t[1:], np.where(paused_steps(trace.stopped), np.nan, steps))
    pane.axhline(period, color=style.GREY, ls="--", label="sample_period")
    shade(pane, trace.t, trace.stopped, style.GREY, "not tracking, so not measured")
    pane.set_ylim(0.0, max(2.0 * period, 1.05 * steps.max()))
    label(pane, "Time between samples", "interval, ms")


def name(trace: Trace, axis: int) -> str:
    text = trace.names[axis] or "the axis"
    return text if len(text) <= _LONGEST_NAME else "…" + text[1 - _LONGEST_NAME :]


def label(pane: Axes, title: str, y: str, x: str = "time, s") -> None:
    style.label(pane, title, x)
    pane.set_ylabel(y, fontsize=9)
    release()


def draw(
    pane: Axes, t: Signal, values: Signal, colour: Any = style.BLUE, label: str = "", **look: Any
) -> None:
    pane.plot(*envelope(t, values), color=colour, label=label, **{"lw": 1.0, **look})
    release()


def draw_joint(pane: Axes, trace: Trace, values: Signal, axis: int, focus: int) -> None:
    """The `focus` joint in colour, over the others in grey."""
    if axis == focus:
        # A leading space, since a legend leaves out a name that starts with _.
        draw(pane, trace.t, values, label=" " + name(trace, axis), zorder=3)
    else:
        first_other = 0 if focus else 1
        draw(pane, trace.t, values, _FAINT, "other joints" if axis == first_other else "")


def mark_faults(pane: Axes, trace: Trace) -> None:
    if trace.faults:
        at = trace.t[[row for row, _ in trace.faults]]
        where = pane.get_xaxis_transform()
        pane.vlines(at, 0, 1, transform=where, color=style.RED, lw=1.4, zorder=4, label="fault")


def shade(pane: Axes, t: Signal, flags: Flags, colour: str, text: str, alpha: float = 0.25) -> None:
    """Colour the times at which `flags` are set, if there are any."""
    if flags.any():
        starts = _bin_starts(len(t))
        pane.fill_between(
            np.append(t[starts], t[-1]),
            0,
            np.append(np.logical_or.reduceat(flags, starts), False),
            step="post",
            transform=pane.get_xaxis_transform(),
            color=colour,
            alpha=alpha,
            lw=0,
            label=text,
        )


def _asked(trace: Trace) -> str:
    return (
        "plan or target" if trace.plan else "target" if "target" in trace.signals else "reference"
    )


def _is_shaped(trace: Trace, axis: int) -> bool:
    """Whether the reference is far enough from the target to be told apart from it."""
    gap = trace.target_error[:, axis] - trace.signals["error"][:, axis]
    return bool((np.abs(gap) > 0.01 * trace.settings[axis].error_bound).any())


def _largest_errors(trace: Trace, rows: Flags) -> Signal:
    sizes = [np.fmax.reduce(np.abs(each[rows])) for each in columns(trace.target_error)]
    return np.nan_to_num(sizes)


def _size(values: Signal) -> float:
    return float(np.nan_to_num(np.fmax.reduce(np.abs(values))))


def _in_funnel(
    pane: Axes, trace: Trace, axis: int, inner: Signal, key: str, detail: float = 0.0
) -> None:
    """The scale shows the funnel at its narrowest, and any finer `detail`."""
    rho = trace.signals[key][:, axis]
    pane.set_visible(bool(np.isfinite(rho).any()))  # Some rivals have no funnel.
    style.band(pane, *envelope(trace.t, rho), f"funnel, ±{key}")
    draw(pane, trace.t, np.where(trace.stopped, np.nan, inner))
    least = np.fmin.reduce(rho)
    least = np.clip(detail, _FINEST * least, least) if detail else least
    if np.fmax.reduce(rho) > 10.0 * least > 0.0:
        style.signed_log(pane, least)


def _plan_signal(
    pane: Axes, t: Signal, plan: PlanProgress, values: Signal, least_top: float
) -> None:
    draw(pane, t, values)
    top = max(1.1 * values.max(), least_top)
    pane.set_ylim(-0.05 * top, top)
    slowed = np.zeros(len(t), dtype=bool)
    for each in slow_downs(t, plan):
        slowed[each.rows] = True
    shade(pane, t, (plan.following > 0.0) & ~slowed, style.GREEN, "following", 0.12)
    shade(pane, t, slowed, style.ORANGE, "slowed")


def envelope(t: Signal, values: Signal) -> tuple[Signal, Signal]:
    """A long signal as each bin's least and greatest value, so that no spike is lost."""
    starts = _bin_starts(len(t))
    if len(starts) == len(t):
        return t, values
    extremes = np.column_stack([np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)])
    return np.repeat(t[starts], 2), extremes.ravel()


def _bin_starts(count: int) -> np.ndarray:
    if count <= 4 * _BINS:
        return np.arange(count)
    return np.linspace(0, count, _BINS, endpoint=False, dtype=np.intp)
