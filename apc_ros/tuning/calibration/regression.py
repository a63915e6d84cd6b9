"""What no learner has: the driver's own delay, and a joint's load outside the file's range.

Both come from least squares on the whole log, through the arm model's window.
"""

from math import nan

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import CubicSpline

from apc_ros.drives.model.rigid_body import RigidBody
from apc_ros.drives.model.window import STRIDE, Means, Window
from apc_ros.reference.tour import Array
from apc_ros.reference.tour_log import TourLog
from apc_ros.tuning.identification.samples import WORST_GAIN_ERROR

# Half a window at the tour's full speed, s. In a narrower one, noise passes for acceleration.
_HALF_WIDTH = 0.16
_TRIES = 61  # Delays that are compared: steps of under 2 ms on a hobby servo.
_LEAST_WINDOWS = 100  # In which a joint moves. Fewer would fit any figure.


def windows(log: TourLog, window: Window, rows: Array | slice) -> tuple[Array, Means]:
    """The times at which the `window` gave means of these `rows`, and those, with a row a time."""
    t, _, positions, _, commands = (each[rows] for each in log.columns())
    samples = zip(t, positions, commands, np.diff(t, prepend=t[0]), strict=True)
    found = {time: means for time, q, u, dt in samples if (means := window.add(q, u, dt))}
    table = np.reshape(list(found.values()), (-1, len(Means._fields), positions.shape[1]))
    return np.array(list(found)), Means(*table.swapaxes(0, 1))


def find_delay(log: TourLog, body: RigidBody, noise: Array, longest: float) -> float:
    """The delay, up to `longest`, at which the arm model's equation for servos fits best, or NaN.

    A fit of a plain lag would count a servo's inertia as delay too.
    """
    times, (q, v, a, command, direction) = _wide_windows(log, noise, 0.0)
    moving = {i: rows for i in log.tour.moved if (rows := _moving(direction[:, i])).size}
    if not moving:
        return nan
    efforts = np.array([body.efforts(*motion) for motion in zip(q, v, a, strict=True)])
    commands = CubicSpline(times, command)

    def misfit(delay: float) -> float:
        lead = commands(np.maximum(times - delay, times[0])) - q
        integral = cumulative_trapezoid(lead, times, axis=0, initial=0.0)
        terms = np.stack([v, a, efforts, direction, integral, np.ones_like(q)], axis=2)
        pairs = ((terms[rows, i], lead[rows, i]) for i, rows in moving.items())
        misses = (y - known @ np.linalg.lstsq(known, y, rcond=None)[0] for known, y in pairs)
        return sum(float(np.log(miss @ miss)) for miss in misses)

    return min(np.linspace(0.0, longest, _TRIES).tolist(), key=misfit)


def find_loads(log: TourLog, noise: Array) -> dict[int, tuple[float, float, float]]:
    """By index, the inertia and the viscous and dry friction of each joint whose efforts show them.

    The inertia is the one that the joint has while the others stand still.
    """
    tour, loads = log.tour, {}
    q, v, a, command, direction = _wide_windows(log, noise, tour.settings[0].loop_delay)[1]
    for place, i in enumerate(tour.moved):
        if not (rows := _moving(direction[:, i])).size:
            continue
        # About one pose, the weight is near enough linear in the positions.
        own = [v[:, i], direction[:, i], np.ones(len(q))]
        known = np.column_stack([a[:, tour.moved], q[:, tour.moved], *own])[rows]
        efforts = tour.settings[i].control_direction * command[rows, i]
        weights = (inverse := np.linalg.pinv(known)) @ efforts
        # Windows overlap, so only one in so many counts.
        overlap = _HALF_WIDTH / STRIDE
        error = np.std(efforts - known @ weights) * np.linalg.norm(inverse[place]) * overlap**0.5
        if error < WORST_GAIN_ERROR * weights[place]:
            viscous, dry = np.maximum(weights[-3:-1], 0.0).tolist()
            loads[i] = float(weights[place]), viscous, dry
    return loads


def _wide_windows(log: TourLog, noise: Array, delay: float) -> tuple[Array, Means]:
    t, clock = log.columns()[:2]
    period = log.tour.settings[0].sample_period
    half = max(round(_HALF_WIDTH * t[-1] / clock[-1] / period), 2)
    return windows(log, Window(period, delay, noise, half=half), slice(None))


def _moving(direction: Array) -> Array:
    rows = np.flatnonzero(direction)
    return rows if len(rows) >= _LEAST_WINDOWS else rows[:0]
