"""The rival on a velocity interface: the reference's velocity, plus an optimised PID."""

import math

import numpy as np
from scipy.optimize import differential_evolution
from scipy.signal import lfilter

from apc_ros.law.transform import clamp
from apc_ros.simulation.baselines.pid import Pid

# (lag as a multiple of the true one, least distance of the loop from −1), as `apc tune` keeps.
OUR_MARGINS = ((1.0, 0.6), (0.5, 0.45), (2.0, 0.45))
# For the stated servo alone. Any nearer to −1, and r̄ turns the loop into a limit cycle.
_SLIM_MARGINS = (0.4, 0.3, 0.2, 0.15)


def controller(rig, gains):
    kp, ki, kd, filter_time = gains
    # Only the sum is limited, below.
    laws = [
        Pid(p.replace(u_rate_max=1e9), kp=kp, ki=ki, kd=kd, filter_time=filter_time)
        for p in rig.settings
    ]
    commands = [0.0] * len(laws)

    def step(positions, targets, velocities):
        for i, p in enumerate(rig.settings):
            wanted = clamp(velocities[i] + laws[i].update(positions[i] - targets[i]), p.u_max)
            commands[i] += clamp(wanted - commands[i], p.u_rate_max * p.sample_period)
        return list(commands)

    return step


def optimise(rig, margins):
    """The gains with the least largest error on these very moves, searched on the linear loop."""
    servo, period = rig.servo, 1.0 / rig.servo.rate
    back = np.exp(-1j * np.geomspace(1e-4, math.pi, 600))
    plants = [(_servo(servo, share * servo.lag), least) for share, least in margins]
    moved, lags = _servo(servo, servo.lag)
    open_error = lfilter(moved, lags, rig.plan.velocity, axis=0) - (rig.plan.position - rig.home)

    def cost(logs):
        law, filters = _pid(np.exp(logs), period)
        shortfall = 0.0
        for (top, bottom), least in plants:
            opened = np.convolve(bottom, filters)
            closed = _sum(opened, np.convolve(top, law))
            nearest = np.abs(np.polyval(closed[::-1], back) / np.polyval(opened[::-1], back)).min()
            shortfall += max(least - nearest, 0.0) + 1e3 * max(abs(np.roots(closed)).max() - 1, 0)
        if shortfall:
            return 1.0 + shortfall
        opened = np.convolve(lags, filters)
        return np.abs(lfilter(opened, _sum(opened, np.convolve(moved, law)), open_error, 0)).max()

    bounds = np.log([(5.0, 1e3), (1.0, 3e4), (0.01, 20.0), (0.05 * period, 10.0 * period)])
    found = differential_evolution(cost, bounds, seed=0, maxiter=80, tol=1e-3, polish=False)
    return np.exp(found.x).tolist()


def optimise_without_margins(rig):
    """The same for a loop that need only work on the very servo that it is run on."""
    candidates = [optimise(rig, [(1.0, least)]) for least in _SLIM_MARGINS]
    return min(candidates, key=lambda gains: np.abs(rig.run(controller(rig, gains))[0]).max())


def _servo(servo, lag):
    """From a held velocity to the sampled position, as polynomials in the delay of one sample."""
    period = 1.0 / servo.rate
    kept = math.exp(-period / lag)
    lost = lag * (1.0 - kept)
    late = [0.0] * (1 + round(servo.delay / period))
    return [*late, period - lost, lost - period * kept], np.convolve([1, -1], [1, -kept])


def _pid(gains, period):
    """The same for `Pid`."""
    kp, ki, kd, filter_time = gains
    kept = math.exp(-period / filter_time)
    filters, difference = np.convolve([1, -kept], [1, -kept]), np.array([1.0, -1.0])
    derivative = kd / period * (1.0 - kept) ** 2 * np.convolve(difference, difference)
    rest = np.convolve(kp * difference + [0.0, ki * period], filters)
    return _sum(rest, derivative), np.convolve(difference, filters)


def _sum(a, b):
    return np.polyadd(a[::-1], b[::-1])[::-1]
