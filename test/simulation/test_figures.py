"""No legend covers data, and no text overlaps other text or leaves the figure."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from support import run

from apc_ros.recordings.trace import Trace
from apc_ros.reports import panes, style
from apc_ros.simulation.scenario import load_scenario


def tick_boxes(axis):
    low, high = sorted(axis.get_view_interval())
    ticks = axis.get_major_ticks(len(axis.get_majorticklocs()))
    return [each.label1.get_window_extent() for each in ticks if low <= each.get_loc() <= high]


def assert_legible(figure):
    figure.draw_without_rendering()
    plots = [each for each in figure.axes if each.get_visible() and each.axison]
    legends = figure.legends + [each.get_legend() for each in plots if each.get_legend()]
    boxes = [each.get_window_extent() for each in legends]
    for box, pane in itertools.product(boxes, plots):
        assert not box.padded(-1).overlaps(pane.bbox), pane.get_title("left")
    for pane in plots:
        assert not pane.yaxis.get_offset_text().get_text()
        for axis in (pane.xaxis, pane.yaxis):
            ticks = tick_boxes(axis)
            assert len(ticks) > 1, pane.get_title("left")
            assert not any(a.overlaps(b) for a, b in itertools.combinations(ticks, 2))
    assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())


@pytest.fixture
def figures(monkeypatch):
    drawn = []
    monkeypatch.setattr(style, "save", lambda figure, path: drawn.append(figure))
    return drawn


@pytest.mark.parametrize(("linear", "largest"), [(0.02, 5), (0.9, 30), (1e-9, 1e6), (3e-4, 4e-3)])
def test_a_signed_logarithmic_scale_has_room_for_its_labels(linear, largest):
    figure, ((pane,),) = style.grid(1, 1, "", (4.0, 1.8))
    pane.plot([-largest, largest])
    style.signed_log(pane, linear)
    assert_legible(figure)


def test_a_long_legend_and_tiny_values_keep_clear():
    figure, ((pane, _),) = style.grid(1, 2, "", (4.0, 3.0))
    for i in range(5):
        pane.plot([1000.25, 1000.5], [0, 1e-7 * i], label=f"a rather long name {i}")
    style.label(pane, "A title")
    assert_legible(figure)
    assert "2e−7" in [each.get_text() for each in pane.get_yticklabels()]


def test_the_bars_of_many_joints_keep_their_names_apart():
    errors = np.ones((2, 1)) * np.arange(30) * 1e-6
    trace = Trace([f"joint{i}" for i in range(30)], np.arange(2.0), {"error": errors})
    trace = replace(trace, settings=load_scenario("wingrock").settings)
    figure, ((pane,),) = style.grid(1, 1, "", (4.2, 2.2))
    panes.largest_errors(pane, trace, np.ones(2, dtype=bool))
    assert_legible(figure)
    assert pane.get_yticklabels()[-1].get_text() == "joint29"


def test_a_run_shows_its_final_error_at_its_own_scale_and_the_observers_funnel(apc, figures):
    assert apc("simulate", "wingrock", "--duration=8")[0] == 0
    (figure,) = figures
    assert_legible(figure)
    titled = {each.get_title("left").split(" of ")[0]: each for each in figure.axes}
    assert 0.009 < max(map(abs, titled["Final error"].get_ylim())) < 0.012
    assert titled["Estimation error"].get_visible()


def test_the_trace_has_the_observers_funnel_around_its_error(tmp_path):
    run("wingrock", duration=0.5).write_csv(tmp_path / "trace.csv")
    trace = Trace.read_csv(tmp_path / "trace.csv")
    assert trace["r"] == pytest.approx(0.01 + 1.99 * np.exp(-2.0 * (trace.t + 0.002)))
    assert 0.1 < np.abs(trace["estimation_error"] / trace["r"]).max() < 1.0


def test_a_comparison_is_legible_and_scaled_to_the_runs_that_did_not_diverge(apc, figures):
    flags = ["--rival=pid", "--set=pid.kp=-9", "--set=pid.ki=0", "--set=pid.kd=-9"]
    flags += ["--sweep=initial_state=[1,0,0],[0.5,0.25,0]", "--set=sample_period=0.005"]
    assert apc("simulate", "wingrock", "--duration=6", *flags)[0] == 0
    assert_legible(figures[0])
    output = figures[0].axes[0]
    assert max(np.abs(each.get_ydata()).max() for each in output.lines) > 5.0
    assert max(map(abs, output.get_ylim())) < 2.0
