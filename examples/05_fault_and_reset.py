"""An encoder jumps in mid-move. The joint brakes and holds, and moves again after a reset."""

import math
import subprocess
import sys
import tempfile
from pathlib import Path

from apc_ros import JointGroup

DT = 0.002
with tempfile.TemporaryDirectory() as folder:
    flags = "tune --inertia 0.4 0.6 --u-max 20 --rate-max 500 --rate 500 --joints elbow"
    subprocess.run(
        [sys.executable, "-m", "apc_ros.cli.main", *flags.split()], cwd=folder, check=True
    )
    group = JointGroup.from_file(Path(folder, "apc.yaml"))

q, v, torque = 0.0, 0.0, 4.0


def run(seconds, target=None, encoder_offset=0.0):
    global q, v, torque
    for _ in range(round(seconds / DT)):
        targets = None if target is None else [target]
        (torque,) = group.step([q + encoder_offset], targets, efforts=[torque])
        v += DT * (torque - 4.0 * math.cos(q) - v) / 0.5
        q += DT * v
    print(f"The joint is at {q:.3f} rad, and the controller is {group.state}.")


run(0.8, target=1.5)
before = q
run(2.0, encoder_offset=1.0)  # From now on the encoder reads 1 rad too much.
print(f"Fault: {group.fault}")
assert group.state == "holding" and abs(q - before) < 0.3

group.reset()  # The encoder has been repaired. A reset starts from wherever the joint is.
run(3.0, target=0.0)
assert not group.fault and abs(q) < 0.01
