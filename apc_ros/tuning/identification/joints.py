"""Estimate joints' gain matrix, friction, delay and noise from their efforts and positions."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.signal import butter, sosfiltfilt, unit_impulse

from apc_ros.errors import InputError
from apc_ros.recordings.recording import Recording
from apc_ros.tuning.identification.samples import (
    ADVICE,
    Array,
    check_motion,
    poor_fit,
    resample,
)

_LEAST_SAMPLES = 300  # The filters need this many to settle.
_LONGEST_DELAY = 40  # Samples. No effort loop could hold a joint through more.
_BAND_LOW = 0.001  # Of the sample rate. Gravity and slow references lie below.
_BAND_HIGHS = (0.05, 0.035, 0.025, 0.017, 0.012, 0.008)  # Of it. A coarse encoder needs a low one.
_ROWS = 5.0  # In a band's shortest cycle. More would add nothing to the fit.
_STUCK_WEIGHT = (
    0.05  # Of a sample at which the joint may be stuck, so that its friction is unknown.
)
_SLIDING = 3.0  # Standard deviations of the speed's noise. A slower joint may be stuck.
_SHARPNESS = 4  # The power of the smoothed direction that gives a sample's weight, near a stop.
_WORST_ERROR = 0.2  # The gain's relative standard error. The file's range is widened by a smaller.
_LEAST_CYCLES = 15.0  # Of a band's highest frequency. Fewer leave too few rows to fit.
_LEAST_EXPLAINED = 0.7  # Of the command's energy. Other joints and loads may account for the rest.
_LARGEST_SAG = 0.25  # rad. A position servo stays nearer to its command than this.
_RUNAWAY_GROWTH = 0.03  # Of a speed, in a sample. No joint speeds up by itself like this.

Loads = Callable[[Array, Array, Array], Array]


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
    # Each joint's dry friction, in the command's units.
    friction: Sequence[float]
    # The standard error of each joint's inertia, as a share of it.
    errors: Sequence[float]


def identify_joints(recording: Recording, loads: Loads | None = None) -> IdentifiedJoints:
    """Fit u(t − delay) = M·q̈ + viscous·q̇ + dry·sign q̇ + K·q by least squares.

    What the fit leaves out is an effort, so the effort is what it predicts. A fit that predicts the
    acceleration finds too low a gain wherever friction takes most of the effort. `loads` gives
    what a model knows of the other efforts, from rows of positions, speeds and accelerations.
    """
    period, position, command, noise = resample(recording, _LEAST_SAMPLES)
    labels = [name or "the axis" for name in recording.names]
    if all(map(_is_position_command, position.T, command.T)):
        raise PositionCommands(
            "the recording's commands are positions, not efforts; add --interface position, or "
            "--relative-degree auto if the plant is no joint"
        )
    for label, q, u, sigma in zip(labels, position.T, command.T, noise, strict=True):
        check_motion(label, q, u, sigma, ADVICE)
    signals = period, position, command, np.array(noise), loads
    highs = [high for high in _BAND_HIGHS if high * len(position) >= _LEAST_CYCLES]
    fit = min((_Band(high, *signals).fit() for high in highs), key=lambda each: each.errors.max())
    for label, explained, error in zip(labels, fit.explained, fit.errors, strict=True):
        if not (error <= _WORST_ERROR and explained >= _LEAST_EXPLAINED):
            raise poor_fit(label, explained, "gain", error, ADVICE)
    count = len(labels)
    inertia, (viscous, dry) = fit.weights[:, :count], fit.weights[:, count : count + 2].T
    own = np.diag(inertia)
    return IdentifiedJoints(
        period,
        np.linalg.inv(inertia) / period**2,
        fit.delay * period,
        noise,
        (viscous / own / period).tolist(),
        np.maximum(dry * np.sign(own), 0.0).tolist(),
        fit.errors.tolist(),
    )


class _Fit(NamedTuple):
    """Times are in samples. `errors` are those of each joint's inertia, as a share of it."""

    delay: float
    # A row for each joint: its row of M, its viscous and its dry friction, and the rest.
    weights: Array
    errors: Array
    explained: Array


