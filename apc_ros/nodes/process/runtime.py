"""Start and end rclpy, leaving the signals to us."""

import gc
import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import inf
from time import monotonic
from typing import Any

import rclpy
from rclpy.experimental import EventsExecutor
from rclpy.signals import SignalHandlerOptions

from apc_ros.errors import InputError
from apc_ros.nodes.process.realtime import make_ordinary


@contextmanager
def ros_context(arguments: list[str] | None = None, domain: int | None = None) -> Iterator[None]:
    # rclpy's own handlers would end the context before the last command is out.
    try:
        rclpy.init(args=arguments, domain_id=domain, signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise InputError(" ".join(str(error).split())) from None
    try:
        yield
    finally:
        rclpy.try_shutdown()


def log_through(node: Any, package: str) -> None:
    """Put the warnings of a `package` that knows no ROS into the node's log, and so on /rosout."""
    log = node.get_logger()

    class Forward(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            log.warning(record.getMessage())

    logging.getLogger(package).addHandler(Forward())


def spin_until(executor: Any, condition: Callable[[], Any], seconds: float = inf) -> bool:
    """Serve the executor's nodes until `condition` holds. Returns False if `seconds` ran out."""
    deadline = monotonic() + seconds
    while not (met := condition()) and monotonic() < deadline:
        executor.spin_once(timeout_sec=0.02)
    return bool(met)


@contextmanager
def spinning(*nodes: Any) -> Iterator[Any]:
    """An executor for `nodes`, which are destroyed afterwards. Drive it with `spin_once`."""
    executor = EventsExecutor()
    for node in nodes:
        executor.add_node(node)
    # What start-up allocated lives for good. A full collection over it would stall a sample.
    gc.freeze()
    try:
        yield executor
    finally:
        # As it ends, Fast DDS busy-waits for its own threads. At priority, they might never run.
        make_ordinary(0)
        executor.shutdown()
        for node in nodes:
            node.destroy_node()
