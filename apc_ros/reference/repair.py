"""Finds the evident motion in waypoints that disagree with each other. Clean ones are kept.

Waypoints disagree when taking them at their word would need an acceleration that the joint cannot
give and that their neighbours do not show, or a wide swing that their positions do not show.
"""

from collections.abc import Sequence
from dataclasses import replace
from math import tau

import numpy as np
from numpy.typing import NDArray

from apc_ros.reference.goal import Refusal
from apc_ros.reference.limits import Limits
from apc_ros.reference.smoothing import smooth
from apc_ros.reference.waypoints import Table, Waypoints

# Waypoints this close in time, s, are samples of one motion. Further apart, each is a destination.
DENSE = 0.12
# Lengths here are in units of length_scale. Smoothing moves no waypoint further than this.
TOLERANCE = 0.05
# Velocities and accelerations alone may take a joint this far past its waypoints.
SWING = 0.04
# Smoothing averages over about this long, s, on either side, where waypoints are this close.
_SMOOTHING, _RECORDED = 0.05, 0.06
# A jolt of this many times the stopping deceleration is no planner's.
_HARD_JOLT = 4.0
# It takes this many waypoints to tell noise from a motion.
_FEWEST = 6
# A waypoint repeats the next if they are this close in position, and this close in time, s.
_SAME_PLACE, _SAME_TIME = 1e-3, 2e-3

Flags = NDArray[np.bool_]


def repair(
    points: Waypoints, names: Sequence[str], limits: Sequence[Limits]
) -> tuple[Waypoints, list[str]]:
    """The waypoints to follow, and a warning for each kind of change. May raise `Refusal`."""
    if len(points.times) < 2:
        return points, []
    brake = np.array([each.brake for each in limits])
    scale = np.array([each.scale for each in limits])
    warnings = []
    points = _unwrap(points, [each.continuous for each in limits])
    numbers = np.flatnonzero(~_repeats(points, brake, scale))
    if len(numbers) < len(points.times):
        warnings.append("waypoints that repeat the next one are left out")
        points = points.rows(numbers)

    rough = _rough(points, brake)
    if rough.any():
        positions = smooth(points.times, points.positions, rough, _SMOOTHING)
        moved = np.abs(positions - points.positions)
        k, j = divmod(int((moved / scale).argmax()), len(names))
        if moved[k, j] > TOLERANCE * scale[j]:
            raise Refusal(
                f"waypoint {numbers[k]} of {names[j] or 'the axis'} is {moved[k, j]:.3g} rad "
                "(or m) off the motion of its neighbours, and smoothing may move it by "
                f"{TOLERANCE * scale[j]:g} at most; correct it, or leave it out"
            )
        warnings.append("its positions are noisy, and are smoothed")
        points = replace(points, positions=positions)

    wrong = _wrong_velocities(points, brake, scale)
    if wrong.any():
        warnings.append("velocities that contradict its positions are replaced")
        points = _with_evident_velocities(points, wrong)
    wrong = _wrong_accelerations(points, brake, scale)
    if wrong.any():
        warnings.append("accelerations that contradict its positions are ignored")
        points = replace(points, accelerations=np.where(wrong, np.nan, points.accelerations))
    return points, warnings


def without_first_swing(points: Waypoints, scale: Table) -> tuple[Waypoints, list[int]]:
    """The waypoints without first velocities that swing wide, and the joints that had one.

    Such a velocity is right if the joint really has it, which is known only when the plan starts.
    """
    if len(points.times) < 2 or not (joints := _swings(points.rows([0, 1]), scale)[0]).any():
        return points, []
    wrong = np.zeros(points.positions.shape, dtype=bool)
    wrong[0] = joints
    return _with_evident_velocities(points, wrong), np.flatnonzero(joints).tolist()


def _unwrap(points: Waypoints, continuous: Sequence[bool]) -> Waypoints:
    """A continuous joint that jumps by nearly a turn between two samples was wrapped."""
    if not any(continuous):
        return points
    steps = np.diff(points.positions, axis=0)
    wraps = (np.abs(np.abs(steps) - tau) < 1.0) & (np.diff(points.times) <= 2 * DENSE)[:, None]
    turns = np.cumsum(np.sign(steps) * (wraps & continuous), axis=0)
    return replace(points, positions=points.positions - tau * np.insert(turns, 0, 0.0, axis=0))


def _slopes(points: Waypoints) -> tuple[Table, Table]:
    """Each segment's duration, as a column, and its mean velocities."""
    h = np.diff(points.times)[:, None]
    return h, np.diff(points.positions, axis=0) / h


def _bends(points: Waypoints) -> Table:
    """The acceleration that the positions show at each waypoint. It is zero at both ends."""
    h, slopes = _slopes(points)
    bends = np.zeros(points.positions.shape)
    bends[1:-1] = np.diff(slopes, axis=0) / (0.5 * (h[:-1] + h[1:]))
    return bends


def _largest_bends(points: Waypoints) -> Table:
    """The same for each segment: the larger at its two ends."""
    bends = np.abs(_bends(points))
    return np.maximum(bends[:-1], bends[1:])


def _jolts(points: Waypoints) -> Table:
    """The acceleration that each segment needs only to reconcile its velocities and its slope."""
    h, slopes = _slopes(points)
    return 6.0 * np.abs(slopes - 0.5 * (points.velocities[:-1] + points.velocities[1:])) / h


def _at_both_ends(segments: Flags) -> Flags:
    none = np.zeros_like(segments[:1])
    return np.concatenate([segments, none]) | np.concatenate([none, segments])


