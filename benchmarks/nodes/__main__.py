"""Latency, missed deadlines and memory of the nodes."""

import argparse
import os
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from apc_ros.deployment.processes import private_domain
from apc_ros.nodes.runtime import ros_context, spinning
from benchmarks.common import table
from benchmarks.nodes.driver import PERIOD, Driver

LAYOUTS = {"separate": ("apc_controller", "ppo_observer"), "composed": ("apc_composed",)}
# Ours and the relay take turns of this many samples, so that both see the same machine.
TURN = 500


@contextmanager
def running(count, layout, kinds=(False, True)):
    with tempfile.TemporaryDirectory() as folder:
        drivers = [Driver(Path(folder), count, LAYOUTS[layout], empty=empty) for empty in kinds]
        with spinning(*drivers) as executor:
            for driver in drivers:
                if not any(driver.round_trip(executor) for _ in range(60)):
                    raise SystemExit("the nodes never answered")
            for driver in drivers * TURN:
                driver.round_trip(executor)
            yield drivers, executor


def latency():
    rows = []
    for count, layout in ((c, layout) for c in (1, 7) for layout in LAYOUTS):
        with running(count, layout) as (drivers, executor):
            times = [[], []]
            for _ in range(20):
                for driver, found in zip(drivers, times, strict=True):
                    for _ in range(TURN):
                        due = time.perf_counter() + PERIOD
                        found.append(1e6 * (driver.round_trip(executor) or np.inf))
                        time.sleep(max(0.0, due - time.perf_counter()))
        pairs = np.percentile(times, (50, 99), axis=1)
        rows.append([str(count), layout, *(f"{a:.0f} / {b:.0f} = {a / b:.2f}" for a, b in pairs)])
    table(["Axes", "Layout", "Median, ours / empty, µs", "99th percentile"], rows)


def deadlines():
    """A deadline is missed when a sample is due before the last one's command has come."""
    with running(7, "composed") as (drivers, executor):
        missed = [0, 0]
        turns = round(60.0 / PERIOD / TURN)
        for _ in range(turns):
            for i, driver in enumerate(drivers):
                driver.answers = driver.sent
                for _ in range(TURN):
                    due = driver.send() + PERIOD
                    while (left := due - time.perf_counter()) > 0.0:
                        executor.spin_once(timeout_sec=left)
                    missed[i] += driver.answers < driver.sent or driver.answered_at > due
                settled = time.perf_counter() + 0.1
                while driver.answers < driver.sent and time.perf_counter() < settled:
                    executor.spin_once(timeout_sec=0.01)
    ours, empty = (100.0 * each / (turns * TURN) for each in missed)
    table(
        ["Missed at 1 kHz in 60 s", "Empty relay", "Difference"],
        [[f"{ours:.2f}%", f"{empty:.2f}%", f"{ours - empty:+.2f} points"]],
    )


def memory():
    with running(7, "separate", (False,)) as ((driver,), executor):
        rows = []
        for done, total in ((0, 10_000), (10_000, 1_000_000)):
            for _ in range(total - done):
                driver.round_trip(executor)
            rows.append([f"{total:,}", *(f"{size:.1f}" for size in driver.memory())])
    table(["Samples", *(f"{name}, MB" for name in LAYOUTS["separate"])], rows)


def main():
    parts = {each.__name__: each for each in (latency, deadlines, memory)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    only = parser.parse_args().only
    with private_domain() as domain:
        os.environ.update(ROS_DOMAIN_ID=str(domain), ROS_AUTOMATIC_DISCOVERY_RANGE="LOCALHOST")
        os.environ.pop("ROS_STATIC_PEERS", None)
        with ros_context([]):
            for name in [only] if only else parts:
                parts[name]()


main()
