"""How far four MuJoCo arms stray from a plan, under untouched files from `apc tune` at 1 kHz."""

import argparse

import numpy as np

from benchmarks.common import table
from benchmarks.faults.cell import ARMS, Cell
from benchmarks.rig import quintic, quintic_at

SHARE = 0.45


def on_time(cell, start, end, *, stream):
    """The largest error against the quintic at its own times, and the delay."""
    seconds = np.ceil(10 * max(0.8, 1.875 * (np.abs(end - start) / cell.speeds).max() / SHARE)) / 10
    times = cell.dt * np.arange(1, (seconds + 0.4) / cell.dt)
    wanted = quintic_at(start, end, seconds, times[:, None])[0]
    if not stream:
        goal = cell.group.follow(*quintic(start, end, seconds))
    for row in wanted:
        cell.step(targets=row.tolist() if stream else None)
    return np.abs(cell.positions - wanted).max(), 0.0 if stream else goal.delay


def rushed(cell, start, end):
    """The largest distance from a straight line that asks for five times the speed limit."""
    span = end - start
    goal = cell.group.follow([0.0, (np.abs(span) / cell.speeds).max() / 5.0], [start, end])
    while goal.status == "active":
        cell.step()
    if goal.status != "succeeded":
        raise SystemExit(goal.reason)
    offsets = cell.positions - start
    shares = np.clip(offsets @ span / (span @ span), 0.0, 1.0)
    return np.linalg.norm(offsets - shares[:, None] * span, axis=1).max(), goal.delay


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--moves", type=int, default=6)
    moves = parser.parse_args().moves
    tasks = (
        lambda *move: on_time(*move, stream=False),
        lambda *move: on_time(*move, stream=True),
        rushed,
    )
    rows = []
    for arm in ARMS:
        rows.append([arm])
        for task in tasks:
            cell, results = Cell(arm, np.random.default_rng(0), friction=False, rate=1000), []
            for _ in range(moves):
                cell.run(0.3)
                cell.positions.clear()
                results.append(task(cell, np.array(cell.group.references), cell.pose()))
            error, delay = np.max(results, axis=0)
            rows[-1].append(f"{1e3 * error:.1f}" + f", {delay:.2f} s late" * bool(delay))
    table(["Arm", "Waypoints, mrad", "Stream, mrad", "Line five times too fast, mrad"], rows)


if __name__ == "__main__":
    main()
