"""The driver's own delay. A fit of a plain lag counts a servo's inertia as delay too."""

import numpy as np
from scipy.interpolate import CubicSpline

from apc_ros.drives.model.rigid_body import RigidBody
from apc_ros.drives.model.window import Window
from apc_ros.reference.tour import Array
from apc_ros.reference.tour_log import TourLog

# Half a window, s. In a narrower one, the noise of the acceleration passes for delay.
_HALF_WIDTH = 0.16
_TRIES = 41  # Delays that are compared: steps of 2 ms on a hobby servo.
_LEAST_WINDOWS = 50  # In which a joint moves. Fewer would fit any delay.


def find_delay(log: TourLog, body: RigidBody, noise: Array, longest: float) -> float:
    """The delay, up to `longest`, at which the arm model's equation fits the log best."""
    t, _, positions, _, commands = log.columns()
    period = log.tour.settings[0].sample_period
    window = Window(period, 0.0, noise, half=max(round(_HALF_WIDTH / period), 2))
    samples = zip(t, positions, commands, np.diff(t, prepend=t[0]), strict=True)
    found = [(time, means) for time, q, u, dt in samples if (means := window.add(q, u, dt))]
    if len(found) < _LEAST_WINDOWS:
        return longest
    times = np.array([time for time, _ in found])
    rows = [[*means, body.efforts(means.q, means.v, means.a)] for _, means in found]
    q, v, a, command, direction, effort = np.swapaxes(rows, 0, 1)
    integral = np.cumsum(command - q, axis=0)
    terms = np.stack([v, a, effort, direction, integral, np.ones_like(q)], axis=2)
    delays, costs = np.linspace(0.0, longest, _TRIES), np.zeros(_TRIES)
    leads = CubicSpline(times, command)(times[:, None] - delays) - q[:, None]
    for i in log.tour.moved:
        moves = (direction[:, i] != 0.0) & (times > times[0] + longest)
        if moves.sum() >= _LEAST_WINDOWS:
            known, lead = terms[moves, i], leads[moves, :, i]
            miss = lead - known @ np.linalg.lstsq(known, lead, rcond=None)[0]
            costs += np.log(np.sum(miss**2, axis=0))
    return float(delays[costs.argmin()]) if costs.any() else longest
