"""Estimate the gain matrix, delay and noise of joints from their efforts and positions."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.signal import butter, sosfiltfilt

from apc_ros.errors import InputError
from apc_ros.recordings.recording import Recording
from apc_ros.tuning.identification.samples import (
    ADVICE,
    WORST_GAIN_ERROR,
    Array,
    check_motion,
    poor_fit,
    resample,
)

_LEAST_SAMPLES = 300  # The band-pass filter needs this many to settle.
_LONGEST_DELAY = 40  # Samples. No effort loop could hold a joint through more.
_BAND_LOW = 0.001  # Of the sample rate. Gravity and slow references lie below.
_BAND_HIGH = 0.05  # Of the sample rate. Most of the noise lies above.
_LEAST_EXPLAINED = 0.7  # Of the acceleration's energy. Friction may account for the rest.
_LARGEST_SAG = 0.25  # rad. A position servo stays nearer to its command than this.
_RUNAWAY_GROWTH = 0.03  # Of a speed, in a sample. No joint speeds up by itself like this.


class PositionCommands(InputError):
    """The output goes wherever the command says, as a position servo's does."""


@dataclass(frozen=True)
class IdentifiedJoints:
    """`gain[i, j]` is joint i's acceleration for a unit of command j."""

    period: float
    gain: Array
    delay: float
    noise: Sequence[float]
    # The rate at which each joint's speed dies away by itself, 1/s.
    damping: Sequence[float]


def identify_joints(recording: Recording) -> IdentifiedJoints:
    """Fit q̈ = G·u(t − delay) + a·q̇ + b·q by least squares, on band-passed signals."""
    period, position, command, noise = resample(recording, _LEAST_SAMPLES)
    labels = [name or "the axis" for name in recording.names]
    if all(map(_is_position_command, position.T, command.T)):
        raise PositionCommands(
            "the recording's commands are positions, not efforts; add --interface position, or "
            "--relative-degree auto if the plant is no joint"
        )
    band = butter(3, (_BAND_LOW, _BAND_HIGH), "bandpass", fs=1.0, output="sos")
    q, u = (sosfiltfilt(band, each - each[0], axis=0) for each in (position, command))
    for i, label in enumerate(labels):
        check_motion(label, q[:, i], command[:, i], noise[i], ADVICE)

    rows = np.arange(_LONGEST_DELAY + 20, len(q) - 20)
    acceleration = (q[rows + 1] - 2.0 * q[rows] + q[rows - 1]) / period**2
    velocity = (q[rows + 1] - q[rows - 1]) / (2.0 * period)
    # The filter is fast at neither end of the recording, so the ends count for less.
    taper = np.minimum(1.0, np.minimum(rows - rows[0], rows[-1] - rows) / (0.1 * len(rows)))
    taper = taper[:, None]
    acceleration *= taper

    def fit(delay: float) -> tuple[Array, Array, Array]:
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
        runs_away = np.diag(weights[len(labels) :]).max() * period > _RUNAWAY_GROWTH
        return float(np.log(residual + 1e-300).sum()) + (1e3 if runs_away else 0.0)

    coarse = min(range(0, _LONGEST_DELAY, 2), key=misfit)
    delay = minimize_scalar(misfit, bounds=(max(coarse - 2, 0), coarse + 2), method="bounded").x
    weights, residual, variance = fit(delay)
    gain = weights[: len(labels)].T
    independent = 2.0 * _BAND_HIGH * len(rows)
    for i, label in enumerate(labels):
        uncertainty = math.sqrt(residual[i] / independent * variance[i]) / abs(gain[i, i])
        explained = 1.0 - residual[i] / np.sum(acceleration[:, i] ** 2)
        if uncertainty > WORST_GAIN_ERROR or explained < _LEAST_EXPLAINED:
            raise poor_fit(label, explained, "gain", uncertainty, ADVICE)
    damping = (-np.diag(weights[len(labels) :])).tolist()
    return IdentifiedJoints(period, gain, float(delay * period), noise, damping)


def _is_position_command(position: Array, command: Array) -> bool:
    """Whether the joint plainly goes where the command says, but for a sag and some samples."""
    lates = np.unique(np.geomspace(1, 128, 24).astype(int))
    apart = min(np.std(command[:-late] - position[late:]) for late in lates)
    return bool(abs(np.mean(command - position)) < _LARGEST_SAG and apart < 0.1 * command.std())
