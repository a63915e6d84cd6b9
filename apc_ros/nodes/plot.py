"""Open rqt_plot on the fields in the arguments, once their topics can be seen.

rqt_plot drops a field whose topic it has not discovered by the time its window is built, and DDS
can take seconds. It uses a context that is already running, and so what that has discovered.
"""

import sys
import time
from contextlib import suppress

import rclpy
from rclpy.signals import SignalHandlerOptions

_PATIENCE = 15.0


def main() -> None:
    from rqt_plot.main import main as rqt_plot

    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    node = rclpy.create_node("apc_plot")
    topics = {field.rpartition("/")[0] for field in sys.argv[1:]}
    deadline = time.monotonic() + _PATIENCE
    while time.monotonic() < deadline and not all(map(node.count_publishers, topics)):
        time.sleep(0.05)
    rqt_plot()


if __name__ == "__main__":
    with suppress(KeyboardInterrupt):
        main()
