"""A run's signals, a row a sample, and their CSV form."""

import csv
import itertools
from array import array
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import tau
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from apc_ros.parameters.settings import Settings
from apc_ros.parameters.spec_settings import SpecSettings
from apc_ros.recordings.changes import Change, changes_in, is_setting, values_from
from apc_ros.recordings.plan_progress import Flags, PlanProgress, Signal
from apc_ros.recordings.scratch import columns

# What a trace takes from the controller, under the names of ControllerState's fields.
CONTROLLER_SIGNALS = ("reference", "s", "rho_u", "rho_r", "u_d")
# The observer's funnel r(t), and the measured error less its estimate, which stays within ±r.
OBSERVER_SIGNALS = ("r", "estimation_error")
# Rows times axes: 23 minutes of seven joints at 1 kHz. With their plot they take about 5 GB.
MAX_SAMPLES = 10_000_000
TARGET_ERROR = "target_error"
INTERRUPTED = "interrupted"  # Why a run ended, if the user stopped it.
_PLAN_COLUMNS = ("plan_count", "plan_following", "plan_delay", "plan_speed")
_AT_LIMIT = 0.95  # Of the way from mid-range to a limit, which the law only approaches.
_COMMAND_UNITS = dict.fromkeys(("effort", "impedance"), "N·m or N")
_COMMAND_UNITS |= dict.fromkeys(("velocity", "position"), "rad/s or m/s")


class Units(NamedTuple):
    """`error` is also the unit of outputs and targets."""

    error: str
    command: str


