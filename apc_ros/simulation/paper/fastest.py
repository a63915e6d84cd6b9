"""The least settling time that any controller could give the ship."""

import numpy as np
from scipy import sparse
from scipy.linalg import expm
from scipy.optimize import linprog

from apc_ros.errors import RunError
from apc_ros.plants.ship import Ship
from apc_ros.simulation.scenario import Scenario
from apc_ros.simulation.world import World

_HORIZON = 2.5


def fastest_settling(scenario: Scenario) -> float:
    """The first sample from which some command within ū and r̄ keeps the error in its band.

    The ship is linear, so each trial of that sample is a linear program in its states and commands.
    """
    p, dt = scenario.settings[0], scenario.sample_period
    world = World(scenario.simulator, dt, ())
    n = round(_HORIZON / dt)
    rates = np.transpose([Ship().derivative(0.0, unit[:2], unit[2]) for unit in np.eye(3).tolist()])
    step = expm(dt * np.vstack([rates, np.zeros(3)]))[:2]

    # The unknowns are (y, ẏ, u) at each sample. The command before the first is 0.
    dynamics = sparse.kron(sparse.eye(n - 1, n, 1), np.eye(2, 3)) - sparse.kron(
        sparse.eye(n - 1, n), step
    )
    change = sparse.kron(sparse.eye(n) - sparse.eye(n, k=-1), [[0.0, 0.0, 1.0]])
    band = scenario.simulator.settling_band * np.array([-1.0, 1.0])
    corridor = np.array([world.reference(k * dt) for k in range(n)]) + band

    def can_settle(first: int) -> bool:
        bounds = np.tile([[-np.inf, np.inf], [-np.inf, np.inf], [-p.u_max, p.u_max]], (n, 1, 1))
        bounds[first:, 0] = corridor[first:]
        bounds[0, :2] = np.array(world.process.state)[:, None]
        result = linprog(
            np.zeros(3 * n),
            A_ub=sparse.vstack([change, -change]),
            b_ub=np.full(2 * n, p.u_rate_max * dt),
            A_eq=dynamics,
            b_eq=np.zeros(2 * (n - 1)),
            bounds=bounds.reshape(-1, 2),
            method="highs-ipm",
        )
        if result.status not in (0, 2):
            raise RunError(f"the ship's linear program failed: {result.message}")
        return bool(result.success)

    too_early, possible = 0, n
    while possible - too_early > 1:
        middle = (too_early + possible) // 2
        too_early, possible = (too_early, middle) if can_settle(middle) else (middle, possible)
    return possible * dt
