"""A lifecycle node's `change_state` service, made safe for a node that holds an arm."""

from collections.abc import Callable
from functools import partial
from typing import Any

from lifecycle_msgs.srv import ChangeState
from rclpy.clock import Clock, ClockType

from apc_ros.nodes.process.rclpy_private import change_state_service, state_machine


class TransitionService:
    """Refuses a transition that is not available, and holds one back until `leave` returns True.

    rclpy's own handler ends the process on the first, and has no way to do the second.
    """

    def __init__(self, node: Any, leave: Callable[[], bool]) -> None:
        self._node, self._leave = node, leave
        service = change_state_service(node)
        self._change = service.callback
        self._take_over(service)
        self._request: Any = None
        self._response: Any = None
        self._reply: tuple[Any, Any] = (None, None)
        self._timer = node.create_timer(
            0.01, self._look, None, Clock(clock_type=ClockType.STEADY_TIME)
        )
        self._timer.cancel()

    def serve(self, name: str) -> None:
        """Offer the same service under a second name."""
        self._take_over(self._node.create_service(ChangeState, name, self._change))

    def _take_over(self, service: Any) -> None:
        service.callback = self._on_request
        service.send_response = partial(self._on_response, service.send_response)

    def _on_request(self, request: Any, response: Any) -> Any:
        asked, machine = request.transition, state_machine(self._node)
        if self._request or not any(
            label == asked.label if asked.label else number == asked.id
            for number, label, *_ in machine.available_transitions
        ):
            state = "being deactivated" if self._request else machine.current_state[1]
            self._node.get_logger().warning(
                f"transition {asked.label or asked.id} refused, since the node is {state}"
            )
            return response
        if self._leave():
            return self._change(request, response)
        self._request, self._response = request, response
        self._timer.reset()
        return response

    def _on_response(self, send: Any, response: Any, header: Any) -> None:
        if response is self._response:
            self._reply = send, header
        else:
            send(response, header)

    def _look(self) -> None:
        if self._request and self._leave():
            self._timer.cancel()
            request, response = self._request, self._response
            self._request = self._response = None
            send, header = self._reply
            send(self._change(request, response), header)
