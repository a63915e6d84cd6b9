"""One run for each kind of fault. Each returns how far that took the arm, in rad."""

import math
from typing import NamedTuple

import numpy as np

from benchmarks.faults.cell import ARMS, Cell

_SETTLE = 0.3
_TIMEOUT = 0.1  # s, as in the tuned files


class Outcome(NamedTuple):
    distance: float
    fault: str
    breaches: int
    # The farthest that a joint would go if it ran on for `timeout` and then braked as after a stop.
    braking: float = 0.0


def trial(kind, arm, seed, *, moving, rate=None):
    def prepared():
        random = np.random.default_rng([seed, list(KINDS).index(kind), list(ARMS).index(arm)])
        cell = Cell(arm, random, friction=seed % 2, noise=0.5 * (seed % 4 > 1), rate=rate)
        if kind != "start-up":
            cell.run(_SETTLE)
            seconds = cell.move(reach=1.0 if moving else 0.3)
            cell.run(
                seconds * random.uniform(0.1, 0.9) if moving else seconds + random.uniform(0.5, 1)
            )
        cell.since = len(cell.positions)
        cell.joint = int(random.integers(cell.count))
        return cell

    cell = prepared()
    braking = _braking(cell) if moving else 0.0
    distance = KINDS[kind](cell, prepared if moving else None)
    return Outcome(float(distance), cell.group.fault, cell.breaches(), braking)


def _braking(cell):
    speeds = np.abs(np.subtract(*cell.positions[-2:])) / cell.dt
    decelerations = np.array([each.stop_acceleration for each in cell.group.settings])
    return float(np.max(_TIMEOUT * speeds + speeds**2 / (2.0 * decelerations)))


def _strayed(cell, since=None):
    """Each joint's greatest distance from where it was."""
    positions = np.array(cell.positions[cell.since if since is None else since :])
    return np.abs(positions - positions[0]).max(axis=0)


def _offset(cell):
    return cell.random.choice([-1, 1]) * 10 ** cell.random.uniform(-2.0, 1.0)


def _changed(readings, joint, value):
    return [value if i == joint else q for i, q in enumerate(readings)]


def lone_sample(cell, twin):
    """The difference from the same run without it."""
    offset, joint = _offset(cell), cell.joint
    how = cell.random.integers(4)
    cell.step(
        lambda q: (
            [0.0] * len(q) if how == 0 else _changed(q, joint, (how > 1) * (q[joint] + offset))
        )
    )
    cell.run(0.3)
    if not twin:
        return _strayed(cell).max()
    clean = twin()
    clean.step()
    clean.run(0.3)
    return np.abs(np.subtract(cell.positions, clean.positions)).max()


def lasting_jump(cell, _):
    """The joint's travel from then on."""
    offset, joint = math.copysign(0.05, offset := _offset(cell)) + offset, cell.joint
    cell.run(1.0, lambda q: _changed(q, joint, q[joint] + offset))
    return _strayed(cell)[joint]


def frozen(cell, moving):
    """The greatest travel in the next second. At rest, a move begins."""
    stale = cell.readings
    if not moving:
        cell.move()
    cell.run(1.0, lambda _: stale)
    return _strayed(cell).max()


def blocked(cell, moving):
    """How far the other joints are from where they come to rest, once the references do."""
    if not moving:
        cell.move()
    joint = int(np.argsort(cell.travel)[-1 - cell.joint % 3])
    cell.block(joint)
    for _ in cell.samples(3.5):
        if cell.group.state == "holding":
            break
        cell.step()
    stopped = len(cell.positions) - 1
    cell.run(1.0)
    others = np.delete(cell.positions[stopped:], joint, axis=1)
    return np.abs(others - others[-1]).max()


def outage(cell, _):
    """The travel during half a second without measurements, and in the half after it."""
    cell.run(0.5, lambda q: [math.nan] * len(q))
    cell.run(0.5)
    return _strayed(cell).max()


def stop(cell, _):
    """The greatest distance from the braking reference."""
    cell.group.stop()
    cell.run(0.8)
    return np.abs(np.subtract(cell.positions, cell.references)[cell.since :]).max()


def start_up(cell, _):
    """The travel, after up to 0.1 s of zeros or other nonsense."""
    nonsense = (cell.random.normal(0, 2, cell.count) * cell.random.choice([0, 0, 1, 1e9])).tolist()
    cell.step(lambda _: nonsense)
    cell.run(cell.random.uniform(0.0, 0.1), lambda _: nonsense)
    cell.run(0.6)
    return _strayed(cell).max()


KINDS = {
    "lone bad sample": lone_sample,
    "lasting jump": lasting_jump,
    "frozen readings": frozen,
    "blocked joint": blocked,
    "0.5 s outage": outage,
    "stop": stop,
    "start-up": start_up,
}


def clean(arm, seconds, seed=0):
    """Moves at all speeds, and rests, with friction, noise and 5% of the samples lost."""
    random = np.random.default_rng([seed, list(ARMS).index(arm)])
    cell = Cell(arm, random, friction=True, noise=seed % 2)
    worst = breaches = 0
    while seconds > 0.0 and not cell.group.fault:
        span = random.choice([0.1, 0.5, 3.0], p=[0.6, 0.3, 0.1])
        if cell.group.state == "tracking":
            span += cell.move(random.choice([0.03, 0.15, 0.45, 0.8], p=[0.03, 0.17, 0.5, 0.3]))
        for lost in random.random(len(cell.samples(span))) < 0.05:
            cell.step((lambda q: [math.nan] * len(q)) if lost else None)
        seconds -= span
        worst = max(worst, np.nanmax(np.abs(np.subtract(cell.positions, cell.references))))
        breaches += cell.breaches()
    return Outcome(worst, cell.group.fault, breaches)
