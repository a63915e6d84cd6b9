"""`apc run`, `apc joints` and `apc excite`, as child processes."""

import json
import marshal
import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from bench import VALUES
from support import ROOT, assert_within_limits, needs, needs_example_robots

from apc_ros.bringup.processes import node_command
from apc_ros.parameters import files
from apc_ros.recordings.bag import Bag
from apc_ros.recordings.bag_traces import read_traces
from apc_ros.recordings.changes import asked_for
from apc_ros.recordings.trace import Trace
from apc_ros.simulation.sampled import simulate
from apc_ros.simulation.scenario import load_scenario


@pytest.fixture
def start(tmp_path):
    children = []

    def run(*arguments):
        command = [sys.executable, "-m", "apc_ros.cli.main", *map(str, arguments)]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        children.append(subprocess.Popen(command, cwd=tmp_path, **pipes))
        return children[-1]

    yield run
    for child in children:
        child.kill()
        child.communicate()


def finish(child, status=0):
    output = child.communicate(timeout=120)[0]
    assert child.returncode == status, output
    assert "Traceback" not in output
    return output


def nodes_once_running(child):
    while not re.search(r" [1-9]\d*%\|", line := child.stdout.readline()):
        assert line
    found = subprocess.run(["pgrep", "-P", str(child.pid)], capture_output=True, text=True)
    return {
        Path(f"/proc/{pid}/cmdline").read_text().split("\0")[3]: int(pid)
        for pid in found.stdout.split()
    }


def any_alive(nodes):
    states = (Path(f"/proc/{pid}/cmdline") for pid in nodes.values())
    return any(each.exists() and each.read_text() for each in states)


@pytest.mark.parametrize(
    ("name", "overrides", "flags"),
    [
        ("wingrock", {}, []),
        ("wingrock", {"duration": 1, "feedback": "state"}, []),
        ("flexible_joint", {"duration": 1}, ["--composed"]),
        (
            "ship_noise",
            {"duration": 2, "delay": 0.003, "quantisation": 1e-4},
            ["--namespace", "a/b"],
        ),
        ("mimo", {"duration": 2, "jitter": 0.2, "loss": 0.05}, []),
        pytest.param("impedance_arm", {"duration": 1}, ["--composed"], marks=needs_example_robots),
    ],
)
@pytest.mark.long
def test_the_nodes_give_the_trace_of_the_simulation(start, tmp_path, name, overrides, flags):
    sets = [f"--set={key}={value}" for key, value in {**overrides, "real_time_factor": 0}.items()]
    assert "100%" in finish(start("run", name, "--out", "o", *sets, *flags))
    expected = simulate(load_scenario(name, overrides))
    trace = Trace.read_csv(tmp_path / "o/trace.csv", expected.names)
    # Stamps hold whole nanoseconds, which rounds a jittered step.
    tolerance = 1e-5 if "jitter" in overrides else 1e-9
    for signal_name, values in expected.signals.items():
        assert np.abs(trace.signals[signal_name] - values).max() < tolerance, signal_name


@needs_example_robots
@pytest.mark.parametrize("reference", ["sine", "step"])
@pytest.mark.long
def test_the_panda_follows_through_the_nodes_running_free(start, tmp_path, reference):
    # The watchdog is off, since a busy test machine may stall a process.
    finish(
        start(
            "run",
            "arm",
            "--duration",
            4,
            "--out",
            "o",
            f"--set=reference={reference}",
            "--set=timeout=0",
        )
    )
    scenario = load_scenario("arm")
    trace = Trace.read_csv(tmp_path / "o/trace.csv", scenario.wiring.names)
    assert np.ptp(trace.signals["y"], axis=0).min() > 0.39
    gap = np.abs(trace.signals["y"] - trace.signals["target"])[trace.t > 3.0]
    assert (gap < [p.error_bound for p in scenario.settings]).all()
    assert (np.abs(trace.signals["u"]) <= [p.u_max for p in scenario.settings]).all()


@needs("rosbags")
@pytest.mark.long
def test_a_recorded_run_is_whole_and_can_be_reported(start, apc, tmp_path):
    finish(
        start(
            "run", "wingrock", "--duration", 2, "--bag", "bag", "--out", "o", "--namespace", "lab"
        )
    )
    assert apc("report", "bag", "--out", "r")[0] == 0
    (reported,) = json.loads((tmp_path / "r/metrics.json").read_text())["controllers"]
    direct = json.loads((tmp_path / "o/metrics.json").read_text())
    assert reported["topic"] == "/lab/apc_controller/state"
    for key in ("max_abs_error", "max_abs_u"):
        assert reported["joints"]["axis"][key] == direct[key]
    assert "exists" in finish(start("run", "wingrock", "--bag", "bag"), 2)


@pytest.mark.long
def test_ctrl_c_leaves_no_process_and_keeps_the_trace(start, tmp_path):
    child = start("run", "wingrock", "--duration", 60, "--out", "o")
    nodes = nodes_once_running(child)
    child.send_signal(signal.SIGINT)
    finish(child, 130)
    assert len(nodes) == 3
    assert not any_alive(nodes)
    assert json.loads((tmp_path / "o/metrics.json").read_text())["ended"] == "interrupted"