def _repeats(points: Waypoints, brake: Table, scale: Table) -> Flags:
    h = np.diff(points.times)
    repeats = np.zeros(len(points.times), dtype=bool)
    if h.min() >= _SAME_TIME:
        return repeats
    jolts = _jolts(points)
    repeats[:-1] = (
        (h < min(_SAME_TIME, 0.2 * float(np.percentile(h, 90))))
        & (np.abs(np.diff(points.positions, axis=0)) < _SAME_PLACE * scale).all(axis=1)
        & (np.where(np.isnan(jolts), _largest_bends(points), jolts) > brake).any(axis=1)
    )
    # Of a long run of near waypoints, one in each short while is kept.
    repeats[1:-1] &= ~repeats[:-2] | (np.diff(points.times // _SAME_TIME)[:-1] == 0.0)
    return repeats


def _rough(points: Waypoints, brake: Table) -> Flags:
    """Where the acceleration spikes one way and straight back, which no intended motion does."""
    rough = np.zeros(points.positions.shape, dtype=bool)
    if len(points.times) < _FEWEST:
        return rough
    a, sparse = _bends(points), _at_both_ends(np.diff(points.times) > _RECORDED)
    low, high = np.minimum(a[:-2], a[2:]), np.maximum(a[:-2], a[2:])
    spikes = (a[1:-1] - a[1:-1].clip(low, high)) * ~sparse[1:-1, None]
    signs = np.sign(spikes) * (np.abs(spikes) > 0.25 * brake)
    rough[1:-1] = np.maximum(signs * a[:-2], signs * a[2:]) < -0.25 * brake
    for apart in (1, 2):
        rough[1 : -1 - apart] |= signs[:-apart] * signs[apart:] < 0.0
    return rough


def _swings(points: Waypoints, scale: Table) -> Flags:
    """The segments whose velocities take a joint far past both waypoints, without turning round."""
    h, slopes = _slopes(points)
    v0, v1 = points.velocities[:-1], points.velocities[1:]
    if not (0.15 * h * (np.abs(v0) + np.abs(v1)) > SWING * scale).any():
        return np.zeros(slopes.shape, dtype=bool)
    swing = np.zeros(slopes.shape)
    for x in np.linspace(0.1, 0.9, 9):
        way = x * x * (3.0 - 2.0 * x) * slopes + x * (1.0 - x) * (v0 - x * (v0 + v1))
        swing = np.fmax(swing, np.abs(way - way.clip(slopes.clip(max=0), slopes.clip(min=0))))
    # A turn is near a parabola, whose slope is the mean of its two velocities.
    turns = (v0 * v1 < 0.0) & (np.abs(slopes - 0.5 * (v0 + v1)) < 0.3 * np.abs(v0 - v1))
    return (swing * h > SWING * scale) & ~turns


def _wrong_velocities(points: Waypoints, brake: Table, scale: Table) -> Flags:
    wrong = np.zeros(points.positions.shape, dtype=bool)
    if np.isnan(points.velocities).all():
        return wrong
    if len(points.times) > 2:
        jolts = _jolts(points) * (np.diff(points.times) <= DENSE)[:, None]
        odd = jolts > np.maximum(brake, 3.0 * _largest_bends(points))
        # A planner that switches its acceleration between two waypoints makes one mild jolt.
        lasting = np.zeros_like(odd)
        lasting[1:-1] = odd[:-2] & odd[2:]
        wrong = _at_both_ends(odd & (lasting | (jolts > _HARD_JOLT * brake)))
    # The first velocity is judged later, and a stop is never the cause of a swing.
    rest = _with_evident_velocities(points, wrong) if wrong.any() else points
    while (swings := _at_both_ends(_swings(without_first_swing(rest, scale)[0], scale))).any():
        swings &= ~wrong & (points.velocities != 0.0)
        swings[0] = False
        if not swings.any():
            break
        wrong |= swings
        rest = _with_evident_velocities(points, wrong)
    return wrong


def _with_evident_velocities(points: Waypoints, wrong: Flags) -> Waypoints:
    """The velocities that the positions show take the place of the `wrong` ones."""
    h, slopes = _slopes(points)
    evident = np.gradient(points.positions, points.times, axis=0)
    # Between destinations a joint must not overshoot, which bounds its speed at each.
    before, after = np.vstack([0.0 * slopes[:1], slopes]), np.vstack([slopes, 0.0 * slopes[:1]])
    most = 3.0 * np.minimum(np.abs(before), np.abs(after)) * (before * after > 0.0)
    evident = np.where(_at_both_ends(h > DENSE), evident.clip(-most, most), evident)
    return replace(
        points,
        velocities=np.where(wrong, evident, points.velocities),
        accelerations=np.where(wrong, np.nan, points.accelerations),
    )


def _wrong_accelerations(points: Waypoints, brake: Table, scale: Table) -> Flags:
    given = np.abs(points.accelerations)
    if np.isnan(given).all():
        return np.zeros(given.shape, dtype=bool)
    h = np.diff(points.times)[:, None]
    # No cubic between the same waypoints accelerates harder than this.
    shown = np.abs(np.diff(points.velocities, axis=0)) / h + _jolts(points)
    # An acceleration a at one end of a quintic moves its middle by up to a·h²/58.
    most = 3.0 * shown + np.minimum(2.0 * brake, 58.0 * SWING * scale / h**2)
    return given > np.fmax(np.vstack([most, most[-1:]]), np.vstack([most[:1], most]))
