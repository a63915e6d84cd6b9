import csv
import json
import os
import signal

import numpy as np
import pytest

from apc_ros.recordings.trace import Trace
from apc_ros.simulation.pid_search import ACTIVITY, optimise_pid
from apc_ros.simulation.rivals import make_rival
from apc_ros.simulation.sampled import simulate
from apc_ros.simulation.scenario import load_scenario

CODE = """
import math, os, signal
from apc_ros.plants import Plant
from apc_ros.simulation import Rival

class Cart(Plant):
    initial_state = (1.0, 0.0)
    damping = 1

    def __init__(self, mass=1.0):
        self.push = 1.0 / mass

    def derivative(self, t, x, u):
        return x[1], self.push * (u - self.damping * x[1]) + 0.3

class Stiff(Rival):
    gain = 1.0

    def step(self, sample):
        return -self.gain * sample.error

class Broken(Rival):
    def step(self, sample):
        return 1 / 0

class Lost(Rival):
    def step(self, sample):
        return math.nan if sample.t > 0.5 else 0.0

class Stops(Rival):
    def step(self, sample):
        os.kill(os.getpid(), signal.SIGINT)
        return 0.0
"""
SCENARIO = """
/**:
  ros__parameters:
    plant: cart.py:Cart
    sample_period: 0.02
    duration: 4.0
    u_max: 2
    u_rate_max: 25
    rho_u_inf: 0.3
    r_inf: 0.05
"""
FIXED_PID = ["--rival=pid", "--set=pid.kp=4", "--set=pid.ki=1", "--set=pid.kd=2"]


@pytest.fixture(autouse=True)
def cart(tmp_path):
    (tmp_path / "cart.py").write_text(CODE)
    (tmp_path / "cart.yaml").write_text(SCENARIO)
    return str(tmp_path / "cart.yaml")


@pytest.fixture
def compare(apc, tmp_path, monkeypatch):
    """Returns the table's rows, and what was printed. Only the overlay is built, and not drawn."""
    monkeypatch.setattr("apc_ros.reports.run_output.plot_run", lambda *_: None)
    monkeypatch.setattr("apc_ros.reports.style.save", lambda *_: None)

    def run(*flags, status=0):
        result = apc("simulate", "cart.yaml", "--out=o", "--force", *flags)
        assert result[0] == status, result
        text = (tmp_path / "o/comparison.csv").read_text(encoding="utf-8-sig")
        return list(csv.DictReader(text.splitlines())), result[1] + result[2]

    return run


def test_each_law_runs_at_each_value_and_gives_what_it_gives_alone(compare, cart, tmp_path):
    rows, _ = compare(*FIXED_PID, "--rival=high_gain", "--sweep=u_max=0.5,1")
    laws = ("apc", "pid", "high_gain")
    assert [(r["Law"], r["u_max"]) for r in rows] == [(a, b) for a in laws for b in ("0.5", "1")]
    assert [float(r["Largest u"]) for r in rows[2:4]] == [0.5, 1.0]
    alone = simulate(load_scenario(cart, {"u_max": 1}))
    assert np.array_equal(Trace.read_csv(tmp_path / "o/run-2/trace.csv")["u"], alone["u"])
    metrics = json.loads((tmp_path / "o/run-2/metrics.json").read_text())
    assert float(rows[1]["Final error"]) == metrics["final_target_error"]


def test_a_lone_rivals_files_lie_in_the_folder_beside_both_figures(apc, tmp_path):
    assert apc("simulate", "cart.yaml", *FIXED_PID, "--out=o")[0] == 0
    assert json.loads((tmp_path / "o/metrics.json").read_text())["scenario"] == "cart (pid)"
    assert (tmp_path / "o/comparison.png").read_bytes().startswith(b"\x89PNG")
    page = (tmp_path / "o/comparison.pdf").read_bytes()
    assert page.startswith(b"%PDF") and b"/Type3" not in page


def test_a_plants_attributes_and_constructor_defaults_can_be_set(cart):
    plant = {"plant.mass": "4", "plant.damping": "0.5", "u_max": 1e-9}
    trace = simulate(load_scenario(cart, plant))
    rate = 0.5 / 4
    coasting = 1.0 + 0.3 / rate * (trace.t - (1.0 - np.exp(-rate * trace.t)) / rate)
    assert trace["y"] == pytest.approx(coasting, abs=1e-6)


def test_lists_are_swept_in_brackets_and_settling_has_one_band(compare):
    rows, said = compare("--sweep=gammas=[4,2],[2,1]", "--sweep=rho_u_inf=0.3,0.6")
    assert [r["gammas"] for r in rows] == ["[4,2]", "[4,2]", "[2,1]", "[2,1]"]
    assert len({r["Mean error"] for r in rows}) == 4
    assert "Settling is into ±0.3." in said


def test_a_sweep_that_changes_nothing_says_so(compare):
    assert "is written plant.damping" in compare("--sweep=damping=1,2")[1]
    assert "changed nothing" not in compare("--sweep=plant.damping=1,2")[1]


def test_a_users_rival_is_swept_alone_and_held_to_both_limits(compare, tmp_path):
    rows, _ = compare("--rival=cart.py:Stiff", "--sweep=Stiff.gain=1,100")
    assert [(r["Law"], r["Stiff.gain"]) for r in rows] == [
        *(("apc", ""), ("Stiff", "1"), ("Stiff", "100"))
    ]
    soft, stiff = (Trace.read_csv(tmp_path / f"o/run-{n}/trace.csv") for n in (2, 3))
    assert soft["u"][5:] == pytest.approx(-soft["error"][5:])
    assert np.abs(stiff["u"]).max() == 2.0
    assert np.abs(np.diff(stiff["u"], prepend=0.0)).max() == pytest.approx(25 * 0.02)


