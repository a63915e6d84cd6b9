"""Assemble whole samples from JointState messages."""

from collections.abc import Sequence
from math import isfinite, nan
from operator import itemgetter
from time import monotonic
from typing import Any

from rclpy.serialization import deserialize_message
from sensor_msgs.msg import JointState

from apc_ros.nodes.messages.by_name import NameMatcher
from apc_ros.nodes.messages.packing import Layout
from apc_ros.nodes.messages.qos_and_stamps import nanoseconds
from apc_ros.timing import StampClock

_LAYOUTS = 8


class JointSamples:
    """A sample is whole once every joint has a new position, from one publisher or several.

    It takes the stamp of the message that carried the first joint. The stamps of a driver that
    `keeps_time` run at the pace of our own clock.
    """

    def __init__(self, joints: Sequence[str], period: float, *, keeps_time: bool = False) -> None:
        self._joints = list(joints)
        self._matcher = NameMatcher(joints)
        self._period, self._keeps_time = period, keeps_time
        self._clock = StampClock(period)
        self._fresh: set[int] = set()
        self._unknown = [nan] * len(joints)
        self._last = self.positions = self.efforts = self._unknown
        self.stamp = 0
        self.dropped = 0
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

    def take_bytes(self, data: bytes) -> float | None:
        """`take` for a serialised message. Only one of a new layout goes through rclpy."""
        values = None
        if known := self._layouts.get(len(data)):
            layout, pick_positions, pick_efforts = known
            values = layout.read(data)
            if values and isfinite(sum(positions := list(pick_positions(values)))):
                self.positions = positions
                self.efforts = list(pick_efforts(values)) if pick_efforts else self._unknown
                self.stamp = values[1] * 1_000_000_000 + values[2]
                return self._complete()
        message = deserialize_message(data, JointState)
        if not values:
            self._learn(message, len(data))
        return self.take(message)

    def take(self, message: JointState) -> float | None:
        """Returns the time since the last sample if `message` completes one, else None."""
        names, position, effort = message.name, message.position, message.effort
        count = len(self._joints)
        if names == self._joints and len(position) == count and isfinite(sum(position)):
            self.positions = position.tolist()
            self.efforts = effort.tolist() if len(effort) == count else self._unknown
            self.stamp = nanoseconds(message.header.stamp)
        elif not self._merge(message):
            return None
        return self._complete()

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
            self.dropped += 1
        else:
            self._last = self.positions
        return dt

    def _merge(self, message: JointState) -> bool:
        names = message.name
        if not self._matcher.pairs(names):
            return False
        positions = self._matcher.values(names, message.position)
        if not positions or not all(isfinite(value) for _, value in positions):
            self.dropped += 1
            return False
        self.positions, self.efforts = list(self.positions), list(self.efforts)
        for index, value in positions:
            self.positions[index], self.efforts[index] = value, nan
            self._fresh.add(index)
            if index == 0:
                self.stamp = nanoseconds(message.header.stamp)
        for index, value in self._matcher.values(names, message.effort):
            self.efforts[index] = value
        return len(self._fresh) == len(self._joints)
