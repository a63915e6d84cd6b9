"""A lifecycle node's `change_state` service, made safe for a node that holds an arm."""

from collections.abc import Callable
from typing import Any

from lifecycle_msgs.srv import ChangeState

from apc_ros.checks.refusal import Steps
from apc_ros.nodes.process.rclpy_private import change_state_service, state_machine
from apc_ros.nodes.process.slow_services import SlowServices

_LOOK = 0.01  # s between two looks at whether the node has wound down.


class TransitionService:
    """Refuses a transition that is not available, and holds one back until `leave` returns True.

    rclpy's own handler ends the process on the first, and has no way to do the second.
    """

    def __init__(self, node: Any, leave: Callable[[], bool]) -> None:
        self._node, self._leave = node, leave
        self._is_leaving = False
        self._services = SlowServices(node, _LOOK)
        service = change_state_service(node)
        self._change = service.callback
        self._services.take_over(service, self._on_request)

    def serve(self, name: str) -> None:
        """Offer the same service under a second name."""
        service = self._node.create_service(ChangeState, name, self._change)
        self._services.take_over(service, self._on_request)

    def _on_request(self, request: Any, response: Any) -> Steps[Any]:
        asked, machine = request.transition, state_machine(self._node)
        if self._is_leaving or not any(
            label == asked.label if asked.label else number == asked.id
            for number, label, *_ in machine.available_transitions
        ):
            state = "being deactivated" if self._is_leaving else machine.current_state[1]
            self._node.get_logger().warning(
                f"transition {asked.label or asked.id} refused, since the node is {state}"
            )
            return response
        self._is_leaving = True
        while not self._leave():
            yield
        self._is_leaving = False
        return self._change(request, response)
