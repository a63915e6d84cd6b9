"""`apc simulate` with rivals or a sweep."""

import argparse
import itertools
import shutil
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from apc_ros.atomic import replacing
from apc_ros.checks.findings import check_values
from apc_ros.cli import options as shared
from apc_ros.cli import scenario_io
from apc_ros.errors import InputError
from apc_ros.progress import progress_bar
from apc_ros.recordings.trace import Trace
from apc_ros.reports.comparison import Comparison, Run
from apc_ros.reports.comparison_figure import plot_comparison
from apc_ros.reports.run_output import FILES, write_run
from apc_ros.simulation.comparison import Entry, parse_sweeps, plan_entries, run_entries, steps
from apc_ros.simulation.rivals import WITHOUT_RATE_LIMIT, outcome
from apc_ros.stop_signal import StopSignal

_SHARED_FILES = ("comparison.csv", "comparison.png", "comparison.pdf")


def compare(options: argparse.Namespace) -> int:
    """A run that fails is a result, so the status is 0 unless the input is bad."""
    if options.bag:
        raise InputError("--bag records one run of our own law, so it takes no --rival or --sweep")
    sweeps = parse_sweeps(options.sweep)
    if options.duration and "duration" in sweeps:
        raise InputError("duration is both set and swept")
    entries = plan_entries(
        options.rival,
        sweeps,
        shared.overrides(options),
        lambda overrides: scenario_io.load(options, overrides),
    )
    places = [f"run-{number}" for number in range(1, len(entries) + 1)]
    if len(options.rival) == 1 and not sweeps:
        places[1] = ""  # A lone rival's files lie where those of a single run do.
    title = entries[0].scenario.name
    folder = shared.output_folder(options, title, [*_SHARED_FILES, *_files(places)])
    for warning in _warnings(entries):
        print(f"warning: {warning}", file=sys.stderr)

    stop = StopSignal()
    with progress_bar(steps(entries), "simulations", shown=sys.stderr.isatty()) as advance_to:
        results = list(run_entries(entries, advance_to, stop))
    if results:
        runs = [_run(*each) for each in results]
        comparison = Comparison(title, runs, _bands(entries))
        _write(folder, places, comparison, results, force=options.force)
        print(comparison.table(with_notes=False).markdown())
        print("\n".join(comparison.notes()))
        _warn_of_idle_sweeps(runs)
        print(f"wrote comparison.csv, .png and .pdf, and each run's own files, to {folder}")
    return 128 + stop.number if stop else 0


def _files(places: Sequence[str]) -> list[str]:
    return [str(Path(place, name)) for place in places for name in FILES]


def _warnings(entries: Sequence[Entry]) -> list[str]:
    """Those of our own law. One that only some swept values get names them."""
    ours = [each for each in entries if not each.rival]
    cases: dict[str, list[str]] = {}
    for entry in ours:
        for text in check_values(entry.scenario.values).warnings:
            cases.setdefault(text, []).append(_assignments(entry.case))
    warnings = [
        text if len(found) == len(ours) else f"with {' or '.join(found)}, {text}"
        for text, found in cases.items()
    ]
    scenario = entries[0].scenario
    delay = scenario.settings[0].loop_delay
    if delay and any(each.is_searched for each in entries):
        lacking = [] if "delay" in scenario.values else [f"delay={delay:g}"]
        if not scenario.values.keys() & {"noise_std", "quantisation"}:
            lacking.append("noise_std=X")
        if lacking:
            warnings.append(
                "our law is tuned for a real delay and sensor, and the PID will make use of their "
                f"absence from this run; add --set {' --set '.join(lacking)}"
            )
    return warnings


def _warn_of_idle_sweeps(runs: Sequence[Run]) -> None:
    """Such as one of `damping`, which is a robot's, where `plant.damping` was meant."""
    for name in dict.fromkeys(name for run in runs for name in run.case):
        pairs = [
            (a.trace.signals, b.trace.signals)
            for a, b in itertools.combinations(runs, 2)
            if a.law == b.law and dict(a.case.items() - b.case.items()).keys() == {name}
        ]
        if pairs and all(np.array_equal(a[key], b[key]) for a, b in pairs for key in "yu"):
            hint = "" if "." in name else f"; a plant's own parameter is written plant.{name}"
            print(f"warning: sweeping {name} changed nothing{hint}", file=sys.stderr)


def _assignments(values: Mapping[str, Any]) -> str:
    return " ".join(f"{name}={value}" for name, value in values.items())


def _run(entry: Entry, trace: Trace) -> Run:
    title = " ".join(filter(None, (entry.label, _assignments(entry.case))))
    report = trace.for_report(f"{entry.scenario.name} ({title})", entry.scenario.settings)
    gains = {
        name: _gain_text(value)
        for name, value in entry.gains.items()
        if f"{entry.label}.{name}" not in entry.case
    }
    said = ("optimised on this run, " if entry.is_searched else "") + _assignments(gains)
    faults = "; ".join(filter(None, (outcome(trace), _breach(trace, entry))))
    return Run(entry.label, entry.case, report, said, faults)


def _breach(trace: Trace, entry: Entry) -> str:
    """The reconstructed rivals have no rate limit, which a reader of the table must know."""
    settings = entry.scenario.settings
    changes = np.diff(trace.signals["u"], axis=0, prepend=[[each.u_idle for each in settings]])
    excess = (np.abs(changes) / [p.u_rate_max * p.sample_period for p in settings]).max(initial=0)
    is_free = entry.rival in WITHOUT_RATE_LIMIT and excess > 1.0
    return f"its command changed up to {excess:.3g} times as fast as u_rate_max" if is_free else ""


def _gain_text(value: str | list[Any]) -> str:
    """As `--set` takes it. A list has the value that was found for each axis."""
    if isinstance(value, str):
        return value
    texts = [str(each).lower().removesuffix(".0") for each in value]
    return ",".join(texts) if len(set(texts)) > 1 else texts[0]


def _bands(entries: Sequence[Entry]) -> list[float]:
    """Each axis's widest, since a sweep may change e∞."""
    bands = [
        [scenario.simulator.settling_band or each.error_bound for each in scenario.settings]
        for scenario in (entry.scenario for entry in entries if not entry.rival)
    ]
    return list(map(max, zip(*bands, strict=True)))


def _write(
    folder: Path,
    places: Sequence[str],
    comparison: Comparison,
    results: Sequence[tuple[Entry, Trace]],
    *,
    force: bool,
) -> None:
    # An earlier comparison of more runs has files that this one does not replace.
    earlier = [each.name for each in folder.glob("run-[0-9]*") if force and each.is_dir()]
    files = _files(list(dict.fromkeys([*places, *earlier])))
    with (
        replacing(*(folder / name for name in (*_SHARED_FILES, *files)), force=force) as drafts,
        TemporaryDirectory(dir=drafts[0].parent) as scratch,
    ):
        comparison.table(with_notes=True).write_csv(drafts[0])
        plot_comparison(drafts[1:3], comparison)
        for place, run, (entry, trace) in zip(places, comparison.runs, results, strict=False):
            settings, band = entry.scenario.settings, entry.scenario.simulator.settling_band
            if len(trace.t):  # A rival may fail on its first sample.
                write_run(Path(scratch, place), run.trace.title, trace, settings, band, force=False)
        for file, draft in zip(files, drafts[3:], strict=True):
            if Path(scratch, file).exists():
                shutil.move(Path(scratch, file), draft)
