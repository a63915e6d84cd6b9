"""How long `apc tune` takes as a whole process, beside one that only imports numpy and yaml."""

import os
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy import signal

from benchmarks.common import table

ROUNDS = 5
BASELINE = "`import numpy, yaml`"
UR5 = "--model example-robot-data:ur5"
ARM = "--rate 1000 --rate-max 1000 --encoder-bits 17 --rotor-inertia 0.1"
LIMITS = "--u-max 20 --rate-max 500"
CASES = {
    "One axis": f"--inertia 0.3 1 {LIMITS} --rate 500",
    "One axis, inertia from 0.001 to 10": f"--inertia 0.001 10 {LIMITS} --rate 1000",
    "One position servo": "--interface position --u-max 2 --rate 100",
    "A plant of degree 3": f"--gain 1 2 --relative-degree 3 {LIMITS} --rate 500 --noise 1e-6",
    "UR5, efforts": f"{UR5} {ARM}",
    "UR5, positions": f"{UR5} --interface position --rate 500",
    "UR5, velocities": f"{UR5} --interface velocity --rate 500",
    "A chain of 70 joints": f"--model chain.urdf {ARM} --u-max 2100",
    "A joint's recording, 10,000 samples": f"--recording joint.csv {LIMITS}",
    "A servo's recording, 10,000 samples": "--recording servo.csv --interface position --u-max 2",
    "A heater's recording, with its figure": f"--recording heater.csv {LIMITS} --u-min 0",
}


def chain(count):
    """The URDF of links that turn about x, y and z in turn."""
    parts = [
        f"""<link name="l{i + 1}"><inertial><origin xyz="0.05 0 0"/><mass value="0.2"/>
        <inertia ixx="1e-3" iyy="1e-3" izz="1e-3"/></inertial></link>
        <joint name="j{i}" type="revolute"><parent link="l{i}"/><child link="l{i + 1}"/>
        <origin xyz="0.1 0 0"/><axis xyz="{" ".join(map(str, np.eye(3)[i % 3]))}"/>
        <limit lower="-1.5" upper="1.5" effort="2100" velocity="2"/></joint>"""
        for i in range(count)
    ]
    return f'<robot name="chain"><link name="l0"/>{"".join(parts)}</robot>'


def record(path, denominator, period, command, noise):
    """A CSV of the plant 1/denominator, with one sample of delay."""
    plant = signal.cont2discrete(([1.0], denominator), period)
    y = signal.lfilter([0.0, *plant[0][0]], plant[1], command)
    y += np.random.default_rng(0).normal(0.0, noise, len(y))
    rows = np.column_stack([period * np.arange(len(y)), y, command])
    np.savetxt(path, rows, delimiter=",", header="time (s),y,u", comments="")


def write_inputs(folder):
    (folder / "chain.urdf").write_text(chain(70))
    shake = signal.chirp(0.002 * np.arange(10_000), 1.0, 20.0, 10.0, phi=90.0)
    record(folder / "joint.csv", [0.4, 1.0, 0.0], 0.002, shake, 2e-5)
    record(folder / "servo.csv", [0.03, 1.0], 0.002, 0.02 * shake, 2e-5)
    steps = np.repeat([0.0, 8.0, 16.0, 4.0, 12.0], 300)
    record(folder / "heater.csv", [2380.0, 157.0, 1.0], 1.0, steps, 0.02)


def timed(arguments, folder):
    """The seconds that Python takes with these arguments, on the clock and on the CPU."""
    # An installed package has its bytecode, so the first round may write it.
    environment = os.environ | {"PYTHONPYCACHEPREFIX": str(folder), "PYTHONDONTWRITEBYTECODE": ""}
    start, before = time.perf_counter(), os.times()
    done = subprocess.run(
        [sys.executable, *arguments], cwd=folder, env=environment, capture_output=True, text=True
    )
    if done.returncode:
        raise SystemExit(done.stderr)
    after = os.times()
    cpu = after.children_user + after.children_system
    return time.perf_counter() - start, cpu - before.children_user - before.children_system


def main():
    runs = {BASELINE: ["-c", "import numpy, yaml"]}
    for label, flags in CASES.items():
        runs[label] = ["-m", "apc_ros.cli.main", "tune", "--force", *flags.split()]
    with TemporaryDirectory() as name:
        write_inputs(folder := Path(name))
        # In turns, so that all see the same machine.
        rounds = [[timed(run, folder) for run in runs.values()] for _ in range(ROUNDS)]
    times = np.min(rounds, axis=0)
    rows = [
        (label, f"{wall:.2f}", f"{cpu:.2f}", f"{wall / times[0, 0]:.1f}")
        for label, (wall, cpu) in zip(runs, times, strict=True)
    ]
    table(["Input", "Seconds", "CPU seconds", "Times the baseline"], rows)


if __name__ == "__main__":
    main()
