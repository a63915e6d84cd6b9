"""One sample's estimate, as the observer hands it to the controller: directly, or as a message."""

from collections.abc import Callable, Sequence
from itertools import accumulate, chain, pairwise
from operator import itemgetter
from typing import Any, NamedTuple

from rclpy.serialization import deserialize_message

from apc_msgs.msg import ObserverState
from apc_ros.nodes.messages.packing import Layout, PackedPublisher
from apc_ros.nodes.messages.qos_and_stamps import nanoseconds, set_stamp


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


_ARRAYS = ("estimate", "error", "position", "reference", "effort")
_SCALARS = ("dt", "dropped", "restarts", "restart_token")


class EstimatePublisher:
    def __init__(self, publisher: Any) -> None:
        self._publisher = publisher
        self._packed: PackedPublisher | None = None
        self.listeners: Callable[[], int] = publisher.handle.get_subscription_count

    def publish(self, estimate: Estimate, bounds: list[float]) -> None:
        """`bounds` are each axis's r(t)."""
        if not self._packed:
            message = estimate.fill(ObserverState(r=bounds))
            self._packed = PackedPublisher(self._publisher, message, ("r", *_ARRAYS, *_SCALARS))
        stamp, _, dt, terms, errors, positions, references, efforts, dropped, restarts, token = (
            estimate
        )
        flat = [*chain(*terms)]
        arrays = bounds, flat, errors, positions, references, efforts
        self._packed.publish(stamp, *arrays, dt, dropped, restarts, token or 0)


class EstimateReader:
    """Only a message of a new layout goes through rclpy."""

    def __init__(self) -> None:
        self._layout: Layout | None = None

    def read(self, data: bytes) -> Estimate:
        values = self._layout and self._layout.read(data)
        if not values or values[self._orders] != self._known_orders:
            return self._learn(deserialize_message(data, ObserverState))
        dt, errors, positions, references, efforts, dropped, restarts, token, holds = self._pick(
            values
        )
        stamp = values[1] * 1_000_000_000 + values[2]
        terms = [values[place] for place in self._terms]
        arrays = errors, positions, references, efforts
        return Estimate(
            stamp, self._names, dt, terms, *arrays, dropped, restarts, token if holds else None
        )

    def _learn(self, message: ObserverState) -> Estimate:
        layout = Layout(message)
        self._layout = layout if sum(message.order) == len(message.estimate) else None
        places, self._names = layout.places, message.name
        self._orders, self._known_orders = places["order"], tuple(message.order)
        edges = accumulate(message.order, initial=places["estimate"].start)
        self._terms = [slice(*each) for each in pairwise(edges)]
        fields = ("dt", *_ARRAYS[1:], *_SCALARS[1:], "holds_targets")
        self._pick = itemgetter(*(places[name] for name in fields))
        return Estimate.from_message(message)
