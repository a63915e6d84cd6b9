"""Listen to a running driver. This node has no publisher that a driver could hear."""

import os
import re
import time
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, cast

from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64

from apc_ros.bringup.joint_stream import JointStream
from apc_ros.bringup.probe_findings import Inlet, Survey
from apc_ros.errors import RunError
from apc_ros.nodes.messages.qos_and_stamps import nanoseconds
from apc_ros.nodes.messages.remote_parameters import RemoteParameters
from apc_ros.nodes.process.runtime import spin_until
from apc_ros.parameters.topics import COMMAND_TYPES

_ANY_DRIVER = QoSProfile(depth=1000, reliability=ReliabilityPolicy.BEST_EFFORT)
_COMMAND_TYPES = {kind: name for name, kind in COMMAND_TYPES.items()}
_MEASUREMENTS = {COMMAND_TYPES["joint_state"]: JointState, COMMAND_TYPES["float64"]: Float64}
# Topics that carry something other than measurements.
_COMMANDS = re.compile(r"(command|cmd)[^/]*$")
_OUR_INPUTS = re.compile(r"/(joint_targets|joint_errors|feedforward|reference|target)$")
# Command types that count only on a topic that is named like a command.
_BY_NAME = ("float64_multi_array", "joint_state")
# Nodes whose subscriptions drive nothing.
_BYSTANDERS = re.compile(r"apc_|ppo_observer|rosbag2_|_ros2cli_|rqt_|plotjuggler")
_WIRING = ("joints", "interface_name", "interface", "command_interfaces")
_ANSWER = 5.0  # s that a busy node is given to say what those parameters are.
_LOOK = 0.2  # s between two looks for new topics.


class ProbeNode(Node):
    """Hears every JointState and Float64 topic under `namespace`, or `topic` alone."""

    def __init__(self, namespace: str, topic: str = "") -> None:
        super().__init__(
            f"apc_probe_{os.getpid()}",
            namespace=namespace,
            enable_rosout=False,
            start_parameter_services=False,
        )
        self._only = topic and self.resolve_topic_name(topic)
        self._heard: set[str] = set()
        self._streams: dict[tuple[str, frozenset[str]], JointStream] = {}

    def survey(self, executor: Any, seconds: float, wait: float) -> Survey:
        """Wait up to `wait` for a first message, then listen for `seconds`."""
        self._executor = executor
        looking = self.create_timer(_LOOK, self._subscribe)
        if not spin_until(executor, lambda: self._streams, wait):
            where = ", ".join(sorted(self._heard)) or self._only or f"under {self.get_namespace()}"
            raise RunError(
                f"no measurements came in {wait:g} s ({where}): is the driver running, "
                f"and on ROS_DOMAIN_ID {self.context.get_domain_id()}?"
            )
        spin_until(executor, lambda: False, seconds)
        looking.cancel()
        for subscription in list(self.subscriptions):
            self.destroy_subscription(subscription)
        published = [name for name, _ in self._topics() if self.count_publishers(name)]
        published += ["/clock"] * bool(self.count_publishers("/clock"))
        streams = list(self._streams.values())
        return Survey(self.get_namespace(), streams, list(self._inlets()), published)

    def _topics(self) -> list[tuple[str, list[str]]]:
        prefix = self.get_namespace().rstrip("/") + "/"
        return [
            (name, kinds)
            for name, kinds in self.get_topic_names_and_types()
            if name.startswith(prefix) or name == self._only
        ]

    def _subscribe(self) -> None:
        for name, kinds in self._topics():
            measured = not (_COMMANDS.search(name) or _OUR_INPUTS.search(name))
            wanted = name == self._only if self._only else measured
            kind = _MEASUREMENTS.get(" ".join(kinds))
            if wanted and kind and name not in self._heard and self.count_publishers(name):
                self._heard.add(name)
                on_message = self._on_joints if kind is JointState else self._on_float
                self.create_subscription(kind, name, partial(on_message, name), _ANY_DRIVER)

    def _on_float(self, topic: str, message: Float64) -> None:
        self._add(topic, {"": message.data}, 0)

    def _on_joints(self, topic: str, message: JointState) -> None:
        positions = dict(zip(message.name, message.position, strict=False))
        if positions and "" not in positions and len(positions) == len(message.name):
            self._add(topic, positions, nanoseconds(message.header.stamp))

    def _add(self, topic: str, positions: dict[str, float], stamp: int) -> None:
        key = topic, frozenset(positions)
        stream = self._streams.setdefault(key, JointStream(topic, tuple(positions)))
        stream.stamps.append(stamp)
        stream.arrivals.append(time.monotonic_ns())
        stream.positions.append([positions[joint] for joint in stream.joints])

    def _inlets(self) -> Iterator[Inlet]:
        for name, kinds in self._topics():
            kind = _COMMAND_TYPES.get(kinds[0])
            if not kind or (kind in _BY_NAME and not _COMMANDS.search(name)):
                continue
            takers = self.get_subscriptions_info_by_topic(name)
            if taker := next((t for t in takers if not _BYSTANDERS.match(t.node_name)), None):
                said, node = {}, f"{taker.node_namespace.rstrip('/')}/{taker.node_name}"
                if kind in ("float64_multi_array", "joint_trajectory"):  # Only the taker knows.
                    said = self._ask(node, _WIRING)
                joints = tuple(found) if isinstance(found := said.get("joints"), list) else ()
                interface = said.get("interface_name") or said.get("interface")
                if kind == "joint_trajectory":
                    if not said.get("command_interfaces"):
                        continue  # It is no joint_trajectory_controller.
                    interface = min(said["command_interfaces"], key=_first_choice)
                has_pd = kind == "joint_trajectory" and interface == "effort"
                yield Inlet(
                    name,
                    kind,
                    joints,
                    interface if isinstance(interface, str) else "",
                    bool(self.count_publishers(name)),
                    self._pd(node, joints) if has_pd else (),
                )

    def _pd(self, node: str, joints: Sequence[str]) -> tuple[tuple[float, float], ...]:
        """A trajectory controller's stiffness and damping, if it has both for every joint."""
        names = [(f"gains.{joint}.p", f"gains.{joint}.d") for joint in joints]
        said = self._ask(node, [name for pair in names for name in pair])
        gains = tuple((said.get(p), said.get(d)) for p, d in names)
        is_set = all(isinstance(gain, float) and gain > 0.0 for pair in gains for gain in pair)
        return cast(tuple[tuple[float, float], ...], gains) if is_set else ()

    def _ask(self, node: str, names: Sequence[str]) -> dict[str, Any]:
        if f"{node}/get_parameters" not in dict(self.get_service_names_and_types()):
            return {}
        remote = RemoteParameters(self, node, [[name] for name in names])
        spin_until(self._executor, lambda: remote.ask() and remote.is_answered, _ANSWER)
        return remote.values


def _first_choice(interface: str) -> bool:
    """A controller that has several interfaces follows the positions."""
    return interface != "position"