@dataclass(frozen=True)
class Trace:
    """One controller's run, from a simulation or a bag.

    Each signal has a row a sample and a column an axis. `y` is the output, `target` what the user
    asked for, and `y_ref` what shaping made of that. `error` is the law's, against `y_ref`. A bag
    has a signal only if it has its topic. A long bag's signals are mapped from files, so work on
    one axis at a time, as `scratch` explains.
    """

    names: Sequence[str]
    t: Signal
    signals: dict[str, Signal]
    # Why a simulation fell short.
    ended: str = ""
    plan: PlanProgress | None = None
    # The rest is for reports. A bag fills it in, and `for_report` does so for a simulation.
    title: str = ""
    # Each axis's `Settings`, or those of them that a bag holds. For live ones, ask `in_force`.
    settings: Sequence[Any] = ()
    # The samples at which the controller did not track.
    stopped: Flags = field(default_factory=lambda: np.zeros(0, dtype=bool))
    # The row at which each fault began, and its text.
    faults: Sequence[tuple[int, str]] = ()
    # How often the stamps stepped back.
    clock_steps: int = 0
    speed_scaling: Signal | None = None
    # In the order of their rows.
    changes: Sequence[Change] = ()
    # Each axis's spec. A bag without `values_in_force` has none.
    specs: Sequence[SpecSettings] = ()

    def __getitem__(self, signal: str) -> Signal:
        """A signal of the first axis."""
        return self.signals[signal][:, 0]

    @cached_property
    def target_error(self) -> Signal:
        """The error against the plan at its clock or the targets, or else against the reference."""
        signals = self.signals
        if "target" not in signals:
            return signals["error"]
        return (
            signals[TARGET_ERROR] if TARGET_ERROR in signals else signals["y"] - signals["target"]
        )

    @cached_property
    def knows_targets(self) -> bool:
        """Whether `target_error` is against what was asked for. A loop on errors shapes nothing."""
        outputs = columns(self.signals["y"])
        return "target" in self.signals or all(np.isnan(each).all() for each in outputs)

    @cached_property
    def planned(self) -> Flags:
        """The samples at which the target is a plan's."""
        if not self.plan:
            return np.zeros(len(self.t), dtype=bool)
        return self.plan.in_charge(self.signals["target"])

    @cached_property
    def at_limit(self) -> Flags:
        """Where a command is about at either of its limits."""
        flags = []
        for i, u in enumerate(columns(self.signals["u"])):
            low, high = self.limits(i)
            flags.append(np.abs(2.0 * u - (low + high)) >= _AT_LIMIT * (high - low))
        return np.array(flags).T

    def in_force(self, name: str, axis: int) -> Signal:
        """A parameter's value at each sample."""
        if own := [each for each in self.changes if (each.name, each.axis) == (name, axis)]:
            return values_from(own, len(self.t))
        value = getattr(self.settings[axis], "u_low" if name == "u_min" else name)
        return np.broadcast_to(float(value), self.t.shape)

    def limits(self, axis: int) -> tuple[Signal, Signal]:
        """The least and the greatest command at each sample."""
        high = self.signals["u_max"][:, axis]
        return self.signals["u_min"][:, axis] if "u_min" in self.signals else -high, high

    @property
    def interface(self) -> str:
        """Empty if a bag does not say."""
        return str(self.settings[0].interface)

    @property
    def units(self) -> Units:
        """A run does not say whether a joint turns or slides, nor what a plant measures."""
        if not any(self.names):
            return Units("output units", "command units")
        return Units("rad or m", _COMMAND_UNITS.get(self.interface, "command units"))

    def for_report(self, title: str, settings: Sequence[Settings]) -> "Trace":
        """A simulation as a bag would hold it: with its limits, and a position command's speed."""
        t, u = self.t, self.signals["u"]
        if settings[0].interface == "position" and len(t) > 1:
            u = np.diff(u, axis=0, prepend=u[:1]) / np.diff(t, prepend=-np.inf)[:, None]
        stopped = np.zeros(len(t), dtype=bool)
        run = replace(self, title=title, settings=settings, specs=settings, stopped=stopped)
        limits = {
            name: np.column_stack([run.in_force(name, axis) for axis in range(len(settings))])
            for name in ("u_min", "u_max")
        }
        return replace(run, signals=self.signals | {"u": u} | limits)

    def write_csv(self, path: Path) -> None:
        """Columns are `t,y,…` for an unnamed axis, and `t,y[elbow],…` for joints."""
        first = {key: each for key, each in self.signals.items() if key not in OBSERVER_SIGNALS}
        header = ["t"] + [_column(signal, name) for name in self.names for signal in first]
        table = np.stack(list(first.values()), axis=2).reshape(len(self.t), len(header) - 1)
        # These come last, so that every other column has one place in all traces.
        if "target" in self.signals:
            header += [_column(TARGET_ERROR, name) for name in self.names]
            table = np.hstack([table, self.target_error])
        if self.plan:
            header += _PLAN_COLUMNS
            table = np.column_stack([table, *self.plan])
        for key in OBSERVER_SIGNALS if "r" in self.signals else ():
            header += [_column(key, name) for name in self.names]
            table = np.hstack([table, self.signals[key]])
        if changed := sorted({(each.name, each.axis) for each in self.changes}):
            header += [_column(name, self.names[axis]) for name, axis in changed]
            table = np.column_stack([table, *(self.in_force(*each) for each in changed)])
        with path.open("w", newline="", encoding="utf-8") as file:
            csv.writer(file, lineterminator="\n").writerow(header)
            for t, row in zip(self.t.tolist(), table, strict=True):
                file.write(f"{t:.12g},{','.join(map(repr, row.tolist()))}\n")

    @classmethod
    def read_csv(cls, path: Path, names: Sequence[str] = ("",)) -> "Trace":
        """Read back what `write_csv` wrote."""
        with path.open(newline="", encoding="utf-8-sig") as file:
            header = next(csv.reader(file))[1:]
            table = np.loadtxt(file, delimiter=",", ndmin=2)
        places: dict[str, list[int]] = {}
        changes: list[Change] = []
        for i, column in enumerate(header, 1):
            if is_setting(name := column.partition("[")[0]):
                axis = [_column(name, joint) for joint in names].index(column)
                changes += changes_in(table[:, i], axis, name)
            else:
                places.setdefault(name, []).append(i)
        places.pop(TARGET_ERROR, None)
        plan = [table[:, places.pop(name)[0]] for name in _PLAN_COLUMNS if name in places]
        signals = {name: table[:, found] for name, found in places.items()}
        progress = PlanProgress(*plan) if plan else None
        return cls(names, table[:, 0], signals, plan=progress, changes=sorted(changes))


def _column(signal: str, name: str) -> str:
    # The user's text never comes first, so no spreadsheet takes it for a formula.
    line = name if name.isprintable() else repr(name)[1:-1]  # The header stays on one line.
    return f"{signal}[{line}]" if name else signal


