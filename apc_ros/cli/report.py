"""Plots, metrics and advice from a rosbag2 recording."""

import argparse
import dataclasses
import json
from pathlib import Path

from apc_ros.cli import options as shared
from apc_ros.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("bag", type=Path, help="a bag's folder, or its .mcap or .db3 file")
    shared.add_output(parser)


def execute(options: argparse.Namespace) -> int:
    from apc_ros.recordings.bag import Bag
    from apc_ros.recordings.controller_log import read_controller_logs
    from apc_ros.reporting.advice import assess
    from apc_ros.reporting.log_figure import plot_log
    from apc_ros.reporting.log_summary import summarise_log

    bag = Bag(options.bag)
    folder = shared.output_folder(options, "report", ["metrics.json", "report.png"])
    logs = read_controller_logs(bag)
    if not logs:
        cause = "is damaged, and what can be read of it has" if bag.damaged else "has"
        raise InputError(
            f"{bag.path} {cause} no ControllerState messages; record apc_controller/state"
        )
    figures = ["report.png", *(f"report-{n + 1}.png" for n in range(1, len(logs)))]
    for figure in figures:
        shared.check_writable(folder / figure, force=options.force)
    folder.mkdir(parents=True, exist_ok=True)

    if bag.damaged:
        print(f"The bag was cut short or is damaged. This is the {logs[0].t[-1]:.1f} s it holds.")
    summaries = []
    for log, figure in zip(logs, figures, strict=True):
        result = assess(log)
        summaries.append({"topic": log.topic, "figure": figure, **dataclasses.asdict(result)})
        plot_log(folder / figure, log)
        print("\n".join(summarise_log(log, result)))
    summary = {"cut_short": bag.damaged, "controllers": summaries}
    (folder / "metrics.json").write_text(json.dumps(summary, indent=2) + "\n", encoding="utf-8")
    print(f"wrote metrics.json and {', '.join(figures)} to {folder}")
    return 0
