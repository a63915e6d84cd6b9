import csv
import json

import numpy as np
import pytest
from support import ROOT, run

PLANT = """
from apc_ros.plants import Plant

class Tank(Plant):
    initial_state = (0.5,)

    def derivative(self, t, x, u):
        return (u - 0.3 * x[0],)

class Runaway(Tank):
    def derivative(self, t, x, u):
        return (100.0 * x[0] ** 3,)

def level(t):
    return 1.0 + 0.1 * t
"""
SCENARIO = """
/**:
  ros__parameters:
    plant: tank.py:Tank
    reference: tank.py:level
    sample_period: 0.01
    u_max: 2
    u_rate_max: 25
    gammas: [1]
"""


@pytest.fixture
def tank(tmp_path):
    folder = tmp_path / "mine"
    folder.mkdir()
    (folder / "tank.py").write_text(PLANT)
    (folder / "tank.yaml").write_text(SCENARIO)
    return folder / "tank.yaml"


def test_simulate_leaves_a_trace_metrics_and_a_plot(apc, tmp_path):
    assert apc("simulate", "wingrock", "--duration", 1, "--set", "u_max=0.3", "--out", "o")[0] == 0
    rows = list(csv.DictReader((tmp_path / "o/trace.csv").read_text().splitlines()))
    assert list(rows[0])[:7] == ["t", "y", "y_ref", "error", "u", "rho_u", "rho_r"]
    assert (len(rows), rows[0]["t"], rows[-1]["t"]) == (501, "0", "1")
    assert 0.29 < json.loads((tmp_path / "o/metrics.json").read_text())["max_abs_u"] <= 0.3
    assert (tmp_path / "o/plot.png").read_bytes().startswith(b"\x89PNG")


def test_results_are_never_overwritten_unasked(apc, refusal, tmp_path):
    for _ in range(2):
        apc("simulate", "wingrock", "--duration", 0.1)
    assert sorted(each.name for each in (tmp_path / "results").iterdir()) == [
        "wingrock",
        "wingrock-2",
    ]
    assert "--force" in refusal("simulate", "ship", "--out", "results/wingrock")


def test_a_users_own_plant_and_reference_are_found_beside_their_file(apc, tank, tmp_path):
    assert apc("simulate", tank, "--out", "o")[0] == 0
    assert json.loads((tmp_path / "o/metrics.json").read_text())["final_error"] < 0.05


def test_a_diverging_plant_fails_the_run_and_keeps_its_trace(apc, tank, tmp_path):
    status, _, errors = apc("simulate", tank, "--set", "plant=mine/tank.py:Runaway", "--out", "o")
    assert status == 1
    assert "diverged" in errors
    assert (tmp_path / "o/trace.csv").exists()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["wingrok"], "did you mean wingrock?"),
        (["missing.yaml"], "cannot read missing.yaml"),
        (["wingrock", "--set", "u_mx=1"], "did you mean u_max?"),
        (["wingrock", "--set", "u_max"], "NAME=VALUE"),
        (["wingrock", "--set", "u_max=nan"], "u_max must be"),
        (["wingrock", "--duration", "-1"], "--duration"),
        (["wingrock", "--duration", "1e8"], "past the limit"),
        (["wingrock", "--set", "initial_state=1,2"], "initial_state has 2 entries"),
        (["wingrock", "--set", "plant=no.py:X"], "there is no file"),
        (["wingrock", "--rival", "pdi"], "did you mean pid?"),
        (["flexible_joint", "--rival", "berger"], "relative degree of 2"),
        (["wingrock_sweep", "--set", "case=9"], "case is 9"),
        ([ROOT / "test/released/tuned.yaml"], "names no plant"),
    ],
)
def test_bad_input_gets_one_line_with_the_cause(refusal, arguments, cause):
    assert cause in refusal("simulate", *arguments)


def test_noise_is_seeded():
    first, again, other = (run("ship_noise", duration=1, seed=seed)["u"] for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_delay_holds_a_command_back():
    resting, late = run("ship", duration=0.2, u_max=1e-9), run("ship", duration=0.2, delay=0.1)
    gap = np.abs(resting["y"] - late["y"])
    assert gap[late.t <= 0.1].max() < 1e-9 < gap[-1]


def test_quantisation_makes_the_command_busier():
    clean, coarse = (run("wingrock", quantisation=step)["u"] for step in (0, 1e-4))
    assert np.abs(np.diff(coarse)).sum() > 2 * np.abs(np.diff(clean)).sum()


def test_a_joints_name_stays_text_in_the_trace(apc, tmp_path):
    names = ["=cmd|calc", '$a"b$']
    assert (
        apc(
            "simulate",
            "mimo",
            "--duration",
            0.1,
            "--set",
            f"joints={','.join(names)}",
            "--out",
            "o",
        )[0]
        == 0
    )
    header = next(csv.reader((tmp_path / "o/trace.csv").read_text().splitlines()))
    assert {f"u[{name}]" for name in names} < set(header)
    assert all(cell[0].isalpha() for cell in header)


def test_a_run_that_would_not_fit_in_memory_is_refused(refusal):
    assert "limit of 10,000,000 samples" in refusal("simulate", "wingrock", "--duration", 20_001)


MASS = """
from apc_ros.plants import Plant

class Mass(Plant):
    initial_state = (0.0, 0.0, 0.0)
    def derivative(self, t, x, u):
        return x[2], -x[1], 2.0 * u

class Told(Mass):
    def output_derivatives(self, x):
        return [(x[0], x[2])]

class Scaled(Plant):
    initial_state = (0.0, 0.0)
    def derivative(self, t, x, u):
        return x[1], u
    def output(self, x):
        return 2.0 * x[0]

class Plain(Scaled):
    def output(self, x):
        return x[0]
"""


@pytest.mark.parametrize(
    ("plant", "status"), [("Mass", 2), ("Scaled", 2), ("Told", 0), ("Plain", 0)]
)
def test_state_feedback_takes_only_the_outputs_derivatives(apc, tmp_path, undrawn, plant, status):
    (tmp_path / "mass.py").write_text(MASS)
    sets = (f"plant=mass.py:{plant}", "feedback=state", "initial_state=[]", "duration=0.1")
    found, _, errors = apc("simulate", "wingrock", *(f"--set={each}" for each in sets))
    assert (found, "define output_derivatives" in errors) == (status, bool(status))
