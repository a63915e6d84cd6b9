"""Print the tables, a column an arm. The rivals' gains are in gains.json: see --optimise."""

import argparse
import json
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.arms import tables
from benchmarks.arms.controllers import RIVALS, Apc
from benchmarks.arms.optimise import optimise
from benchmarks.arms.rig import Arm, GearedArm
from benchmarks.common import table

GAINS = Path(__file__).with_name("gains.json")
ARMS = ["panda", "ur10", "ur5", "xarm7", "kinova", "z1", "so100"]
TABLES = ["rivals", "learning", "backing_off", "steps", "plans"]
GENERATIONS = {"pid": 30, "adrc": 10}


def find_gains(arm, rival):
    budget = tables.practised(GearedArm(arm, partial(Apc, arm)), arm).activity.sum()
    found = optimise(arm, RIVALS[rival], tables.halves(arm)[1], budget, GENERATIONS[rival])
    gains = json.loads(GAINS.read_text())
    gains.setdefault(arm.name, {})[rival] = [[float(f"{x:.5g}") for x in row] for row in found]
    lines = (f' "{name}": {json.dumps(own, sort_keys=True)}' for name, own in sorted(gains.items()))
    GAINS.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("arms", nargs="*", default=ARMS, help="example-robot-data names")
    add("--only", nargs="*", choices=TABLES, default=TABLES)
    add("--optimise", nargs="+", choices=RIVALS, default=[], help="search for these gains afresh")
    add("--files", type=Path, metavar="DIR", help="keep the tuned files here, and reuse them")
    add("--figures", type=Path, metavar="DIR")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        arms = [Arm(name, options.files or Path(folder)) for name in options.arms]
    for arm in arms:
        known = json.loads(GAINS.read_text()).get(arm.name, {})
        missing = set(RIVALS) - set(known) if {"rivals", "steps"} & set(options.only) else set()
        for rival in sorted(missing | set(options.optimise)):
            find_gains(arm, rival)
    gains = json.loads(GAINS.read_text())
    for name in options.only:
        columns = [getattr(tables, name)(a, gains.get(a.name), options.figures) for a in arms]
        rows = [[row, *(column[row] for column in columns)] for row in columns[0]]
        table([name, *options.arms], rows)


main()
