"""What stands between a plant and its controller: a sensor and a delay."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from apc_ros.parameters.simulator import SimulatorSettings


class Sensor:
    """Adds seeded noise, then quantises."""

    def __init__(self, settings: SimulatorSettings, axes: int) -> None:
        self._settings = settings
        self._axes = axes
        self._random = np.random.default_rng([settings.seed, 0])
        self._knot = 0
        self._left, self._right = self._draw(), self._draw()

    def measure(self, t: float, outputs: list[float]) -> list[float]:
        if self._settings.noise_std:
            outputs = [y + noise for y, noise in zip(outputs, self._noise(t), strict=True)]
        if step := self._settings.quantisation:
            outputs = [step * round(y / step) for y in outputs]
        return outputs

    def _noise(self, t: float) -> list[float]:
        if not self._settings.noise_rate:
            return self._draw()
        position = t * self._settings.noise_rate
        while position >= self._knot + 1:
            self._knot += 1
            self._left, self._right = self._right, self._draw()
        share = position - self._knot
        return [a + share * (b - a) for a, b in zip(self._left, self._right, strict=True)]

    def _draw(self) -> list[float]:
        limit = self._settings.noise_limit or math.inf
        noise = self._random.normal(0.0, self._settings.noise_std, self._axes)
        return noise.clip(-limit, limit).tolist()


class DelayLine:
    """Delays commands by whole samples, and by a share of one more."""

    def __init__(self, delay: float, period: float, first: Sequence[float]) -> None:
        whole = math.floor(delay / period + 1e-6)
        share = delay / period - whole
        self.share = share if share > 1e-6 else 0.0
        self._commands = deque([first] * (whole + 2), maxlen=whole + 2)

    def push(self, command: Sequence[float]) -> tuple[Sequence[float], Sequence[float]]:
        """The commands that act for the first `share` of this period, and for the rest."""
        self._commands.append(command)
        return self._commands[0], self._commands[1]
