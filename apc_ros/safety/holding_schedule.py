"""Keep every axis's holding effort up to date, a little at each sample."""

from collections.abc import Sequence

from apc_ros.safety.guard import GuardedAxis
from apc_ros.safety.holding_effort import BLOCK


class HoldingEfforts:
    """Cuts the samples into blocks, and hands each axis its own over the samples that follow."""

    def __init__(self, axes: Sequence[GuardedAxis]) -> None:
        self._axes = axes
        self.restart()

    def restart(self) -> None:
        self._span = 0.0
        self._errors: Sequence[float] = ()
        self._references: Sequence[float] = ()
        self._due: list[tuple[GuardedAxis, float, float, float, float, float, bool]] = []

    def add(
        self,
        positions: Sequence[float],
        references: Sequence[float],
        errors: Sequence[float],
        dt: float,
    ) -> None:
        self._span += dt
        if self._span >= BLOCK - 1e-9 or not self._errors:
            while self._due:
                self._hand_over()
            self._close(positions, references, errors)
        elif self._due:
            self._hand_over()

    def _close(
        self, positions: Sequence[float], references: Sequence[float], errors: Sequence[float]
    ) -> None:
        span, self._span = self._span, 0.0
        moves = [
            a - b if a == a else 0.0 for a, b in zip(references, self._references, strict=False)
        ]
        travel = max(map(abs, moves), default=0.0)
        for i, axis in enumerate(self._axes):
            effort, axis.efforts = axis.efforts / span, 0.0
            if moves and axis.stops and axis.drive.takes_effort and not (axis.loose or axis.lost):
                free = not axis.is_forced(positions[i], errors[i])
                slipped = errors[i] - self._errors[i]
                self._due.append((axis, effort, span, moves[i], slipped, travel, free))
        self._references, self._errors = references, errors

    def _hand_over(self) -> None:
        axis, effort, span, moved, slipped, travel, free = self._due.pop()
        axis.load.add(effort, span, moved, slipped, travel, free)
