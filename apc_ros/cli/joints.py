"""Run observer and controller on a real driver, until Ctrl-C."""

import argparse

from apc_ros.cli import options as shared
from apc_ros.extras import require_ros
from apc_ros.stop_signal import StopSignal


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", help="the robot's parameter file")
    shared.add_set(parser)
    shared.add_node_options(parser)


def execute(options: argparse.Namespace) -> int:
    from apc_ros.bringup.plan import plan_joints
    from apc_ros.bringup.processes import run_plan
    from apc_ros.bringup.recording import recording
    from apc_ros.parameters import topics

    plan = plan_joints(
        options.file,
        shared.overrides(options),
        composed=options.composed,
        namespace=options.namespace,
    )
    require_ros()
    stop = StopSignal()
    with recording(plan, options.bag) as attend:
        source = plan.resolve(topics.measurement_topic(plan.wiring))
        commands = ", ".join(map(plan.resolve, topics.command_topics(plan.wiring)))
        print(f"reading {source}, commanding {commands}; Ctrl-C stops", flush=True)
        run_plan(plan, stop, attend)
    return 0
