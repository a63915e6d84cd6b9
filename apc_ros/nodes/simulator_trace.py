"""The simulator's trace of a run, with the controller's signals from its `~/state`."""

from collections.abc import Sequence
from math import nan
from pathlib import Path

from rclpy.node import Node

from apc_msgs.msg import ControllerState
from apc_ros.errors import InputError
from apc_ros.nodes.wire import TELEMETRY, nanoseconds
from apc_ros.parameters import topics
from apc_ros.reporting.trace import CONTROLLER_SIGNALS, TraceBuilder
from apc_ros.simulation.world import World


class SimulatorTrace:
    def __init__(self, node: Node, names: Sequence[str], path: Path) -> None:
        if path.exists() or not path.parent.is_dir():
            raise InputError(f"trace_file {path} must be a new file in a folder that exists")
        self._path = path
        self._builder = TraceBuilder(names, CONTROLLER_SIGNALS)
        self._blank = [nan] * len(names) * len(CONTROLLER_SIGNALS)
        self._unanswered: dict[int, int] = {}
        self._signals: list[float] | None = None
        self.fault = ""
        node.create_subscription(ControllerState, topics.STATE, self._on_state, TELEMETRY)

    @property
    def answered(self) -> bool:
        """Whether the controller's state has come since the last row."""
        return self._signals is not None

    def add(self, world: World, commands: Sequence[float], stamp: int) -> None:
        if self._signals is None and not world.lost:
            self._unanswered[stamp] = len(self._builder)
        signals, self._signals = self._signals or self._blank, None
        self._builder.add(world.t, world.outputs, world.references, commands, signals)

    def write(self) -> None:
        if len(self._builder):
            self._builder.finish().write_csv(self._path)

    def _on_state(self, message: ControllerState) -> None:
        self.fault = self.fault or message.fault
        columns = [getattr(message, name) for name in CONTROLLER_SIGNALS]
        signals = [value for axis in zip(*columns, strict=False) for value in axis]
        if len(signals) == len(self._blank):
            late = self._unanswered.pop(nanoseconds(message.header.stamp), None)
            if late is None:
                self._signals = signals
            else:
                self._builder.amend(late, signals)
