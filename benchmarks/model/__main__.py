"""Print the largest errors against the plans, in mrad, with and without the arm model."""

import argparse
import copy
import logging
from pathlib import Path

import mujoco
import numpy as np

from apc_ros.plants.models.mujoco_model import load_robot
from apc_ros.plants.robot import RobotProcess
from apc_ros.reports import style
from apc_ros.simulation.sampled import simulate
from apc_ros.simulation.scenario import load_scenario
from benchmarks.common import table
from benchmarks.model.rig import Rig
from benchmarks.model.servos import PUBLISHED, servo_rig
from benchmarks.model.worn import WornArm, worn_rig
from benchmarks.rig import tuned

WORN = ("panda", "ur5", "ur10", "xarm7")


def mrad(*values):
    rounded = [round(float(f"{1e3 * value:.2g}"), 3) for value in values]
    return [f"{value:g}" if value < np.inf else "a fault" for value in rounded]


def follow_all(rig, seed=0, **how):
    """The largest error of each move, which is infinite after a fault."""
    moves = rig.moves(seed)
    return [np.inf if rig.group.fault else np.abs(rig.follow(m, **how)).max() for m in moves]


def servos(options):
    paths = {name: getattr(options, name) for name in PUBLISHED if getattr(options, name)}
    rows = []
    for name in (*paths, "panda", "ur10", "so100"):
        found = []
        for seed in range(options.seeds):
            rigs = [servo_rig(name, seed, paths.get(name), arm_model=k > 2) for k in range(5)]
            for rig in rigs[2:]:
                rig.run(2.0)
            dead_time = rigs[1].group.settings[0].loop_delay + 0.5 * rigs[1].dt
            ways = {"early": 0.0}, {"early": rigs[1].plant.lags + dead_time}, {}, {"stream": 1}, {}
            errors = [follow_all(rig, seed, **way) for rig, way in zip(rigs, ways, strict=True)]
            rest = rigs[-1].run(6.0)
            wander = np.ptp(rest[len(rest) // 2 :], axis=0).max()
            found.append([*(max(each[5:]) for each in errors), errors[-1][0], wander])
        rows.append([name, *mrad(*np.max(found, axis=0))])
    columns = ["Passed through", "Sent early", "No model", "Model, streamed", "Model"]
    table(["Servos", *columns, "Its first move", "Its motion at rest"], rows)


def efforts(options):
    rows = []
    for name in WORN:
        runs = [follow_all(worn_rig(name, arm_model=model)) for model in (False, True)]
        rows.append([name, *mrad(*(e[0] for e in runs), *(max(e[5:]) for e in runs))])
    table(["Worn arm", "First move, no model", "Model", "Last five, no model", "Model"], rows)


def blind(options):
    """A copy of the arm loses its readings for 2 s, half-way through each move."""
    rows = []
    for name in WORN:
        row = [name]
        for model in (False, True):
            rig, found = worn_rig(name, arm_model=model), {True: [], False: []}
            for move in rig.moves()[: 10 if model else 3]:
                trials = [_go_blind(rig, move, frozen) for frozen in (False, True)]
                found[trials[0][0]].append([distance for _, distance in trials])
                rig.follow(move)
            for proven in (False, True)[: 1 + model]:
                worst = " / ".join(mrad(*np.max(found[proven], axis=0)))
                row.append(f"{worst} ({len(found[proven])} moves)")
        rows.append(row)
    table(["Off the path, lost / frozen", "No model", "Model, not yet good enough", "Good"], rows)


def _go_blind(rig, move, frozen):
    shared = {id(mujoco): mujoco} | {id(rows): [] for rows in rig.log.values()}
    rig = copy.deepcopy(rig, shared)
    rig.group.follow(*move.waypoints())
    rig.run(0.5 * move.seconds)
    proven = rig.group.model_report[1].get("good enough to brake blind") == "yes"
    readings = rig.read() if frozen else [np.nan] * len(rig.home)
    return proven, move.distance(np.vstack([rig.run(2.0, readings), rig.run(0.5)])).max()


def starts(options):
    """Frictionless arms at zero, with no measured effort."""
    rows = []
    for name in ("ur5", "ur10", "ur3"):
        model = f"example-robot-data:{name}"
        flags = f"--model {model} --driver gazebo --rate-max 5000 --encoder-bits 20"
        row = [name]
        for choice in ("--no-arm-model", ""):
            plant = RobotProcess(load_robot(model), [0.0] * 6)
            rig = Rig(plant, tuned(f"{flags} {choice}"), bits=20, late=1, first=[0.0] * 6)
            row += mrad(np.abs(rig.run(1.5)).max(), max(follow_all(rig)[1:]))
        rows.append(row)
    table(["Start", "Sag, no model", "Later moves", "Sag, model", "Later moves"], rows)


def wrong(options):
    rows = []
    for case in ("heavy", "light", "no inertia", "payload", "weightless", "wall", "base", "axis"):
        row = [case]
        for model in (False, True):
            rig, errors = _spoiled(case, model), []
            for k, move in enumerate(rig.moves(count=20)):
                if case == "payload" and k in (5, 12):
                    rig.plant.load(2.0 if k == 5 else -2.0)
                    rig.run(1.0)
                errors.append(np.abs(rig.follow(move)).max())
            row += mrad(max(errors), np.mean(errors))
        warnings = " ".join(rig.group.model_report[0])
        rows.append([*row, "off" if "switched off" in warnings else "warns" if warnings else "on"])
    table(["Wrong model of a Panda", "No model", "Mean", "Model", "Mean", "It is then"], rows)


def _spoiled(case, model):
    arm, changes = WornArm("panda", 0, {"heavy": 0.5, "light": -0.5}.get(case, 0.2)), {}
    gravity = {"wall": [9.81, 0.0, 0.0], "weightless": 0.0}
    arm.model.opt.gravity[:] = gravity.get(case, arm.model.opt.gravity)
    arm.shakes = case == "base"
    if case == "axis":
        changes = {"panda_joint2.link_axis": [0.0, -1.0, 0.0]}
    elif case == "no inertia":
        changes = {"panda_joint4.link_mass": 0.0, "panda_joint4.link_inertia": [0.0] * 6}
    return worn_rig("panda", arm=arm, arm_model=model, **changes)


def draw(path):
    trace = simulate(load_scenario("servo_arm", {}))
    errors = 1e3 * (trace.signals["y"] - trace.signals["target"])
    figure, axes = style.grid(1, 1, "servo_arm", (9.0, 3.2))
    axes[0, 0].plot(trace.t, errors, lw=0.9, label=trace.names)
    style.label(axes[0, 0], "Each joint's error against the plan, mrad")
    style.save(figure, path)


def main():
    parts = {each.__name__: each for each in (servos, efforts, blind, starts, wrong)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts, nargs="+", default=list(parts))
    parser.add_argument("--seeds", type=int, default=3, help="sets of moves for each servo arm")
    for name in PUBLISHED:
        parser.add_argument(f"--{name}", type=Path, metavar="FILE", help="MuJoCo Menagerie's MJCF")
    parser.add_argument("--figure", type=Path, metavar="FILE", help="plot the scenario servo_arm")
    options = parser.parse_args()
    if options.figure:
        draw(options.figure)
    logging.disable(logging.WARNING)
    for name in options.only:
        parts[name](options)


main()
