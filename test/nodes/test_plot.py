"""The curves of `plot:=true`, and the PlotJuggler layout."""

import re
from xml.etree import ElementTree

import numpy as np
from support import ROOT

from apc_msgs.msg import AdaptationState, CommandLimits, ControllerState, MotionState, PlantState
from apc_ros.bringup.launch_arguments import read_arguments
from apc_ros.bringup.tools.plot_curves import HISTORY, Picture, Series
from apc_ros.nodes.messages.qos_and_stamps import set_stamp


def feed(picture, t, rho, tracking=True):
    """A sample of two joints, of which the second is plotted."""
    values = {"s": 0.5 * rho, "rho_u": rho, "u": 1.0, "u_max": 2.0, "error_bound": 0.025}
    state = ControllerState(
        name=["a", "b"], tracking=tracking, **{k: [99.0, v] for k, v in values.items()}
    )
    plant = PlantState(error=[99.0, 0.01])
    for message, add in ((state, picture.add_state), (plant, picture.add_error)):
        set_stamp(message.header.stamp, 10**18 + round(t * 1e9))
        add(message)


def test_each_signal_lies_between_two_edges_on_one_time_axis():
    picture = Picture(1)
    feed(picture, 0.0, 4.0)
    feed(picture, 0.5, 2.0)
    (t, s), (edge_t, edges) = picture.funnel.curves(10.0)
    assert (t.tolist(), s.tolist(), picture.joint) == ([0.0, 0.5], [2.0, 1.0], "b")
    np.testing.assert_array_equal(edges, [4.0, 2.0, np.nan, -2.0, -4.0])
    assert edge_t.tolist() == [0.0, 0.5, 0.5, 0.5, 0.0]
    assert picture.error.curves(10.0)[0][0].tolist() == [0.0, 0.5]
    assert np.nanmin(picture.command.curves(10.0)[1][1]) == -2.0


def test_a_one_sided_command_is_drawn_above_its_own_lower_limit():
    picture = Picture(1)
    for t, u_min in ((0.0, 0.0), (0.5, 0.25)):
        picture.add_limits(CommandLimits(u_min=[-9.0, u_min]))
        feed(picture, t, 4.0)
    np.testing.assert_array_equal(picture.command.curves(10.0)[1][1], [2.0, 2.0, np.nan, 0.25, 0.0])


def test_a_settled_funnel_fills_its_pane_while_the_wide_start_is_still_in_view():
    picture = Picture(1)
    feed(picture, 0.0, 5.0)
    assert picture.funnel.height() > 5.0
    feed(picture, 5.0, 0.05)
    feed(picture, 5.1, 7.0, tracking=False)
    assert 0.05 < picture.funnel.height() < 0.1
    np.testing.assert_array_equal(picture.funnel.curves(10.0)[0][1], [2.5, 0.025, np.nan])


def test_a_series_is_bounded_and_starts_anew_when_the_clock_is_reset():
    series = Series()
    for t in range(200):
        series.add(t, 1.0)
    assert len(series.latest(1e9)[0]) == HISTORY + 1
    series.add(0.0, 2.0)
    assert series.latest(1e9)[1].tolist() == [2.0]


def test_the_plotjuggler_layout_names_only_recorded_fields_and_its_own_lower_edges():
    kinds = {"state": ControllerState, "motion": MotionState, "adaptation": AdaptationState}
    recorded = read_arguments(None, {"params": "arm"}).plan.recorded_topics()
    layout = ElementTree.parse(ROOT / "config/plotjuggler_arm.xml")
    derived = {each.get("name"): each.findtext("linked_source") for each in layout.iter("snippet")}
    curves = [each.get("name") for each in layout.iter("curve")]
    assert set() < set(derived) < set(curves)
    for curve in curves:
        source = derived.get(curve, curve)
        topic, field, index = re.fullmatch(r"(.*)/(\w+)(\[\d\])?", source).groups()
        assert topic in recorded
        kind = kinds[topic.rpartition("/")[2]].get_fields_and_field_types()[field]
        assert kind.startswith("sequence") == bool(index)
    for splitter in layout.iter("DockSplitter"):  # PlotJuggler indexes by these unchecked.
        assert int(splitter.get("count")) == len(splitter) == len(splitter.get("sizes").split(";"))
