"""`apc report` is silent on healthy runs, and names the cause of each kind of unhealthy one."""

import dataclasses
import json

import numpy as np
import pytest
from plan_support import PLAN, RUSHED, scenario_file
from report_support import Recorded, summarise_log
from support import ROOT, needs, needs_example_robots

from apc_ros.recordings.bag_traces import MOTION, PLANT, REQUEST, STATE, read_traces
from apc_ros.recordings.message_types import typestore
from apc_ros.reports.advice import assess

pytestmark = needs("rosbags")
SCENARIOS = sorted(path.name.removesuffix("_sim.launch.py") for path in ROOT.glob("launch/*_sim.*"))
ROBOTS = ("arm", "arm_plan", "servo_arm")
# Long enough for each to settle. The sweep's first case shows an observer that is too slow.
HEALTHY = {
    "wingrock": {},
    "wingrock_saturation": {"duration": 12},
    "wingrock_sweep": {"case": 2, "duration": 6},
    "arm": {"duration": 3},
    "arm_plan": {"duration": 3},
}


FAULT = 'The controller reported a fault at 0.520 s ("x")'


def at(t, act):
    return lambda world, group: act(world, group) if abs(world.t - t) < 1e-6 else None


def knock(world, _):
    world.process.state[1] += 1.5


@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=[needs_example_robots] * (n in ROBOTS)) for n in SCENARIOS]
)
def test_a_shipped_scenario_gets_no_advice(name):
    assert Recorded(name, **HEALTHY.get(name, {"duration": 5})).assess().advice == []


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("ship", {"duration": 0.8}),
        ("hobby_arm", {"reference": "step"}),
        ("hobby_arm", PLAN),
        ("hobby_arm", {**PLAN, "speed_scaling": 0.5}),
        ("velocity_arm", {"duration": 3, "reference_frequency": 25, "reference_amplitude": 0.01}),
    ],
    ids=["still approaching", "step", "plan", "slowed on request", "vibration on request"],
)
def test_what_the_user_asked_for_gets_no_advice(name, changes):
    assert Recorded(name, **changes).assess().advice == []


NOISE = {"duration": 5, "noise_std": 1.5e-3, "noise_limit": 0, "u_rate_max": 500}
SAG = {"trim_rate": 0, "servo_sag": [0.1, 0, 0], "reference_amplitude": 0, "duration": 1.5}
SICK = {
    "the axis chatters at 3": ("wingrock_sweep", {"duration": 5}),
    "is at its effort limit": ("wingrock", {"u_max": 0.3, "duration": 6}),
    "is at its rate limit": ("wingrock", {"u_rate_max": 1.2, "duration": 6}),
    "is noisy, by": ("ship_noise", NOISE),
    "it was knocked": ("wingrock", {"meddle": at(3.5, knock), "duration": 5}),
    "follow a gap": ("hobby_arm", {"loss": 0.05}),
    "Set trim_rate": ("velocity_arm", SAG),
    "limits hold joint base back": ("velocity_arm", {"base.velocity_max": 0.4, "duration": 2}),
    "control_direction is wrong": ("velocity_arm", {"control_direction": -1, "duration": 1}),
    "more than velocity_max": ("hobby_arm", RUSHED),
    "plan from where they are": ("hobby_arm", {**PLAN, "reference_offset": 0.3}),
}


@pytest.mark.parametrize("cause", SICK)
def test_an_unhealthy_run_gets_its_one_line(cause):
    name, changes = SICK[cause]
    (line,) = Recorded(name, **changes).assess().advice
    assert cause in line


@pytest.mark.parametrize(
    ("changes", "cause", "words"),
    [
        ({"base.u_max": 0.5}, "saturation", "base was at its limit"),
        ({"servo_lag": [0.5, 0.03, 0.03], "learning_rate": 0}, "lag", "base fell behind"),
    ],
)
def test_a_slow_down_names_its_joint(changes, cause, words):
    result = Recorded("velocity_arm", **{**PLAN, "duration": 1.2, **changes}).assess()
    assert {(each["cause"], each["joint"]) for each in result.plan["slow_downs"]} == {
        (cause, "base")
    }
    assert words in result.advice[0]


def test_backing_off_replaces_the_advice_on_chatter():
    result = Recorded("velocity_arm", delay=0.06, duration=4).assess()
    scale = result.joints["base"]["gain_scale"]
    assert len(result.advice) == 3
    assert f"backed off to {scale:.0%} of its gain" in result.advice[0]


