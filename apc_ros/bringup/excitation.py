"""A small, bounded shake for one joint after another."""

import math
from collections.abc import Sequence

import numpy as np

from apc_ros.parameters.settings import Settings

_SETTLE = 1.0  # s at rest before and after, so that the fit sees the noise alone.
_TONES = 8  # Enough to cover a decade, while each stays above the noise.
_RATE_SHARE = 0.3  # Of r̄. The loop that holds the joint needs the rest.
_SWEEP_START = 0.4  # Times a servo's bandwidth. Below this its lag hardly shows.
_SWEEP_END = 3.0  # Times a servo's bandwidth. Above this it hardly moves.
_FASTEST_SWEEP = 80.0  # rad/s. A faster shake would ring the structure.
_TRAVEL_SHARE = 0.35  # Of the error at which the shake gives up, to stay well clear of that.


class Excitation:
    """A sum of sines under a smooth window, within `share` of each ū and 30% of each r̄."""

    def __init__(self, settings: Sequence[Settings], share: float, seconds: float) -> None:
        self.period = settings[0].sample_period
        rate = 1.0 / self.period
        self._seconds = seconds
        self.duration = 2.0 * _SETTLE + seconds * len(settings)
        tones = np.arange(_TONES)
        self._omega = math.tau * np.geomspace(0.003 * rate, 0.03 * rate, _TONES)
        self._phase = -math.pi * tones * (tones + 1) / _TONES  # Schroeder's, for a low peak.
        steepest = self._omega.mean() + math.pi / seconds
        self.amplitudes = [
            min(share * p.u_max, _RATE_SHARE * p.u_rate_max / steepest) for p in settings
        ]

    def at(self, t: float) -> list[float]:
        """What to add to each joint's command."""
        added = [0.0] * len(self.amplitudes)
        joint, since = divmod(t - _SETTLE, self._seconds)
        if 0 <= joint < len(added):
            added[int(joint)] = self._shake(int(joint), since)
        return added

    def _shake(self, joint: int, since: float) -> float:
        window = math.sin(math.pi * since / self._seconds)
        shake = float(np.sin(self._omega * since + self._phase).mean())
        return self.amplitudes[joint] * window * shake


class ServoExcitation(Excitation):
    """A sweep of velocities around each servo's own bandwidth, within the same shares.

    One tone at a time, since a dead band would swallow several small ones.
    """

    def __init__(
        self, settings: Sequence[Settings], share: float, seconds: float, travel: float
    ) -> None:
        self._seconds = seconds
        self.duration = 2.0 * _SETTLE + seconds * len(settings)
        self._settings, self.period = settings, settings[0].sample_period
        self._travel = travel
        self.amplitudes = [share * p.u_max for p in settings]

    def _shake(self, joint: int, since: float) -> float:
        p, seconds = self._settings[joint], self._seconds
        response_time = p.lag + p.loop_delay + p.sample_period
        highest = min(_SWEEP_END / response_time, 0.6 / p.sample_period, _FASTEST_SWEEP)
        growth = math.log(_SWEEP_END / _SWEEP_START) / seconds
        omega = highest * math.exp(growth * (since - seconds))
        phase = (omega - highest * math.exp(-growth * seconds)) / growth
        # The loop's gain holds a slow shake back, and a fast one has no time to get far.
        reach = _TRAVEL_SHARE * self._travel * max(p.k_u / p.error_bound, omega)
        size = min(self.amplitudes[joint], _RATE_SHARE * p.u_rate_max / (omega + 1.0), reach)
        edge = min(since, seconds - since) / (0.15 * seconds)
        return size * min(edge, 1.0) * math.sin(phase)
