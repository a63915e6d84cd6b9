"""A node for a script that asks other nodes for one thing after another."""

import sys
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from math import inf
from typing import Any

from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node

from apc_ros.errors import RunError
from apc_ros.nodes.process.runtime import ros_context, spin_until
from apc_ros.parameters.topics import STATE
from apc_ros.stop_signal import StopSignal


class Client:
    """Once `stop` is true, as a `StopSignal` is after a signal, a wait raises KeyboardInterrupt."""

    def __init__(self, name: str, stop: Any = False, namespace: str = "") -> None:
        self.node = Node(name, namespace=namespace, start_parameter_services=False)
        self.stop, self._executor = stop, SingleThreadedExecutor()
        self._executor.add_node(self.node)

    def wait(self, condition: Callable[[], Any], seconds: float = inf) -> bool:
        """Returns whether `condition` came to hold within `seconds`."""
        met = spin_until(self._executor, lambda: self.stop or condition(), seconds)
        if self.stop:
            raise KeyboardInterrupt
        return met

    def wait_anyway(self, condition: Callable[[], Any], seconds: float) -> None:
        """The same for what must be finished even after a signal."""
        spin_until(self._executor, condition, seconds)

    def sleep(self, seconds: float) -> None:
        self.wait(lambda: False, seconds)

    def first_message(self, kind: type, topic: str, seconds: float, *qos: Any) -> Any:
        """The first to come with any of these qualities of service, or None after `seconds`."""
        heard: list[Any] = []
        listeners = [self.node.create_subscription(kind, topic, heard.append, each) for each in qos]
        self.wait(lambda: heard, seconds)
        for each in listeners:
            self.node.destroy_subscription(each)
        return heard[0] if heard else None

    def published(self, ending: str) -> list[str]:
        """The topics with that `ending` that have a publisher."""
        names = dict(self.node.get_topic_names_and_types())
        return [
            each for each in names if each.endswith(ending) and self.node.count_publishers(each)
        ]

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
def connected(name: str, stop: Any = False, namespace: str = "") -> Iterator[Client]:
    """A client in a ROS context of its own."""
    with ros_context([]), closing(Client(name, stop, namespace)) as client:
        yield client


@contextmanager
def running(name: str) -> Iterator[Client]:
    """A script's client. A signal ends the block quietly, and a `RunError` ends the process."""
    stop = StopSignal()
    with connected(name, stop) as client, suppress(KeyboardInterrupt):
        try:
            yield client
        except RunError as error:
            if not stop:
                sys.exit(f"{name}: {error}")
