"""Print an SO-101's largest errors against its plans, in mrad, over two sets of ten moves."""

import argparse
import logging

import numpy as np

from benchmarks.common import table
from benchmarks.servos import so101


def measure(figures, seed):
    """Passed through; our first move, first ten and second ten; and our motion at rest."""
    through, rig = so101.rig(figures), so101.rig(figures)
    passed = max(np.abs(through.follow(move, early=0.0)).max() for move in through.moves(seed))
    rig.run(2.0)
    errors = [np.abs(rig.follow(move)).max() for move in 2 * rig.moves(seed)]
    rig.run(6.0)
    return passed, errors[0], max(errors[5:10]), max(errors[10:]), np.ptp(rig.run(4.0), 0).max()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=4, help="sets of moves")
    seeds, rows = range(parser.parse_args().seeds), []
    logging.disable(logging.WARNING)
    for name, figures in (("Dry friction alone", so101.PLAIN), ("As fitted", so101.FITTED)):
        worst = np.max([measure(figures, seed) for seed in seeds], axis=0)
        rows.append([name, *(f"{1e3 * each:.3g}" for each in worst)])
    table(["Servos", "Passed through", "First move", "Moves 6 to 10", "Second ten", "Rest"], rows)


main()
