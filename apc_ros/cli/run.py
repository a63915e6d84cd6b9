"""Run a scenario on its real nodes, one process each, over DDS on this machine."""

import argparse
import dataclasses
import os
import sys
import tempfile
from contextlib import nullcontext
from pathlib import Path

from apc_ros.cli import options as shared
from apc_ros.cli import scenario_io
from apc_ros.errors import RunError
from apc_ros.extras import require_ros
from apc_ros.stop_signal import StopSignal


def add_arguments(parser: argparse.ArgumentParser) -> None:
    scenario_io.add_arguments(parser)
    shared.add_node_options(parser)
    parser.add_argument(
        "--domain",
        type=int,
        choices=range(233),
        metavar="ID",
        help="the DDS domain. Default: a private one, away from any robot",
    )


def execute(options: argparse.Namespace) -> int:
    from apc_ros.bringup import isolation
    from apc_ros.bringup.plan import plan_scenario
    from apc_ros.bringup.processes import private_domain, run_plan
    from apc_ros.bringup.recording import recording
    from apc_ros.recordings.trace import INTERRUPTED, Trace

    scenario, folder = scenario_io.prepare(options)
    plan = plan_scenario(scenario, composed=options.composed, namespace=options.namespace)
    require_ros()
    stop = StopSignal()
    failure = None
    chosen = private_domain() if options.domain is None else nullcontext(options.domain)
    with chosen as domain, tempfile.TemporaryDirectory(prefix="apc_ros_") as scratch:
        os.environ.update(isolation.environment(), ROS_DOMAIN_ID=str(domain))
        trace_file = Path(scratch, "trace.csv")
        values = {**plan.values, "trace_file": str(trace_file), "progress": True}
        values["wait_for_listener"] = bool(options.bag or values.get("wait_for_listener"))
        plan = dataclasses.replace(plan, values=values)
        with recording(plan, options.bag) as attend:
            print(
                f"starting {', '.join(plan.executables)} on ROS_DOMAIN_ID={domain}", file=sys.stderr
            )
            try:
                run_plan(plan, stop, attend)
            except RunError as error:
                failure = error
        if trace_file.exists():
            ended = str(failure or (INTERRUPTED if stop else ""))
            trace = dataclasses.replace(Trace.read_csv(trace_file, plan.wiring.names), ended=ended)
            scenario_io.write_results(folder, scenario.name, scenario, trace, force=options.force)
    if failure:
        raise failure
    return 128 + stop.number if stop else 0
