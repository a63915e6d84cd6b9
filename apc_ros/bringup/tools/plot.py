"""Show one joint in rqt_plot's panes. The arguments are those of `Plan.plot_arguments`."""

import os
import sys
import threading
from contextlib import suppress

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import QoSProfile
from rclpy.signals import SignalHandlerOptions

from apc_msgs.msg import CommandLimits, ControllerState, PlantState
from apc_ros.bringup.tools.plot_curves import Picture
from apc_ros.nodes.messages.qos_and_stamps import LATCHED
from apc_ros.nodes.process.runtime import spin_until
from apc_ros.stop_signal import StopSignal

_DEEP = QoSProfile(depth=5000)  # Messages. That outlasts a slow redraw.


class _PlotNode(Node):
    def get_topic_names_and_types(self, no_demangle: bool = False) -> list[tuple[str, list[str]]]:
        """Without actions' topics, for each of which rqt_plot would log an error."""
        found = super().get_topic_names_and_types(no_demangle)
        return [each for each in found if "/_action/" not in each[0]]


def main(state: str, limits: str, error: str, axis: str) -> None:
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    node = _PlotNode(f"apc_plot_{os.getpid()}", start_parameter_services=False)
    stop = StopSignal()
    from python_qt_binding.QtWidgets import QApplication

    application = QApplication(["rqt_plot"])
    from apc_ros.bringup.tools.plot_window import PlotWindow

    picture = Picture(int(axis))
    window = PlotWindow(node, picture, state, lambda: bool(stop))
    if stop:
        return
    window.show()
    application.processEvents()

    def on_state(message: ControllerState) -> None:
        picture.add_state(message)
        if error == state:
            picture.add_error(message)

    node.create_subscription(CommandLimits, limits, picture.add_limits, LATCHED)
    node.create_subscription(ControllerState, state, on_state, _DEEP)
    if error != state:  # Last: a simulator starts once this has a listener.
        node.create_subscription(PlantState, error, picture.add_error, _DEEP)
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    closed = threading.Event()

    listener = threading.Thread(target=spin_until, args=(executor, closed.is_set))
    listener.start()
    try:
        if window.isVisible():
            application.exec()
    finally:
        closed.set()
        listener.join()
        rclpy.try_shutdown()


if __name__ == "__main__":
    with suppress(KeyboardInterrupt):
        main(*sys.argv[1:])
