"""The simulator node sends its scenario's plan to the real nodes."""

import subprocess

import numpy as np
import pytest
from plan_support import PLAN, RUSHED, scenario_file

from apc_ros.bringup.processes import node_command
from apc_ros.parameters import files
from apc_ros.recordings.trace import Trace
from apc_ros.simulation.sampled import simulate
from apc_ros.simulation.scenario import load_scenario

LOCKSTEP = {"timeout": 0.0, "reliable_input": True, "real_time_factor": 0}


def run_nodes(path, changes):
    """The simulator's result, and the log of a loop that has `changes` over its file."""
    own = path.with_name("loop.yaml")
    own.write_text(files.dump({**files.load(path), **changes}), encoding="utf-8")
    pipes = {"stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(node_command("apc_composed", own, "/lab"), **pipes) as loop:
        try:
            command = node_command("plant_simulator", path, "/lab")
            plant = subprocess.run(command, timeout=120, **pipes)
        finally:
            loop.terminate()
        return plant, loop.stderr.read()


def test_the_nodes_follow_a_plan_as_the_simulation_does(domain, tmp_path):
    extra = {"interface": "velocity", "loss": 0.05, "trace_file": str(tmp_path / "trace.csv")}
    path = scenario_file(tmp_path, "hobby_arm", **RUSHED, **LOCKSTEP, **extra)
    plant, _ = run_nodes(path, {})
    assert plant.returncode == 0, plant.stderr
    expected = simulate(load_scenario(str(path)))
    trace = Trace.read_csv(tmp_path / "trace.csv", expected.names)
    assert trace.plan.delay[-1] > 0.1
    assert np.abs(np.subtract(trace.plan, expected.plan)).max() < 1e-9
    for name in ("y", "target", "u"):
        assert np.abs(trace.signals[name] - expected.signals[name]).max() < 1e-9


@pytest.mark.parametrize(
    ("changes", "error", "cause"),
    [
        ({"base.position_max": 0.5}, "ppo_observer refused the plan", "past position_max"),
        ({"path_tolerance": 1e-3}, "the plan was aborted", "off the plan"),
    ],
)
def test_a_plan_that_falls_short_fails_the_run(domain, tmp_path, changes, error, cause):
    plant, log = run_nodes(scenario_file(tmp_path, "hobby_arm", **PLAN, **LOCKSTEP), changes)
    assert (plant.returncode, error in plant.stderr) == (1, True), plant.stderr
    assert cause in log
