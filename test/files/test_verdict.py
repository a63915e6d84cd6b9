"""The report leads with a verdict, in its text and in its figure."""

import dataclasses
import json

import numpy as np
import pytest
from plan_support import PLAN, RUSHED
from report_support import Recorded, draw_log, summarise_log
from support import needs

from apc_ros.recordings.bag_traces import read_traces
from apc_ros.reports.advice import assess
from apc_ros.reports.signal_figure import plot_details
from apc_ros.reports.verdict import judge

pytestmark = needs("rosbags")


def at(t, act):
    return lambda world, group: act(group) if abs(world.t - t) < 1e-6 else None


FAULT = {**PLAN, "meddle": at(0.5, lambda group: group.stop("elbow is blocked"))}
CANCEL = {**PLAN, "meddle": at(0.5, lambda group: group.cancel())}
# The scenario, its changes, words of the verdict, and the title of the last plot.
RUNS = {
    "good": ("hobby_arm", PLAN, "The run went well", "Position of base"),
    "chatter": ("wingrock_sweep", {"duration": 5}, "First, raise rho_u_inf", "Close-up"),
    "fault": ("hobby_arm", FAULT, "The run failed", "Position of elbow around the fault"),
    "late": ("hobby_arm", RUSHED, "but the plan was slowed", "How late"),
    "gaps": ("hobby_arm", {"loss": 0.05}, "First, check the network", "Time between"),
    "canceled": ("hobby_arm", CANCEL, "canceled or aborted at 0.52 s", "Position"),
    "unsettled": ("wingrock", {"duration": 0.5}, "record for longer", "Error of the axis"),
}


def log_of(name, **changes):
    (log,) = read_traces(Recorded(name, **changes))
    return log


@pytest.fixture
def figures(monkeypatch):
    drawn = []
    monkeypatch.setattr("apc_ros.reports.style.save", lambda figure, path: drawn.append(figure))
    return drawn


@pytest.mark.parametrize("case", RUNS)
def test_text_and_figure_lead_with_the_verdict(case, figures, tmp_path):
    name, changes, words, title = RUNS[case]
    log = log_of(name, **changes)
    result = assess(log)
    verdict = judge(log, result)
    sizes = {joint: m["max_abs_target_error"] for joint, m in result.joints.items()}
    assert verdict.largest_error == sizes[verdict.joint] == max(sizes.values())
    assert verdict.went_well == (case == "good")
    assert words in verdict.text
    assert f"{verdict.largest_error:.3g} {verdict.unit}" in verdict.text
    assert summarise_log(log, result)[0] == verdict.text

    draw_log(tmp_path / "report.png", log)
    (figure,) = figures
    assert figure.texts[0].get_text().split() == verdict.text.split()
    assert len(figure.axes) == (3 if len(log.names) == 1 else 4)
    assert figure.axes[-1].get_title("left").startswith(title)


@pytest.mark.parametrize("reset_at", [0.9, 99.0])
def test_a_reset_is_advised_only_while_the_fault_stands(reset_at):
    reset = at(reset_at, lambda group: group.reset())
    log = log_of("hobby_arm", **PLAN, meddle=lambda *both: FAULT["meddle"](*both) or reset(*both))
    text = judge(log, assess(log)).text
    assert "remove the cause" in text
    assert ("reset service" in text) == (reset_at > log.t[-1])
    assert ("tracking again from 0.920 s" in text) == (reset_at < log.t[-1])


@pytest.mark.parametrize("count", [1, 2, 3, 5])
def test_long_faults_stay_on_the_detailed_figure(count, figures, tmp_path):
    faults = [(10 * k, "shoulder_pan_joint sent no measurement. " * 20) for k in range(count)]
    plot_details(
        tmp_path / "b.png", dataclasses.replace(log_of("wingrock", duration=0.5), faults=faults)
    )
    (figure,) = figures
    figure.draw_without_rendering()
    (text,) = figure.axes[-1].texts
    assert all(figure.bbox.contains(*corner) for corner in text.get_window_extent().corners())


def test_the_timing_plot_claims_no_interval_while_the_controller_is_stopped(figures, tmp_path):
    log = log_of("hobby_arm", **FAULT)
    plot_details(tmp_path / "b.png", log)
    (pane,) = (each for each in figures[0].axes if each.get_title("left") == "Time between samples")
    t, intervals = pane.lines[0].get_data()
    assert (np.isnan(intervals) == (t >= log.t[log.faults[0][0]])).all()
    assert "not tracking, so not measured" in pane.get_legend_handles_labels()[1]


def test_the_table_says_what_its_last_error_and_its_saturation_cover():
    log = log_of("wingrock_saturation", duration=3)
    text = "\n".join(summarise_log(log, assess(log)))
    assert "largest in the last 1.5 s" in text
    assert '"saturated" is the share of the whole run' in text


def test_every_axis_has_a_unit(figures, tmp_path):
    log = log_of("hobby_arm", **PLAN)
    draw_log(tmp_path / "a.png", log)
    plot_details(tmp_path / "b.png", log)
    for pane in (each for figure in figures for each in figure.axes):
        if pane.get_visible() and pane.axison:
            names = [each.get_text() for each in pane.get_yticklabels()] == log.names
            assert pane.get_xlabel() and (names or pane.get_ylabel()), pane.get_title("left")
    assert figures[0].axes[0].get_ylabel().endswith("rad or m")


def test_a_run_with_no_measured_error_claims_none():
    log = log_of("hobby_arm", **FAULT)
    result = assess(log)
    blank = log.signals | {"error": log.signals["error"] * float("nan")}
    del blank["target"]
    text = judge(dataclasses.replace(log, signals=blank, plan=None), result).text
    assert "no measured error" in text


def test_a_joints_name_stays_text(tmp_path):
    names = [r"$\nonsense{$", "_hidden$x^$", "(" + "long" * 40]
    log = dataclasses.replace(log_of("hobby_arm", **FAULT), names=names)
    draw_log(tmp_path / "a.png", log)
    plot_details(tmp_path / "b.png", log)


def test_the_command_writes_both_figures_and_overwrites_neither(apc, refusal, tmp_path):
    assert apc("simulate", "wingrock", "--duration", 0.2, "--bag", "bag", "--out", "s")[0] == 0
    status, output, errors = apc("report", "bag", "--out", "r")
    (reported,) = json.loads((tmp_path / "r/metrics.json").read_text())["controllers"]
    assert (status, errors, output.splitlines()[0]) == (0, "", reported["verdict"]["text"])
    for name in ("metrics.json", reported["figure"]):
        (tmp_path / "r" / name).unlink()
    assert "report-details.png exists" in refusal("report", "bag", "--out", "r")
