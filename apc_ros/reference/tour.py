"""The calibration's motion: rest-to-rest moves of all joints, about the pose that they start in."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from apc_ros.errors import InputError
from apc_ros.parameters.settings import Settings
from apc_ros.reference.limits import Limits

Array = NDArray[Any]
LONGEST_TOUR = 90.0  # s, however the tour is slowed. Nobody stays alert at the stop for longer.
_LEAST_SCALING = 0.5  # Of the tour's own speed. It then still ends in that time.
_REACH = 0.3  # rad, or this many of a slide's length_scale.
_TRIAL_REACH = 0.5  # Of the reach. A servo that is not yet learned overshoots by a good part of it.
_LESSON_REACH = 0.7  # Of the reach, once the first moves have been learned from.
_CLEARANCE = 0.05  # rad to a position limit, so that a servo's command has room to lead.
_SPEED = 1.0  # rad/s at most, which a bystander can follow.
_ACCELERATION = 6.0  # rad/s² at most: enough for inertia to show beside friction.
_LIMIT_SHARE = 0.5  # Of each of the file's limits, so that the loop does not saturate.
_REST = 1.0  # s before the first move, so that the start of the plan is not missed.
_PAUSE = 0.3  # s after each move, for the joints to stop and stick.
_SECONDS = (0.8, 1.0, 0.6, 1.6)  # Of the moves in turn. Unequal speeds tell lag from friction.
_TRIALS = 3  # Moves that are made first and again last, to compare the errors.
_LESSONS = 24  # Moves between them, which makes about 40 s in all.
_LEAST_MOVE = 0.4  # Of the longest that fits. A shorter move shows little but friction.
# The peak speed, acceleration and jerk of a quintic that goes a unit of way in a unit of time.
_PEAKS = (1.875, 10.0 / math.sqrt(3.0), 60.0)


@dataclass(frozen=True)
class Tour:
    """The joints rest at each of `poses`, a row for each of `times`, and end at the first.

    No joint may get further than its `reach` from there. `trials` are two spans of time that hold
    the same moves.
    """

    names: Sequence[str]
    settings: Sequence[Settings]
    times: Array
    poses: Array
    reach: Array
    trials: Sequence[tuple[float, float]]

    @property
    def waypoints(self) -> tuple[Array, Array, Array, Array]:
        """Times, positions, velocities and accelerations."""
        return self.times, self.poses, np.zeros_like(self.poses), np.zeros_like(self.poses)

    @property
    def top_speeds(self) -> Array:
        speeds = np.abs(np.diff(self.poses, axis=0)) / np.diff(self.times)[:, None]
        return _PEAKS[0] * speeds.max(axis=0)

    @property
    def moved(self) -> list[int]:
        """The joints that take part."""
        return np.flatnonzero(np.ptp(self.poses, axis=0)).tolist()


def check_tour(
    names: Sequence[str], settings: Sequence[Settings], reach: float | Sequence[float] | None
) -> Array:
    """Refuse joints that cannot be calibrated, wherever they are. Returns each one's reach."""
    if not all(each.may_be_joint for each in settings):
        raise InputError(
            "calibration is for joints; for another plant, use apc excite and apc tune --recording"
        )
    if not any(each.learning_rate for each in settings):
        raise InputError("learning_rate is 0, so nothing would be learned: start from apc tune")
    scales = np.array([each.length_scale for each in settings])
    if reach is None:
        return _REACH * scales
    try:
        given = np.array(reach, dtype=float).reshape(-1)
    except (TypeError, ValueError):
        raise InputError(f"the reach must be a number, or one a joint, got {reach!r}") from None
    if len(given) not in (1, len(names)):
        raise InputError(f"the reach has {len(given)} values where there are {len(names)} joints")
    if len(given) == 1 and len(set(scales == 1.0)) > 1:
        raise InputError("some joints turn and some slide, so give each its own reach, in rad or m")
    if not (np.isfinite(given).all() and given.min() >= 0.0):
        raise InputError(f"the reach must be finite and not negative, got {given.tolist()}")
    return np.resize(given, len(names))


def plan_tour(
    names: Sequence[str],
    settings: Sequence[Settings],
    home: Sequence[float],
    reach: Array,
    scaling: float,
) -> Tour:
    """A slow joint makes shorter moves, so the tour is equally long on every arm.

    `scaling` is the rate at which its clock will run.
    """
    if scaling < _LEAST_SCALING:
        raise InputError(
            f"plans now run at {scaling:.0%} of their speed, so the calibration would take over "
            f"{LONGEST_TOUR:g} s. Set speed_scaling to at least {_LEAST_SCALING:g}; a smaller "
            "reach makes the moves slower too"
        )
    start, random = np.array(home, dtype=float), np.random.default_rng(0)
    for i in np.flatnonzero(reach).tolist():
        limits = Limits.of(settings[i])
        start[i] = min(max(home[i], limits.low), limits.high)
        if abs(start[i] - home[i]) > limits.near:
            raise InputError(
                f"{names[i] or 'the axis'} is at {home[i]:.3f}, past its position limit of "
                f"{start[i]:g}; move it inside first, or give it a reach of 0"
            )
    trial = _round_trip(settings, start, _TRIAL_REACH * reach, _TRIALS, random)
    lessons = _round_trip(settings, start, _LESSON_REACH * reach, _LESSONS, random)
    times, poses, spans = [0.0, _REST], [start, start], []
    for moves in (trial, lessons, trial):
        begun = times[-1]
        for seconds, goal in moves:
            times += [times[-1] + seconds, times[-1] + seconds + _PAUSE]
            poses += [goal, goal]
        spans.append((begun, times[-1]))
    tour = Tour(names, settings, np.array(times), np.array(poses), reach, spans[::2])
    if not tour.moved:
        raise InputError("no joint has room to move, within its reach and its position limits")
    return tour


def _round_trip(
    settings: Sequence[Settings], start: Array, reach: Array, count: int, random: Any
) -> list[tuple[float, Array]]:
    """Each move's time and end. The joints go their own ways, so that their loads can be told."""
    lowest = [each.position_min + _CLEARANCE * each.length_scale for each in settings]
    highest = [each.position_max - _CLEARANCE * each.length_scale for each in settings]
    low, high = np.clip(lowest, start - reach, start), np.clip(highest, start, start + reach)
    seconds = np.resize(_SECONDS, count).tolist()
    longest = np.array([[_longest_move(each, time) for each in settings] for time in seconds])
    poses = [start]
    for k in range(count - 1):
        here, way_back = poses[-1], longest[k + 1 :].sum(axis=0)
        way = random.uniform(_LEAST_MOVE, 1.0, len(start)) * np.minimum(longest[k], high - low)
        above, below = high - here, here - low
        has_choice = np.minimum(above, below) > way
        rises = np.where(has_choice, random.random(len(start)) < 0.5, above > below)
        there = np.clip(here + np.where(rises, way, -way), low, high)
        poses.append(np.clip(there, start - way_back, start + way_back))
    return list(zip(seconds, [*poses[1:], start], strict=True))


def _longest_move(settings: Settings, seconds: float) -> float:
    limits = Limits.of(settings)
    rates = (
        min(_SPEED * limits.scale, _LIMIT_SHARE * limits.velocity),
        min(_ACCELERATION * limits.scale, _LIMIT_SHARE * min(limits.acceleration, limits.strength)),
        _LIMIT_SHARE * min(limits.jerk, limits.motor_jerk),
    )
    return min(rate * seconds ** (n + 1) / _PEAKS[n] for n, rate in enumerate(rates))
