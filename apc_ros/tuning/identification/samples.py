"""What every fit starts and ends with: even samples, their noise, and the refusal of a poor fit."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from apc_ros.errors import InputError
from apc_ros.recordings.recording import Recording

Array = NDArray[Any]
_MOST_SAMPLES = 120_000  # Two minutes at 1 kHz. More would only slow the fit.
_LEAST_MOTION = 10.0  # Standard deviations of the noise. Less cannot be told from it.
_ONE_SIGMA = 68.27  # Per cent of a noise's samples lie within its standard deviation.
WORST_GAIN_ERROR = 0.1  # The gain's relative standard error, well inside the file's range.
ADVICE = "record a livelier one, for example with apc excite"


def resample(
    recording: Recording, least: int, *, wraps: bool = True
) -> tuple[float, Array, Array, list[float]]:
    """The period, the liveliest stretch's outputs and commands on an even grid, and the noise."""
    if len(recording.t) < least:
        raise InputError(
            f"the recording has {len(recording.t)} samples; at least {least} are needed"
        )
    rows = liveliest(recording.command, _MOST_SAMPLES)
    t, position, command = recording.t[rows], recording.position, recording.command[rows]
    position = (np.unwrap(position, axis=0) if wraps else position)[rows]
    # Times of arrival jitter where the samples did not. The true clock gives the smoother motion.
    counted = np.linspace(t[0], t[-1], len(t))
    clocks = [(c, [_roughness(c, column) for column in position.T]) for c in (t, counted)]
    t, rough = min(clocks, key=lambda pair: np.std(pair[1], axis=1).sum())
    noise = list(map(_noise, rough, position.T))
    steps = np.diff(t)
    period = float(f"{steps[steps < 1.5 * np.median(steps)].mean():.3g}")
    if t[-1] - t[0] > 1.5 * len(t) * period:
        raise InputError(
            "over a third of the recording's samples are missing; record at a steady rate"
        )
    grid = t[0] + period * np.arange(round((t[-1] - t[0]) / period) + 1)
    outputs, commands = (
        np.column_stack([np.interp(grid, t, c) for c in each.T]) for each in (position, command)
    )
    return period, outputs, commands, noise


def liveliest(signals: Array, count: int) -> Array:
    """The `count` rows on end, or all if there are fewer, over which the columns move the most."""
    count = min(count, len(signals))
    travel = np.cumsum(np.abs(np.diff(signals, axis=0, prepend=signals[:1])).sum(axis=1))
    return np.argmax(travel[count - 1 :] - travel[: len(travel) - count + 1]) + np.arange(count)


def check_motion(label: str, output: Array, command: Array, noise: float, advice: str) -> None:
    if np.ptp(output) <= _LEAST_MOTION * noise or not np.ptp(command):
        raise InputError(
            f"too little motion: {label} moves by {np.ptp(output):.2g} against noise of "
            f"{noise:.2g}, and its command by {np.ptp(command):.2g}; {advice}"
        )


def poor_fit(label: str, explained: float, what: str, error: float, advice: str) -> InputError:
    """For a fit that explains that share of the motion, with that relative `error` in `what`."""
    return InputError(
        f"too little motion that the command explains, so the data cannot tell the plant: for "
        f"{label} it accounts for {max(explained, 0.0):.0%} of the motion, and the {what} is "
        f"uncertain by {min(error, 1.0):.0%}; {advice}"
    )


def _roughness(t: Array, position: Array) -> Array:
    """Fourth divided differences, which smooth motion hardly enters, at the size of the noise."""
    times, values = (np.lib.stride_tricks.sliding_window_view(each, 5) for each in (t, position))
    gaps = times[:, :, None] - times[:, None, :]
    gaps[:, range(5), range(5)] = 1.0
    weights = 1.0 / gaps.prod(axis=2)
    return (weights * (values - values[:, :1])).sum(axis=1) / np.linalg.norm(weights, axis=1)


def _noise(roughness: Array, position: Array) -> float:
    """That of the usual sample, since a step's corner is rough too, or the encoder's step."""
    changes = np.abs(np.diff(position))
    step = changes[changes > 1e-12].min(initial=math.inf) if np.ptp(position) > 1e-12 else 0.0
    usual = np.percentile(np.abs(roughness), _ONE_SIGMA)
    return float(max(usual, min(step, 1.0) / math.sqrt(12.0)))
