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
    from apc_ros.recordings.controller_log import read_controller_logs
    from apc_ros.reports.advice import assess
    from apc_ros.reports.detail_figure import plot_details
    from apc_ros.reports.log_figure import plot_log
    from apc_ros.reports.log_summary import describe_log
    from apc_ros.reports.log_units import units_of
    from apc_ros.reports.verdict import judge

    bag = Bag(options.bag)
    folder = shared.output_folder(options, "report", ["metrics.json", *_figures(0)])
    shown, gigabytes = bag.size > _LONG_BAG, round(bag.size / 1e9, 3)
    with progress_bar(gigabytes, "GB read", shown=shown) as advance_to:
        bag.on_progress = lambda share: advance_to(round(share * gigabytes, 3))
        logs = read_controller_logs(bag)
        advance_to(gigabytes)
    if not logs:
        cause = "is damaged, and what can be read of it has" if bag.damaged else "has"
        raise InputError(
            f"{bag.path} {cause} no ControllerState messages, so there is nothing to report. "
            "Record apc_controller/state while the controller runs, as record:=true and --bag do."
        )
    figures = [name for number in range(len(logs)) for name in _figures(number)]
    names = ["metrics.json", *figures]
    # An earlier report of more controllers has figures that this one does not replace.
    for number in itertools.count(len(logs)):
        if not all((folder / name).exists() for name in _figures(number)):
            break
        names += _figures(number)

    verdicts, details, summaries = [], [], []
    with replacing(*(folder / name for name in names), force=options.force) as paths:
        drafts = dict(zip(names, paths, strict=True))
        for number, log in enumerate(logs):
            figure, detail_figure = _figures(number)
            steps = len(log.names) + 2
            with progress_bar(steps, "joints and figures", shown=shown) as advance_to:
                result = assess(log, advance_to)
                verdict = judge(log, result, cut_short=bag.damaged)
                plot_log(drafts[figure], log, result, verdict)
                advance_to(steps - 1)
                plot_details(drafts[detail_figure], log)
                advance_to(steps)
            verdicts.append(f"{log.topic}: " * (len(logs) > 1) + verdict.text)
            details += ["", *describe_log(log, result)]
            summaries.append(
                {
                    "topic": log.topic,
                    "verdict": dataclasses.asdict(verdict),
                    "units": units_of(log)._asdict(),
                    "figure": figure,
                    "detail_figure": detail_figure,
                    **dataclasses.asdict(result),
                }
            )
        summary = json.dumps({"cut_short": bag.damaged, "controllers": summaries}, indent=2)
        drafts["metrics.json"].write_text(summary + "\n", encoding="utf-8")
    if bag.damaged:
        verdicts.append(
            "The bag was cut short or is damaged, so this report covers only the "
            f"{logs[0].t[-1]:.1f} s that could be read."
        )
    print("\n".join(verdicts + details))
    print(f"\nwrote metrics.json, {', '.join(figures[:-1])} and {figures[-1]} to {folder}")
    return 0


def _figures(number: int) -> tuple[str, str]:
    """The leading and the detailed figure of a bag's controller, counted from 0."""
    stem = f"report-{number + 1}" if number else "report"
    return f"{stem}.png", f"{stem}-details.png"
