"""Joints that close their own loop, and take a velocity or a position."""

import math
from collections.abc import Sequence

_LONGEST_STEP = 0.002


class ServoProcess:
    """Independent first-order servos. The load on each is a link's weight, so goes with cos q.

    With D the dead zone, a velocity servo is lag·q̈ = D(u) − sag·cos q − q̇, and a position servo
    is lag·q̇ = D(u − sag·cos q − q). So `dead_band` and `sag` are in the command's units.

    >>> servo = ServoProcess("position", [0.0], lag=[0.1], dead_band=[0.01], sag=[0.0])
    >>> servo.advance(0.0, [0.5], 5.0)
    >>> round(servo.outputs()[0], 6)
    0.49
    """

    def __init__(
        self,
        interface: str,
        positions: Sequence[float],
        *,
        lag: Sequence[float],
        dead_band: Sequence[float],
        sag: Sequence[float],
    ) -> None:
        self.positions = list(map(float, positions))
        self.velocities = [0.0] * len(self.positions)
        self._takes_position = interface == "position"
        self._joints = list(zip(lag, dead_band, sag, strict=True))

    @property
    def state(self) -> list[float]:
        return self.positions + self.velocities

    def outputs(self) -> list[float]:
        return list(self.positions)

    def output_derivatives(self) -> Sequence[Sequence[float]]:
        return list(zip(self.positions, self.velocities, strict=True))

    def holding_efforts(self) -> None:
        return None

    def advance(self, t: float, u: Sequence[float], dt: float) -> None:
        steps = math.ceil(dt / _LONGEST_STEP)
        h = dt / steps
        for i, (lag, band, sag) in enumerate(self._joints):
            q, v, command = self.positions[i], self.velocities[i], u[i]
            # Exact for a held command and load, so any lag is stable, down to none.
            share = -math.expm1(-h / lag) if lag else 1.0
            for _ in range(steps):
                droop = sag * math.cos(q)
                if self._takes_position:
                    move = share * _dead_zone(command - droop - q, band)
                    v = move / h
                else:
                    goal = _dead_zone(command, band) - droop
                    move = goal * h - lag * share * (goal - v)
                    v += share * (goal - v)
                q += move
            self.positions[i], self.velocities[i] = q, v


def _dead_zone(value: float, band: float) -> float:
    return value - band if value > band else value + band if value < -band else 0.0
