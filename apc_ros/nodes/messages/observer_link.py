"""What a controller and its observer tell each other, beside the estimates."""

from collections.abc import Callable, Sequence
from math import isfinite
from typing import NamedTuple

from rclpy.node import Node
from sensor_msgs.msg import JointState
from std_msgs.msg import UInt64

from apc_msgs.msg import ControllerRequest, ObserverReport
from apc_ros.nodes.messages.qos_and_stamps import LATCHED
from apc_ros.nodes.process.lifecycle import ManagedNode
from apc_ros.parameters import topics
from apc_ros.safety.faults import Event, Fault, Response
from apc_ros.safety.states import WAITING, Request


class Order(NamedTuple):
    """ControllerRequest's fields. `controller` is empty if only a `restart` token came."""

    request: Request
    controller: str = ""
    speed_scaling: float = 1.0


class Report(NamedTuple):
    """ObserverReport's fields. On the wire, a fault's message follows its code and a colon."""

    token: int = 0
    fault: Event | None = None
    held_back: Sequence[float] = ()
    delay: float = 0.0
    feedforward: Sequence[float] = ()


def beside_estimate(node: Node, leaf: str) -> str:
    """A pair that shares a remapped `estimate` shares these topics too, and nobody else does."""
    return f"{node.resolve_topic_name('estimate')}/{leaf}"


def _read_fault(message: ObserverReport) -> Event | None:
    code, _, text = message.fault.partition(": ")
    if code.upper() in Fault.__members__:
        return Event(Fault[code.upper()], message=text)
    kind = Fault.MISMATCH if message.loop_fault else Fault.OBSERVER_FAULT
    return kind.event(reason=message.fault) if message.fault else None


class ControllerEnd:
    """Sends orders, and each new token on the shared `restart` topic too.

    The pose of a retreat goes on a topic of its own, with the request's token as its `frame_id`.
    """

    def __init__(
        self, node: ManagedNode, names: list[str], on_report: Callable[[Report], None]
    ) -> None:
        self._names, self._on_report = names, on_report
        self._token = 0
        topic = beside_estimate(node, topics.REQUEST)
        self._requests = node.publisher(ControllerRequest, topic, LATCHED)
        self._retreats = node.publisher(JointState, beside_estimate(node, topics.RETREAT), LATCHED)
        self._restart = node.publisher(UInt64, topics.RESTART, LATCHED)
        topic = beside_estimate(node, topics.REPORT)
        node.subscribe(ObserverReport, topic, self._on_message, LATCHED)

    def send(self, order: Order) -> None:
        request = order.request
        if request.retreat:
            pose = JointState(name=self._names, position=list(request.retreat))
            pose.header.frame_id = str(request.token)
            self._retreats.publish(pose)
        self._requests.publish(
            ControllerRequest(
                controller=order.controller,
                name=self._names,
                token=request.token,
                state=request.state,
                fault=request.fault,
                saturated=list(request.saturated),
                speed_scaling=order.speed_scaling,
            )
        )
        if request.token != self._token:
            self._token = request.token
            self._restart.publish(UInt64(data=request.token))

    def _on_message(self, message: ObserverReport) -> None:
        if message.name == self._names:
            efforts = message.feedforward.tolist() * (len(message.feedforward) == len(self._names))
            held_back = message.held_back.tolist()
            self._on_report(
                Report(message.token, _read_fault(message), held_back, message.delay, efforts)
            )


class ObserverEnd:
    """Obeys the controller of the same joints, or the shared `restart` topic until it hears one."""

    def __init__(
        self, node: ManagedNode, names: list[str], on_order: Callable[[Order], None]
    ) -> None:
        self._names, self._on_order = names, on_order
        self._order: Order | None = None
        self._retreat = JointState()
        self._reports = node.publisher(
            ObserverReport, beside_estimate(node, topics.REPORT), LATCHED
        )
        topic = beside_estimate(node, topics.REQUEST)
        node.subscribe(ControllerRequest, topic, self._on_request, LATCHED)
        node.subscribe(JointState, beside_estimate(node, topics.RETREAT), self._on_retreat, LATCHED)
        node.subscribe(UInt64, topics.RESTART, self._on_restart, LATCHED)

    def send(self, report: Report) -> None:
        fault = report.fault
        self._reports.publish(
            ObserverReport(
                name=self._names,
                token=report.token,
                fault=f"{fault.code}: {fault.message}" if fault else "",
                loop_fault=fault is not None and fault.response is Response.OPEN_LOOP,
                held_back=list(report.held_back),
                delay=report.delay,
                feedforward=list(report.feedforward),
            )
        )

    def _on_request(self, message: ControllerRequest) -> None:
        if message.name == self._names:
            saturated = tuple(message.saturated) * (len(message.saturated) == len(self._names))
            request = Request(message.token, message.state, message.fault, saturated)
            self._order = Order(request, message.controller, message.speed_scaling)
            self._pass_on(self._order)

    def _on_retreat(self, message: JointState) -> None:
        is_whole = len(message.position) == len(self._names) and isfinite(sum(message.position))
        if message.name == self._names and is_whole:
            self._retreat = message
            if self._order:
                self._pass_on(self._order)

    def _pass_on(self, order: Order) -> None:
        """A fault's request and its pose may come in either order."""
        request, pose = order.request, self._retreat
        if request.fault and pose.header.frame_id == str(request.token):
            order = order._replace(request=request._replace(retreat=tuple(pose.position)))
        self._on_order(order)

    def _on_restart(self, message: UInt64) -> None:
        if not self._order:
            self._on_order(Order(Request(message.data, WAITING)))
