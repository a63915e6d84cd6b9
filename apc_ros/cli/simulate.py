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
    parser.add_argument("--bag", type=Path, metavar="DIR", help="write a rosbag2 in a new folder")
    parser.add_argument(
        "--rival",
        action="append",
        default=[],
        metavar="NAME",
        help="compare with pid, which is optimised on this run, constant_rate, high_gain, "
        "dimanidis, dimanidis_scaled, chowdhury, berger or FILE.py:CLASS; may be repeated, and "
        "--set pid.kp=3 sets a gain",
    )
    parser.add_argument(
        "--sweep",
        action="append",
        default=[],
        metavar="NAME=A,B,C",
        help="compare these values of a parameter, of plant.NAME or of a rival's gain; "
        "may be repeated",
    )


def execute(options: argparse.Namespace) -> int:
    if options.rival or options.sweep:
        from apc_ros.cli.compare import compare

        return compare(options)

    from apc_ros.checks.findings import check_values
    from apc_ros.progress import progress_bar
    from apc_ros.simulation.sampled import ApcLaw, simulate
    from apc_ros.simulation.telemetry import recording

    scenario, folder = scenario_io.prepare(options)
    for warning in check_values(scenario.values).warnings:
        print(f"warning: {warning}", file=sys.stderr)
    ours = ApcLaw(scenario)
    stop = StopSignal()
    with (
        recording(options.bag, scenario, ours) if options.bag else nullcontext() as watch,
        progress_bar(scenario.simulator.duration, "s", shown=sys.stderr.isatty()) as advance_to,
    ):
        trace = simulate(scenario, ours, advance_to, watch=watch, stop=stop)
    if len(trace.t):
        scenario_io.write_results(folder, scenario.name, scenario, trace, force=options.force)
    if stop:
        return 128 + stop.number
    if trace.ended:
        raise RunError(trace.ended)
    return 0
