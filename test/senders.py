"""Senders that stream to a `Rig`, as joggers, MoveIt Servo and learned policies do."""

import numpy as np

from apc_ros.reference.plan import prepare


def wave(t):
    return 0.2 * (1 - np.cos(2 * t))


def wave_rate(t):
    return 0.4 * np.sin(2 * t)


def send(rig, times, positions, velocities=None, *, elapsed=0.0, shares=False):
    """Joint a gets `positions`, and joint b half of them the other way."""
    group = rig.group
    rows = [None if x is None else np.outer(x, [1.0, -0.5]) for x in (positions, velocities)]
    limits = [axis.shaper.limits for axis in group.tracker.axes]
    plan = prepare(group.names, limits, group.names, times, *rows, shares=shares)
    return group.estimator.follow(plan, elapsed)


def play(rig, message, rate, seconds, jitter=0.0, seed=0):
    """Call `message(t)` `rate` times a second, each up to `jitter` periods early or late."""
    random, goal = np.random.default_rng(seed), None
    for k in range(round(seconds * rate)):
        when = (k + jitter * random.uniform(-1, 1)) / rate
        while rig.t < when - 1e-9:
            rig.step()
        goal = message(k / rate)
    return goal


def points(rig, curve, slope, ahead):
    """One point of `curve` in each message, with its velocity if `slope` is given."""
    return lambda t: send(rig, [ahead], [curve(t + ahead)], slope and [slope(t + ahead)])


def servo_windows(rig, speed):
    """Points from 0.1 s ago to 0.1 s ahead, stamped with the first."""
    times = np.linspace(0.0, 0.2, 21)

    def message(t):
        due = (t + times - 0.1).clip(0.0)
        return send(rig, times, speed * due, speed * (due > 0.0), elapsed=0.1)

    return message


def beyond_lag(rig, curve, lag, start=0.0):
    """Joint a's largest distance from everything that `curve` asked for in the last `lag` s."""
    t = rig.dt * (np.arange(len(rig["q"])) - 1)
    asked = curve((t[:, None] - np.linspace(0.0, lag, 21)).clip(0.0))
    q = rig["q"][:, 0]
    return np.abs(q - q.clip(asked.min(axis=1), asked.max(axis=1)))[t >= start].max()


def retreat(values):
    """How far a rising signal ever falls back."""
    return (np.maximum.accumulate(values) - values).max()
