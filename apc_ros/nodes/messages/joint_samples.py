"""Assemble whole samples from JointState messages."""

from collections.abc import Callable, Sequence
from math import nan
from operator import itemgetter
from time import monotonic
from typing import Any

from rclpy.serialization import deserialize_message
from sensor_msgs.msg import JointState

from apc_ros.nodes.messages.by_name import NameMatcher
from apc_ros.nodes.messages.packing import Layout, stamp_of
from apc_ros.nodes.messages.qos_and_stamps import nanoseconds
from apc_ros.timing import StampClock

_LAYOUTS = 8


class JointSamples:
    """A sample is whole once every joint has a new position, from one publisher or several.

    It takes the stamp of the message that carried the first joint. The stamps of a driver that
    `keeps_time` run at the pace of our own clock.
    """

    def __init__(
        self, joints: Sequence[str], period: float, on_drop: Callable[[], None], *, keeps_time: bool
    ) -> None:
        self._on_drop = on_drop
        self._joints = list(joints)
        self._matcher = NameMatcher(joints)
        self._period, self._keeps_time = period, keeps_time
        self._clock = StampClock(period)
        self._fresh: set[int] = set()
        self._unknown = [nan] * len(joints)
        self._last = self.positions = self.efforts = self._unknown
        self.stamp = 0
        # By a message's size: its layout, and what picks our positions and efforts out of it.
        self._layouts: dict[int, tuple[Layout, Any, Any]] = {}

    def restart(self) -> None:
        """Take the next sample whatever its stamp: a lock-step plant sends its last one again."""
        self._clock = StampClock(self._period)

    @property
    def stamp_deficit(self) -> float:
        """How far the sum of the time steps is ahead of the last stamp, s."""
        return self._clock.ahead

    def missing(self) -> list[str]:
        """The joints that have never had a usable position."""
        return [name for name, y in zip(self._joints, self.positions, strict=True) if y != y]

    def take(self, data: bytes) -> float | None:
        """Returns the time since the last sample if this serialised message completes one.

        Only a message of a new layout, or with only some of the joints, goes through rclpy.
        """
        if known := self._layouts.get(len(data)):
            layout, pick_positions, pick_efforts = known
            if values := layout.read(data):
                self.positions = list(pick_positions(values))
                self.efforts = list(pick_efforts(values)) if pick_efforts else self._unknown
                self.stamp = stamp_of(values)
                return self._complete()
        message = deserialize_message(data, JointState)
        self._learn(message, len(data))
        return self._complete() if self._merge(message) else None

    def _learn(self, message: JointState, size: int) -> None:
        columns = dict(self._matcher.pairs(message.name))
        if len(columns) < len(self._joints) or len(message.position) != len(message.name):
            return
        layout = Layout(message)

        def picker(field: str) -> Any:
            places = [layout.places[field].start + columns[i] for i in range(len(columns))]
            # With one index, itemgetter would not give a sequence.
            return itemgetter(*places if len(places) > 1 else [slice(places[0], places[0] + 1)])

        if len(self._layouts) >= _LAYOUTS:
            self._layouts.clear()
        has_efforts = len(message.effort) == len(message.name)
        self._layouts[size] = layout, picker("position"), has_efforts and picker("effort")

    def _complete(self) -> float | None:
        self._fresh.clear()
        arrival = monotonic() if self._keeps_time else None
        dt = self._clock.step(self.stamp, moved=self.positions != self._last, arrival=arrival)
        if dt is None:
            self._on_drop()
        else:
            self._last = self.positions
        return dt

    def _merge(self, message: JointState) -> bool:
        names = message.name
        if not self._matcher.pairs(names):
            return False
        positions = self._matcher.values(names, message.position)
        if not positions:
            self._on_drop()
            return False
        self.positions, self.efforts = list(self.positions), list(self.efforts)
        for index, value in positions:
            if value != value and index in self._fresh:
                continue  # Another publisher measures this joint.
            self.positions[index], self.efforts[index] = value, nan
            self._fresh.add(index)
            if index == 0:
                self.stamp = nanoseconds(message.header.stamp)
        for index, value in self._matcher.values(names, message.effort):
            self.efforts[index] = value
        return len(self._fresh) == len(self._joints)
