"""How far and how fast a motion may go, and still stop in time.

A motion advances in samples: an acceleration is chosen, that changes the velocity, and the new
velocity changes the position. `braking` is a deceleration, and a `jerk` may be infinite.
"""

from math import inf, sqrt
from typing import Final

# The search for an acceleration has converged to rounding after this many rounds.
_ROUNDS: Final = 12


def stoppable(distance: float, braking: float, dt: float) -> float:
    """The speed from which samples of `dt` can still stop exactly at `distance`.

    One derivative up, it is the acceleration that a jerk can take back within a change of speed.
    """
    if distance <= 0.0:
        return 0.0
    drop = braking * dt
    if distance <= drop * dt or distance == inf:
        return distance / dt
    steps = (0.5 + sqrt(0.25 + 2.0 * distance / (drop * dt))) // 1.0
    return distance / (steps * dt) + 0.5 * drop * (steps - 1.0)


def toward(distance: float, braking: float, dt: float) -> float:
    """`stoppable`, for a distance of either sign."""
    return (
        stoppable(distance, braking, dt) if distance > 0.0 else -stoppable(-distance, braking, dt)
    )


def stopping_distance(v: float, a: float, braking: float, jerk: float, dt: float) -> float:
    """The signed distance to rest, from the velocity `v` and the acceleration `a`."""
    if jerk == inf:
        steps = abs(v) // (braking * dt)
        distance = dt * steps * (abs(v) - 0.5 * braking * dt * (steps + 1.0))
        return distance if v > 0.0 else -distance
    if v + 0.5 * a * abs(a) / jerk < 0.0:
        return -stopping_distance(-v, -a, braking, jerk, dt)
    # The deceleration rises to its peak, stays there, and falls to zero as the speed does.
    a = max(a, -braking)
    peak = min(sqrt(max(jerk * v + 0.5 * a * a, 0.0)), braking)
    rise, fall = (a + peak) / jerk, peak / jerk
    distance = rise * (v + rise * (0.5 * a - jerk * rise / 6.0)) + peak * fall * fall / 6.0
    if peak == braking:
        first, last = v + 0.5 * rise * (a - peak), 0.5 * peak * fall
        distance += 0.5 * (first * first - last * last) / peak
    return distance


def _furthest(v: float, a: float, braking: float, jerk: float, dt: float) -> float:
    """How far forward a stop goes, which is past its end if it has to turn back."""
    if v + 0.5 * a * abs(a) / jerk >= 0.0:
        return max(stopping_distance(v, a, braking, jerk, dt), 0.0)
    if v <= 0.0:
        return 0.0
    t = 2.0 * v / (sqrt(max(a * a - 2.0 * jerk * v, 0.0)) - a)
    return t * (v + t * (0.5 * a + jerk * t / 6.0))


def approach(
    distance: float,
    v: float,
    low: float,
    high: float,
    braking: float,
    jerk: float,
    dt: float,
    span: float,
    is_wall: bool,
) -> float:
    """The largest acceleration from `low` to `high` after which a stop ends within `distance`.

    It acts for `span`, and the new velocity for `dt`. A wall is not passed on the way either.
    """
    if jerk == inf:
        return min(max((toward(distance, braking, dt) - v) / span, low), high)
    # False position, with the Illinois rule. The lower end is always on the safe side.
    under = over = 0.0
    a, side = high, 0
    for k in range(_ROUNDS):
        speed = v + a * span
        stop = (
            _furthest(speed, a, braking, jerk, dt)
            if is_wall
            else stopping_distance(speed, a, braking, jerk, dt)
        )
        excess = speed * dt + stop - distance
        if excess <= 0.0:
            low, under, over, side = a, excess, 0.5 * over if side < 0 else over, -1
        else:
            high, over, under, side = a, excess, 0.5 * under if side > 0 else under, 1
        if low >= high or not excess:
            break
        a = low + (high - low) * under / (under - over) if k else low
    return low
