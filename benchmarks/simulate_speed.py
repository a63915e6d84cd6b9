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

    def measure(run, repeat=10):
        gap = np.abs(run() - exact["y"]).max()
        return min(timeit.repeat(run, number=1, repeat=repeat)), gap

    seconds, gap = measure(lambda: simulate(scenario)["y"])
    rows = [("`simulate`", f"{gap:.1e}", f"{seconds:.3f}", "")]
    for method in ("LSODA", "BDF", "Radau"):
        # Each solver gets its fastest tolerance of those at which it is as accurate as we are.
        accurate = []
        for rtol in 10.0 ** -np.arange(2.0, 8.5, 0.5):
            with suppress(RuntimeError, ValueError, ArithmeticError):
                time, error = measure(partial(theirs, method, rtol), repeat=2)
                accurate += [(time, error, rtol)] * int(error <= gap)
        time, error, rtol = min(accurate)
        label = f"{method}, rtol {rtol:.0e}"
        rows.append((label, f"{error:.1e}", f"{time:.3f}", f"{time / seconds:.1f}"))
    table(["Solver", "Largest gap, rad", "Seconds", "Times ours"], rows)


if __name__ == "__main__":
    main()
