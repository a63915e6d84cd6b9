"""Two joints under gravity follow timed waypoints, with gains from `apc tune`."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from apc_ros import JointGroup

DT = 0.002
with tempfile.TemporaryDirectory() as folder:
    flags = "tune --inertia 0.4 0.6 --u-max 20 --rate-max 500 --rate 500 --joints shoulder elbow"
    subprocess.run(
        [sys.executable, "-m", "apc_ros.cli.main", *flags.split()], cwd=folder, check=True
    )
    group = JointGroup.from_file(Path(folder, "apc.yaml"))

q, v = np.zeros(2), np.zeros(2)
torques = 4.0 * np.cos(q)  # The driver is holding the arm when we take over.

# A row is a waypoint, and a column is a joint. The times count from now.
times = [0.0, 2.0, 4.0]
positions = [[0.0, 0.0], [0.8, -0.5], [0.2, 0.4]]
rest = np.zeros((3, 2))
goal = group.follow(times, positions, velocities=rest, accelerations=rest)

largest = 0.0
while goal.status == "active":
    # The measured efforts are used only to start without a jolt.
    torques = np.array(group.step(q, efforts=torques))
    largest = max(largest, np.abs(q - group.targets).max())
    v += DT * (torques - 4.0 * np.cos(q) - v) / 0.5
    q += DT * v

print(f"The goal {goal.status}, {goal.delay:.3f} s late.")
print(f"The largest error against the plan was {1e3 * largest:.2f} mrad.")
assert goal.status == "succeeded"
