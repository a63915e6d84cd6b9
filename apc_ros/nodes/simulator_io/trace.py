"""The simulator's trace of a run, with the controller's signals from its `~/state`."""

import itertools
from collections import OrderedDict
from collections.abc import Sequence
from dataclasses import replace
from math import nan
from pathlib import Path

from rclpy.node import Node
from std_msgs.msg import String

from apc_msgs.msg import ControllerState, MotionState, ObserverState
from apc_ros.atomic import check_writable, replacing
from apc_ros.errors import InputError, RunError
from apc_ros.nodes.messages.qos_and_stamps import SINCE_THE_LAST, TELEMETRY, nanoseconds
from apc_ros.parameters import topics
from apc_ros.recordings.changes import Change, changes_between, read_settings
from apc_ros.recordings.trace import CONTROLLER_SIGNALS, MAX_SAMPLES, TraceBuilder
from apc_ros.simulation.scenario import Scenario
from apc_ros.simulation.world import World

# The observer may answer this many samples late.
_REMEMBERED = 2000


class SimulatorTrace:
    def __init__(self, node: Node, scenario: Scenario, path: Path) -> None:
        if path.exists() or not path.parent.is_dir():
            raise InputError(f"trace_file {path} must be a new file in a folder that exists")
        check_writable(path, force=False)
        self._path, names = path, scenario.wiring.names
        self._builder = TraceBuilder(names, CONTROLLER_SIGNALS, scenario.continuous)
        self._settings = scenario.settings
        self._changes: list[Change] = []
        self._rows: OrderedDict[int, int] = OrderedDict()
        self._blank = [nan] * len(names) * len(CONTROLLER_SIGNALS)
        self._unanswered: dict[int, int] = {}
        self._signals: list[float] | None = None
        self.fault = ""
        node.create_subscription(ControllerState, topics.STATE, self._on_state, TELEMETRY)
        node.create_subscription(String, topics.VALUES, self._on_values, SINCE_THE_LAST)

    @property
    def answered(self) -> bool:
        """Whether the controller's state has come since the last row."""
        return self._signals is not None

    def add(self, world: World, commands: Sequence[float], stamp: int) -> None:
        if len(self._builder) * len(commands) >= MAX_SAMPLES:
            raise RunError(f"trace_file is full, at the limit of {MAX_SAMPLES:,} samples")
        self._rows[stamp] = len(self._builder)
        if len(self._rows) > _REMEMBERED:
            self._rows.popitem(last=False)
        if self._signals is None and not world.lost:
            self._unanswered[stamp] = len(self._builder)
        signals, self._signals = self._signals or self._blank, None
        self._builder.add(world.t, world.outputs, world.references, commands, signals)

    def add_motion(self, message: MotionState) -> None:
        """A stamp that no row has is the present sample's, whose row is still to come."""
        row = self._rows.get(nanoseconds(message.header.stamp), len(self._builder))
        progress = (message.plans, message.following, message.delay, message.speed)
        self._builder.add_motion(row, message.target, progress)

    def add_estimate(self, message: ObserverState) -> None:
        """Its row is found as in `add_motion`."""
        row = self._rows.get(nanoseconds(message.header.stamp), len(self._builder))
        firsts = itertools.accumulate(message.order, initial=0)
        misses = [e - message.estimate[i] for e, i in zip(message.error, firsts, strict=False)]
        if len(misses) == len(message.r) == len(self._blank) // len(CONTROLLER_SIGNALS):
            self._builder.add_observer(row, message.r, misses)

    def write(self) -> None:
        if len(self._builder):
            with replacing(self._path, force=False) as (draft,):
                changes = [each for each in self._changes if each.row < len(self._builder)]
                replace(self._builder.finish(), changes=changes).write_csv(draft)

    def _on_values(self, message: String) -> None:
        _, stamp, settings = read_settings(message.data)
        row = self._rows.get(stamp, len(self._builder)) + 1
        self._changes += changes_between(row, self._settings, settings)
        self._settings = settings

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
