"""One sample's estimate, as the observer hands it to the controller: directly, or as a message."""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

from apc_msgs.msg import ObserverState
from apc_ros.nodes.wire import nanoseconds, set_stamp


class Estimate(NamedTuple):
    """ObserverState's fields, with a list of error terms for each axis."""

    stamp: int
    names: list[str]
    dt: float
    terms: Sequence[Sequence[float]]
    errors: Sequence[float]
    positions: Sequence[float]
    references: Sequence[float]
    efforts: Sequence[float]
    dropped: int = 0
    restarts: int = 0
    # None from an observer that holds no targets.
    token: int | None = None

    @classmethod
    def from_message(cls, message: ObserverState) -> "Estimate":
        flat, terms, start = message.estimate.tolist(), [], 0
        for order in message.order:
            terms.append(flat[start : start + order])
            start += order
        return cls(
            nanoseconds(message.header.stamp),
            message.name,
            message.dt,
            terms,
            message.error,
            message.position,
            message.reference,
            message.effort,
            message.dropped,
            message.restarts,
            message.restart_token if message.holds_targets else None,
        )

    def fill(self, message: ObserverState) -> ObserverState:
        """Write into a message that is reused, since making one costs more than a control step."""
        set_stamp(message.header.stamp, self.stamp)
        if not message.order:
            message.name = self.names
            message.order = [len(terms) for terms in self.terms]
            message.holds_targets = self.token is not None
        message.dt = self.dt
        message.estimate = list(chain.from_iterable(self.terms))
        message.error = self.errors
        message.position = self.positions
        message.reference = self.references
        message.effort = self.efforts
        message.dropped = self.dropped
        message.restarts = self.restarts
        message.restart_token = self.token or 0
        return message
