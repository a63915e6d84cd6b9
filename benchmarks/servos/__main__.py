"""Print the largest error against the plan, in mrad, over ten moves of each arm."""

import argparse
from pathlib import Path

import numpy as np

from apc_ros.reports import style
from benchmarks.common import table
from benchmarks.servos import pid
from benchmarks.servos.rig import HOBBY, Rig, Servo

SERVOS = {"Positions": Servo("position"), "Velocities": Servo("velocity"), "Hobby": HOBBY}
ARMS = ["panda", "ur5", "ur10", "xarm7"]
# The arm rests for this long after the moves, s, and is watched for hunting in the second half.
REST = 10.0


def measure(name, servo):
    """Each contender's errors, and how far our commands moved at rest."""
    rig = Rig(name, servo)
    runs = {"passed through": rig.run(rig.pass_through())[0]}
    if servo.interface == "velocity":
        for label, gains in (
            ("PID, our margins", pid.optimise(rig, pid.OUR_MARGINS)),
            ("PID, no margins", pid.optimise_without_margins(rig)),
        ):
            runs[label] = rig.run(pid.controller(rig, gains))[0]
    hunting = 0.0
    for label, factor in (("APC", 1.0), ("APC, told half the lag", 0.5), ("APC, told twice", 2.0)):
        rig = Rig(name, servo, factor * servo.lag)
        runs[label], commands = rig.run(rig.ours(), REST)
        if rig.group.fault:
            raise SystemExit(f"{name}, {label}: {rig.group.fault}")
        hunting = max(hunting, np.ptp(commands[-round(0.5 * REST * servo.rate) :], axis=0).max())
    return runs, hunting


def plot(path, title, runs, rate):
    figure, axes = style.grid(len(runs), 1, f"{title}: each joint's error, mrad", (10.0, 2.0))
    for (label, errors), panel in zip(runs.items(), axes.ravel(), strict=True):
        panel.plot(np.arange(len(errors)) / rate, 1e3 * errors, lw=0.8)
        style.label(panel, label)
    style.save(figure, path)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("arms", nargs="*", default=ARMS, help="example-robot-data names")
    parser.add_argument("--figures", type=Path, metavar="DIR")
    options = parser.parse_args()
    for title, servo in SERVOS.items():
        rows = {}
        for name in options.arms:
            runs, hunting = measure(name, servo)
            figures = {label: np.abs(errors).max() for label, errors in runs.items()}
            for label, value in {**figures, "APC's command at rest, range": hunting}.items():
                rows.setdefault(label, [label]).append(f"{round(1e3 * value, 6):.3g}")
            if options.figures:
                options.figures.mkdir(parents=True, exist_ok=True)
                plot(options.figures / f"{title.lower()}_{name}.png", name, runs, servo.rate)
        table([title, *options.arms], rows.values())


main()
