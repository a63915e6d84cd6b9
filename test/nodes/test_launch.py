"""Every launch file under the real `ros2 launch`, where there is one."""

import shutil
import signal
import subprocess

import numpy as np
import pytest
from bench import VALUES
from support import ROOT, needs_example_robots

from apc_ros.parameters import files
from apc_ros.recordings.trace import Trace
from apc_ros.simulation.sampled import simulate
from apc_ros.simulation.scenario import load_scenario

pytestmark = pytest.mark.skipif(
    not shutil.which("ros2"), reason="ros2 launch is not installed, and pip has none"
)
SCENARIOS = sorted(path.name.removesuffix("_sim.launch.py") for path in ROOT.glob("launch/*_sim.*"))


def launch(file, **arguments):
    return ["ros2", "launch", "apc_ros", file, *(f"{k}:={v}" for k, v in arguments.items())]


@pytest.mark.parametrize(
    "name",
    [pytest.param(name, marks=[needs_example_robots] * ("arm" in name)) for name in SCENARIOS],
)
def test_a_launch_file_runs_its_scenario_with_arguments_over_the_file(domain, tmp_path, name):
    overrides = {"duration": 1, "u_rate_max": 20, "lockstep": True}
    overrides |= {"case": 2} if "sweep" in name else {}
    command = launch(
        f"{name}_sim.launch.py",
        **overrides,
        namespace="lab",
        timeout=0,
        trace_file=tmp_path / "t.csv",
    )
    subprocess.run(command, check=True, timeout=120)
    expected = simulate(load_scenario(name, overrides))
    gap = Trace.read_csv(tmp_path / "t.csv", expected.names).signals["y"] - expected.signals["y"]
    assert np.abs(gap).max() < 1e-9


@pytest.mark.parametrize("composed", [False, True])
def test_joints_launch_drives_a_driver_and_stops_it_on_ctrl_c(bench, tmp_path, composed):
    values = VALUES | {"on_fault": "zero"}
    (tmp_path / "robot.yaml").write_text(files.dump(values), encoding="utf-8-sig")
    command = launch("joints.launch.py", params=tmp_path / "robot.yaml", composed=composed)
    with subprocess.Popen([*command, "--noninteractive"]) as child:
        try:
            bench.resume(efforts=[4.0, 2.0])
        finally:
            child.send_signal(signal.SIGINT)
    bench.spin(0.2)
    assert ([4.0, 2.0] in bench.commands, bench.commands[-1]) == (True, [0.0, 0.0])


def test_a_bad_argument_fails_the_launch_with_the_cause(domain):
    result = subprocess.run(
        launch("wingrock_sim.launch.py", u_max=-1), capture_output=True, text=True, timeout=60
    )
    assert result.returncode
    assert "u_max must be" in result.stdout + result.stderr
