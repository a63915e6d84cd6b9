"""The controller's `~/state` message."""

from collections.abc import Sequence
from math import nan
from typing import Any

from apc_msgs.msg import ControllerState
from apc_ros.nodes.messages.packing import PackedPublisher
from apc_ros.safety.supervisor import Supervisor
from apc_ros.signals import Estimate
from apc_ros.telemetry import LAW_FIELDS, law_signals, state_settings

_MEASURED = ("position", "reference", "error")


class StatePublisher:
    """Does no work while nobody listens."""

    def __init__(self, publisher: Any, names: Sequence[str], supervisor: Supervisor) -> None:
        self._publisher, self._listeners = publisher, publisher.get_subscription_count
        self._supervisor = supervisor
        self._unknown = [nan] * len(names)
        self._message = ControllerState(name=list(names), **dict.fromkeys(_MEASURED, self._unknown))
        for name, column in zip(LAW_FIELDS, law_signals(supervisor), strict=True):
            setattr(self._message, name, list(column))
        self.note_settings()

    def note_settings(self) -> None:
        message = self._message
        for name, value in state_settings(self._supervisor).items():
            setattr(message, name, value)
        self._fault = message.fault
        self._packed = PackedPublisher(
            self._publisher, message, (*_MEASURED, *LAW_FIELDS, "tracking")
        )

    def publish(self, estimate: Estimate | None, stamp: int, *, tracking: bool) -> None:
        if not self._listeners():
            return
        if self._supervisor.fault != self._fault:
            self.note_settings()
        measured: list[Sequence[float]] = [self._unknown] * 3
        if estimate:
            measured = [estimate.positions, estimate.references, estimate.errors]
        self._packed.publish(stamp, *measured, *law_signals(self._supervisor), tracking)
