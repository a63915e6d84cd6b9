"""Estimate each servo's lag, and the loop's delay, from commands and positions."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares
from scipy.signal import butter, lfilter, sosfilt

from apc_ros.drives.model.fit import GRIP
from apc_ros.errors import InputError
from apc_ros.recordings.recording import Recording
from apc_ros.tuning.axis import ASSUMED_LAG, LONGEST_LAG
from apc_ros.tuning.identification.samples import (
    ADVICE,
    Array,
    check_motion,
    liveliest,
    poor_fit,
    resample,
)

_WINDOW = 2500  # Samples. Each joint is fitted on its liveliest stretch, to keep the fit quick.
_LEAST_SAMPLES = 150  # Three seconds of a hobby servo at 50 Hz.
_LONGEST_DELAY = 0.5  # s. The search ends here, as a later servo could not be corrected.
# Hz, by interface. Sag lies below this and is left out of the fit, as is a velocity's drift.
_DRIFT_FREQUENCY = {"position": 0.03, "velocity": 0.25}
_LEAST_EXPLAINED = 0.9  # Of the motion's energy. A servo follows its command closely.
_WORST_TIME_ERROR = 0.25  # The response time's relative standard error, well inside the margins.
_WORST_GAIN = 1.3  # A servo moves as far as it is told. Beyond this factor, a unit is wrong.
_HIDDEN_LAG = 0.035  # s that stiction may add to the assumed lag: half way to a low-cost servo's.
_NOISE_PEAK = 4.0  # Standard deviations. Noise stays within this in a recording.
_INDEPENDENT = 40.0  # What a fit leaves over is far from white, and counts as this many values.
# A slow motion does not show the lag, and steps of one size do not tell the dead band from the
# gain. These then stay near what is usual. Each is the standard deviation of a logarithm.
_USUAL_LAG = 1.0  # Around ASSUMED_LAG.
_USUAL_DELAY = 0.7  # Around one sample.
_USUAL_GAIN = 0.1  # Around 1.
_MOST_DOUBT = 2.0  # A fit with e to this power times less misfit wins, however unusual it is.


@dataclass(frozen=True)
class ServoFit:
    """Times are in seconds, and `dead_band` is in the command's units."""

    lag: float
    delay: float
    dead_band: float
    gain: float
    noise: float
    # The share of the motion's energy that is left unexplained.
    misfit: float
    # The standard errors of the delay, and of the lag plus the delay.
    delay_error: float
    time_error: float
    # Whether the motion was quick enough to show the lag. If not, `lag` is the assumed one.
    shows_lag: bool
    # The lag in a brisk move, if the dead band is partly stiction, which is gone by then.
    brisk_lag: float
    # By how much the middle of the dead band leads a position servo on average: its load's sag.
    sag: float
    # The farthest that the joint strays from the fit, beyond its noise.
    worst_miss: float


def identify_servos(recording: Recording, interface: str) -> tuple[float, list[ServoFit]]:
    """The period, and the simulator's servo, less its sag, fitted to each joint's motion."""
    period, positions, commands, noise = resample(recording, _LEAST_SAMPLES)
    if interface == "position" and recording.u_max:
        # Our own controller's state holds the velocities that it summed.
        commands = positions[0] + period * np.cumsum(commands, axis=0)
    elif interface == "position":
        commands = np.unwrap(commands, axis=0)
    joints = [
        _Joint(
            f"joint {name}" if name.isdigit() else name or "the axis",
            interface,
            period,
            q,
            u,
            sigma,
        )
        for name, q, u, sigma in zip(recording.names, positions.T, commands.T, noise, strict=True)
    ]
    fits = [joint.fit() for joint in joints]

    # The delay is the driver's and so shared, and one joint alone tells it poorly from its lag.
    weights = [fit.delay_error**-2 for fit in fits]
    delay = float(np.average([fit.delay for fit in fits], weights=weights))
    # Too short a delay costs stability, so it is under a sample only as far as that is certain.
    # Friction that hides a lag hides a delay too.
    doubt = 2.0 / math.sqrt(sum(weights)) if all(fit.shows_lag for fit in fits) else period
    delay = max(delay, min(delay + doubt, period))
    return period, [joint.accept(joint.fit(delay)) for joint in joints]


