"""The curves of `plot:=true`, from the state messages. Needs no Qt."""

import threading
from collections import deque
from math import nan
from typing import Any

import numpy as np

from apc_ros.nodes.messages.qos_and_stamps import nanoseconds

HISTORY = 60.0  # s that can be scrolled back to.
_RECENT = 3.0  # s that the vertical scale fits, or a wide start would hide the settled funnel.
_HEADROOM = 1.3  # The scale over the largest value, so that a curve is not drawn on the frame.

Curve = tuple[np.ndarray, np.ndarray]


class Series:
    """The recent values of one signal. One thread may add while another reads."""

    def __init__(self) -> None:
        self._rows: deque[tuple[float, float]] = deque()
        self._lock = threading.Lock()

    def add(self, t: float, value: float) -> None:
        with self._lock:
            rows = self._rows
            if rows and t < rows[-1][0] - 1.0:  # A simulator's clock was reset.
                rows.clear()
            rows.append((t, value))
            while rows[0][0] < t - HISTORY:
                rows.popleft()

    def clear(self) -> None:
        with self._lock:
            self._rows.clear()

    def latest(self, seconds: float) -> Curve:
        rows = []
        with self._lock:
            for row in reversed(self._rows):
                if row[0] < self._rows[-1][0] - seconds:
                    break
                rows.append(row)
        t, values = np.array(rows[::-1]).reshape(-1, 2).T
        return t, values


class Pane:
    """A signal between the two edges of its bound."""

    def __init__(self, signal_name: str, bound_name: str) -> None:
        self.names = (signal_name, bound_name)
        self.signal, self.bound = Series(), Series()
        # The lower edge. While this is empty, that mirrors the upper one.
        self.floor = Series()

    @property
    def series(self) -> tuple[Series, ...]:
        return self.signal, self.bound, self.floor

    def curves(self, seconds: float) -> tuple[Curve, Curve]:
        """The signal, and both edges as one curve: out along the upper, back along the lower."""
        t, edge = self.bound.latest(seconds)
        back, low = self.floor.latest(seconds)
        if not len(back):
            back, low = t, -edge
        gap = np.full(min(len(t), 1), nan)
        edges = np.concatenate([t, t[-1:], back[::-1]]), np.concatenate([edge, gap, low[::-1]])
        return self.signal.latest(seconds), edges

    def height(self) -> float:
        """Half the vertical range, or 0 with nothing to go by."""
        sizes = np.abs(np.concatenate([each.latest(_RECENT)[1] for each in self.series]))
        return _HEADROOM * float(sizes[np.isfinite(sizes)].max(initial=0.0))


class Picture:
    """One joint's panes, on one time axis that starts at the first stamp."""

    def __init__(self, axis: int) -> None:
        self._axis = axis
        self.joint = ""
        self.origin: int | None = None
        self._u_min: float | None = None
        self.funnel = Pane("error surface s", "funnel ±rho_u")
        self.error = Pane("error", "final bound ±e∞")
        self.command = Pane("command u", "limits")
        self.panes = (self.funnel, self.error, self.command)

    def add_state(self, message: Any) -> None:
        """Take a ControllerState."""
        t, i = self._time(message), self._axis
        self.joint = message.name[i]
        self.funnel.signal.add(t, message.s[i] if message.tracking else nan)
        self.funnel.bound.add(t, message.rho_u[i] if message.tracking else nan)
        self.error.bound.add(t, message.error_bound[i])
        self.command.signal.add(t, message.u[i])
        self.command.bound.add(t, message.u_max[i])
        if self._u_min is not None:
            self.command.floor.add(t, self._u_min)

    def add_limits(self, message: Any) -> None:
        """Take a CommandLimits."""
        self._u_min = message.u_min[self._axis]

    def add_error(self, message: Any) -> None:
        """Take the error of a PlantState or a ControllerState."""
        current = getattr(message, "tracking", True)
        self.error.signal.add(self._time(message), message.error[self._axis] if current else nan)

    def _time(self, message: Any) -> float:
        stamp = nanoseconds(message.header.stamp)
        if self.origin is None:
            self.origin = stamp
        return 1e-9 * (stamp - self.origin)
