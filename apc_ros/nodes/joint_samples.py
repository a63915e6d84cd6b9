"""Assemble whole samples from JointState messages."""

from collections.abc import Sequence
from math import isfinite, nan

from sensor_msgs.msg import JointState

from apc_ros.control.timing import StampClock
from apc_ros.nodes.by_name import NameMatcher
from apc_ros.nodes.wire import nanoseconds


class JointSamples:
    """A sample is whole once every joint has a new position, from one publisher or several.

    It takes the stamp of the message that carried the first joint.
    """

    def __init__(self, joints: Sequence[str], period: float) -> None:
        self._joints = list(joints)
        self._matcher = NameMatcher(joints)
        self._period = period
        self._clock = StampClock(period)
        self._fresh: set[int] = set()
        self._unknown = [nan] * len(joints)
        self._last = self.positions = self.efforts = self._unknown
        self.stamp = 0
        self.dropped = 0

    def restart(self) -> None:
        """Take the next sample whatever its stamp: a lock-step plant sends its last one again."""
        self._clock = StampClock(self._period)

    def missing(self) -> list[str]:
        """The joints that have never had a usable position."""
        return [name for name, y in zip(self._joints, self.positions, strict=True) if y != y]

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
        self._fresh.clear()
        dt = self._clock.step(self.stamp, moved=self.positions != self._last)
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
