"""The figure of `apc report`."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from apc_ros.reporting import style
from apc_ros.reporting.controller_log import ControllerLog

_BINS = 1500


def plot_log(path: Path, log: ControllerLog) -> None:
    """A row a joint: error, both funnels, and command with saturation. Then the timing."""
    count = len(log.names)
    figure, axes = style.grid(count + 1, 4, log.topic, (4.0, 2.1))
    for i, name in enumerate(log.names):
        signal = {key: values[:, i] for key, values in log.signals.items()}
        error, surface, rate, command = axes[i]
        error.plot(*_envelope(log.t, signal["error"]), color=style.BLUE, lw=0.8)
        gap = signal["u"] - np.clip(signal["u_d"], -signal["u_max"], signal["u_max"])
        for each, inner, rho, text in (
            (surface, signal["s"], "rho_u", "±ρ_u"),
            (rate, gap, "rho_r", "±ρ_r"),
        ):
            style.band(each, *_envelope(log.t, signal[rho]), text)
            each.plot(
                *_envelope(log.t, np.where(log.stopped, np.nan, inner)), color=style.BLUE, lw=0.8
            )
            if signal[rho].max() > 10.0 * signal[rho].min() > 0.0:
                style.signed_log(each, 2.0 * signal[rho].min())
        command.plot(*_envelope(log.t, signal["u"]), color=style.BLUE, lw=0.8)
        style.limits(command, signal["u_max"].max(), "±ū")
        shades = (
            (signal["amplitude_saturated"] * ~log.stopped, style.RED, "amplitude limit"),
            (signal["rate_saturated"] * ~log.stopped, style.ORANGE, "rate limit"),
            (log.stopped * 1.0, style.GREY, "stopped"),
        )
        for flags, colour, text in shades:
            t, on = _envelope(log.t, flags)
            if on.any() or not i:
                command.fill_between(
                    t,
                    0,
                    on,
                    transform=command.get_xaxis_transform(),
                    color=colour,
                    alpha=0.3,
                    lw=0,
                    label=text,
                )
        titles = ("error", "error surface", "command against its goal", "command")
        for each, title in zip(axes[i], titles, strict=True):
            style.label(
                each, f"{name}: {title}" if name else title, "", None if i else "upper right"
            )

    steps = 1e3 * np.diff(log.t)
    over_time, spread, *unused = axes[count]
    over_time.plot(*_envelope(log.t[1:], steps), color=style.BLUE, lw=0.8)
    over_time.axhline(
        1e3 * log.last.sample_period, color=style.GREY, ls="--", label="sample_period"
    )
    over_time.set_ylim(0.0, max(2e3 * log.last.sample_period, 1.05 * steps.max()))
    style.label(over_time, "time between samples, ms")
    spread.hist(steps, 80, range=over_time.get_ylim(), color=style.BLUE, log=True)
    style.label(spread, "samples", "time between samples, ms")
    for each in unused:
        each.set_visible(False)
    style.save(figure, path)


def _envelope(t: NDArray[np.float64], values: NDArray) -> tuple[NDArray, NDArray]:
    """A long signal as each bin's least and greatest value, so that no spike is lost."""
    if len(t) <= 4 * _BINS:
        return t, values
    starts = np.linspace(0, len(t), _BINS, endpoint=False, dtype=int)
    extremes = np.column_stack([np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)])
    return np.repeat(t[starts], 2), extremes.ravel()