@pytest.mark.long
def test_a_node_that_dies_ends_the_run_with_a_message(start):
    child = start("run", "wingrock", "--duration", 60)
    nodes = nodes_once_running(child)
    os.kill(nodes["ppo_observer"], signal.SIGKILL)
    assert "ppo_observer ended by signal 9" in finish(child, 1)
    assert not any_alive(nodes)


@pytest.mark.long
def test_no_node_outlives_a_killed_run(start):
    child = start("run", "wingrock", "--duration", 60)
    nodes = nodes_once_running(child)
    child.kill()
    child.communicate(timeout=30)
    time.sleep(0.5)
    assert not any_alive(nodes)


def test_a_peer_that_never_appears_ends_the_run_with_a_message(start):
    output = finish(start("run", "wingrock", "--set=autostart=false", "--set=peer_timeout=1"), 1)
    assert "apc_controller never appeared" in output


def test_apc_joints_drives_a_driver_and_stops_it_on_ctrl_c(start, bench, tmp_path):
    (tmp_path / "robot.yaml").write_text(files.dump(VALUES), encoding="utf-16")
    child = start("joints", "robot.yaml", "--set", "u_max=5", "--set", "on_fault=zero")
    bench.resume(efforts=[9.0, 2.0])
    child.send_signal(signal.SIGINT)
    finish(child)
    bench.spin(0.2)
    assert ([5.0, 2.0] in bench.commands, bench.commands[-1]) == (True, [0.0, 0.0])
    assert_within_limits(bench.commands, 5.0, 1.0)


def test_apc_joints_fails_if_it_ends_with_a_fault_standing(start, bench, tmp_path):
    (tmp_path / "robot.yaml").write_text(files.dump(VALUES))
    child = start("joints", "robot.yaml")
    bench.resume()
    assert bench.set("timeout", 0.1).successful
    bench.wait(lambda: bench.states[-1].fault)
    child.send_signal(signal.SIGINT)
    assert "a fault that was not reset" in finish(child, 1)


def test_a_node_caches_whole_bytecode(domain, tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPYCACHEPREFIX", str(tmp_path / "cache"))
    monkeypatch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)
    (tmp_path / "bad.yaml").write_text(files.dump({"u_mx": 1.0}))
    assert subprocess.run(node_command("apc_controller", tmp_path / "bad.yaml")).returncode == 2
    cached = list(tmp_path.rglob("*.pyc"))
    assert cached and all(marshal.loads(each.read_bytes()[16:]) for each in cached)


@needs("mujoco")
@pytest.mark.long
def test_an_excitation_on_a_driver_gives_a_recording_to_tune_from(start, apc, domain, tmp_path):
    model = {"plant": "robot", "model": str(ROOT / "test/models/pendulum.xml"), "reference": "none"}
    # In lock-step, so that the machine's load does not enter the estimate.
    driver = {"duration": 0.0, "delay": 0.002, "quantisation": 5e-5, "reliable_input": True}
    values = {**VALUES, **model, **driver, "joints": ["hinge"], "u_max": 10.0, "delta": 0.01}
    (tmp_path / "robot.yaml").write_text(files.dump(values))
    with subprocess.Popen(node_command("plant_simulator", tmp_path / "robot.yaml")) as plant:
        try:
            finish(start("excite", "robot.yaml", "--out", "shake.csv"))
        finally:
            plant.terminate()
    output = apc("tune", "--recording", "shake.csv", "--u-max", 10, "--rate-max", 500)[1]
    delay, gain = map(float, re.search(r"and (\S+) ms.*gain (\S+),", output, re.DOTALL).groups())
    assert gain == pytest.approx(1 / 0.1366, rel=0.1)
    assert delay == pytest.approx(2.0, abs=0.7)


def test_the_loops_nodes_import_neither_matplotlib_nor_mujoco():
    code = (
        "import sys, apc_ros.nodes.controller, apc_ros.nodes.observer, apc_ros.nodes.simulator;"
        "print([name for name in ('matplotlib', 'mujoco') if name in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "[]\n"


@needs("rosbags")
def test_the_trace_and_the_bag_hold_each_live_change(bench, domain, start, tmp_path):
    flags = ("--composed", "--domain", domain, "--out", "o", "--bag", "bag", "--duration", 100)
    child = start("run", "wingrock", *flags)
    for node, name, value in (("apc_controller", "u_max", 0.7), ("ppo_observer", "r_inf", 0.2)):
        bench.wait(lambda: len(bench.states) > 100)
        assert bench.set(name, value, node).successful
        bench.states.clear()
    bench.wait(lambda: len(bench.states) > 300)
    child.terminate()
    output = finish(child, 128 + signal.SIGTERM)
    assert "the loop is unstable" in output
    assert "u_max from 2 to 0.7" in output
    trace = Trace.read_csv(tmp_path / "o/trace.csv")
    (recorded,) = read_traces(Bag(tmp_path / "bag"))
    assert asked_for(trace.changes) == asked_for(recorded.changes)
    assert [each[0].name for each in asked_for(trace.changes)] == ["u_max", "r_inf"]
