"""A scenario's plan, and errors against what was asked for."""

import json
import math

import numpy as np
import pytest
from plan_support import PLAN, RUSHED, scenario_file
from scipy.interpolate import BPoly
from support import needs_example_robots, run

from apc_ros.recordings.csv_recording import read_csv_recording
from apc_ros.recordings.trace import Trace
from apc_ros.reports.motion_metrics import plan_metrics, stream_metrics
from apc_ros.simulation.rivals import make_rival
from apc_ros.simulation.sampled import simulate
from apc_ros.simulation.scenario import load_scenario

START = np.array([0.3, -0.8, 1.2])


def quintics(t, times, positions):
    rows = [[row, 0.0 * row, 0.0 * row] for row in positions]
    return BPoly.from_derivatives(times, rows)(np.clip(t, 0.0, times[-1]))


@pytest.mark.parametrize("rival", [None, "pid"])
def test_the_target_is_the_plan_on_time(rival):
    scenario = load_scenario("velocity_arm", {**PLAN, "quantisation": 0.0})
    trace = simulate(scenario, rival and make_rival(rival, scenario))
    waypoints = START + np.reshape(PLAN["plan_positions"], (3, 3))
    wanted = quintics(trace.t - 0.1, PLAN["plan_times"], waypoints)
    # Before the plan the target is the first reading, and after it the last waypoint.
    assert np.abs(trace.signals["target"] - wanted).max() < 1e-9


def test_a_rushed_plan_reports_its_delay_beside_the_error(apc, tmp_path, undrawn):
    status, output, _ = apc("simulate", scenario_file(tmp_path, **RUSHED), "--out", "o")
    summary = json.loads((tmp_path / "o/metrics.json").read_text())
    plan, base = summary["plan"], summary["joints"]["base"]
    assert (status, next(iter(base))) == (0, "max_abs_plan_error")
    assert output.startswith(f"base: at most {base['max_abs_plan_error']:.3g} off the plan")
    assert f"{plan['delay']:.3f} s late" in output

    trace = Trace.read_csv(tmp_path / "o/trace.csv", list(summary["joints"]))
    arrives = trace.t[np.flatnonzero(np.diff(trace["target"]))[-1] + 1]
    assert plan["delay"] == pytest.approx(arrives - 0.4, abs=0.005)
    assert sum(each["lost"] for each in plan["slow_downs"]) == pytest.approx(plan["delay"], 0.05)
    assert plan_metrics(trace.t, trace.plan)["delay"] == plan["delay"]
    table = np.genfromtxt(tmp_path / "o/trace.csv", delimiter=",", names=True, deletechars="")
    assert np.array_equal(table["target_error[base]"], trace["y"] - trace["target"])
    assert read_csv_recording(tmp_path / "o/trace.csv").names == list(trace.names)


def test_a_stream_that_shaping_holds_back_is_not_called_well_tracked(apc, tmp_path, undrawn):
    slow = ("--set", "velocity_max=0.4", "--set", "step_velocity_max=0.4")
    output = apc("simulate", "velocity_arm", "--duration", 2, *slow, "--out", "o")[1]
    base = json.loads((tmp_path / "o/metrics.json").read_text())["joints"]["base"]
    assert base["max_abs_error"] < 0.02 < 0.2 < base["max_abs_target_error"]
    assert base["held_back"] == pytest.approx(base["max_abs_target_error"], abs=0.02)
    assert output.startswith(f"base: at most {base['max_abs_target_error']:.3g} off its targets")


@pytest.mark.parametrize("every", [1, 10])
def test_a_streams_delay_is_the_references_lag(every):
    t = 0.002 * np.arange(2000)
    target = np.sin(2.0 * t[np.arange(len(t)) // every * every])
    found = stream_metrics(t, target, np.sin(2.0 * (t - 0.05)), t >= 0.0)
    assert found["stream_delay"] == pytest.approx(0.05, rel=0.02)
    assert stream_metrics(t, np.floor(t), 0.0 * t, t >= 0.0) == {}


def test_a_continuous_joint_is_not_a_turn_off_its_target():
    step = {"reference": "step", "reference_amplitude": math.tau + 0.1, "continuous": True}
    trace = run("velocity_arm", **step, duration=1.5)
    assert np.abs(trace.target_error[-1]).max() < 0.002


def test_an_aborted_plan_fails_the_run():
    assert "the plan was aborted: base" in run("velocity_arm", **PLAN, path_tolerance=1e-4).ended


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ("plan_times=0,1", "plan_positions has 9 entries, but 2 plan_times of 3 joint(s) need 6"),
        ("plan_times=0,1,1", "the plan is refused: times must increase"),
        ("plan_times=[]", "needs plan_times"),
        ("plan_velocities=[]", "plan_accelerations needs plan_velocities"),
        ("base.position_max=0.5", "the plan is refused: it takes base to 0.7"),
        ("input=error", "errors alone cannot follow a plan"),
    ],
)
@pytest.mark.parametrize("command", ["simulate", "run"])
def test_a_bad_plan_is_refused_before_the_run(refusal, tmp_path, command, change, cause):
    assert cause in refusal(command, scenario_file(tmp_path, **PLAN), "--set", change)


@needs_example_robots
def test_the_panda_follows_its_shipped_plan_on_time():
    trace = run("arm_plan")
    plan = plan_metrics(trace.t, trace.plan)
    assert (trace.ended, plan["unfinished"], plan["max_delay"]) == ("", False, 0.0)
    assert np.abs(trace.target_error).max() < 0.008 < 0.3 < np.ptp(trace.signals["y"], 0).min()
