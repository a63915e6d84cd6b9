"""Keep every joint's holding effort up to date, a little at each sample."""

from collections.abc import Sequence

from apc_ros.drives.servo.leash import largest_lag
from apc_ros.safety.holding_effort import BLOCK
from apc_ros.safety.joint import Joint

# Share of e∞ by which a reference must have left a standing joint for that to be no noise.
_LEFT = 0.1


class HoldingEfforts:
    """Cuts the samples into blocks, and hands each joint its own over the samples that follow."""

    def __init__(self, joints: Sequence[Joint]) -> None:
        self._joints = joints
        self.restart()

    def restart(self) -> None:
        self._span = 0.0
        self._errors: Sequence[float] = ()
        self._references: Sequence[float] = ()
        self._due: list[tuple[Joint, float, float, float, float, float, bool]] = []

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
        for i, joint in enumerate(self._joints):
            effort, joint.impulse = joint.impulse / span, 0.0
            if moves and joint.stops and joint.drive.takes_effort and joint.is_controlled:
                free = not _is_forced(joint, positions[i], errors[i])
                slipped = errors[i] - self._errors[i]
                self._due.append((joint, effort, span, moves[i], slipped, travel, free))
        self._references, self._errors = references, errors

    def _hand_over(self) -> None:
        joint, effort, span, moved, slipped, travel, free = self._due.pop()
        joint.load.add(effort, span, moved, slipped, travel, free)


def _is_forced(joint: Joint, position: float, error: float) -> bool:
    """Whether the command is a push against something, and not what holds the joint."""
    s = joint.settings
    if joint.drive.is_catching or joint.drive.is_swinging:
        return True
    if joint.is_saturated or (s.limits_error and not abs(error) < 0.5 * s.error_max):
        return True
    if s.trim_rate and not joint.drive.rates.velocity and abs(error) > 0.5 * largest_lag(s):
        return True  # At rest the trim removes any error that a load causes.
    # The joint stood while its reference left. A sag is the other way round.
    left = joint.reference_when_moved - (position - error)
    return abs(left) > max(0.5 * abs(error), _LEFT * s.error_bound)