class TraceBuilder:
    """Collects a trace. `extra` names the controller's signals.

    A `continuous` axis has its target moved by whole turns to where its reference went.
    """

    def __init__(
        self, names: Sequence[str], extra: Sequence[str], continuous: Sequence[bool] = ()
    ) -> None:
        self._continuous = np.flatnonzero(continuous).tolist()
        self._motion = array("d")
        self._observer = array("d")
        self._names = names
        self._extra = extra
        self._width = 1 + len(names) * (3 + len(extra))
        self._data = array("d")

    def __len__(self) -> int:
        return len(self._data) // self._width

    def add(
        self,
        t: float,
        outputs: Sequence[float],
        targets: Sequence[float],
        commands: Sequence[float],
        extra: Sequence[float],
    ) -> None:
        """Add a row. `extra` runs through the first axis's signals, then the next axis's."""
        self._data.fromlist([t, *outputs, *targets, *commands, *extra])

    def amend(self, row: int, extra: Sequence[float]) -> None:
        """Fill in controller signals that arrived after their row was added."""
        end = (row + 1) * self._width
        self._data[end - len(extra) : end] = array("d", extra)

    def add_motion(self, row: int, targets: Sequence[float], progress: Sequence[float]) -> None:
        """Let the controller say what was asked for at `row`, with the fields of `PlanProgress`."""
        self._motion.fromlist([row, *targets, *progress])

    def add_observer(self, row: int, bounds: Sequence[float], misses: Sequence[float]) -> None:
        """Add each axis's `OBSERVER_SIGNALS` at `row`."""
        self._observer.fromlist([row, *bounds, *misses])

    def finish(self, ended: str = "") -> Trace:
        axes = len(self._names)
        table = np.array(self._data).reshape(-1, self._width)
        t = table[:, 0]
        y, target, u = (table[:, 1 + i * axes : 1 + (i + 1) * axes] for i in range(3))
        plan = None
        if self._motion and len(t):
            target, plan = self._read_motion(len(t))
        cube = table[:, 1 + 3 * axes :].reshape(len(t), axes, len(self._extra))
        for axis, (i, name) in itertools.product(range(axes), enumerate(self._extra)):
            # A sample that the controller never answered takes its neighbours' values, or for
            # the reference, their error.
            column, base = cube[:, axis, i], y[:, axis] * (name == "reference")
            known = ~np.isnan(column)
            if known.any() and not known.all():
                column[~known] = (base + np.interp(t, t[known], (column - base)[known]))[~known]
        extra: dict[str, NDArray] = {name: cube[:, :, i] for i, name in enumerate(self._extra)}
        # The error is against the shaped reference, where the controller has one.
        shaped = extra.pop("reference", target)
        y_ref = np.where(np.isnan(shaped), target, shaped)
        for axis in self._continuous:
            target[:, axis] += tau * np.round((y_ref - target)[:, axis] / tau)
        funnels: dict[str, NDArray] = {
            name: extra.pop(name) for name in ("rho_u", "rho_r") if name in extra
        }
        signals = {"y": y, "y_ref": y_ref, "error": y - y_ref, "u": u, **funnels, **extra}
        signals |= {"target": target, **self._read_observer(len(t))}
        return Trace(self._names, t, signals, ended, plan)

    def _read_observer(self, count: int) -> dict[str, Signal]:
        """A row takes the last values that came for it, or else those of the rows around it."""
        if not (self._observer and count):
            return {}
        table = np.array(self._observer).reshape(-1, 1 + 2 * len(self._names))[::-1]
        rows, last = np.unique(table[:, 0], return_index=True)
        filled = [np.interp(np.arange(count), rows, each) for each in table[last, 1:].T]
        return dict(zip(OBSERVER_SIGNALS, np.hsplit(np.transpose(filled), 2), strict=True))

    def _read_motion(self, count: int) -> tuple[Signal, PlanProgress | None]:
        """The targets and the progress of any plan, filled in where the controller said nothing."""
        axes, wanted = len(self._names), np.arange(count)
        table = np.array(self._motion).reshape(-1, 1 + axes + len(PlanProgress._fields))
        rows, first = np.unique(table[:, 0], return_index=True)
        table = table[first, 1:]
        target = np.column_stack([np.interp(wanted, rows, each) for each in table[:, :axes].T])
        latest = np.maximum(np.searchsorted(rows, wanted, side="right") - 1, 0)
        plan = PlanProgress(*table[latest, axes:].T)
        return target, plan if plan.following.any() else None
