"""Calibrate arms on position servos, and print a fresh process's first errors, in mrad."""

import argparse
import logging
import multiprocessing
import tempfile
from pathlib import Path

import numpy as np

from apc_ros import retune
from apc_ros.parameters import files
from benchmarks.common import table
from benchmarks.model.servos import PUBLISHED, servo_rig
from benchmarks.servos import so101

_FIRST_MOVES = 3
_TAKEOVER = 2.0  # s from the start to the first plan.


def rig_of(arm, seed, values):
    """`arm` is the MJCF file of one of Menagerie's arms, or None for the fitted SO-101."""
    rig = servo_rig(arm.stem, seed, arm, **values) if arm else so101.rig(so101.FITTED, **values)
    rig.run(_TAKEOVER)
    return rig


def first_moves(arm, seed, path):
    rig = rig_of(arm, seed, files.load(path))
    errors = [1e3 * np.abs(rig.follow(move)).max() for move in rig.moves(seed)[:_FIRST_MOVES]]
    assert not rig.group.fault, rig.group.fault
    return errors


def measure(arm, seed, path):
    """The errors before and after, the tour's time, and how far it took a joint."""
    rig = rig_of(arm, seed, {})
    path.write_text(files.dump(rig.group.values))
    before = first_moves(arm, seed, path)
    rig.run(0.1 * seed)
    rig.forget()
    rig.finish(rig.group.calibrate(), 90.0)
    retune(rig.group).save(path)
    with multiprocessing.get_context("spawn").Pool(1) as fresh:
        after = fresh.apply(first_moves, (arm, seed, path))
    return max(before), after[0], max(after), rig.t, np.abs(rig["q"] - rig["q"][0]).max()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("arms", type=Path, nargs="*", help=f"MJCF files named {list(PUBLISHED)}")
    parser.add_argument("--seeds", type=int, default=10, help="sets of moves and of wrong masses")
    options, rows = parser.parse_args(), []
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as folder:
        for arm in (*options.arms, None):
            found = [measure(arm, seed, Path(folder, "arm.yaml")) for seed in range(options.seeds)]
            print(arm.stem if arm else "so101", *(f"{each[2]:.3g}" for each in found), flush=True)
            least, most = np.min(found, axis=0), np.max(found, axis=0)
            errors = [f"{least[k]:.3g} to {most[k]:.3g}" for k in range(3)]
            rows.append([arm.stem if arm else "so101", *errors, f"{most[3]:.0f}", f"{most[4]:.2f}"])
    columns = ["As tuned, three moves", "Calibrated, first move", "Calibrated, three moves"]
    table(["Arm", *columns, "The tour, s", "Its reach, rad"], rows)


if __name__ == "__main__":
    main()