class _Joint:
    def __init__(
        self,
        label: str,
        interface: str,
        period: float,
        position: Array,
        command: Array,
        noise: float,
    ) -> None:
        self._label, self._period = label, period
        self._takes_position = interface == "position"
        check_motion(label, position, command, noise, ADVICE)
        self._command, self._noise = command, noise
        self._rows = liveliest(position[:, None], _WINDOW)
        count = len(self._rows)
        self._filter = butter(
            2, min(_DRIFT_FREQUENCY[interface] * period, 0.02), "highpass", fs=1.0, output="sos"
        )
        # What a wrong first position, speed or drift would leave in the filtered motion.
        t = period * np.arange(count)
        starts = [np.ones(count), t, *(np.exp(-t / (period * each)) for each in (2, 8, 32))]
        self._nuisance = np.linalg.qr(sosfilt(self._filter, starts).T)[0]
        self._position = position[self._rows]
        self._motion = self._clean(self._position)
        # The usual speed along the joint's way, in which its rests count for nothing.
        speeds = np.abs(np.gradient(self._position, period))
        self._speed = float(speeds @ speeds / speeds.sum())
        used = command[self._rows]
        self._widest_band = 0.5 * float(np.ptp(used))
        # The lead at the first row, less the usual one: the sag, which the band is centred on.
        leads = used - self._position
        self._first_lead = float(leads[0] - leads.mean())

    def fit(self, delay: float | None = None) -> ServoFit:
        period, unit = self._period, self._widest_band / 20.0
        scale = np.array([period, unit, unit, period])
        least = np.array([0.0, 0.0, -np.inf, 0.0])
        most = np.array([LONGEST_LAG, self._widest_band, np.inf, _LONGEST_DELAY]) / scale
        free = 4 if delay is None else 3

        def values(x: Array) -> tuple[float, float, float, float]:
            lag, band, lead, *rest = (x * scale[:free]).tolist()
            return lag, rest[0] if delay is None else delay, band, lead

        def misfit(x: Array) -> Array:
            lag, late, band, lead = values(x)
            misses, gain = self._explain(lag, late, band, lead)
            ratios = (lag + period) / (ASSUMED_LAG + period), 0.5 + 0.5 * late / period, abs(gain)
            unusual = np.log(np.maximum(ratios, 1e-9)) / (_USUAL_LAG, _USUAL_DELAY, _USUAL_GAIN)
            # The misses' size is unknown, so the likeliest servo has the least of this product.
            growth = math.exp(0.5 * min(float(unusual @ unusual) / _INDEPENDENT, _MOST_DOUBT))
            return misses * growth / np.linalg.norm(self._motion)

        # A dead band and a lag both make a joint late, so the search starts from several mixes.
        guesses = (
            np.array([lag, band, self._first_lead / unit, 0.3 * lag])
            for lag in np.geomspace(0.5, 128.0, 9)
            for band in (0.25, 1.5, 5.0, 12.0)
        )
        first = min(
            (np.minimum(each, 0.9 * most)[:free] for each in guesses),
            key=lambda x: float(np.sum(misfit(x) ** 2)),
        )
        # Wide differences step over the kinks that the band's edges leave in the misfit.
        bounds = least[:free], most[:free]
        found = least_squares(misfit, first, bounds=bounds, max_nfev=30, ftol=1e-4, diff_step=0.01)
        lag, late, band, lead = values(found.x)
        misses, gain = self._explain(lag, late, band, lead)
        delay_error, time_error = self._errors([lag, late, band, lead], scale[[0, 3, 1, 2]], misses)
        share = float(misses @ misses / (self._motion @ self._motion))
        # Friction that falls as the joint speeds up takes back a part of the lag, and hides it.
        hidden = (GRIP - 1.0) * band / self._speed if self._takes_position else 0.0
        shown = math.hypot(time_error, hidden) < _WORST_TIME_ERROR * (lag + late + period)
        sag = float(np.mean(self._path(lag, late, band, lead) - self._position))
        brisk = (lag if shown else ASSUMED_LAG) + min(hidden, _HIDDEN_LAG)
        worst = max(float(np.abs(misses).max()) - _NOISE_PEAK * self._noise, 0.0)
        rest = share, delay_error, time_error, shown, brisk, sag, worst
        return ServoFit(lag if shown else brisk, late, band, gain, self._noise, *rest)

    def _errors(self, values: list[float], scale: Array, misses: Array) -> tuple[float, float]:
        """The standard errors of the delay and of the response time, by the motion alone."""
        steps = 0.1 * np.maximum(np.abs(values), scale)
        slopes = np.array([self._explain(*(values + each))[0] - misses for each in np.diag(steps)])
        normal = slopes @ slopes.T * _INDEPENDENT / (misses @ misses + 1e-300)
        covariance = np.linalg.inv(normal + 1e-6 * np.eye(len(steps))) * np.outer(steps, steps)
        return math.sqrt(abs(covariance[1, 1])), math.sqrt(abs(covariance[:2, :2].sum()))

    def accept(self, fit: ServoFit) -> ServoFit:
        """`fit`, unless it is too poor to tune from."""
        misfit, gain = fit.misfit, fit.gain
        if not 1.0 - misfit >= _LEAST_EXPLAINED:
            error = fit.time_error / (fit.lag + fit.delay + self._period)
            raise poor_fit(
                self._label, 1.0 - misfit, "lag", error, f"check --interface, or {ADVICE}"
            )
        if not 1.0 / _WORST_GAIN < (gain if self._takes_position else abs(gain)) < _WORST_GAIN:
            raise InputError(
                f"{self._label} moves {gain:.3g} times as far as it is told to; check "
                "--interface, and that commands and positions are in the same units"
            )
        return fit

    def _explain(self, *servo: float) -> tuple[Array, float]:
        """The motion that a servo leaves unexplained at its best gain, and that gain."""
        model = self._clean(self._path(*servo))
        gain = float(model @ self._motion / (model @ model + 1e-300))
        return self._motion - gain * model, gain

    def _path(self, lag: float, delay: float, band: float, lead: float) -> Array:
        """It starts `lead` behind its command, as a loaded joint rests at one edge of its band."""
        period, command = self._period, self._command
        # The command in force during the period that ends at each row.
        late = np.interp(self._rows - 1.0 - delay / period, np.arange(len(command)), command)
        share = -math.expm1(-period / lag) if lag > 1e-3 * period else 1.0
        if self._takes_position:
            q, path = float(late[0]) - lead, []
            for goal in late.tolist():
                gap = goal - q
                q += share * (gap - band if gap > band else gap + band if gap < -band else 0.0)
                path.append(q)
            return np.array(path)
        late -= late.clip(-band, band)
        return period * np.cumsum(late) - lag * lfilter([share], [1.0, share - 1.0], late)

    def _clean(self, signal: Array) -> Array:
        filtered = sosfilt(self._filter, signal - signal[0])
        return filtered - self._nuisance @ (self._nuisance.T @ filtered)
