"""The sampled wing rock against python-control on the continuous laws, at no better accuracy."""

import timeit
import warnings
from contextlib import suppress
from functools import partial

import control
import numpy as np

from apc_ros.simulation.continuous import ContinuousLoop, solve_continuous
from apc_ros.simulation.sampled import simulate
from apc_ros.simulation.scenario import load_scenario
from benchmarks.common import table


def main():
    warnings.filterwarnings("ignore", "lsoda")  # At the tolerances that are too loose for it.
    scenario = load_scenario("wingrock")
    exact = solve_continuous(scenario, rtol=1e-10)
    loop = ContinuousLoop(scenario)
    system = control.nlsys(
        lambda t, x, u, _: loop.derivative(t, x), states=len(loop.initial_state), inputs=0
    )

    def theirs(method, rtol):
        options = {"method": method, "rtol": rtol, "atol": 1e-2 * rtol}
        response = control.input_output_response(
            system, exact.t, 0, loop.initial_state, solve_ivp_kwargs=options
        )
        return response.states[0]

    def gap(run):
        return np.abs(run() - exact["y"]).max()

    runs = {"`simulate`": lambda: simulate(scenario)["y"]}
    ours = gap(runs["`simulate`"])
    for method in ("LSODA", "BDF", "Radau"):
        # Each solver gets its fastest tolerance of those at which it is as accurate as we are.
        accurate = []
        for rtol in 10.0 ** -np.arange(2.0, 8.5, 0.5):
            run = partial(theirs, method, rtol)
            with suppress(RuntimeError, ValueError, ArithmeticError):
                if gap(run) <= ours:
                    accurate.append((min(timeit.repeat(run, number=1, repeat=2)), rtol))
        rtol = min(accurate)[1]
        runs[f"{method}, rtol {rtol:.0e}"] = partial(theirs, method, rtol)

    # In turns, so that all see the same machine.
    rounds = [[timeit.timeit(run, number=1) for run in runs.values()] for _ in range(10)]
    times = np.min(rounds, axis=0)
    rows = [
        (label, f"{gap(run):.1e}", f"{time:.3f}", f"{time / times[0]:.1f}")
        for (label, run), time in zip(runs.items(), times, strict=True)
    ]
    table(["Solver", "Largest gap, rad", "Seconds", "Times ours"], rows)


if __name__ == "__main__":
    main()
