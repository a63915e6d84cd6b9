"""Estimate a plant's gain, delay and noise from its commands and positions."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize_scalar
from scipy.signal import butter, sosfiltfilt

from apc_ros.errors import InputError
from apc_ros.recordings.recording import Recording

_LEAST_SAMPLES = 300
_MOST_SAMPLES = 120_000
_LONGEST_DELAY = 40
# The fit uses this band, as shares of the sample rate. Gravity and slow references lie below it,
# and most of the noise above.
_BAND = (0.001, 0.05)
_LEAST_MOTION = 10.0
_WORST_UNCERTAINTY = 0.1
_LEAST_EXPLAINED = 0.7
_LARGEST_SAG = 0.25
# The share by which a speed would grow in a sample.
_RUNAWAY = 0.03
ADVICE = "record a livelier one, for example with apc excite"


class PositionCommands(InputError):
    """The output goes wherever the command says, as a position servo's does."""


@dataclass(frozen=True)
class Identified:
    """`gain[i, j]` is joint i's acceleration for a unit of command j."""

    names: Sequence[str]
    period: float
    gain: NDArray[np.float64]
    delay: float
    noise: NDArray[np.float64]
    # The rate at which each joint's speed dies away by itself, 1/s.
    damping: Sequence[float] = ()


def identify(recording: Recording) -> Identified:
    """Fit q̈ = G·u(t − delay) + a·q̇ + b·q by least squares, on band-passed signals."""
    period, position, command, noise = resample(recording)
    labels = [name or "the axis" for name in recording.names]
    if all(map(_is_position_command, position.T, command.T)):
        raise PositionCommands(
            "the recording's commands are positions, not efforts; add --interface position, or "
            "--relative-degree auto if the plant is no joint"
        )
    band = butter(3, _BAND, "bandpass", fs=1.0, output="sos")
    q, u = (sosfiltfilt(band, each - each[0], axis=0) for each in (position, command))
    for i, label in enumerate(labels):
        if np.ptp(q[:, i]) <= _LEAST_MOTION * noise[i] or not np.ptp(command[:, i]):
            raise InputError(
                f"too little motion: {label} shakes by {np.ptp(q[:, i]):.2g} against noise of "
                f"{noise[i]:.2g}, and its command by {np.ptp(u[:, i]):.2g}; {ADVICE}"
            )

    rows = np.arange(_LONGEST_DELAY + 20, len(q) - 20)
    acceleration = (q[rows + 1] - 2.0 * q[rows] + q[rows - 1]) / period**2
    velocity = (q[rows + 1] - q[rows - 1]) / (2.0 * period)
    # The filter is fast at neither end of the recording, so the ends count for less.
    taper = np.minimum(1.0, np.minimum(rows - rows[0], rows[-1] - rows) / (0.1 * len(rows)))[
        :, None
    ]
    acceleration *= taper

    def fit(delay: float) -> tuple[NDArray, NDArray, NDArray]:
        # A held command acts half a sample late on average.
        at = rows - 0.5 - delay
        late = [np.interp(at, np.arange(len(u)), column) for column in u.T]
        inputs = np.column_stack([*late, velocity, q[rows]]) * taper
        scale = np.linalg.norm(inputs, axis=0)
        inputs /= scale
        inverse = np.linalg.inv(inputs.T @ inputs + 1e-12 * np.eye(len(scale)))
        weights = inverse @ (inputs.T @ acceleration)
        residual = np.sum((acceleration - inputs @ weights) ** 2, axis=0)
        return weights / scale[:, None], residual, np.diag(inverse) / scale**2

    def misfit(delay: float) -> float:
        weights, residual, _ = fit(delay)
        # A damped joint's mirror image, later and with the opposite sign, fits about as well. But
        # no joint speeds up by itself.
        runs_away = np.diag(weights[len(labels) :]).max() * period > _RUNAWAY
        return float(np.log(residual + 1e-300).sum()) + 1e3 * bool(runs_away)

    coarse = min(range(0, _LONGEST_DELAY, 2), key=misfit)
    delay = minimize_scalar(misfit, bounds=(max(coarse - 2, 0), coarse + 2), method="bounded").x
    weights, residual, variance = fit(delay)
    gain = weights[: len(labels)].T
    independent = 2.0 * _BAND[1] * len(rows)
    for i, label in enumerate(labels):
        uncertainty = math.sqrt(residual[i] / independent * variance[i]) / abs(gain[i, i])
        explained = 1.0 - residual[i] / np.sum(acceleration[:, i] ** 2)
        if uncertainty > _WORST_UNCERTAINTY or explained < _LEAST_EXPLAINED:
            raise InputError(
                f"too little motion that the command explains: for {label} it accounts for "
                f"{max(explained, 0.0):.0%} of the acceleration, and the gain is uncertain by "
                f"{uncertainty:.0%}; {ADVICE}"
            )
    damping = (-np.diag(weights[len(labels) :])).tolist()
    return Identified(recording.names, period, gain, float(delay * period), noise, damping)


