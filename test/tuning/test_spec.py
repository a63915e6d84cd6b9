"""A spec goes into `apc tune`, and every report says whether a run met it."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest
from report_support import Recorded, summarise_log
from rig import tuned
from support import needs

import apc_ros
from apc_ros.parameters.spec_settings import SpecSettings
from apc_ros.recordings.bag_traces import MOTION, read_traces
from apc_ros.recordings.trace import INTERRUPTED, Trace
from apc_ros.reports.advice import assess
from apc_ros.reports.spec_verdict import judge_specs
from apc_ros.reports.verdict import judge

MOTOR = (
    "--joints motor --inertia 0.015 0.03 --u-max 2 --rate-max 200 --rate 200 --delay 0.007 "
    "--encoder-bits 12"
)
STEP = "--accuracy 0.005 --step 1 --settling-time 1"
# Unlike the tuner's own plant, it has viscous friction, and its torque lags.
PLANT = """
import math
from apc_ros.plants import Plant

class Link(Plant):
    initial_state = (0.0, 0.0, 0.0)
    inertia, weight, knock = 0.02, 0.8, 0.0

    def derivative(self, t, x, u):
        angle, speed, torque = x
        load = self.weight * math.sin(angle) + self.knock * (t > 1.5)
        friction = 0.05 * speed + 0.08 * math.tanh(speed / 0.01)
        return speed, (torque - load - friction) / self.inertia, (u - torque) / 0.002
"""
BENCH = {
    "plant": "link.py:Link",
    "delay": 0.005,
    "quantisation": 0.001534,
    "reference": "step",
    "reference_amplitude": 1,
    "reference_start": 0.5,
    "duration": 3,
}


@pytest.fixture(scope="module")
def step_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("spec") / "apc.yaml"
    tuned(MOTOR, STEP, "--out", path)
    return path


@pytest.fixture
def simulate(apc, tmp_path, undrawn):
    """Returns what was printed, and the motor's verdict in metrics.json."""
    (tmp_path / "link.py").write_text(PLANT)

    def run(file, *flags, **changes):
        sets = [f"--set={name}={value}" for name, value in (BENCH | changes).items()]
        status, output, _ = apc("simulate", file, *sets, *flags, "--out", "run", "--force")
        assert status == 0
        folder = tmp_path / ("run/run-1" if flags else "run")
        return output, json.loads((folder / "metrics.json").read_text())["spec"]["motor"]

    return run


@pytest.mark.parametrize("inertia", [0.015, 0.03])
@pytest.mark.parametrize("step", [1.0, -0.2])
def test_a_step_spec_holds_on_another_plant(step_file, simulate, inertia, step):
    output, verdict = simulate(step_file, reference_amplitude=step, **{"plant.inertia": inertia})
    assert "the spec of joint motor, 0.005 after 1 s, was met" in output
    assert verdict["met"] is True
    assert verdict["error"] < 0.005


def test_a_comparison_says_which_runs_met_the_spec(step_file, simulate):
    output, _ = simulate(step_file, "--sweep", "u_max=2,0.7")
    assert re.findall(r"\| (met|missed) +\|", output) == ["met", "missed"]


@pytest.mark.parametrize(
    ("spec", "run"),
    [
        (
            "--accuracy 0.02 --sine 0.5 3",
            {"reference": "sine", "reference_amplitude": 0.5, "reference_frequency": 3},
        ),
        (
            "--accuracy 0.005 --load 0.5 --settling-time 1",
            {"reference": "none", "plant.knock": 0.5},
        ),
    ],
    ids=["sine", "load"],
)
def test_so_do_a_sine_and_a_load(simulate, tmp_path, spec, run):
    tuned(MOTOR, spec, "--out", tmp_path / "apc.yaml")
    assert simulate("apc.yaml", duration=5, **run)[1]["met"] is True


@pytest.mark.parametrize(
    "plant",
    [
        {"interface": "position", "lag": 0.03, "u_max": 3},
        {"relative_degree": 1, "gain": (35, 65), "u_max": 1, "rate_max": 20, "travel": 10},
    ],
    ids=["servo", "wheel"],
)
def test_other_kinds_of_axis_take_a_spec_too(plant):
    result = apc_ros.tune(**plant, rate=100, accuracy=0.01, step=0.5, settling_time=2)
    assert 0.0 < float(re.search(r"meets the spec .* at most (\S+)", result.summary)[1]) <= 0.01
    assert result.parameters["spec_step"] == 0.5


