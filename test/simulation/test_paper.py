"""The sampled loop against the paper's continuous laws."""

import numpy as np
import pytest
from support import ROOT, assert_within_limits, run

from apc_ros.simulation.continuous import solve_continuous
from apc_ros.simulation.paper.fastest import fastest_settling
from apc_ros.simulation.paper.runs import measure
from apc_ros.simulation.rivals import make_rival, outcome
from apc_ros.simulation.sampled import simulate
from apc_ros.simulation.scenario import load_scenario

# The continuous laws by a stiff solver; the flexible joint by implicit steps at 20 kHz.
# Settling time, mean |e|, ∫|u|, ∫|u̇|, and the largest |e| in the last 4 s.
REFERENCE = [
    ("wingrock", {}, 10, 0.025, (2.124, 0.0708, 4.047, 9.93, 0.00904)),
    ("wingrock", {"feedback": "state"}, 10, 0.025, (2.035, 0.0682, 4.034, 9.30, 0.00920)),
    ("wingrock_saturation", {}, 20, 0.025, (3.503, 0.0530, 8.659, 17.93, 0.0119)),
    ("flexible_joint", {}, 12, 0.1667, (3.64, 0.1866, 46.03, 111.2, 0.0709)),
    ("ship", {}, 20, 0.1, (1.863, 0.0719, 3.833, 7.72, 0.0150)),
]
KEYS = ("settling_time", "mean_abs_error", "integral_abs_u", "integral_abs_u_rate", "final_error")


def rival(name, scenario, **overrides):
    scenario = load_scenario(scenario, overrides)
    return simulate(scenario, make_rival(name, scenario))


@pytest.mark.parametrize(("name", "overrides", "horizon", "band", "expected"), REFERENCE)
def test_the_reference_values_are_met(name, overrides, horizon, band, expected):
    trace = run(name, **overrides)
    assert trace.t[-1] == pytest.approx(horizon)
    metrics = measure(trace, band)
    for key, value in zip(KEYS, expected, strict=True):
        assert metrics[key] == pytest.approx(value, rel=0.03 if key.endswith("rate") else 0.02), key


def test_the_sampled_loop_converges_to_the_continuous_one():
    exact = solve_continuous(load_scenario("wingrock", {"sample_period": 0.01}))["error"]
    gaps = {
        rate: np.abs(run("wingrock", sample_period=1 / rate)["error"][:: rate // 100] - exact).max()
        for rate in (100, 500, 1000, 10000)
    }
    assert list(gaps.values()) == sorted(gaps.values(), reverse=True)
    assert gaps[500] < 5e-4
    assert gaps[10000] < gaps[1000] / 5


@pytest.mark.parametrize("name", ["mimo", "ship"])
def test_other_plants_agree_with_their_continuous_solution(name):
    scenario = load_scenario(name, {"duration": 4, "sample_period": 0.0005})
    gap = simulate(scenario).signals["error"] - solve_continuous(scenario).signals["error"]
    assert np.abs(gap).max() < 2e-3


@pytest.mark.parametrize("feedback", ["state", "output"])
def test_corollary_1_the_funnels_decay_once_nothing_saturates(feedback):
    scenario = load_scenario("wingrock", {"feedback": feedback, "u_max": 5, "u_rate_max": 500})
    p, trace = scenario.settings[0], simulate(scenario)
    dt = p.sample_period
    saturated = np.abs(trace["u_d"]) >= p.u_max
    saturated[1:] |= np.abs(np.diff(trace["u"])) >= 0.999 * p.u_rate_max * dt
    start = max(np.flatnonzero(saturated), default=0) + 1
    assert trace.t[start] < 1.0
    since = trace.t[start:] - trace.t[start]
    for name, rate, final in (("rho_u", p.l_u0, p.rho_u_inf), ("rho_r", p.l_r0, p.rho_r_inf)):
        rho = trace[name][start:]
        assert (rho <= (rho[0] - final) * np.exp(-rate * since) + final + 1e-12).all()
    # With ė = s − λe and |s| < ρ_u, the error inherits the funnel's rate.
    weight = abs(trace["error"][start]) + trace["rho_u"][start] / (p.lambdas[0] - p.l_u0)
    assert (
        np.abs(trace["error"][start:]) <= weight * np.exp(-p.l_u0 * since) + p.error_bound
    ).all()


def test_the_funnel_inflates_under_saturation_and_only_then():
    trace = run("wingrock_saturation")
    grows = np.diff(trace["rho_u"]) > 0.0
    assert grows[trace.t[1:] > 5.0].any()
    assert (np.abs(trace["u_d"][1:][grows]) > 0.7).all()


@pytest.mark.parametrize(
    ("name", "case"),
    [
        ("mimo", 0),
        ("ship_noise", 0),
        *(("wingrock_initial_states", i) for i in range(1, 6)),
        *(("wingrock_sweep", i) for i in (2, 3, 4)),
    ],
)
def test_every_other_case_settles_within_its_limits(name, case):
    scenario = load_scenario(name, {"case": case})
    p, trace = scenario.settings[0], simulate(scenario)
    assert np.abs(trace.signals["error"][trace.t > 5.0]).max() < p.error_bound
    assert_within_limits(trace.signals["u"], p.u_max, p.u_rate_max * p.sample_period)


def test_the_retuned_ship_is_within_three_percent_of_the_fastest_possible():
    least = fastest_settling(load_scenario("ship"))
    assert least == pytest.approx(1.15, abs=0.01)
    assert least <= measure(run("ship_fast"), 0.1)["settling_time"] <= 1.03 * least


def test_a_fixed_funnel_holds_with_room_and_is_left_without():
    assert not outcome(rival("dimanidis", "wingrock", feedback="state"))
    assert "left its funnel at t = 2.52" in outcome(
        rival("dimanidis", "wingrock_saturation", feedback="state")
    )
    assert not outcome(rival("dimanidis_scaled", "wingrock_saturation", feedback="state"))


@pytest.mark.parametrize(("name", "printed"), [("chowdhury", 1.903), ("berger", 1.427)])
def test_the_reconstructed_rivals_settle_as_printed(name, printed):
    assert measure(rival(name, "ship"), 0.1)["settling_time"] == pytest.approx(printed, rel=0.03)


def test_constant_rates_settle_later():
    ours, ablated = run("wingrock"), rival("constant_rate", "wingrock")
    assert measure(ablated, 0.025)["settling_time"] > 2 * measure(ours, 0.025)["settling_time"]


@pytest.mark.parametrize("name", ["pid", "high_gain"])
def test_these_rivals_track_within_the_same_limits(name):
    trace = rival(name, "wingrock")
    assert_within_limits(trace["u"], 2.0, 25.0 * 0.002)
    assert measure(trace, 0.025)["final_error"] < 0.025


def test_a_rivals_failure_is_a_result(apc):
    status, output, _ = apc(
        "simulate", "wingrock_saturation", "--rival", "dimanidis", "--set", "feedback=state"
    )
    assert status == 0
    assert "left its funnel" in output


@pytest.mark.long
def test_apc_paper_draws_every_figure_and_the_manual_has_its_tables(apc, tmp_path):
    status, output, _ = apc("paper", "--out", "out")
    assert status == 0
    assert len(list(tmp_path.glob("out/*.png"))) == 9
    assert "| 1.167 " in output
    manual = (ROOT / "docs/paper.md").read_text(encoding="utf-8")
    rows = [line for line in output.splitlines() if line.startswith("|")]
    assert [row for row in rows if row not in manual] == []
