"""Print the table. The rivals' gains are in gains.json, and --optimise improves them."""

import argparse
import contextlib
import io
import json
import tempfile
from pathlib import Path

import numpy as np

from apc_ros.cli.main import main as apc
from apc_ros.parameters import files
from apc_ros.reporting import style
from benchmarks.arms import controllers
from benchmarks.arms.optimise import optimise
from benchmarks.arms.rig import PERIOD, TUNE_FLAGS, Arm
from benchmarks.arms.tasks import STEP, knock_recovery, oscillation, run_tasks, score

GAINS = Path(__file__).with_name("gains.json")
LABELS = {"pid": "PID", "stiff_pid": "Stiff PID", "adrc": "ADRC"}
ROWS = (
    ("sine", "Sine, largest error, mrad", 1e3),
    ("sine against its target", "Sine, against the unshaped target, mrad", 1e3),
    ("step", "Step, largest error, mrad", 1e3),
    ("step overshoot", "Step, overshoot, %", 100.0 / STEP),
    ("rest", "At rest, largest error, mrad", 1e3),
    ("payload", "Payload, largest error, mrad", 1e3),
    ("saturating", "Saturating move, mean error, mrad", 1e3),
    ("saturating overshoot", "Saturating move, overshoot, mrad", 1e3),
    ("blocked", "Blocked joint, mean error, mrad", 1e3),
    ("blocked overshoot", "Blocked joint, overshoot, mrad", 1e3),
)


def tuned_arm(name):
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        path = f"{folder}/arm.yaml"
        if apc(
            ["tune", "--model", f"example-robot-data:{name}", *TUNE_FLAGS.split(), "--out", path]
        ):
            raise SystemExit(1)
        return Arm(name, files.load(path))


def compare(arm, gains, figure):
    makers = {"APC": controllers.apc(arm)}
    for rival, make in controllers.RIVALS.items():
        if f"{arm.name} {rival}" in gains:
            makers[LABELS[rival]] = make(arm, gains[f"{arm.name} {rival}"])
    runs = {name: run_tasks(arm, make) for name, make in makers.items()}
    scores = [score(arm, each) for each in runs.values()]

    def row(label, cells):
        print(f"| {label} | {' | '.join(cells)} |")

    row(arm.name, makers)
    row("---", ["---:"] * len(makers))
    for key, label, factor in ROWS:
        row(label, [f"{float(f'{factor * each[key].max():.3g}'):g}" for each in scores])
    row(
        "Activity, all joints and tasks, kN·m",
        [f"{1e-3 * s['activity'].sum():.3g}" for s in scores],
    )
    row(
        "Limit cycle in any trial",
        ["yes" if oscillation(arm, m).max() > 1.0 else "no" for m in makers.values()],
    )
    row(
        "Hardest knock recovered from, rad/s",
        [f"{knock_recovery(arm, m):g}" for m in makers.values()],
    )
    print()
    if figure:
        _plot(figure / f"{arm.name}.png", arm, runs)


def _plot(path, arm, runs):
    figure, axes = style.grid(len(runs), 5, f"{arm.name}: each joint's error, mrad", (3.2, 2.2))
    for (name, tasks), panels in zip(runs.items(), axes, strict=True):
        for (task, run), panel in zip(tasks.items(), panels, strict=True):
            t = PERIOD * np.arange(len(run.position))
            panel.plot(t, 1e3 * (run.position - run.reference), lw=0.8)
            style.label(panel, f"{name}: {task}")
    style.save(figure, path)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "arms", nargs="*", default=["panda", "ur5"], help="example-robot-data names"
    )
    parser.add_argument("--optimise", nargs="+", choices=LABELS, default=[])
    parser.add_argument("--generations", type=int, default=25)
    parser.add_argument("--figures", type=Path, metavar="DIR")
    options = parser.parse_args()
    for name in options.arms:
        arm = tuned_arm(name)
        for rival in options.optimise:
            ours = score(arm, run_tasks(arm, controllers.apc(arm)))
            known = json.loads(GAINS.read_text()).get(f"{name} {rival}")
            found = optimise(arm, rival, ours, options.generations, known)
            gains = json.loads(GAINS.read_text()) | {f"{name} {rival}": found.tolist()}
            GAINS.write_text(json.dumps(gains, indent=1, sort_keys=True) + "\n")
        compare(arm, json.loads(GAINS.read_text()), options.figures)


main()