@pytest.mark.parametrize(
    ("act", "advice"),
    [(lambda _, group: group.cancel(), []), (lambda _, group: group.stop("x"), [FAULT])],
)
def test_a_plan_that_brakes_is_cut_short_and_not_slowed(act, advice):
    result = Recorded("hobby_arm", at(0.5, act), **PLAN).assess()
    assert (result.plan["cut_short"], result.plan["slow_downs"]) == ([pytest.approx(0.52)], [])
    assert [line[: len(FAULT)] for line in result.advice] == advice


def test_a_step_after_a_plan_is_not_an_error_against_the_plan():
    step = at(2.0, lambda _, group: group.estimator.aim(0, 1.0))
    (log,) = read_traces(Recorded("hobby_arm", step, **{**PLAN, "duration": 4}))
    result = assess(log)
    base, lines = result.joints["base"], summarise_log(log, result)
    assert base["max_abs_plan_error"] < 0.1 < 0.59 < base["max_abs_target_error"]
    assert result.advice == []
    assert lines[4].index("off the plan") < lines[4].index("off the targets")
    assert "while the reference was still moving to that target" in lines[0]


def restamp(message, stamp):
    time = typestore().types["builtin_interfaces/msg/Time"](*divmod(stamp, 10**9))
    return dataclasses.replace(message, header=dataclasses.replace(message.header, stamp=time))


def test_a_slow_driver_gets_advice_and_a_slow_simulation_none():
    bag = Recorded("wingrock", duration=1)
    states = [each for each in bag if each[1] == STATE]
    bag[:] = [(topic, kind, 3 * t + 1, restamp(m, 3 * t + 1)) for topic, kind, t, m in states]
    (line,) = bag.assess().advice
    assert "set sample_period to 0.006" in line
    empty = dict.fromkeys(("output", "reference", "error", "command", "state"), np.zeros(1))
    for _, _, t, message in states:
        plant = typestore().types[PLANT](message.header, message.name, 0.0, **empty)
        bag.append(("/plant_simulator/state", PLANT, 3 * t, plant))
    assert bag.assess().advice == []


def test_missing_topics_are_said_and_not_guessed():
    bag = Recorded("hobby_arm", **PLAN, speed_scaling=0.5)
    bag[:] = [each for each in bag if each[1] != REQUEST]
    assert "Unless speed_scaling was below 1" in bag.assess().advice[0]
    bag[:] = [each for each in bag if each[1] != MOTION]
    result = bag.assess()
    assert "max_abs_target_error" not in result.joints["base"]
    assert "against the shaped reference" in result.notes[0]


def test_each_arm_gets_its_own_targets_despite_lost_messages_and_a_reset_clock():
    runs = {"left": Recorded("hobby_arm", **PLAN), "right": Recorded("hobby_arm", duration=2)}
    bag = Recorded("hobby_arm", duration=0.02)
    bag[:] = [
        (f"/{side}{topic}", kind, t + again * 10**10, message)
        for again in (0, 1)
        for side, run in runs.items()
        for k, (topic, kind, t, message) in enumerate(run)
        if kind != MOTION or k % 7
    ]
    for log, run in zip(read_traces(bag), runs.values(), strict=True):
        assert (
            np.abs(log.signals["target"] - np.tile(run.trace.signals["target"], (2, 1))).max()
            < 0.002
        )
        assert (log.plan is None) == (run.trace.plan is None)
        assert assess(log).advice == [
            "The clock stepped back once, so this report joins the parts end to end. "
            "Check the clock of the driver, unless you reset a simulator."
        ]


def test_a_simulated_bag_reports_the_plan_as_its_trace_does(apc, refusal, tmp_path, undrawn):
    path = scenario_file(tmp_path, "hobby_arm", **RUSHED, quantisation=0.0)
    assert apc("simulate", path, "--bag", "bag", "--out", "s")[0] == 0
    status, output, _ = apc("report", "bag", "--out", "r")
    direct = json.loads((tmp_path / "s/metrics.json").read_text())
    (reported,) = json.loads((tmp_path / "r/metrics.json").read_text())["controllers"]
    assert (status, reported["plan"]["delay"]) == (0, direct["plan"]["delay"])
    base = reported["joints"]["base"]
    assert base["max_abs_target_error"] == direct["joints"]["base"]["max_abs_target_error"]
    assert output.splitlines()[4].strip().startswith("off the plan")
    assert f"{base['learned']['lag']:.3g}" in output.partition("learned")[2]
    assert "exists" in refusal("simulate", path, "--bag", "bag")
