"""Read another node's parameters without blocking."""

from collections.abc import Callable, Sequence
from functools import partial
from math import inf
from time import monotonic
from typing import Any

from rcl_interfaces.srv import GetParameters
from rclpy.parameter import parameter_value_to_python

# Seconds until we ask again, since DDS drops an answer to a client that it has only just met. The
# wait doubles each time: an answer that finds us gone blocks a busy driver for 0.1 s.
_FIRST_RETRY = 0.1


class RemoteParameters:
    """`values` holds those that the node `owner` has told. Call `ask` until it has.

    One undeclared name spoils a whole request, so each of `groups` is a request of its own.
    """

    def __init__(
        self,
        node: Any,
        owner: str,
        groups: Sequence[Sequence[str]],
        on_answer: Callable[[], None] = lambda: None,
    ) -> None:
        self._node, self._groups, self._on_answer = node, groups, on_answer
        self._client = node.create_client(GetParameters, f"{owner}/get_parameters")
        self.values: dict[str, Any] = {}
        self.forget()

    def forget(self) -> None:
        """The node has gone, and may come back with other values."""
        self._ask_at, self._retry = -inf, _FIRST_RETRY
        self.values.clear()
        self.ask_again()

    def ask_again(self) -> None:
        """Have the next `ask` renew every value."""
        self._unanswered = set(range(len(self._groups)))

    @property
    def is_answered(self) -> bool:
        return not self._unanswered

    def ask(self) -> bool:
        """Ask, unless we just did. Returns whether the node's service is there."""
        is_there: bool = self._client.service_is_ready()
        if is_there and monotonic() > self._ask_at:
            self._ask_at, self._retry = monotonic() + self._retry, 2.0 * self._retry
            for number in self._unanswered:
                request = GetParameters.Request(names=self._groups[number])
                self._client.call_async(request).add_done_callback(partial(self._take, number))
        return is_there

    def close(self) -> None:
        self._node.destroy_client(self._client)

    def _take(self, number: int, future: Any) -> None:
        values = map(parameter_value_to_python, future.result().values)
        self.values.update(zip(self._groups[number], values, strict=False))
        self._unanswered.discard(number)
        self._on_answer()
