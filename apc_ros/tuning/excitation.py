"""A small, bounded shake for one joint after another."""

import math
from collections.abc import Sequence

import numpy as np

from apc_ros.control.settings import Settings

_SETTLE = 1.0
_TONES = 8
_RATE_SHARE = 0.3


class Excitation:
    """A sum of sines under a smooth window, within `share` of each ū and 30% of each r̄."""

    def __init__(self, settings: Sequence[Settings], share: float, seconds: float) -> None:
        rate = 1.0 / settings[0].sample_period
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
        efforts = [0.0] * len(self.amplitudes)
        joint, since = divmod(t - _SETTLE, self._seconds)
        if 0 <= joint < len(efforts):
            window = math.sin(math.pi * since / self._seconds)
            shake = float(np.sin(self._omega * since + self._phase).mean())
            efforts[int(joint)] = self.amplitudes[int(joint)] * window * shake
        return efforts
