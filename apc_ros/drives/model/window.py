"""Means of the motion and of the commands that caused it, through one and the same filter."""

from collections.abc import Sequence
from math import ceil, pi
from typing import NamedTuple

import numpy as np

from apc_ros.drives.model.rigid_body import Array

# Means are taken this often, s, over this long on either side, s, or over this many samples.
STRIDE = 0.02
_HALF_WIDTH = 0.04
_HALF_SAMPLES = 3
# A joint may be stuck if it covers fewer than this many `steps` in half a window.
_LEAST_STEPS = 2.0


class Means(NamedTuple):
    """`direction` is ±1 for a joint that kept moving all through the window, and otherwise 0."""

    q: Array
    v: Array
    a: Array
    command: Array
    direction: Array


class Window:
    """A Hann window. It shifts each command by `delay`, to the time at which it took effect.

    `steps` is the smallest travel that each joint's readings show. `half` is the number of samples
    on either side, if it is not to be the one that suits learning.
    """

    def __init__(
        self, period: float, delay: float, steps: Array, *, half: int = 0, stride: float = STRIDE
    ) -> None:
        self.delay, self._period = delay, period
        half = half or max(round(_HALF_WIDTH / period), _HALF_SAMPLES)
        self._half = half * period
        self._every = max(round(stride / period), 1)
        self._size = 2 * half + 2 + ceil(delay / period)
        self._least_speed = _LEAST_STEPS * steps / self._half
        self._count = len(steps)
        self._rows = np.zeros((self._size + self._every, 1 + 2 * self._count))
        self.stride = self._every * period
        self.restart()

    def restart(self) -> None:
        """Use nothing from before now."""
        self._filled, self._time = 0, 0.0

    def add(self, positions: Sequence[float], commands: Sequence[float], dt: float) -> Means | None:
        """Take a sample and the commands that answered it. Returns the means when they are due."""
        if not 0.1 * self._period < dt < 0.7 * self._half:
            self.restart()
        self._time += dt
        rows = self._rows
        rows[self._filled] = (self._time, *positions, *commands)
        self._filled += 1
        if self._filled < len(rows):
            return None
        rows[: self._size] = rows[self._every :]
        self._filled = self._size
        return self._means(rows[: self._size])

    def _means(self, rows: Array) -> Means | None:
        times, q, commands = rows[:, 0], rows[:, 1 : 1 + self._count], rows[:, 1 + self._count :]
        half = 0.5 * (times[-1] - times[1] - self.delay)
        half = min(half, self._half)
        steps = times[1:] - times[:-1]
        x = (times - times[-1] + half) / half
        middles = 0.5 * (x[1:] + x[:-1])
        places = np.stack([x[1:], middles, middles + self.delay / half])
        at_samples, between, held = (1.0 + np.cos(pi * np.clip(places, -1.0, 1.0))) * steps
        speeds = (q[1:] - q[:-1]) / steps[:, None]
        v = between @ speeds / between.sum()
        a = (at_samples / steps)[:-1] @ (speeds[1:] - speeds[:-1]) / at_samples.sum()
        command = held @ commands[:-1] / held.sum()
        moves = np.abs(v) > self._least_speed + half * np.abs(a)
        means = Means(at_samples @ q[1:] / at_samples.sum(), v, a, command, np.sign(v) * moves)
        return means if np.isfinite(a + command).all() else None
