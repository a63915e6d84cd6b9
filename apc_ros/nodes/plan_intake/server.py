"""The process that takes plans in for an observer. Decoding a long one would stall its samples."""

import signal
import socket
import sys
import time
from functools import partial
from typing import Any

from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import QoSProfile
from trajectory_msgs.msg import JointTrajectory

from apc_ros.errors import InputError
from apc_ros.nodes.messages.qos_and_stamps import has_control_msgs, nanoseconds
from apc_ros.nodes.plan_intake.channel import Channel
from apc_ros.nodes.plan_intake.protocol import Cancel, Offer, Progress, Ready, Setup
from apc_ros.nodes.plan_intake.reading import read_plan
from apc_ros.nodes.process.runtime import ros_context
from apc_ros.reference import smoothing

# Reliable, since a plan is sent once.
_PLANS = QoSProfile(depth=10)
# After the observer has gone, results get this long, s, to reach their clients.
_FAREWELL = 0.2
# A stream gets the same warning only this often, s.
_QUIET = 5.0


class PlanServer(Node):
    """Checks and prepares each plan, and hands it on through `channel`."""

    def __init__(self, name: str, namespace: str, end: socket.socket) -> None:
        super().__init__(
            name, namespace=namespace, start_parameter_services=False, use_global_arguments=False
        )
        self._setup: Setup | None = None
        self._warned = "", 0.0
        self._topics: list[Any] = []
        self.action: Any = None
        self.channel = Channel(end, self.create_guard_condition(self._on_mail).trigger)

    def _on_mail(self) -> None:
        for message in self.channel.received():
            if isinstance(message, Setup):
                self._set_up(message)
            elif isinstance(message, Progress) and self.action:
                self.action.on_progress(message)

    def _set_up(self, setup: Setup) -> None:
        before, self._setup = self._setup, setup
        if before is None:
            self._subscribe(setup.simulator_topic, shares=False)
            self._subscribe(setup.shared_topic, shares=True)
        if before is None or (before.topic, before.action) != (setup.topic, setup.action):
            if before:
                self.destroy_subscription(self._topics.pop())
            self._subscribe(setup.topic, shares=False)
            self._serve(setup)
            self.channel.send(Ready())
        elif self.action:
            self.action.setup = setup

    def _subscribe(self, topic: str, *, shares: bool) -> None:
        callback = partial(self._on_trajectory, shares)
        self._topics.append(self.create_subscription(JointTrajectory, topic, callback, _PLANS))

    def _serve(self, setup: Setup) -> None:
        if has_control_msgs():
            from apc_ros.nodes.plan_intake.action import PlanAction

            if self.action:
                self.action.destroy()
            self.action = PlanAction(self, setup, self.channel)

    def _on_trajectory(self, shares: bool, message: JointTrajectory) -> None:
        assert self._setup
        if not message.points:
            self.channel.send(Cancel(0))
            return
        try:
            plan = read_plan(message, self._setup.names, self._setup.limits, shares=shares)
        except InputError as error:
            self.get_logger().error(f"trajectory refused: {error}")
            return
        if plan.warnings:
            text = "; ".join(plan.warnings)
            if text != self._warned[0] or time.monotonic() > self._warned[1]:
                self._warned = text, time.monotonic() + _QUIET
                self.get_logger().warning(f"trajectory changed: {text}")
        self.channel.send(Offer(0, plan, nanoseconds(message.header.stamp)))


def main(name: str, namespace: str, domain: str, descriptor: str) -> None:
    # The observer ends us by closing the channel, once its last goal has a result.
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)
    smoothing.preload()
    with ros_context([], int(domain)):
        node = PlanServer(name, namespace, socket.socket(fileno=int(descriptor)))
        executor = SingleThreadedExecutor()
        executor.add_node(node)
        while not node.channel.closed:
            executor.spin_once()
        if node.action and node.action.has_served:
            executor.spin_once(timeout_sec=0.0)
            node.action.abort_all("the controller has shut down")
            until = time.monotonic() + _FAREWELL
            while time.monotonic() < until:
                executor.spin_once(timeout_sec=0.02)
        node.channel.close()
        node.destroy_node()


if __name__ == "__main__":
    main(*sys.argv[1:])
