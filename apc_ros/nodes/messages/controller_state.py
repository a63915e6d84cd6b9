"""The controller's `~/state` message."""

from collections.abc import Iterator, Sequence
from math import nan
from operator import attrgetter
from typing import Any

from apc_msgs.msg import ControllerState
from apc_ros.nodes.messages.estimate import Estimate
from apc_ros.nodes.messages.packing import PackedPublisher
from apc_ros.safety.supervisor import Supervisor

_MEASURED = ("position", "reference", "error")
_SIGNALS = (
    *("s", "rho_u", "rho_r", "u", "u_d", "trim", "error_bound"),
    *("amplitude_saturated", "rate_saturated"),
)
_SETTINGS = ("u_max", "u_rate_max", "rho_u_inf")
_read_signals = attrgetter(*_SIGNALS)


class StatePublisher:
    """Does no work while nobody listens."""

    def __init__(self, publisher: Any, names: Sequence[str], supervisor: Supervisor) -> None:
        self._publisher, self._listeners = publisher, publisher.handle.get_subscription_count
        self._supervisor = supervisor
        self._unknown = [nan] * len(names)
        self._message = ControllerState(name=list(names), **dict.fromkeys(_MEASURED, self._unknown))
        for name, column in zip(_SIGNALS, self._signals(), strict=True):
            setattr(self._message, name, list(column))
        self.note_settings()

    def note_settings(self) -> None:
        settings = [controller.settings for controller in self._supervisor.controllers]
        message = self._message
        message.sample_period = settings[0].sample_period
        for name in _SETTINGS:
            setattr(message, name, [getattr(each, name) for each in settings])
        message.fault = self._fault = self._supervisor.fault
        self._packed = PackedPublisher(
            self._publisher, message, (*_MEASURED, *_SIGNALS, "tracking")
        )

    def publish(self, estimate: Estimate | None, stamp: int, *, tracking: bool) -> None:
        if not self._listeners():
            return
        if self._supervisor.fault != self._fault:
            self.note_settings()
        measured: list[Sequence[float]] = [self._unknown] * 3
        if estimate:
            measured = [estimate.positions, estimate.references, estimate.errors]
        self._packed.publish(stamp, *measured, *self._signals(), tracking)

    def _signals(self) -> Iterator[tuple[Any, ...]]:
        return zip(*map(_read_signals, self._supervisor.controllers), strict=True)
