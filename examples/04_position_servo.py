"""A servo that takes positions trails its commands. The controller sends them early instead."""

import math
import subprocess
import sys
import tempfile
from pathlib import Path

from apc_ros import JointGroup

DT, LAG = 0.002, 0.05
with tempfile.TemporaryDirectory() as folder:
    # The lag that we state is wrong, and the controller learns the true one.
    flags = "tune --interface position --lag 0.03 --delay 0 --u-max 3 --rate 500 --encoder-bits 17"
    subprocess.run(
        [sys.executable, "-m", "apc_ros.cli.main", *flags.split()], cwd=folder, check=True
    )
    group = JointGroup.from_file(Path(folder, "apc.yaml"))


def largest_error(command_for):
    """In the last 4 s of a sine."""
    position, errors = 0.0, []
    for k in range(round(12.0 / DT)):
        target = 0.4 * (1.0 - math.cos(2.0 * k * DT))
        errors.append(abs(position - target))
        position += (command_for(position, target) - position) * (1.0 - math.exp(-DT / LAG))
    return max(errors[-2000:])


direct = largest_error(lambda position, target: target)
ours = largest_error(lambda position, target: group.step([position], [target])[0])
print(f"With the target as the command, the error is {1e3 * direct:.1f} mrad.")
print(f"Through the controller it is {1e3 * ours:.2f} mrad.")
print(f"The lag that it has learned is {group.learned['lag']:.3f} s.")
assert ours < 0.1 * direct
