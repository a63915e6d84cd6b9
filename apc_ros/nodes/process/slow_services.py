"""Services whose answer takes several turns, between which the node goes on with its samples."""

from collections.abc import Callable
from typing import Any

from rclpy.clock import Clock, ClockType

from apc_ros.checks.refusal import Steps


class SlowServices:
    """`pause` is the time between two turns, s."""

    def __init__(self, node: Any, pause: float) -> None:
        self._jobs: list[tuple[Steps[Any], Callable[[Any, Any], None], Any]] = []
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        self._timer = node.create_timer(pause, self._take_turns, None, steady)
        self._timer.cancel()

    def take_over(self, service: Any, work: Callable[[Any, Any], Steps[Any]]) -> None:
        """`work(request, response)` is a generator that returns the response."""
        send = service.send_response

        def begin(call: tuple[Any, Any], header: Any) -> None:
            self._jobs.append((work(*call), send, header))
            self._take_turns()

        # rclpy sends whatever the callback returns, and at once.
        service.callback, service.send_response = lambda *call: call, begin

    def _take_turns(self) -> None:
        for job in list(self._jobs):
            steps, send, header = job
            try:
                next(steps)
            except StopIteration as end:
                self._jobs.remove(job)
                send(end.value, header)
        self._timer.reset() if self._jobs else self._timer.cancel()
