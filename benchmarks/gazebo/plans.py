"""Ten moves as one plan, and its error by Gazebo's own joint states and clock."""

import itertools

import numpy as np
from scipy.interpolate import BPoly

from benchmarks.model.rig import Move

_PAUSE, _LEAD_IN = 0.3, 0.5
# A move ends within this of home, rad.
_REACH = 0.6


def clock_offset(states, rows):
    """How far Gazebo's clock is ahead of ros2_control's, s. A moving arm's pose tells the time."""
    moving = np.abs(np.diff(states[:, 1:], axis=0)).max(axis=1) > 1e-4
    when = {tuple(row[1:]): row[0] for row in states[1:][moving].tolist()}
    recent = (row for row in rows if row[0] >= states[0, 0])
    return np.mean([when[row[1:]] - row[0] for row in recent if row[1:] in when])


class Tour:
    """Rest-to-rest quintics of all joints, with a pause after each. The last ends at `home`."""

    def __init__(self, home, top_speeds, count=10, seed=0):
        goals = home + _REACH * np.random.default_rng(seed).uniform(-1, 1, (count - 1, len(home)))
        start, pieces = 0.0, []
        for ends in itertools.pairwise([home, *goals, home]):
            times, *terms = Move(*ends, top_speeds).waypoints()
            pieces.append((start + times, *terms))
            start += times[-1] + _PAUSE
        self.seconds = start
        self.waypoints = [np.concatenate(column) for column in zip(*pieces, strict=True)]
        times, *terms = self.waypoints
        self._curve = BPoly.from_derivatives(times, np.stack(terms, axis=1))

    def at(self, t):
        return self._curve(np.clip(t, 0.0, self.waypoints[0][-1]))

    def run(self, cell):
        """The time into the plan and each joint's error, at every step of the physics."""
        cell.true_states()
        start = cell.watch(0.1)[-1, 0] + _LEAD_IN
        result = cell.send(*self.waypoints, start=start)
        cell.wait(lambda: cell.rows[-1][0] > start + self.seconds)
        # The trajectory controller never ends a goal while a joint chatters.
        cell.watch(0.2)
        self.failure = result.result().result.error_string if result.done() else "it did not end"
        self.states = states = cell.true_states()
        start += clock_offset(states, cell.rows)
        states = states[(states[:, 0] >= start) & (states[:, 0] <= start + self.seconds)]
        t = states[:, 0] - start
        return t, states[:, 1:] - self.at(t)