def _is_position_command(position: NDArray[np.float64], command: NDArray[np.float64]) -> bool:
    """Whether the joint plainly goes where the command says, but for a sag and some samples."""
    lates = np.unique(np.geomspace(1, 128, 24).astype(int))
    apart = min(np.std(command[:-late] - position[late:]) for late in lates)
    return bool(abs(np.mean(command - position)) < _LARGEST_SAG and apart < 0.1 * command.std())


def resample(
    recording: Recording, least: int = _LEAST_SAMPLES, *, wraps: bool = True
) -> tuple[float, NDArray, NDArray, NDArray]:
    """The period, the liveliest stretch's positions and commands on an even grid, and the noise."""
    if len(recording.t) < least:
        raise InputError(
            f"the recording has {len(recording.t)} samples; at least {least} are needed"
        )
    t, command = recording.t, recording.command
    position = np.unwrap(recording.position, axis=0) if wraps else recording.position
    if len(t) > _MOST_SAMPLES:
        travel = np.cumsum(np.abs(np.diff(command, axis=0)).sum(axis=1))
        start = int(np.argmax(travel[_MOST_SAMPLES - 1 :] - travel[: 1 - _MOST_SAMPLES]))
        t, position, command = (each[start:][:_MOST_SAMPLES] for each in (t, position, command))
    # Times of arrival jitter where the samples did not. The true clock gives the smoother motion.
    counted = np.linspace(t[0], t[-1], len(t))
    t = min((t, counted), key=lambda clock: sum(_noise(clock, column) for column in position.T))
    steps = np.diff(t)
    typical = float(np.median(steps))
    period = float(f"{steps[steps < 1.5 * typical].mean():.3g}")
    if t[-1] - t[0] > 1.5 * len(t) * period:
        raise InputError(
            "over a third of the recording's samples are missing; record at a steady rate"
        )
    grid = t[0] + period * np.arange(round((t[-1] - t[0]) / period) + 1)
    even = [
        np.column_stack([np.interp(grid, t, c) for c in each.T]) for each in (position, command)
    ]
    return period, even[0], even[1], np.array([_noise(t, column) for column in position.T])


def _noise(t: NDArray[np.float64], position: NDArray[np.float64]) -> float:
    """From fourth divided differences, which smooth motion hardly enters, or the encoder's step."""
    times, values = (np.lib.stride_tricks.sliding_window_view(each, 5) for each in (t, position))
    gaps = times[:, :, None] - times[:, None, :]
    gaps[:, range(5), range(5)] = 1.0
    weights = 1.0 / gaps.prod(axis=2)
    rough = (weights * (values - values[:, :1])).sum(axis=1) / np.linalg.norm(weights, axis=1)
    changes = np.abs(np.diff(position))
    step = changes[changes > 1e-12].min(initial=math.inf) if np.ptp(position) > 1e-12 else 0.0
    return max(float(rough.std()), min(step, 1.0) / math.sqrt(12.0))
