"""Run a scenario in one process, without ROS."""

import argparse
import sys
from contextlib import nullcontext
from pathlib import Path

from apc_ros.cli import scenario_io
from apc_ros.errors import RunError
from apc_ros.stop_signal import StopSignal


def add_arguments(parser: argparse.ArgumentParser) -> None:
    scenario_io.add_arguments(parser)
    either = parser.add_mutually_exclusive_group()
    either.add_argument("--bag", type=Path, metavar="DIR", help="write a rosbag2 in a new folder")
    either.add_argument(
        "--rival",
        metavar="NAME",
        help="close the loop with pid, constant_rate, high_gain, dimanidis, dimanidis_scaled, "
        "chowdhury or berger",
    )


def execute(options: argparse.Namespace) -> int:
    from apc_ros.checks.findings import check_values
    from apc_ros.progress import progress_bar
    from apc_ros.simulation.rivals import make_rival, outcome
    from apc_ros.simulation.sampled import ApcLaw, simulate
    from apc_ros.simulation.telemetry import recording

    scenario, folder = scenario_io.prepare(options)
    law = make_rival(options.rival, scenario) if options.rival else None
    for warning in [] if law else check_values(scenario.values).warnings:
        print(f"warning: {warning}", file=sys.stderr)
    ours = ApcLaw(scenario)
    stop = StopSignal()
    with (
        recording(options.bag, scenario, ours) if options.bag else nullcontext() as watch,
        progress_bar(scenario.simulator.duration, "s", shown=sys.stderr.isatty()) as advance_to,
    ):
        trace = simulate(scenario, law or ours, advance_to, watch=watch, stop=stop)
    if len(trace.t):
        title = f"{scenario.name} ({options.rival})" if law else scenario.name
        scenario_io.write_results(folder, title, scenario, trace, force=options.force)
    if stop:
        return 128 + stop.number
    if trace.ended and not law:
        raise RunError(trace.ended)
    if law and (failure := outcome(trace)):  # A rival's failure is a result.
        print(f"{options.rival}: {failure}")
    return 0