def test_a_parameter_of_our_law_can_be_set_for_one_rival(compare):
    rows, _ = compare("--rival=high_gain", "--set=high_gain.u_max=0.1")
    assert float(rows[1]["Largest u"]) <= 0.1 < float(rows[0]["Largest u"])


def test_a_rival_that_fails_has_no_figures_and_stops_no_other(compare):
    rows, _ = compare("--rival=cart.py:Broken", "--rival=cart.py:Lost", "--rival=cart.py:Stiff")
    assert [bool(r["Mean error"]) for r in rows] == [True, False, False, True]
    assert "ZeroDivisionError" in rows[1]["Outcome"]
    assert "nan at t = 0.520 s" in rows[2]["Outcome"]


def test_a_rival_that_passes_the_rate_limit_is_named(apc, undrawn):
    said = apc("simulate", "ship", "--rival=chowdhury", "--duration=0.2")[1]
    assert "times as fast as u_rate_max" in said


def test_ctrl_c_keeps_the_finished_runs_and_none_of_an_earlier_comparison(compare, tmp_path):
    compare("--sweep=u_max=1,2,3")
    flags = ("--rival=cart.py:Stiff", "--rival=cart.py:Stops")
    assert [r["Law"] for r in compare(*flags, status=128 + signal.SIGINT)[0]] == ["apc", "Stiff"]
    assert not os.path.exists(tmp_path / "o/run-3/trace.csv")


def test_a_value_stays_text_in_the_table(compare):
    rows, _ = compare("--sweep=model==1+1,-2e-3")
    assert [r["model"] for r in rows] == ["'=1+1", "-2e-3"]


def test_the_printed_gains_repeat_the_optimised_run_and_a_given_one_is_kept(compare):
    (_, found), _ = compare("--rival=pid", "--set=pid.ki=0.5")
    gains = found["Gains"].removeprefix("optimised on this run, ").split()
    assert "ki=0.5" in gains
    (_, again), _ = compare("--rival=pid", *(f"--set=pid.{each}" for each in gains))
    assert again["Mean error"] == found["Mean error"]
    assert "optimised" not in again["Gains"]


@pytest.mark.parametrize(
    "changes", [{"noise_std": 0.002, "delay": 0.02}, {"plant.mass": 3, "k_u": 50}, {"k_u": 0.02}]
)
def test_the_optimised_pid_beats_a_grid_of_guesses_wherever_our_own_gains_lie(cart, changes):
    scenario = load_scenario(cart, changes)
    ours = simulate(scenario)
    allowed = ACTIVITY * max(np.abs(np.diff(ours["u"])).sum(), 4.0)

    def score(gains):
        trace = simulate(scenario, make_rival("pid", scenario, gains))
        return np.mean(trace.t * np.abs(trace["error"])), np.abs(np.diff(trace["u"])).sum()

    error, activity = score(optimise_pid(scenario, {}, ours, lambda: None))
    grid = [
        score({"kp": kp, "ki": kp * ki, "kd": kp * kd, "filter_time": 0.02})
        for kp in (3, 10, 30)
        for ki in (0.1, 1)
        for kd in (0.2, 0.5, 1)
    ]
    assert activity < 1.1 * allowed
    assert error < min(each for each, used in grid if used <= allowed)


def test_a_pid_starts_within_uneven_limits(cart):
    scenario = load_scenario(cart, {"u_min": 1.0, "duration": 0.1})
    assert simulate(scenario, make_rival("pid", scenario))["u"].min() >= 1.0


def test_each_joint_may_have_its_own_gain():
    scenario = load_scenario("mimo", {"duration": 0.2})
    gains = {"kp": "0,5", "ki": "0", "kd": "0"}
    u = simulate(scenario, make_rival("pid", scenario, gains)).signals["u"]
    assert list(u.any(axis=0)) == [False, True]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--sweep=u_max", "NAME=VALUE"),
        ("--sweep=u_max=1,,2", "empty or repeated"),
        ("--sweep=u_max=1,-2", "u_max must be"),
        ("--sweep=u_max=1,2 --sweep=u_max=3,4", "swept twice"),
        ("--sweep=u_max=1,2 --set=u_max=3", "both set and swept"),
        ("--sweep=u_max=1,2,3,4,5 --sweep=k_u=1,2,3,4,5", "limit of 24"),
        ("--sweep=u_max=1,2 --duration=150000", "10,000,000 samples"),
        ("--sweep=u_max=1,2 --bag=b", "--bag records one run"),
        ("--sweep=mass=1,2", "write plant.mass"),
        ("--sweep=plant.mas=1,2", "did you mean mass?"),
        ("--sweep=plant.mass=1,0", "ZeroDivisionError"),
        ("--sweep=plant.mass=1,heavy", "plant.mass must be a number"),
        ("--rival=pid --rival=pid", "the name pid is taken"),
        ("--rival=pid --set=pid.kq=1", "pid.kq is no"),
        ("--rival=pid --set=pid.kp=1,2", "2 entries for 1 axes"),
        ("--sweep=pid.kp=1,2", "add --rival pid"),
        ("--rival=cart.py:Cart", "subclass of apc_ros.simulation.Rival"),
    ],
)
def test_bad_input_is_refused_before_any_run(refusal, tmp_path, flags, cause):
    assert cause in refusal("simulate", "cart.yaml", *flags.split())
    assert not (tmp_path / "results").exists()
