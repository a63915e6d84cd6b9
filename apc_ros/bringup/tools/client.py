"""A node for a script that asks other nodes for one thing after another."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from time import monotonic
from typing import Any

from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node

from apc_ros.errors import RunError
from apc_ros.nodes.process.runtime import ros_context
from apc_ros.parameters.topics import STATE
from apc_ros.stop_signal import StopSignal


class Client:
    """Once a signal has come, each method raises KeyboardInterrupt."""

    def __init__(self, name: str, stop: Any = False) -> None:
        self.node, self._stop, self._executor = Node(name), stop, SingleThreadedExecutor()
        self._executor.add_node(self.node)

    def wait(self, condition: Callable[[], Any]) -> None:
        while not self._stop and not condition():
            self._executor.spin_once(timeout_sec=0.05)
        if self._stop:
            raise KeyboardInterrupt

    def sleep(self, seconds: float) -> None:
        until = monotonic() + seconds
        self.wait(lambda: monotonic() > until)

    def result(self, future: Any) -> Any:
        self.wait(future.done)
        return future.result()

    def call(self, kind: type, service: str, request: Any) -> Any:
        client = self.node.create_client(kind, service)
        try:
            self.wait(client.service_is_ready)
            return self.result(client.call_async(request))
        finally:
            self.node.destroy_client(client)

    def require_one_controller(self) -> None:
        """A goal or a reset goes to every controller of that name, and another may hold a robot."""
        if self.node.count_publishers(STATE) > 1:
            raise RunError(
                "another apc_controller is running, and would take the example's goals and "
                "resets: start the example with a ROS_DOMAIN_ID of its own"
            )

    def close(self) -> None:
        self._executor.shutdown()
        self.node.destroy_node()


@contextmanager
def running(name: str) -> Iterator[Client]:
    """A client in a ROS context of its own. A signal ends the block quietly."""
    stop = StopSignal()
    with ros_context([]), suppress(KeyboardInterrupt):
        client = Client(name, stop)
        try:
            yield client
        except RunError as error:
            if not stop:
                sys.exit(f"{name}: {error}")
        finally:
            client.close()
