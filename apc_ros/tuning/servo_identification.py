"""Estimate each servo's lag, and the loop's delay, from commands and positions."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares
from scipy.signal import butter, lfilter, sosfilt

from apc_ros.errors import InputError
from apc_ros.recordings.recording import Recording
from apc_ros.tuning.identification import ADVICE, resample

# Each joint is fitted on its liveliest stretch of this many samples.
_WINDOW = 2500
_LEAST_SAMPLES = 150
_LONGEST_LAG, _LONGEST_DELAY = 2.0, 0.5
# Drift and sag lie below this frequency, Hz, and are left out of the fit.
_SLOW = 0.25
_LEAST_MOTION = 10.0
_LEAST_EXPLAINED = 0.9
# How far the response time, and the servo's gain, may be in doubt or from 1.
_WORST_UNCERTAINTY = 0.15
_WORST_GAIN = 1.3


@dataclass(frozen=True)
class IdentifiedServos:
    """An entry a joint. `dead_band` is in the command's units."""

    names: Sequence[str]
    period: float
    delay: float
    lag: list[float]
    dead_band: list[float]
    direction: list[int]
    noise: list[float]


def identify_servos(recording: Recording, interface: str) -> IdentifiedServos:
    """Fit the simulator's servo, less its sag, to each joint's motion."""
    period, positions, commands, noise = resample(recording, _LEAST_SAMPLES)
    if interface == "position" and recording.u_max:
        # Our own controller's state holds the velocities that it summed.
        commands = positions[0] + period * np.cumsum(commands, axis=0)
    elif interface == "position":
        commands = np.unwrap(commands, axis=0)
    joints = [
        _Joint(name or "the axis", interface, period, *columns)
        for name, *columns in zip(recording.names, positions.T, commands.T, noise, strict=True)
    ]
    fits = [joint.fit() for joint in joints]

    # The delay is the driver's and so shared, and one joint alone tells it poorly from its lag.
    delay = float(np.median([fit.delay for fit in fits]))
    fits = [joint.accept(joint.fit(delay)) for joint in joints]
    return IdentifiedServos(
        recording.names,
        period,
        delay,
        [fit.lag for fit in fits],
        [fit.dead_band for fit in fits],
        [1 if fit.gain > 0.0 else -1 for fit in fits],
        noise.tolist(),
    )


@dataclass(frozen=True)
class _Fit:
    lag: float
    delay: float
    dead_band: float
    gain: float
    # The share of the motion's energy that is left unexplained.
    misfit: float


class _Joint:
    def __init__(
        self,
        label: str,
        interface: str,
        period: float,
        position: NDArray[np.float64],
        command: NDArray[np.float64],
        noise: float,
    ) -> None:
        self._label, self._period = label, period
        self._takes_position = interface == "position"
        if np.ptp(position) <= _LEAST_MOTION * noise or not np.ptp(command):
            raise InputError(
                f"too little motion: {label} moves by {np.ptp(position):.2g} against noise of "
                f"{noise:.2g}, and its command by {np.ptp(command):.2g}; {ADVICE}"
            )
        travel = np.cumsum(np.abs(np.diff(position, prepend=position[0])))
        count = min(_WINDOW, len(travel))
        start = int(np.argmax(travel[count - 1 :] - travel[: len(travel) - count + 1]))
        self._command = command
        self._rows = np.arange(start, start + count)
        self._filter = butter(2, min(_SLOW * period, 0.02), "highpass", fs=1.0, output="sos")
        # What a wrong first position, speed or drift would leave in the filtered motion.
        t = period * np.arange(count)
        starts = [np.ones(count), t, *(np.exp(-t / (period * each)) for each in (2, 8, 32))]
        self._nuisance = np.linalg.qr(sosfilt(self._filter, starts).T)[0]
        self._motion = self._clean(position[self._rows])
        used = command[self._rows]
        self._widest_band = 0.25 * float(np.ptp(used))

    def fit(self, delay: float | None = None) -> _Fit:
        period = self._period
        scale = np.array([period, self._widest_band / 20.0, period])
        most = np.array([_LONGEST_LAG, self._widest_band, _LONGEST_DELAY]) / scale
        free = 3 if delay is None else 2

        def values(x: NDArray[np.float64]) -> tuple[float, float, float]:
            lag, band, *rest = (x * scale[:free]).tolist()
            return lag, rest[0] if delay is None else delay, band

        def misfit(x: NDArray[np.float64]) -> NDArray[np.float64]:
            return self._explain(*values(x))[0] / np.linalg.norm(self._motion)

        guesses = (np.array([lag, 0.5, 0.3 * lag]) for lag in np.geomspace(0.5, 128.0, 9))
        first = min(
            (np.minimum(each, 0.9 * most)[:free] for each in guesses),
            key=lambda x: float(np.sum(misfit(x) ** 2)),
        )
        found = least_squares(misfit, first, bounds=(0.0, most[:free]), max_nfev=30, ftol=1e-4)
        lag, late, band = values(found.x)
        return _Fit(lag, late, band, self._explain(lag, late, band)[1], 2.0 * found.cost)

    def accept(self, fit: _Fit) -> _Fit:
        """`fit`, unless it is too poor to tune from."""
        misfit, gain = fit.misfit, fit.gain
        # A shift in time shows in proportion to the motion's frequency. What is left over is far
        # from white, so it counts as a few dozen independent values.
        frequency = np.diff(self._motion).std() / self._motion.std() / self._period
        doubt = math.sqrt(misfit / 40.0) / frequency / (fit.lag + fit.delay + self._period)
        if 1.0 - misfit < _LEAST_EXPLAINED or doubt > _WORST_UNCERTAINTY:
            raise InputError(
                f"too little motion that the command explains: for {self._label} a servo accounts "
                f"for {max(1.0 - misfit, 0.0):.0%} of it, and its lag is uncertain by "
                f"{min(doubt, 1.0):.0%}; check --interface, or {ADVICE}"
            )
        if not 1.0 / _WORST_GAIN < (gain if self._takes_position else abs(gain)) < _WORST_GAIN:
            raise InputError(
                f"{self._label} moves {gain:.3g} times as far as it is told to; check "
                "--interface, and that commands and positions are in the same units"
            )
        return fit

    def _explain(self, lag: float, delay: float, band: float) -> tuple[NDArray, float]:
        """The motion that such a servo leaves unexplained at its best gain, and that gain."""
        period, command = self._period, self._command
        # The command in force during the period that ends at each row.
        late = np.interp(self._rows - 1.0 - delay / period, np.arange(len(command)), command)
        share = -math.expm1(-period / lag) if lag > 1e-3 * period else 1.0
        if self._takes_position:
            q, path = float(late[0]), []
            for goal in late.tolist():
                gap = goal - q
                q += share * (gap - band if gap > band else gap + band if gap < -band else 0.0)
                path.append(q)
            model = self._clean(np.array(path))
        else:
            late -= late.clip(-band, band)
            speed = lfilter([share], [1.0, share - 1.0], late)
            model = self._clean(period * np.cumsum(late) - lag * speed)
        gain = float(model @ self._motion / (model @ model + 1e-300))
        return self._motion - gain * model, gain

    def _clean(self, signal: NDArray[np.float64]) -> NDArray[np.float64]:
        filtered = sosfilt(self._filter, signal - signal[0])
        return filtered - self._nuisance @ (self._nuisance.T @ filtered)
