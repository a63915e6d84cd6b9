"""Several runs of one scenario side by side, and their table."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from apc_ros.recordings.trace import Trace
from apc_ros.reports.metrics import Metrics, axis_metrics, final_window
from apc_ros.reports.spec_verdict import judge_specs
from apc_ros.reports.table import Cell, Table

_COLUMNS = {
    "settling_time": "Settling, s",
    "mean_abs_error": "Mean error",
    "final_error": "Final error",
    "max_abs_u": "Largest u",
    "integral_abs_u": "∫ abs u",
    "integral_abs_u_rate": "∫ abs u̇",
}


@dataclass(frozen=True)
class Run:
    """`trace` is as `Trace.for_report` gives it. `case` has the swept values that this run took."""

    law: str
    case: Mapping[str, str]
    trace: Trace
    # The gains that were set or found, and what fell short. Each may be empty.
    gains: str = ""
    outcome: str = ""


@dataclass(frozen=True)
class Comparison:
    """`bands` are each axis's settling band, which is the same for all runs."""

    title: str
    runs: Sequence[Run]
    bands: Sequence[float]

    @cached_property
    def metrics(self) -> list[list[Metrics]]:
        """Of each run and axis, against what the user asked for. A run with no sample has none."""
        return [
            [
                axis_metrics(trace.t, trace.target_error[:, i], trace.signals["u"][:, i], band)
                for i, band in enumerate(self.bands)
                if len(trace.t)
            ]
            for trace in (run.trace for run in self.runs)
        ]

    def table(self, *, with_notes: bool) -> Table:
        """A row a run, with the worst axis's figures. A run that fell short has none."""
        swept = list(dict.fromkeys(itertools.chain(*(run.case for run in self.runs))))
        has_spec = any(each.spec_accuracy for run in self.runs for each in run.trace.specs)
        rows = []
        for number, (run, metrics) in enumerate(zip(self.runs, self.metrics, strict=True), 1):
            row: list[Cell] = [str(number), run.law, *(run.case.get(name, "") for name in swept)]
            for key in _COLUMNS:
                values = [value for each in metrics if (value := each[key]) is not None]
                row.append(None if run.trace.ended or len(values) < len(metrics) else max(values))
            if has_spec:
                row.append(_spec_cell(run.trace))
            rows.append(row + ([run.gains, run.outcome] if with_notes else []))
        notes = ["Gains", "Outcome"] if with_notes else []
        header = ["Run", "Law", *swept, *_COLUMNS.values(), *(["Spec"] if has_spec else []), *notes]
        return Table(self.title, header, rows)

    def notes(self) -> list[str]:
        """What the table's figures mean, and each run's gains and outcome."""
        bands = sorted({f"{band:.3g}" for band in self.bands}, key=float)
        band = f"±{bands[0]}" if len(bands) == 1 else f"each joint's band, at most ±{bands[-1]}"
        window = final_window(
            max((run.trace.t for run in self.runs if len(run.trace.t)), key=np.max)
        )
        lines = [
            f"Settling is into {band}. A final error is the largest of the last {window:.3g} s."
        ]
        if len(self.bands) > 1:
            lines.append("Each figure is that of the worst joint.")
        for number, run in enumerate(self.runs, 1):
            if said := "; ".join(filter(None, (run.gains, run.outcome))):
                lines.append(f"Run {number}, {run.law}: {said}")
        return lines


def _spec_cell(trace: Trace) -> str:
    met = {each.met for each in judge_specs(trace).values()}
    return "missed" if False in met else "met" if met == {True} else "not judged"
