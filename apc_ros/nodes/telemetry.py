"""The controller's `~/state` message."""

from collections.abc import Sequence
from math import nan
from operator import attrgetter
from typing import Any

from apc_msgs.msg import ControllerState
from apc_ros.control.supervisor import Supervisor
from apc_ros.nodes.estimate import Estimate
from apc_ros.nodes.wire import set_stamp

_SIGNALS = (
    *("s", "rho_u", "rho_r", "u", "u_d", "trim", "error_bound"),
    *("amplitude_saturated", "rate_saturated"),
)
_SETTINGS = ("u_max", "u_rate_max", "rho_u_inf")
_read_signals = attrgetter(*_SIGNALS)


class StatePublisher:
    """Does no work while nobody listens."""

    def __init__(self, publisher: Any, names: Sequence[str], supervisor: Supervisor) -> None:
        self._publisher = publisher
        self._supervisor = supervisor
        unknown = [nan] * len(names)
        self._message = ControllerState(
            name=list(names), position=unknown, reference=unknown, error=unknown
        )
        self.note_settings()

    def note_settings(self) -> None:
        settings = [controller.settings for controller in self._supervisor.controllers]
        self._message.sample_period = settings[0].sample_period
        for name in _SETTINGS:
            setattr(self._message, name, [getattr(each, name) for each in settings])

    def publish(self, estimate: Estimate | None, stamp: int, *, tracking: bool) -> None:
        if not self._publisher.get_subscription_count():
            return
        message = self._message
        set_stamp(message.header.stamp, stamp)
        if estimate:
            message.position = estimate.positions
            message.reference = estimate.references
            message.error = estimate.errors
        columns = zip(*map(_read_signals, self._supervisor.controllers), strict=True)
        for name, column in zip(_SIGNALS, columns, strict=True):
            setattr(message, name, list(column))
        message.tracking = tracking
        message.fault = self._supervisor.fault
        self._publisher.publish(message)
