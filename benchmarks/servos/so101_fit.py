"""Fit the simulator's servo to the logs of a real SO-101, and check it on logs that were held out.

The logs are those of NVIDIA's SAGE (isaac-sim2real/sage, output/real/so101/custom, Apache-2.0).
"""

import argparse
import csv
import json
from pathlib import Path

import numpy as np

from apc_ros.plants.servo_flaws import ServoFlaws
from benchmarks.common import table
from benchmarks.servos import so101

# The steps of prbs_excitation are needed to tell a limit of acceleration from a lag.
FITTED = ("coupled_joints", "prbs_excitation", "velocity_ramp")
HELD_OUT = ("multisine", "symmetric_motion", "fast_transitions")
PERIOD = 0.02006  # s, between two rows.
_SUBSTEPS = 5
_TRIALS, _BEST, _ROUNDS = 80, 12, 70
# Where the search for each figure starts, and its range. The logs never pass 3 rad/s.
_RANGES = {
    "stiffness": (8.9, 4.0, 25.0),
    "damping": (0.6, 0.1, 2.0),
    "friction": (0.1, 0.005, 0.6),
    "load_friction": (0.2, 0.01, 0.8),
    "stiction": (0.1, 0.005, 1.0),
    "backlash": (0.002, 1e-4, 0.02),
    "speed_max": (2.0, 1.0, 3.0),
    "acceleration_max": (100.0, 5.0, 400.0),
}


def read(folder):
    """The commands in force and the readings of five joints. A command takes effect a row late."""
    tables = []
    for name in ("control.csv", "state_motor.csv"):
        with open(folder / name, newline="") as file:
            tables.append([json.loads(row["positions"])[:5] for row in csv.DictReader(file)])
    return np.array([tables[0][:-1], tables[1][1:]])


def fit(logs):
    """Each joint is simulated alone, under the load and inertia of the logged poses.

    That lets one pass try many servos at once. Each round draws them around the best of the last.
    """
    rows = min(log.shape[1] for log in logs)
    commands, readings = np.stack([log[:, :rows] for log in logs], axis=2)
    arm = so101.arm(readings[0, 0])
    statics = [arm.statics(pose) for pose in readings.reshape(-1, 5)]
    inertias = np.reshape([np.diag(inertia) for inertia, _ in statics], readings.shape)
    loads = np.reshape([load for _, load in statics], readings.shape)
    start, low, high = np.log(list(_RANGES.values())).T[:, :, None, None]
    mean, spread, random = start, 0.6, np.random.default_rng(0)
    for _ in range(_ROUNDS):
        trials = np.clip(mean + spread * random.normal(size=(len(start), _TRIALS, 5)), low, high)
        misses = _misses(np.exp(trials)[:, :, None], commands, readings, inertias, loads)
        best = np.take_along_axis(trials, misses.argsort(axis=0)[None, :_BEST], axis=1)
        spread = 0.6 * spread + 0.4 * np.sqrt(np.mean((best - mean) ** 2, axis=1, keepdims=True))
        mean = best.mean(axis=1, keepdims=True)
    figures = zip(_RANGES, np.exp(mean[:, 0]), strict=True)
    return {name: [float(f"{x:.3g}") for x in row] for name, row in figures}


def _misses(trials, commands, readings, inertias, loads):
    """The mean absolute miss of each trial on each joint."""
    stiffness, damping, dry, *others = trials
    flaws, dt = ServoFlaws(*others), PERIOD / _SUBSTEPS
    q = reading = readings[0] + 0.0 * dry
    setpoint, total = commands[0] + 0.0 * q, 0.0
    v = speed = 0.0 * q
    for command, logged, inertia, load in zip(commands, readings, inertias, loads, strict=True):
        total = total + np.abs(reading - logged)
        for _ in range(_SUBSTEPS):
            speed = flaws.setpoint_speed(command - setpoint, speed, dt)
            setpoint = setpoint + dt * speed
            momentum = inertia * v + dt * (stiffness * (setpoint - q) - load)
            grip = dt * flaws.friction(dry, load, v)
            v = (momentum - np.clip(momentum, -grip, grip)) / (inertia + dt * damping)
            q = q + dt * v
        reading = flaws.reading(reading, q)
    return total.mean(axis=1) / len(commands)


def replay(log, figures):
    """The RMS miss of each joint of the whole simulated arm, given the logged commands."""
    commands, readings = log
    plant, outputs = so101.plant(figures, readings[0]), []
    for command in commands:
        outputs.append(plant.outputs())
        plant.advance(0.0, command, PERIOD)
    return _rms(outputs - readings)


def delayed(log):
    """The same for each joint's best pure delay, chosen on this very log."""
    commands, readings = log
    return np.min([_rms(commands[: -k or None] - readings[k:]) for k in range(12)], axis=0)


def _rms(misses):
    return np.sqrt(np.mean(np.square(misses), axis=0))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="with a folder for each motion")
    folder = parser.parse_args().folder
    figures = fit([read(folder / name) for name in FITTED])
    table(["Figure", *so101.JOINTS], [[name, *map(str, row)] for name, row in figures.items()])
    rows = []
    for name in HELD_OUT:
        log = read(folder / name)
        misses = delayed(log), replay(log, figures)
        rows.append([name, *(", ".join(f"{1e3 * x:.1f}" for x in each) for each in misses)])
    table(["Held out, RMS in mrad", "A pure delay", "Fitted"], rows)


if __name__ == "__main__":
    main()
