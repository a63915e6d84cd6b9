"""Find the PID that does best on one run, so that a comparison does not flatter us."""

from collections.abc import Callable, Mapping, Sequence
from math import inf, log
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize
from scipy.stats import qmc

from apc_ros.errors import RunError
from apc_ros.recordings.trace import Trace
from apc_ros.simulation.baselines.pid import Pid, matching_gains
from apc_ros.simulation.rivals import RivalLaw, axis_gains
from apc_ros.simulation.scenario import Scenario
from apc_ros.simulation.world import World

ACTIVITY = 2.0  # The PID's ∫|u̇| may be this many times ours. With no limit it would chatter.
_EXCESS_WEIGHT = 4.0  # 10% more activity than that must buy a third less error.
_SPREAD = 48  # Trials over the whole range, since our own gains may be far from a good PID's.
_ROUNDS = 2  # Of scanning and refining.
_REFINING = 80  # Trials in each round.
# The search is over the logarithms of factors on our own gains: on all three, on ki, on kd and on
# the filter's time. A fifth coordinate above 0 turns the shaping of steps off.
_RANGE = np.log([[0.03, 0.1, 0.1, 0.1, 0.5], [10.0, 100.0, 30.0, 10.0, 2.0]])
_SCAN = 5  # Trials across each factor's range. Refining stays where a term is too small to matter.
_FIRST_STEP = 0.7  # Of the refining.
TRIALS = _SPREAD + _ROUNDS * (4 * _SCAN + 1 + _REFINING)
_HOPELESS = log(2.0)  # A trial is cut short once its cost is twice the best.
_UNFINISHED = 100.0  # Added to the cost for the share of the run that a trial did not last.
_CHECK_EVERY = 50  # Samples between two looks at the cost so far.
_TINY = 1e-300  # For the logarithm of a run with no error.


def optimise_pid(
    scenario: Scenario, given: Mapping[str, Any], ours: Trace, tried: Callable[[], None]
) -> dict[str, list[float]]:
    """Each gain, with an entry an axis, for the least ITAE (∫t|e|dt). Those `given` are kept.

    `ours` is our own run. All axes share the factors on their matching gains. `tried` is called
    after each trial, and may raise.
    """
    kept = axis_gains(Pid, "pid", given, len(scenario.settings))
    allowance, bounds = _allowance(scenario, ours), _bounds(scenario, ours)
    best_cost, best = inf, np.array([0.0, 0.0, 0.0, 0.0, -1.0])

    def cost(logs: NDArray) -> float:
        nonlocal best_cost, best
        result = _trial(scenario, _gains(scenario, kept, logs), allowance, best_cost + _HOPELESS)
        if result < best_cost:
            best_cost, best = result, logs.copy()
        tried()
        return result

    cost(best)
    for logs in qmc.scale(qmc.Halton(len(best), scramble=False).random(_SPREAD)[1:], *bounds):
        cost(logs)
    for _ in range(_ROUNDS):
        cost(np.append(best[:4], -best[4]))
        for i in range(4):
            for value in np.linspace(bounds[0, i], bounds[1, i], _SCAN):
                cost(np.where(np.arange(len(best)) == i, value, best))
        simplex = best[:4] + _FIRST_STEP * np.eye(5, 4, k=-1)
        options = {"maxfev": _REFINING, "initial_simplex": simplex, "xatol": 0.05, "fatol": 0.01}
        minimize(
            lambda x: cost(np.append(x, best[4])), best[:4], (), "Nelder-Mead", options=options
        )
    found = _gains(scenario, kept, best)
    return {name: [each[name] for each in found] for name in found[0]}


def _bounds(scenario: Scenario, ours: Trace) -> NDArray:
    """`_RANGE`, widened to hold a kp that saturates at the size of the motion.

    A good PID lies near that, even when our own gains are far off.
    """
    sizes = np.maximum(np.abs(ours.target_error[0]), np.ptp(ours.signals["target"], axis=0))
    factors = [
        log((p.u_max - p.u_low) / size / matching_gains(p)["kp"])
        for p, size in zip(scenario.settings, sizes, strict=True)
        if size
    ]
    bounds = _RANGE.copy()
    if factors:  # The median, since a joint that hardly moves says nothing of the gain.
        factor = float(np.median(factors))
        bounds[:, 0] = min(bounds[0, 0], factor), bounds[1, 0] + max(0.0, factor)
    return bounds


def _allowance(scenario: Scenario, ours: Trace) -> float:
    """The ∫|u̇| of all axes, in command ranges. If our own run failed, it sets no limit."""
    if ours.ended:
        return inf
    ranges = [each.u_max - each.u_low for each in scenario.settings]
    activity = np.abs(np.diff(ours.signals["u"], axis=0)).sum(axis=0) / ranges
    # A law that hardly moves must not tie the PID's hands.
    return ACTIVITY * float(np.maximum(activity, 1.0).sum())


def _gains(scenario: Scenario, kept: list[dict[str, float]], logs: NDArray) -> list[dict]:
    """To three digits, so that the printed gains give the same run."""
    gain, integral, derivative, lag = np.exp(logs[:4]).tolist()
    factors = {"kp": gain, "ki": gain * integral, "kd": gain * derivative, "filter_time": lag}
    result = []
    for settings, own in zip(scenario.settings, kept, strict=True):
        start = matching_gains(settings)
        # Our law has no derivative term for a plant of degree 1, but a PID may gain by one.
        start["kd"] = start["kd"] or start["kp"] * start["filter_time"]
        gains: dict[str, Any] = {k: float(f"{factors[k] * v:.3g}") for k, v in start.items()}
        if any(p.step_velocity_max or p.step_acceleration_max for p in scenario.settings):
            gains["shaped"] = bool(logs[4] <= 0.0)
        result.append(gains | own)
    return result


def _trial(scenario: Scenario, gains: list[dict], allowance: float, give_up: float) -> float:
    """The mean logarithm of each axis's ITAE, with a penalty for activity past `allowance`."""
    world = World(scenario.simulator, scenario.sample_period, scenario.wiring.joints)
    pids = [Pid(p, **own) for p, own in zip(scenario.settings, gains, strict=True)]
    law, samples = RivalLaw(scenario, pids), scenario.samples
    ranges = [each.u_max - each.u_low for each in scenario.settings]
    errors, activity = [_TINY] * len(pids), 0.0
    last: Sequence[float] = ()

    def cost() -> float:
        excess = log(max(activity / allowance, 1.0))
        return sum(map(log, errors)) / len(errors) + _EXCESS_WEIGHT * excess

    try:
        while world.index < samples - 1 and (world.index % _CHECK_EVERY or cost() < give_up):
            commands = law.step(world)
            world.advance(commands)
            for i, u in enumerate(commands):
                errors[i] += world.t * abs(world.outputs[i] - world.references[i]) * world.dt
                activity += abs(u - (last or commands)[i]) / ranges[i]
            last = commands
    except RunError:
        return give_up + _UNFINISHED * (2.0 - world.index / samples) if give_up < inf else 1e300
    return cost() + _UNFINISHED * (1.0 - (world.index + 1) / samples)
