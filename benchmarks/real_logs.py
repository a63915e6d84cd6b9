"""Tune from public logs of real hardware, and try the SO-101's files on its simulated servos.

The folder holds sage_so101/MOTION/{control,state_motor}.csv, staubli_tx40/{pos_read,curr}_data.csv
with every tenth row, tclab_mimo_data.txt, tclab_data_step_test.csv and ur_rtde_at_rest.csv.
docs/benchmarks.md says whose they are.
"""

import argparse
import logging
import math
from pathlib import Path

import numpy as np

from apc_ros import InputError, tune
from apc_ros.tuning.options import Options
from apc_ros.tuning.reading import read_source
from benchmarks.common import table
from benchmarks.servos import so101

_FIRST_MOVES = 3
_TX40_GEARS = np.array([32, 32, 45, -48, 45, 32])


def source(**options):
    return read_source(Options.read(options))


def figures(values, factor=1e3):
    return ", ".join(f"{factor * each:.0f}" for each in values)


def first_moves(values, seeds, **how):
    """The largest error in the first moves of fresh controllers."""
    errors = []
    for seed in seeds:
        rig = so101.rig(so101.FITTED, values)
        if not how:
            rig.run(2.0)
        errors += [np.abs(rig.follow(m, **how)).max() for m in rig.moves(seed)[:_FIRST_MOVES]]
        assert not rig.group.fault
    return max(errors)


def sine_errors(values):
    """Each joint's largest error on the tuner's standard motion, in its third cycle."""
    rig = so101.rig(so101.FITTED, values)
    rig.run(1.0)
    phases = np.linspace(0.0, 4.0 * math.tau, 129)
    turns = 0.2 * np.exp(1j * phases)[:, None] * np.ones(len(so101.JOINTS))
    positions = np.add(rig.group.references, 0.2 - turns.real)
    rig.group.follow(0.5 * phases, positions, 2.0 * turns.imag, 4.0 * turns.real)
    rig.run(math.tau)
    rig.forget()
    rig.run(math.pi)
    return np.abs(rig["q"] - rig["reference"]).max(axis=0)


def so101_logs(folder, seeds):
    through, rows = first_moves(None, seeds, early=0.0), []
    for motion in sorted(folder.iterdir()):
        options = {
            "model": so101.MODEL,
            "recording": motion / "state_motor.csv",
            "command_file": motion / "control.csv",
            "time_unit": "us",
            "interface": "position",
            "u_max": 3,
        }
        fits, result = source(**options).servos, tune(**options)
        times = [f"{1e3 * (f.lag + f.delay):.0f}" if f.shows_lag else "–" for f in fits]
        error = first_moves(result.parameters, seeds)
        rows.append(
            [
                f"`{motion.name}`",
                figures(fit.dead_band for fit in fits),
                ", ".join(times),
                f"{1e3 * error:.0f} ({error / through:.2f})",
                figures(result.expected_errors.values()),
                figures(sine_errors(result.parameters)),
            ]
        )
    print(f"Passed through, the first moves have {1e3 * through:.0f} mrad.")
    table(["Motion", "Dead band", "Lag plus delay", "First moves", "Expected", "Found"], rows)


def other_logs(folder):
    """The TX40 was logged at its motors, so its gains are divided by the gear ratio squared."""
    rows = []
    motors = {
        "recording": folder / "staubli_tx40/pos_read_data.csv",
        "command_file": folder / "staubli_tx40/curr_data.csv",
        "rate": 500,
        "u_max": 4,
        "rate_max": 1000,
    }
    for number in (1, 4):
        column, gear = f"Joint_{number}", _TX40_GEARS[number - 1]
        found = source(**motors, output_column=column, command_column=column)
        rows.append(row(f"TX40, joint {number}", found.joints.gain[0, 0], found, gear**-2.0))
    heater = {"u_min": 0, "u_max": 150, "rate_max": 1000}
    found = source(recording=folder / "tclab_mimo_data.txt", joints=["1"], **heater)
    rows.append(row("TCLab, both heaters", found.fits[0].gain, found))
    columns = ["time (s)", "heater", "temperature (K)"]
    found = source(recording=folder / "tclab_data_step_test.csv", columns=columns, **heater)
    rows.append(row("TCLab, one heater", found.fits[0].gain, found))
    table(["Log", "Gain", "The file's range"], rows)
    try:
        tune(recording=folder / "ur_rtde_at_rest.csv", interface="position", u_max=3)
    except InputError as error:
        print(f"The UR at rest is refused: {error}")


def row(label, gain, found, factor=1.0):
    (axis,) = found.axes
    ends = factor / axis.inertia_max, factor / axis.inertia_min
    return [label, f"{factor * gain:.2g}", "{:.2g} to {:.2g}".format(*ends)]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seeds", type=int, default=3, help="sets of moves")
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    other_logs(arguments.folder)
    so101_logs(arguments.folder / "sage_so101", range(arguments.seeds))


if __name__ == "__main__":
    main()
