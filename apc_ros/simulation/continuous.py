"""The paper's laws as written, on a stiff solver. The sampled loop is tested against this."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import solve_ivp

from apc_ros.errors import InputError, RunError
from apc_ros.law.transform import clamp, smooth_saturation, transform
from apc_ros.parameters.settings import Settings
from apc_ros.plants.base import OdeProcess
from apc_ros.recordings.trace import Trace, TraceBuilder
from apc_ros.simulation.scenario import Scenario
from apc_ros.simulation.world import World

# The solution never reaches a pole, but the solver's trial steps do. They are rejected anyway.
_TRIAL_LIMIT = 1.0 - 1e-12


class ContinuousLoop:
    """The closed loop's vector field. Its state is x, then ê, ρ_u, ρ_r and u for each axis."""

    def __init__(self, scenario: Scenario) -> None:
        self._world = World(scenario.simulator, scenario.sample_period, scenario.wiring.joints)
        if not isinstance(self._world.process, OdeProcess):
            raise InputError("the continuous reference needs a plant given as an equation")
        if any(each.u_low != -each.u_max for each in scenario.settings):
            raise InputError("the continuous reference is the paper's law, which has no u_min")
        self._plant = self._world.process.plant
        self._settings = scenario.settings
        self._weights = [each.surface_weights for each in scenario.settings]
        self.initial_state = list(self._world.process.state)
        self._size = len(self.initial_state)
        for p, error in zip(self._settings, self._world.measured_errors(), strict=True):
            first = error if p.observer_start == "measurement" else 0.0
            self.initial_state += [first, *[0.0] * len(p.lambdas), p.rho_u0, p.rho_r0, 0.0]

    def derivative(self, t: float, state: NDArray[np.float64]) -> list[float]:
        values = state.tolist()
        x, blocks = values[: self._size], self._blocks(values)
        commands = [block[-1] for block in blocks]
        rates = list(self._plant.derivative(t, x, commands[0] if len(blocks) == 1 else commands))
        references = self._world.reference(t)
        for axis, (y, block) in enumerate(zip(self._outputs(x), blocks, strict=True)):
            p = self._settings[axis]
            *estimate, rho_u, rho_r, u = block
            errors = estimate
            if p.feedback == "state":
                known = self._plant.output_derivatives(x)[axis]
                errors = [
                    known[i] - self._world.reference(t, i)[axis] for i in range(len(estimate))
                ]
                rates += [0.0] * len(estimate)
            else:
                rates += _observer(p, t, y - references[axis], estimate)
            s = sum(w * e for w, e in zip(self._weights[axis], errors, strict=True))
            xi = p.control_direction * s / rho_u
            if p.feedback == "output":
                xi = smooth_saturation(xi, 1.0 - p.xi_s)
            target, rho_u_rate = _funnel(xi, rho_u, p.k_u, p.u_max, p.l_u0, p.l_u1, p.rho_u_inf)
            u_rate, rho_r_rate = _funnel(
                (u - target) / rho_r, rho_r, p.k_r, p.u_rate_max, p.l_r0, p.l_r1, p.rho_r_inf
            )
            rates += [rho_u_rate, rho_r_rate, u_rate]
        return rates

    def trace(self, names: Sequence[str], t: NDArray, states: NDArray) -> Trace:
        builder = TraceBuilder(names, ("rho_u", "rho_r"))
        for time, values in zip(t.tolist(), states.T.tolist(), strict=True):
            blocks = self._blocks(values)
            builder.add(
                time,
                self._outputs(values[: self._size]),
                self._world.reference(time),
                [block[-1] for block in blocks],
                [value for block in blocks for value in block[-3:-1]],
            )
        return builder.finish()

    def _outputs(self, x: Sequence[float]) -> list[float]:
        output = self._plant.output(x)
        return [output] if self._plant.axes == 1 else list(output)

    def _blocks(self, values: list[float]) -> list[list[float]]:
        blocks, start = [], self._size
        for weights in self._weights:
            blocks.append(values[start : start + len(weights) + 3])
            start += len(weights) + 3
        return blocks


def _observer(p: Settings, t: float, error: float, estimate: Sequence[float]) -> list[float]:
    injection = error - estimate[0]
    if p.observer_type == "ppo":
        r = (p.r0 - p.r_inf) * math.exp(-p.l_o * t) + p.r_inf
        injection = r * math.atanh(clamp(injection / r, _TRIAL_LIMIT))
    return [
        following + gamma * injection / p.r_inf ** (i + 1)
        for i, (gamma, following) in enumerate(zip(p.gammas, [*estimate[1:], 0.0], strict=True))
    ]


def _funnel(
    xi: float, rho: float, k: float, limit: float, l0: float, l1: float, rho_inf: float
) -> tuple[float, float]:
    """sat(−k𝒯(ξ)), and ρ̇."""
    xi = clamp(xi, _TRIAL_LIMIT)
    wanted = -k * transform(xi)
    given = smooth_saturation(wanted, limit)
    inflation = (given - wanted) / xi if xi else 0.0
    return given, inflation - (l1 * (limit - abs(given)) + l0) * (rho - rho_inf)


def solve_continuous(scenario: Scenario, *, rtol: float = 1e-8, method: str = "LSODA") -> Trace:
    """The scenario at its sample times, without noise, delay or any of our extensions."""
    loop = ContinuousLoop(scenario)
    t = np.arange(scenario.samples) * scenario.sample_period
    solution = solve_ivp(
        loop.derivative,
        (0.0, t[-1]),
        loop.initial_state,
        method=method,
        t_eval=t,
        rtol=rtol,
        atol=1e-2 * rtol,
    )
    if not solution.success:
        raise RunError(f"the continuous solution failed: {solution.message}")
    return loop.trace(scenario.wiring.names, t, solution.y)