def test_what_a_refusal_offers_can_be_had(apc, tmp_path):
    flags = ("tune", *MOTOR.split(), "--accuracy", 0.005, "--step", 1, "--settling-time")
    status, _, errors = apc(*flags, 0.1)
    assert (status, list(tmp_path.iterdir())) == (2, [])
    assert "limited by the command's amplitude of 2 (--u-max)" in errors
    assert (
        apc(*flags, re.search(r"with --settling-time ([\d.]+)\. A load of 0.8 was", errors)[1])[0]
        == 0
    )


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--accuracy 0.01 --sine 1 20", "--u-max): the sine takes"),
        ("--accuracy 0.01 --sine 1 2 --velocity-max 1", "--velocity-max): the sine takes 200%"),
        ("--accuracy 0.01 --load 2 --settling-time 1", "which the load and any friction use up"),
        ("--accuracy 0.01 --step 1 --settling-time 9999", "samples a run"),
        ("--accuracy 0.01 --step 1", "needs the --settling-time"),
        ("--accuracy 0.01 --settling-time 1", "needs a --step"),
        ("--step 1 --settling-time 1", "needs the --accuracy"),
        ("--accuracy 0.01 --step 1 --sine 1 1", "only one of"),
    ],
)
def test_a_spec_that_cannot_be_tried_is_refused(apc, tmp_path, flags, cause):
    status, _, errors = apc("tune", *MOTOR.split(), *flags.split())
    assert (status, list(tmp_path.iterdir())) == (2, [])
    assert cause in errors


@needs("rosbags")
@pytest.mark.parametrize(("accuracy", "met"), [(0.005, True), (1e-5, False)])
def test_a_report_judges_a_bag_by_its_spec(step_file, tmp_path, monkeypatch, accuracy, met):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "link.py").write_text(PLANT)
    bag = Recorded(str(step_file), **BENCH, spec_accuracy=accuracy)
    # Lost messages must not pass for new targets, after each of which the error may be large.
    bag[:] = [each for i, each in enumerate(bag) if each[1] != MOTION or i % 7]
    (log,) = read_traces(bag)
    result = assess(log)
    assert len(np.unique(log["target"][110:])) == 1
    assert judge(log, result).went_well is met
    assert f"after 1 s, was {'met' if met else 'missed'}" in summarise_log(log, result)[0]


T = np.arange(0.0, 6.0, 0.01)
SETTLES = np.where(T >= 1.0, -np.exp(-8.0 * (T - 1.0)), 0.0)
BUMP = 0.1 * (abs(T - 4.0) < 0.2)


def verdict_on(error, *, step=1.0, load=0.0, rows=slice(None), **fields):
    target = step * (T >= 1.0)
    signals = {"target": target[rows, None], "y": (target + error)[rows, None]}
    spec = SpecSettings(spec_accuracy=0.01, spec_settling_time=1, spec_step=1, spec_load=load)
    trace = Trace([""], T[rows], signals, specs=[spec], stopped=T[rows] < 0.0)
    return judge_specs(replace(trace, **fields))["axis"]


@pytest.mark.parametrize(
    ("error", "run", "met", "words"),
    [
        (SETTLES, {}, True, "at most 0.000335"),
        (SETTLES, {"ended": INTERRUPTED}, True, "was met"),
        (SETTLES, {"ended": "the plant diverged"}, False, "the run failed"),
        (SETTLES, {"rows": slice(220)}, None, "the target to rest for 1.5 s"),
        (3.0 * SETTLES, {"step": 3.0}, None, "steps of over 1 were left out"),
        (0.2 * SETTLES, {"step": 0.2}, True, "largest step judged was 0.2 of its 1"),
        (0.0 * SETTLES, {"step": 0.0}, None, "no step was followed"),
        (SETTLES + BUMP, {}, False, "the error was 0.1"),
        (SETTLES + BUMP, {"stopped": abs(T - 3.5) < 0.02}, False, "the error was 0.1"),
        (SETTLES + BUMP, {"load": 1.0}, True, "once, a new load"),
        (SETTLES + 0.1 * np.sin(3.0 * T) * (T > 3.0), {"load": 1.0}, False, "was missed"),
    ],
)
def test_a_verdict_says_only_what_the_run_shows(error, run, met, words):
    verdict = verdict_on(error, **run)
    assert verdict.met is met
    assert words in verdict.text
