"""A run's signals, a row a sample, and their CSV form."""

import csv
import itertools
from array import array
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

# What a trace takes from the controller, under the names of ControllerState's fields.
CONTROLLER_SIGNALS = ("reference", "s", "rho_u", "rho_r", "u_d")


@dataclass(frozen=True)
class Trace:
    """Each signal has a row a sample and a column an axis. `ended` says why a run fell short."""

    names: Sequence[str]
    t: NDArray[np.float64]
    signals: dict[str, NDArray[np.float64]]
    ended: str = ""

    def __getitem__(self, signal: str) -> NDArray[np.float64]:
        """A signal of the first axis."""
        return self.signals[signal][:, 0]

    def write_csv(self, path: Path) -> None:
        """Columns are `t,y,…` for an unnamed axis, and `t,y[elbow],…` for joints."""
        header = ["t"] + [_column(signal, name) for name in self.names for signal in self.signals]
        table = np.stack(list(self.signals.values()), axis=2).reshape(len(self.t), len(header) - 1)
        with path.open("w", newline="", encoding="utf-8") as file:
            csv.writer(file, lineterminator="\n").writerow(header)
            for t, row in zip(self.t.tolist(), table, strict=True):
                file.write(f"{t:.12g},{','.join(map(repr, row.tolist()))}\n")

    @classmethod
    def read_csv(cls, path: Path, names: Sequence[str] = ("",)) -> "Trace":
        """Read back what `write_csv` wrote."""
        with path.open(newline="", encoding="utf-8") as file:
            header = next(csv.reader(file))[1:]
            table = np.loadtxt(file, delimiter=",", ndmin=2)
        signals = [column.partition("[")[0] for column in header[: len(header) // len(names)]]
        cube = table[:, 1:].reshape(len(table), len(names), len(signals))
        return cls(names, table[:, 0], {name: cube[:, :, i] for i, name in enumerate(signals)})


def _column(signal: str, name: str) -> str:
    # The user's text never comes first, so no spreadsheet takes it for a formula.
    return f"{signal}[{name}]" if name else signal


class TraceBuilder:
    """Collects a trace. `extra` names the controller's signals."""

    def __init__(self, names: Sequence[str], extra: Sequence[str]) -> None:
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

    def finish(self, ended: str = "") -> Trace:
        axes = len(self._names)
        table = np.array(self._data).reshape(-1, self._width)
        t = table[:, 0]
        y, target, u = (table[:, 1 + i * axes : 1 + (i + 1) * axes] for i in range(3))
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
        funnels: dict[str, NDArray] = {
            name: extra.pop(name) for name in ("rho_u", "rho_r") if name in extra
        }
        signals = {"y": y, "y_ref": y_ref, "error": y - y_ref, "u": u, **funnels, **extra}
        return Trace(self._names, t, {**signals, "target": target}, ended)
