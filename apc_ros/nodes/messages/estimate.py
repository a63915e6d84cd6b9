"""One sample's estimate, as a message from the observer to the controller."""

from collections.abc import Callable
from itertools import accumulate, chain, pairwise
from math import inf, nan
from operator import itemgetter
from typing import Any

from rclpy.serialization import deserialize_message

from apc_msgs.msg import ObserverState
from apc_ros.nodes.messages.packing import Layout, PackedPublisher, stamp_of
from apc_ros.nodes.messages.qos_and_stamps import set_stamp
from apc_ros.signals import Estimate


def fill(message: ObserverState, estimate: Estimate) -> ObserverState:
    """Write into a message that is reused, since making one costs more than a control step."""
    set_stamp(message.header.stamp, estimate.stamp)
    if not message.order:
        message.name = estimate.names
        message.order = [len(terms) for terms in estimate.terms]
        message.holds_targets = estimate.token is not None
    message.dt = estimate.dt
    message.estimate = list(chain.from_iterable(estimate.terms))
    message.error = estimate.errors
    message.position = estimate.positions
    message.reference = estimate.references
    message.effort = estimate.efforts
    message.dropped = estimate.dropped
    message.restarts = estimate.restarts
    message.restart_token = estimate.token or 0
    return message


_ARRAYS = ("estimate", "error", "position", "reference", "effort")
_SCALARS = ("dt", "dropped", "restarts", "restart_token")


class EstimatePublisher:
    def __init__(self, publisher: Any) -> None:
        self._publisher = publisher
        self._packed: PackedPublisher | None = None
        self.listeners: Callable[[], int] = publisher.get_subscription_count

    def publish(self, estimate: Estimate, bounds: list[float]) -> None:
        """`bounds` are each axis's r(t)."""
        if not self._packed:
            message = fill(ObserverState(r=bounds), estimate)
            self._packed = PackedPublisher(self._publisher, message, ("r", *_ARRAYS, *_SCALARS))
        flat, e = [*chain(*estimate.terms)], estimate
        arrays = bounds, flat, e.errors, e.positions, e.references, e.efforts
        self._packed.publish(e.stamp, *arrays, e.dt, e.dropped, e.restarts, e.token or 0)


class EstimateReader:
    """Only a message of a new layout goes through rclpy. A time step that is none is `period`."""

    def __init__(self, period: float) -> None:
        self._period = period
        self._learn(ObserverState())

    def read(self, data: bytes) -> Estimate:
        values = self._layout.read(data)
        if not values or values[self._orders] != self._known_orders:
            self._learn(deserialize_message(data, ObserverState))
            values = tuple(self._layout.values)
        dt, *arrays, dropped, restarts, token, holds_targets = self._pick(values)
        terms = [values[place] for place in self._terms]
        errors, positions, references, efforts = arrays
        return Estimate(
            stamp_of(values),
            self._names,
            dt if 0.0 < dt < inf else self._period,
            terms,
            errors,
            positions,
            references or [nan] * len(errors),
            efforts,
            dropped,
            restarts,
            token if holds_targets else None,
        )

    def _learn(self, message: ObserverState) -> None:
        self._layout = Layout(message)
        places, self._names = self._layout.places, message.name
        self._orders, self._known_orders = places["order"], tuple(message.order)
        start, stop = places["estimate"].start, places["estimate"].stop
        edges = [min(edge, stop) for edge in accumulate(message.order, initial=start)]
        self._terms = [slice(*each) for each in pairwise(edges)]
        fields = ("dt", *_ARRAYS[1:], *_SCALARS[1:], "holds_targets")
        self._pick = itemgetter(*(places[name] for name in fields))
