"""One control step against pyadrc's, interleaved so that both see the same machine."""

from time import perf_counter_ns

import numpy as np
import pyadrc

from apc_ros import JointGroup, Loop, engine
from apc_ros.simulation.sampled import simulate
from apc_ros.simulation.scenario import load_scenario
from benchmarks.common import panda_values, table, wobble

ROUNDS = 11


def adrc():
    controller = pyadrc.StateSpace(2, 0.001, 2.0, 10.0, 8.0, r_lim=(-0.025, 0.025), m_lim=(-2, 2))
    return lambda error: controller(error, controller.ukm1, 0.0)


def adrcs(count):
    laws = [adrc() for _ in range(count)]
    return lambda q, targets: [f(y - r) for f, y, r in zip(laws, q, targets, strict=True)]


def time_each(step, inputs):
    times = []
    for arguments in inputs:
        start = perf_counter_ns()
        step(*arguments)
        times.append(perf_counter_ns() - start)
    return times


def race(*entries):
    """For each (make, inputs), every step's time in µs.

    A step's time is its least over the rounds, which removes the system's interruptions and keeps
    the steps that are slow by nature.
    """
    rounds = [[time_each(make(), inputs) for make, inputs in entries] for _ in range(ROUNDS)]
    return [1e-3 * np.min(times, axis=0) for times in zip(*rounds, strict=True)]


def main():
    # The errors of a real run, which saturates in every swing.
    scenario = load_scenario("wingrock_saturation")
    errors = [(error,) for error in simulate(scenario)["error"].tolist()]
    ours, theirs = race((lambda: Loop(scenario.settings[0]).step, errors), (adrc, errors))

    def group(count):
        inputs = list(zip(*wobble(3000, count), strict=True))
        return lambda: JointGroup(panda_values(count)).step, inputs

    seven, seventy, rivals = map(
        np.median, race(group(7), group(70), (lambda: adrcs(7), group(7)[1]))
    )
    median = np.median(ours)
    print("Compiled.\n" if engine.COMPILED else "Plain Python.\n")
    rows = [
        ("`Loop.step`", median, "a `pyadrc` step", np.median(theirs), 0.8),
        ("`Loop.step`, 99.9th percentile", np.percentile(ours, 99.9), "its median", median, 5.0),
        ("`JointGroup.step`, 7 joints", seven, "seven `pyadrc` steps", rivals, 1.5),
        ("`JointGroup.step`, 70 joints", seventy, "7 joints", seven, 10.0),
    ]
    table(
        ["What", "µs", "Beside", "µs", "Ratio", "Target"],
        [
            (a, f"{x:.1f}", b, f"{y:.1f}", f"{x / y:.2f}", f"≤ {goal:g}")
            for a, x, b, y, goal in rows
        ],
    )


if __name__ == "__main__":
    main()
