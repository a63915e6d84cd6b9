"""The private names of rclpy and rqt_plot that we rely on still do what we need."""

import pytest
from rclpy.lifecycle import LifecycleNode
from rclpy.parameter import Parameter
from std_msgs.msg import String

from apc_ros.bringup.tools import rqt_private
from apc_ros.nodes.messages.qos_and_stamps import LATCHED
from apc_ros.nodes.process import rclpy_private


@pytest.fixture
def node(bench):
    node = LifecycleNode("private", parameter_overrides=[Parameter("undeclared", value=3)])
    yield node
    node.destroy_node()
    rclpy_private.state_machine(node).destroy_when_not_in_use()


def test_rclpy_shows_its_overrides_and_its_state_machine(node):
    assert rclpy_private.parameter_overrides(node)["undeclared"] == 3
    assert rclpy_private.change_state_service(node).srv_name.endswith("/change_state")
    machine = rclpy_private.state_machine(node)
    assert machine.current_state[1] == "unconfigured"
    assert (1, "configure") in [each[:2] for each in machine.available_transitions]


def test_a_polled_subscription_needs_no_executor(bench, node):
    node.create_publisher(String, "polled", LATCHED).publish(String(data="a"))
    polled, taken = rclpy_private.polled_subscription(node, String, "polled", LATCHED), []
    bench.wait(lambda: taken.append(polled.take_message(String, False)) or any(taken))
    polled.destroy_when_not_in_use()
    assert next(filter(None, taken))[0].data == "a"


def test_rqt_plot_has_its_start_time_and_its_canvas(node, monkeypatch):
    pytest.importorskip("rqt_plot")
    monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")
    from python_qt_binding.QtWidgets import QApplication

    application = QApplication.instance() or QApplication([])
    from rqt_plot.data_plot import DataPlot
    from rqt_plot.plot_widget import PlotWidget

    widget = PlotWidget(node)
    plot = DataPlot(widget)
    widget.switch_data_plot_widget(plot)
    names = set(vars(widget))
    rqt_private.set_start_time(widget, 12.5)
    assert set(vars(widget)) == names and 12.5 in vars(widget).values()
    assert bool(rqt_private.matplotlib_canvas(plot)) == (plot.getTitle() == "MatPlot")
    application.processEvents()
