"""Open rqt_plot on the fields in the arguments. Those of a plan become the paper's picture."""

import os
import sys
import threading
import time
from contextlib import suppress
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import QoSProfile
from rclpy.signals import SignalHandlerOptions

from apc_msgs.msg import CommandLimits, ControllerState, PlantState
from apc_ros.bringup.tools.plot_curves import Picture, Sources
from apc_ros.nodes.messages.qos_and_stamps import LATCHED
from apc_ros.stop_signal import StopSignal

_PATIENCE = 15.0
# Outlasts a slow redraw.
_DEEP = QoSProfile(depth=5000)


class _PlotNode(Node):
    def get_topic_names_and_types(self, no_demangle: bool = False) -> list[tuple[str, list[str]]]:
        """Without actions' topics, for each of which rqt_plot would log an error."""
        found = super().get_topic_names_and_types(no_demangle)
        return [each for each in found if "/_action/" not in each[0]]


def main() -> None:
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    node = _PlotNode(f"apc_plot_{os.getpid()}", start_parameter_services=False)
    if sources := Sources.from_fields(sys.argv[1:]):
        _show_picture(node, sources)
    else:
        _show_fields(node)


def _show_picture(node: Any, sources: Sources) -> None:
    stop = StopSignal()
    from python_qt_binding.QtWidgets import QApplication

    application = QApplication(["rqt_plot"])
    from apc_ros.bringup.tools.plot_window import PlotWindow

    picture = Picture(sources.axis)
    window = PlotWindow(node, picture, sources.state, lambda: bool(stop))
    if stop:
        return
    window.show()
    application.processEvents()

    def on_state(message: ControllerState) -> None:
        picture.add_state(message)
        if sources.error == sources.state:
            picture.add_error(message)

    limits = f"{sources.state.removesuffix('state')}limits"
    node.create_subscription(CommandLimits, limits, picture.add_limits, LATCHED)
    node.create_subscription(ControllerState, sources.state, on_state, _DEEP)
    if sources.error != sources.state:  # Last: a simulator starts once this has a listener.
        node.create_subscription(PlantState, sources.error, picture.add_error, _DEEP)
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    closed = threading.Event()

    def listen() -> None:
        while not closed.is_set():
            executor.spin_once(timeout_sec=0.1)

    listener = threading.Thread(target=listen)
    listener.start()
    try:
        if window.isVisible():
            application.exec()
    finally:
        closed.set()
        listener.join()
        rclpy.try_shutdown()


def _show_fields(node: Any) -> None:
    """rqt_plot drops a field whose topic it has not discovered by the time its window is built.

    It uses a context that is already running, and so what that has discovered.
    """
    from rqt_plot.main import main as rqt_plot

    topics = {field.rpartition("/")[0] for field in sys.argv[1:]}
    deadline = time.monotonic() + _PATIENCE
    while time.monotonic() < deadline and not all(map(node.count_publishers, topics)):
        time.sleep(0.05)
    sys.exit(rqt_plot())


if __name__ == "__main__":
    with suppress(KeyboardInterrupt):
        main()
