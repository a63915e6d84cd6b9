"""Inject each kind of fault at random moments into four arms, then run them clean."""

import argparse
import itertools

import numpy as np
from tqdm import tqdm

from benchmarks.common import table
from benchmarks.faults.cell import ARMS
from benchmarks.faults.trials import KINDS, clean, trial


def campaign(kinds, arms, seeds, *, rate, verbose):
    rows = []
    cases = [(kind, moving) for kind in kinds for moving in (False, True)]
    for kind, moving in tqdm([each for each in cases if each != ("start-up", True)], disable=None):
        runs = list(itertools.product(arms, range(seeds)))
        outcomes = [trial(kind, arm, seed, moving=moving, rate=rate) for arm, seed in runs]
        distances = 1e3 * np.array([each.distance for each in outcomes])
        for run, each in zip(runs, outcomes, strict=True) if verbose else ():
            print(kind, moving, *run, f"{1e3 * each.distance:.1f}", each.fault)
        rows.append(
            [
                f"{kind}, {'in motion' if moving else 'at rest'}",
                str(len(runs)),
                str(sum(bool(each.fault) for each in outcomes)),
                *(f"{value:.1f}" for value in (np.median(distances), distances.max())),
                str(sum(each.breaches for each in outcomes)),
            ]
        )
    table(["Fault", "Runs", "Faulted", "Median, mrad", "Worst, mrad", "Limits broken"], rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20, help="runs for each arm and row")
    parser.add_argument("--minutes", type=float, default=60.0, help="of clean motion in all")
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=list(KINDS))
    parser.add_argument("--arms", nargs="+", choices=ARMS, default=list(ARMS))
    parser.add_argument("--rate", type=int, help="Hz, for the faults; by default each arm's own")
    parser.add_argument("--verbose", action="store_true", help="print every run")
    options = parser.parse_args()
    if options.seeds:
        campaign(
            options.kinds, options.arms, options.seeds, rate=options.rate, verbose=options.verbose
        )
    if options.minutes:
        rows, minutes = [], options.minutes / len(options.arms) / 2
        for arm, noise in tqdm(list(itertools.product(options.arms, (0, 1))), disable=None):
            run = clean(arm, 60.0 * minutes, noise)
            figures = f"{minutes:g}", f"{1e3 * run.distance:.1f}", str(run.breaches)
            rows.append([arm, str(noise), *figures, run.fault or "none"])
        table(
            ["Arm", "Noise, steps", "Minutes", "Worst error, mrad", "Limits broken", "Fault"], rows
        )


main()
