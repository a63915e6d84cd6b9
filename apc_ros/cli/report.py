"""A verdict, plots, metrics and advice from a rosbag2 recording."""

import argparse
import dataclasses
import itertools
import json
from pathlib import Path

from apc_ros.atomic import replacing
from apc_ros.cli import options as shared
from apc_ros.errors import InputError

# A smaller bag, in bytes, is read before a progress bar would be of use.
_LONG_BAG = 10_000_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("bag", type=Path, help="a bag's folder, or its .mcap or .db3 file")
    shared.add_output(parser)


def execute(options: argparse.Namespace) -> int:
    from apc_ros.progress import progress_bar
    from apc_ros.recordings.bag import Bag
    from apc_ros.recordings.bag_traces import read_traces
    from apc_ros.reports.advice import assess
    from apc_ros.reports.signal_figure import plot_details
    from apc_ros.reports.spec_verdict import as_json
    from apc_ros.reports.summary import describe_run
    from apc_ros.reports.verdict import judge
    from apc_ros.reports.verdict_figure import plot_verdict

    bag = Bag(options.bag)
    folder = shared.output_folder(options, "report", ["metrics.json", *_figures(0)])
    shown, gigabytes = bag.size > _LONG_BAG, round(bag.size / 1e9, 3)
    with progress_bar(gigabytes, "GB read", shown=shown) as advance_to:
        bag.on_progress = lambda share: advance_to(round(share * gigabytes, 3))
        traces = read_traces(bag)
        advance_to(gigabytes)
    if not traces:
        cause = "is damaged, and what can be read of it has" if bag.damaged else "has"
        raise InputError(
            f"{bag.path} {cause} no ControllerState messages, so there is nothing to report. "
            "Record apc_controller/state while the controller runs, as record:=true and --bag do."
        )
    figures = [name for number in range(len(traces)) for name in _figures(number)]
    names = ["metrics.json", *figures]
    # An earlier report of more controllers has figures that this one does not replace.
    for number in itertools.count(len(traces)):
        if not all((folder / name).exists() for name in _figures(number)):
            break
        names += _figures(number)

    verdicts, details, summaries = [], [], []
    with replacing(*(folder / name for name in names), force=options.force) as paths:
        drafts = dict(zip(names, paths, strict=True))
        for number, trace in enumerate(traces):
            figure, detail_figure = _figures(number)
            steps = len(trace.names) + 2
            with progress_bar(steps, "joints and figures", shown=shown) as advance_to:
                result = assess(trace, advance_to)
                verdict = judge(trace, result, cut_short=bag.damaged)
                plot_verdict(drafts[figure], trace, result, verdict)
                advance_to(steps - 1)
                plot_details(drafts[detail_figure], trace)
                advance_to(steps)
            verdicts.append(f"{trace.title}: " * (len(traces) > 1) + verdict.text)
            details += ["", *describe_run(trace, result)]
            summaries.append(
                {
                    "topic": trace.title,
                    "verdict": dataclasses.asdict(verdict),
                    "units": trace.units._asdict(),
                    "figure": figure,
                    "detail_figure": detail_figure,
                    "timing": result.timing,
                    "joints": result.joints,
                    "advice": result.advice,
                    "plan": result.plan,
                    "faults": result.faults,
                    "notes": result.notes,
                    **as_json(result.specs),
                }
            )
        summary = json.dumps({"cut_short": bag.damaged, "controllers": summaries}, indent=2)
        drafts["metrics.json"].write_text(summary + "\n", encoding="utf-8")
    if bag.damaged:
        verdicts.append(
            "The bag was cut short or is damaged, so this report covers only the "
            f"{traces[0].t[-1]:.1f} s that could be read."
        )
    print("\n".join(verdicts + details))
    print(f"\nwrote metrics.json, {', '.join(figures[:-1])} and {figures[-1]} to {folder}")
    return 0


def _figures(number: int) -> tuple[str, str]:
    """The leading and the detailed figure of a bag's controller, counted from 0."""
    stem = f"report-{number + 1}" if number else "report"
    return f"{stem}.png", f"{stem}-details.png"
