"""Untouched files from one recording of steps, against a PID that is optimised for the scored run.

Usage: python -m benchmarks.plants [--cases NAME…] [--optimise] [--plot FILE]
"""

import argparse
import json
import tempfile
from pathlib import Path

import numpy as np
from scipy.optimize import minimize

from apc_ros import JointGroup
from apc_ros.reports import style
from benchmarks.common import table
from benchmarks.plants.cases import CASES
from benchmarks.rig import tuned

GAINS = Path(__file__).with_name("gains.json")
# A PI for the heater, with a gain of 12.5 and an integral time of 80 s.
_FIXED_PI = (12.5, 80.0, 0.0, 1.0)


def pid(case, gain, integral_time, derivative_time, filter_time):
    """With its derivative on the reading, no integration in saturation, and both limits."""
    (low, high), dt, most = case.limits, case.period, case.rate_max * case.period
    integral, u, rate, last = 0.0, max(low, 0.0), 0.0, None

    def step(y, target):
        nonlocal integral, u, rate, last
        rate += ((y - (y if last is None else last)) - dt * rate) / (filter_time + dt)
        last, wanted = y, gain * (target - y - derivative_time * rate) + integral
        if low < wanted < high or (wanted >= high) == (target < y):
            integral += gain * dt * (target - y) / integral_time
        u = min(max(wanted, low, u - most), high, u + most)
        return u

    return step


def run(case, law):
    """The true outputs and the commands."""
    plant, rows = case(), []
    for target in case.targets:
        reading, output = plant.read()
        rows.append((output, law(reading, target)))
        plant.advance(rows[-1][1])
    return np.array(rows).T


def score(case, outputs, commands):
    """The summed error, and the command's mean change in a sample."""
    return case.period * np.abs(outputs - case.targets).sum(), np.abs(np.diff(commands)).mean()


def our_law(case, folder):
    plant, rows = case(), []
    for k, u in enumerate(case.steps):
        rows.append((k * case.period, plant.read()[0], u))
        plant.advance(u)
    path = folder / "steps.csv"
    header = f"time (s),output ({case.unit}),command"
    np.savetxt(path, rows, delimiter=",", header=header, comments="", encoding="utf-8")
    limits = ("--u-min", case.limits[0], "--u-max", case.limits[1], "--rate-max", case.rate_max)
    group = JointGroup(tuned("--recording", path, *limits))
    return lambda y, target: group.step([y], [target])[0]


def optimise(case, activity):
    """The PID with the least error whose command is no more active than `activity`."""

    def cost(logs):
        error, used = score(case, *run(case, pid(case, *np.exp(logs))))
        return np.log(error) + 3.0 * max(np.log(used / activity), 0.0)

    start = np.log(case.first_pid)
    options = {"maxfev": 150, "initial_simplex": start + np.vstack([np.zeros(4), 0.6 * np.eye(4)])}
    return np.exp(minimize(cost, start, method="Nelder-Mead", options=options).x).tolist()


def draw(runs, path):
    figure, axes = style.grid(2, len(runs), "Steps of the target", (4.4, 2.3))
    for (top, bottom), (name, by_law) in zip(axes.T, runs.items(), strict=True):
        case = CASES[name]
        t = case.period * np.arange(len(case.targets))
        top.plot(t, case.targets, color=style.GREY, ls="--", lw=0.9, label="target")
        for law, colour in (("optimised PID", style.ORANGE), ("apc_ros", style.BLUE)):
            top.plot(t, by_law[law][0], color=colour, lw=1.0, label=law)
            bottom.plot(t, by_law[law][1], color=colour, lw=0.6)
        style.label(top, f"{name.title()}, {case.unit}")
        style.label(bottom, "Command")
    style.save(figure, path)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--optimise", action="store_true", help="search for the PIDs' gains again")
    parser.add_argument("--plot", type=Path, metavar="FILE")
    options = parser.parse_args()
    known, runs, rows = json.loads(GAINS.read_text(encoding="utf-8")), {}, []
    for name in options.cases:
        case = CASES[name]
        with tempfile.TemporaryDirectory() as folder:
            runs[name] = {"apc_ros": run(case, our_law(case, Path(folder)))}
        ours = score(case, *runs[name]["apc_ros"])
        if options.optimise:
            known[name] = [float(f"{each:.4g}") for each in optimise(case, ours[1])]
            GAINS.write_text(json.dumps(known) + "\n", encoding="utf-8")
        rivals = {"fixed PI": _FIXED_PI} if name == "heater" else {}
        for rival, gains in (rivals | {"optimised PID": known[name]}).items():
            runs[name][rival] = run(case, pid(case, *gains))
            theirs = score(case, *runs[name][rival])
            cells = [
                f"{a:.3g} and {b:.3g} ({a / b:.2f})" for a, b in zip(ours, theirs, strict=True)
            ]
            rows.append([name, rival, *cells])
    print("Ours, the rival's, and their ratio.")
    table(("Plant", "Rival", "Summed error", "Command's change a sample"), rows)
    if options.plot:
        draw(runs, options.plot)


if __name__ == "__main__":
    main()
