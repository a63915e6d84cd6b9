"""A report judges each sample by the values that were then in force."""

import dataclasses

import numpy as np
import pytest
from report_support import Recorded, summarise_log
from support import needs, run

from apc_ros.recordings.bag_traces import STATE, VALUES, read_traces
from apc_ros.recordings.changes import changes_between
from apc_ros.recordings.csv_recording import read_csv_recording
from apc_ros.recordings.trace import Trace
from apc_ros.reports.advice import assess
from apc_ros.reports.metrics import settling_time
from apc_ros.reports.run_output import write_run
from apc_ros.reports.signal_figure import plot_details
from apc_ros.reports.verdict import judge
from apc_ros.simulation.scenario import load_scenario

pytestmark = needs("rosbags")
T = np.arange(0.0, 12.0, 0.01)


def changed(duration, changes):
    def meddle(world, group):
        if values := changes.get(round(world.t, 6)):
            group.set(values)

    return Recorded("wingrock", meddle, duration=duration)


@pytest.mark.parametrize("kinds", [(STATE, VALUES), (STATE,)], ids=["with values", "state alone"])
def test_a_funnel_that_was_widened_and_narrowed_is_no_knock(kinds, monkeypatch):
    bag = changed(7.5, {3: {"rho_u_inf": 0.2}, 5: {"rho_u_inf": 0.03}})
    bag[:] = [each for each in bag if each[1] in kinds]
    (log,) = read_traces(bag)
    result = assess(log)
    assert judge(log, result).went_well
    assert result.joints["axis"]["largest_inflation"] < 2.0
    assert "  Changed at 5.00 s, rho_u_inf from 0.2 to 0.03." in summarise_log(log, result)

    drawn = []
    monkeypatch.setattr("apc_ros.reports.style.save", lambda figure, path: drawn.append(figure))
    plot_details(None, log)
    lines = [line for pane in drawn[0].axes for line in pane.lines]
    bound = next(line.get_ydata() for line in lines if line.get_label() == "±e∞")
    assert np.unique(bound) == pytest.approx([0.015, 0.025, 0.1])
    assert {round(line.get_xdata()[0], 2) for line in lines if line.get_ls() == ":"} >= {3.0, 5.0}
    assert "(2) at 5.00 s, rho_u_inf" in drawn[0].get_supxlabel()


def test_changes_in_quick_succession_share_a_label(monkeypatch):
    (log,) = read_traces(changed(1, {0.2: {"u_max": 3}, 0.21: {"u_max": 4}, 0.6: {"u_max": 2}}))
    drawn = []
    monkeypatch.setattr("apc_ros.reports.style.save", lambda figure, path: drawn.append(figure))
    plot_details(None, log)
    assert [each.get_text() for each in drawn[0].axes[0].texts] == [" 1–2", " 3"]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({3: {"r_inf": 0.2}}, "Keep r_inf at 0.01, since the change at 3.00 s"),
        ({3: {"u_max": 0.4}, 5: {"u_max": 2}}, "raise u_max (then 0.4 "),
    ],
)
def test_the_advice_names_the_value_of_the_time(changes, words):
    (line,) = changed(6, changes).assess().advice
    assert words in line


def test_damaged_values_cost_only_their_mark():
    bag = changed(0.2, {0.1: {"r_inf": 0.02}})
    last = [each[3] for each in bag if each[1] == VALUES][-1]
    last.data = last.data[:40]
    assert read_traces(bag)[0].changes == []


def test_a_trace_keeps_its_changes_and_still_reads_as_a_recording(tmp_path, undrawn):
    settings, trace = load_scenario("hobby_arm").settings, run("hobby_arm", duration=1)
    new = [settings[0], settings[1].replace(lambdas=[3.0], u_max=3.0), settings[2]]
    trace = dataclasses.replace(trace, changes=sorted(changes_between(20, settings, new)))
    lines = write_run(tmp_path, "arm", trace, settings, 0.0, force=False)
    assert lines[-1].startswith(f"changed at 0.40 s, lambdas.1 of {trace.names[1]} from")
    assert Trace.read_csv(tmp_path / "trace.csv", trace.names).changes == trace.changes
    assert np.array_equal(read_csv_recording(tmp_path / "trace.csv").command, trace.signals["u"])


def test_chatter_is_dealt_with_before_a_few_lost_samples():
    result = Recorded("wingrock", rho_u_inf=1e-3, u_rate_max=2000, loss=0.02, duration=5).assess()
    assert [each.kind for each in result.findings] == ["swings", "timing"]


@pytest.mark.parametrize(
    ("error", "first"),
    [
        (5.0 * np.cos(T), 10),
        (1.1 * np.cos(3.0 * T), 300),
        (0.8 + 0.5 * np.cos(3.0 * T), 600),
        (3.0 * np.cos(3.0 * T) + 0.3 * np.sin(150.0 * T), 300),
    ],
    ids=["wide", "narrow", "one-sided", "with chatter"],
)
def test_a_lasting_swing_has_not_settled_wherever_the_run_ends(error, first):
    assert {settling_time(T[:n], np.abs(error[:n]), 1.0) for n in range(first, len(T), 3)} == {None}


@pytest.mark.parametrize(
    "error",
    [
        9.0 * np.exp(-T),
        9.0 * np.exp(-0.5 * T) * np.cos(6.0 * T),
        9.0 * np.exp(-3.0 * np.where(T < 9.0, T, T - 9.0)),
    ],
    ids=["approach", "ringing", "knock"],
)
def test_an_error_that_dies_out_has_settled(error):
    last = T[np.abs(error) > 1.0][-1]
    assert settling_time(T, np.abs(error), 1.0) == pytest.approx(last, abs=0.01)