class _Band:
    """The joints' equations between `_BAND_LOW` and the frequency `high`."""

    def __init__(
        self,
        high: float,
        period: float,
        position: Array,
        command: Array,
        noise: Array,
        loads: Loads | None,
    ) -> None:
        smooth = partial(sosfiltfilt, butter(3, high, fs=1.0, output="sos"), axis=0)
        stride = round(1.0 / (_ROWS * high))
        edge = round(1.0 / high)
        self._rows = rows = np.arange(_LONGEST_DELAY + edge, len(position) - edge, stride)
        self._drift = butter(2, _BAND_LOW * stride, "highpass", fs=1.0, output="sos")
        self._command = smooth(command - command[0])

        q, pulse = smooth(position), smooth(unit_impulse(20 * edge, "mid"))
        speed = np.gradient(q, axis=0)
        slides = np.abs(speed) > _SLIDING * np.linalg.norm(np.diff(pulse)) * noise
        direction = smooth(np.sign(speed) * slides)[rows]
        acceleration = q[rows + 1] - 2.0 * q[rows] + q[rows - 1]
        self._trust = np.maximum(direction**_SHARPNESS, _STUCK_WEIGHT)
        # The noise's part in the sum of each joint's squared accelerations.
        self._noise = np.sum(np.diff(pulse, 2) ** 2) * noise**2 * np.sum(self._trust**2, axis=0)
        motion = q[rows], speed[rows] / period, acceleration / period**2
        known = loads(*motion) if loads else np.zeros_like(acceleration)
        self._inputs = []
        for i, trust in enumerate(self._trust.T):
            columns = [acceleration, speed[rows, i], direction[:, i], known[:, i]]
            columns += [q[rows] - q[0], np.ones(len(rows))]
            self._inputs.append(self._without_drift(np.column_stack(columns) * trust[:, None]))
        self._solvers = [_pseudo_inverse(inputs) for inputs in self._inputs]

    def fit(self) -> _Fit:
        coarse = min(range(0, _LONGEST_DELAY, 2), key=self._misfit)
        bounds = max(coarse - 2, 0), coarse + 2
        delay = float(minimize_scalar(self._misfit, bounds=bounds, method="bounded").x)
        weights, efforts, misses = self._solve(delay)
        variances = np.array([np.sum(each[i] ** 2) for i, each in enumerate(self._solvers)])
        # Neighbouring rows miss alike. Noise in the acceleration makes the inertia seem smaller.
        independent = 2.0 / _ROWS * np.sum(self._trust**2, axis=0)
        scatter = np.sqrt(np.sum(misses**2, axis=0) / independent * variances)
        errors = np.hypot(scatter / np.abs(np.diag(weights)), self._noise * variances)
        return _Fit(delay, weights, errors, 1.0 - np.sum(misses**2, 0) / np.sum(efforts**2, 0))

    def _solve(self, delay: float) -> tuple[Array, Array, Array]:
        """The weights, the commands in force, and what the weights miss of those."""
        # A held command acts half a sample late on average.
        at, samples = self._rows - 0.5 - delay, np.arange(len(self._command))
        late = np.column_stack([np.interp(at, samples, each) for each in self._command.T])
        efforts = self._without_drift(late * self._trust)
        weights = np.array(list(map(np.matmul, self._solvers, efforts.T)))
        return weights, efforts, efforts - np.transpose(list(map(np.matmul, self._inputs, weights)))

    def _misfit(self, delay: float) -> float:
        weights, _, misses = self._solve(delay)
        # A damped joint's mirror image, later and with the opposite sign, fits about as well. But
        # no joint speeds up by itself.
        runs_away = (weights[:, len(weights)] / np.diag(weights)).min() < -_RUNAWAY_GROWTH
        return float(np.log(np.sum(misses**2, axis=0) + 1e-300).sum()) + (1e3 if runs_away else 0.0)

    def _without_drift(self, columns: Array) -> Array:
        return sosfiltfilt(self._drift, columns, axis=0)


def _pseudo_inverse(inputs: Array) -> Array:
    scale = np.linalg.norm(inputs, axis=0) + 1e-300
    return np.linalg.pinv(inputs / scale, rcond=1e-6) / scale[:, None]


def _is_position_command(position: Array, command: Array) -> bool:
    """Whether the joint plainly goes where the command says, but for a sag and some samples."""
    lates = np.unique(np.geomspace(1, 128, 24).astype(int))
    apart = min(np.std(command[:-late] - position[late:]) for late in lates)
    return bool(abs(np.mean(command - position)) < _LARGEST_SAG and apart < 0.1 * command.std())
