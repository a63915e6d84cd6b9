"""A bag's ControllerState messages, as arrays."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from apc_ros.reporting.bag import Bag

_KIND = "apc_msgs/msg/ControllerState"
_SIGNALS = (
    *("position", "error", "s", "rho_u", "rho_r", "u", "u_d", "trim"),
    *("amplitude_saturated", "rate_saturated", "u_max"),
)


@dataclass(frozen=True)
class ControllerLog:
    """One controller's run. A signal has a row a sample and a column a joint."""

    topic: str
    names: list[str]
    # From the stamps, starting at 0. Where the clock stepped back or the loop was stopped, one
    # period is put instead.
    t: NDArray[np.float64]
    signals: dict[str, NDArray[np.float64]]
    # The last message, for the settings in force.
    last: Any
    # The row at which each fault began, and its text.
    faults: list[tuple[int, str]]
    stopped: NDArray[np.bool_]
    clock_steps: int


class _Collector:
    def __init__(self) -> None:
        self.data = bytearray()
        self.stamps: list[int] = []
        self.stopped = bytearray()
        self.faults: list[tuple[int, str]] = []
        self.last: Any = None

    def add(self, message: Any, recorded_at: int) -> None:
        row = np.concatenate([getattr(message, name) for name in _SIGNALS])
        if len(row) != len(_SIGNALS) * len(message.name):
            return
        if message.fault and not (self.last and self.last.fault):
            self.faults.append((len(self.stamps), message.fault))
        stamp = message.header.stamp
        self.stamps.append(stamp.sec * 1_000_000_000 + stamp.nanosec or recorded_at)
        self.data += row.tobytes()
        self.stopped.append(not message.tracking)
        self.last = message

    def finish(self, topic: str) -> ControllerLog:
        names = list(self.last.name)
        table = np.frombuffer(self.data).reshape(len(self.stamps), len(_SIGNALS), len(names))
        steps = np.diff(np.array(self.stamps)) * 1e-9
        stopped = np.frombuffer(self.stopped, dtype=bool)
        # While stopped the stamps are the controller's own, which may be another clock's.
        odd = (steps < 0.0) | stopped[1:] | stopped[:-1]
        clock_steps = int(np.sum((steps < 0.0) & ~(stopped[1:] | stopped[:-1])))
        t = np.concatenate([[0.0], np.cumsum(np.where(odd, self.last.sample_period, steps))])
        signals = {name: table[:, i] for i, name in enumerate(_SIGNALS)}
        return ControllerLog(topic, names, t, signals, self.last, self.faults, stopped, clock_steps)


def read_controller_logs(bag: Bag) -> list[ControllerLog]:
    """One for each topic and list of joints, in any namespace."""
    collectors: dict[tuple[str, ...], _Collector] = {}
    for topic, _, time, message in bag.messages([_KIND]):
        key = (topic, *message.name)
        if key not in collectors:
            collectors[key] = _Collector()
        collectors[key].add(message, time)
    return [
        each.finish(key[0]) for key, each in collectors.items() if len(each.stamps) > 1 and key[1:]
    ]
