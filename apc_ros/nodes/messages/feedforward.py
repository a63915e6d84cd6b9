"""The controller's optional `feedforward` topic."""

import time
from collections.abc import Callable, Sequence
from math import isfinite

from sensor_msgs.msg import JointState

from apc_ros.nodes.messages.by_name import NameMatcher
from apc_ros.parameters.settings import Settings

# A sender that dies must not leave its last effort on the joint. It lasts for this long, s, or
# for this many periods of a slow loop.
_LIFETIME, _PERIODS = 0.5, 2.5


class Feedforward:
    def __init__(
        self, names: Sequence[str], settings: Settings, give: Callable[[int, float], None]
    ) -> None:
        self._give = give
        self._matcher = NameMatcher(names)
        self._unnamed = list(names) == [""]
        # A position command is a sum of velocities, so a velocity is what adds to it too.
        self._field = "effort" if settings.takes_effort else "velocity"
        self._lifetime = max(_LIFETIME, _PERIODS * settings.sample_period)
        self._heard: dict[int, float] = {}

    def on_message(self, message: JointState) -> None:
        names = [""] if self._unnamed else message.name
        for index, effort in self._matcher.values(names, getattr(message, self._field)):
            if isfinite(effort):
                self._give(index, effort)
                self._heard[index] = time.monotonic()

    def expire(self, now: float, paused: float = 0.0) -> None:
        """`paused` is for how long the simulated clock has stood still, and its senders with it."""
        if paused > 0.5 * _LIFETIME:
            self._heard = dict.fromkeys(self._heard, now)
        for index in [index for index, at in self._heard.items() if now - at > self._lifetime]:
            self._give(index, 0.0)
            del self._heard[index]
