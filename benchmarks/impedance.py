"""Worn arms whose motors close a PD of their own: that PD, with the URDF's gravity, and with us.

Usage: python -m benchmarks.impedance [--arms NAME…] [--seeds N] [--plot FILE]
"""

import argparse
import logging
import math
from pathlib import Path

import numpy as np

from apc_ros.plants.models.mujoco_model import load_robot
from apc_ros.plants.robot import RobotProcess
from apc_ros.reports import style
from benchmarks.common import table
from benchmarks.model.rig import Rig, tuned
from benchmarks.model.worn import WornArm
from benchmarks.rig import quintic_at

ARMS = ("ur10", "panda", "xarm7")
BANDWIDTHS = (3.0, 8.0)  # Hz
_DAMPING_RATIO = 0.7
_MOTOR_PERIOD = 0.001  # s. We run at half of that rate, and one period late.
_PAUSE = 0.3  # s after each move.


class Motors:
    """A `WornArm` behind a PD whose gains give each joint that bandwidth in the first pose."""

    def __init__(self, name, hertz, seed):
        self.arm, self.name = WornArm(name, seed), name
        # The arm as its URDF has it.
        robot, home = load_robot(f"example-robot-data:{name}"), self.arm.outputs()
        self.nominal = RobotProcess(robot, home, rotor_inertia=self.arm.gearing["rotor_inertia"])
        inertias, omega = np.diag(self.nominal.statics(np.array(home))[0]), math.tau * hertz
        self.stiffness, self.damping = omega**2 * inertias, 2 * _DAMPING_RATIO * omega * inertias

    def outputs(self):
        return self.arm.outputs()

    def advance(self, t, command, dt):
        efforts, positions, velocities = np.reshape(command, (3, -1))
        for _ in range(round(dt / _MOTOR_PERIOD)):
            q, v = np.reshape(self.arm.process.state, (2, -1))
            wanted = efforts + self.stiffness * (positions - q) + self.damping * (velocities - v)
            self.arm.advance(t, np.clip(wanted, -self.arm.u_max, self.arm.u_max), _MOTOR_PERIOD)


def impedance_rig(name, hertz, seed=0, **changes):
    """At rest at home, after a start from the measured efforts."""
    motors = Motors(name, hertz, seed)
    values = tuned(
        f"--model example-robot-data:{name} --interface impedance --rate 500 --rate-max 1000",
        *("--encoder-bits 17 --rotor-inertia", *motors.arm.gearing["rotor_inertia"]),
        *("--stiffness", *motors.stiffness, "--damping", *motors.damping),
    )
    holding = motors.arm.process.holding_efforts()
    first = [*holding, *motors.outputs(), *[0.0] * len(holding)]
    rig = Rig(motors, values | changes, bits=17, late=1, first=first)
    rig.efforts = holding
    rig.run(0.5)
    return rig


def with_gravity(rig, move):
    """The errors under the PD and the URDF's gravity. The move is sent early by the delay."""
    times, errors = rig.dt * np.arange(round((move.seconds + _PAUSE) / rig.dt)), []
    for t in times:
        errors.append(rig.joints.q - move.at(t))
        q, v, _ = quintic_at(move.start, move.end, move.seconds, t + 1.5 * rig.dt)
        rig.joints.advance([*rig.plant.nominal.weights(q), *q, *v], rig.dt)
    return np.array(errors)


def compare(name, hertz, seed):
    """The rival's errors and ours, in each of ten moves."""
    theirs, ours = impedance_rig(name, hertz, seed), impedance_rig(name, hertz, seed)
    moves = ours.moves(seed)
    runs = [with_gravity(theirs, move) for move in moves], [ours.follow(move) for move in moves]
    assert not ours.group.fault, ours.group.fault
    return runs


def draw(results, path):
    figure, axes = style.grid(len(results), 1, "The worst joint's error", (9.0, 1.9))
    for pane, ((name, hertz), runs) in zip(axes[:, 0], results.items(), strict=True):
        names, colours = ("the PD with the URDF's gravity", "apc_ros"), (style.ORANGE, style.BLUE)
        for run, label, colour in zip(runs, names, colours, strict=True):
            errors = 1e3 * np.abs(np.vstack(run)).max(axis=1)
            pane.plot(0.002 * np.arange(len(errors)), errors, color=colour, lw=0.8, label=label)
        pane.set_ylabel("error, mrad")
        style.label(pane, f"{name}, {hertz:g} Hz")
    style.save(figure, path)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--arms", nargs="+", choices=ARMS, default=ARMS)
    parser.add_argument("--seeds", type=int, default=5, help="arms and sets of moves")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="plot the first seed")
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    rows, first_runs = [], {}
    for key in ((name, hertz) for name in options.arms for hertz in BANDWIDTHS):
        runs = [compare(*key, seed) for seed in range(options.seeds)]
        first_runs[key] = runs[0]
        # By seed, contender and move.
        errors = 1e3 * np.array([[[np.abs(m).max() for m in run] for run in two] for two in runs])
        row = [key[0], f"{key[1]:g}"]
        for part in (errors[:, :, 0], errors[:, :, 5:].max(axis=2)):
            row += [f"{each:.2g}" for each in (*part.max(axis=0), max(part[:, 1] / part[:, 0]))]
        rows.append(row)
    print("The largest error of any joint, in mrad, and the ratio, each in the worst of the seeds.")
    table(["Arm", "Hz", "First, PD", "Ours", "Ratio", "Last five, PD", "Ours", "Ratio"], rows)
    if options.plot:
        draw(first_runs, options.plot)


if __name__ == "__main__":
    main()
