"""Record five steps on a heater, let `apc tune` identify it, and hold it at 50 °C."""

import random
import subprocess
import sys
import tempfile
from pathlib import Path

from apc_ros import JointGroup


class Heater:
    """A heating element warms a sensor. One call of `step` is one second."""

    element = sensor = 21.0

    def read(self):
        return self.sensor + random.gauss(0.0, 0.05)

    def step(self, percent):
        self.sensor += (self.element - self.sensor) / 140.0
        self.element += (21.0 + 0.6 * percent - self.element) / 17.0


random.seed(0)
heater, lines = Heater(), ["time (s),temperature (degC),heater (%)"]
for t in range(1500):
    percent = (40, 80, 20, 60, 0)[t // 300]
    lines.append(f"{t},{heater.read():.2f},{percent}")
    heater.step(percent)

with tempfile.TemporaryDirectory() as folder:
    Path(folder, "steps.csv").write_text("\n".join(lines) + "\n")
    # In a shell, this is the command `apc tune --recording steps.csv ...`.
    flags = "tune --recording steps.csv --u-min 0 --u-max 100 --rate-max 100 --out heater.yaml"
    subprocess.run(
        [sys.executable, "-m", "apc_ros.cli.main", *flags.split()], cwd=folder, check=True
    )
    controller = JointGroup.from_file(Path(folder, "heater.yaml"))

for t in range(601):
    (percent,) = controller.step([heater.read()], [50.0])
    heater.step(percent)
    if t % 100 == 0:
        print(f"t = {t:3} s: {heater.sensor:.1f} °C at {percent:.0f}% of power")
assert abs(heater.sensor - 50.0) < 0.3
