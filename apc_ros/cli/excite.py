"""Shake each joint a little while holding it in place, and record it for apc tune."""

import argparse
from pathlib import Path

from apc_ros.atomic import check_writable, replacing
from apc_ros.cli import options as shared
from apc_ros.errors import InputError, RunError
from apc_ros.extras import require_ros
from apc_ros.stop_signal import StopSignal

_LARGEST_AMPLITUDE = 0.25
_SECONDS, _SAMPLES, _TRAVEL = 3.0, 600, 0.05


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", help="a parameter file that holds the robot, however roughly")
    parser.add_argument(
        "--out", type=Path, required=True, metavar="CSV", help="the recording to write"
    )
    shared.add_force(parser)
    for flag, default, text in (
        (
            "--amplitude",
            0.1,
            "the largest added effort or speed, as a share of u_max (default: 0.1)",
        ),
        (
            "--seconds",
            None,
            "how long each joint is shaken (default: 3, or 600 samples if no joint)",
        ),
        (
            "--travel",
            None,
            "give up at this error (default: 0.05 rad, or the error bound if no joint)",
        ),
    ):
        parser.add_argument(flag, type=shared.positive, default=default, help=text)
    shared.add_set(parser)
    parser.add_argument(
        "--namespace", default="", help="the namespace of the nodes and their topics"
    )


def execute(options: argparse.Namespace) -> int:
    import numpy as np

    from apc_ros.bringup.excitation import Excitation, ServoExcitation
    from apc_ros.bringup.plan import plan_joints
    from apc_ros.bringup.processes import run_plan
    from apc_ros.parameters.settings import Settings
    from apc_ros.parameters.values import axis_settings
    from apc_ros.progress import progress_bar
    from apc_ros.recordings.recording import CARRIED
    from apc_ros.recordings.trace import Trace

    if options.amplitude > _LARGEST_AMPLITUDE:
        raise InputError(f"--amplitude is a share of u_max, and at most {_LARGEST_AMPLITUDE}")
    check_writable(options.out, force=options.force)
    overrides = {**shared.overrides(options), "use_feedforward": True, "autostart": True}
    plan = plan_joints(options.file, overrides, composed=True, namespace=options.namespace)
    if plan.wiring.source == "error":
        raise InputError("identification needs positions: set joints, or input to output")
    if plan.wiring.interface == "impedance":
        raise InputError("the driver's PD would cancel the shaking: use apc calibrate instead")
    require_ros()
    from apc_ros.bringup.tools.exciter import ExciterNode
    from apc_ros.nodes.process.runtime import ros_context, spinning

    names = plan.wiring.names
    settings, interface = axis_settings(Settings, plan.values), plan.wiring.interface
    first = settings[0]
    seconds = _SECONDS if first.joint_guards else max(_SECONDS, _SAMPLES * first.sample_period)
    travel = _TRAVEL if first.joint_guards else max(each.error_bound for each in settings)
    options.seconds, options.travel = options.seconds or seconds, options.travel or travel
    shake = (settings, options.amplitude, options.seconds)
    excitation = (
        Excitation(*shake) if interface == "effort" else ServoExcitation(*shake, options.travel)
    )
    stop = StopSignal()
    with ros_context([]):
        node = ExciterNode(plan.namespace, names, excitation, options.travel, interface)
        with spinning(node) as executor, progress_bar(excitation.duration, "s") as advance_to:

            def attend() -> bool:
                executor.spin_once(timeout_sec=0.02)
                advance_to(node.t)
                return node.running

            try:
                run_plan(plan, stop, attend)
            except RunError as error:
                node.problem = node.problem or str(error)
    if node.rows:
        table = np.array(node.rows)
        y, u = np.split(table[:, 1:], 2, axis=1)
        if interface == "position":  # The controller's state has the velocities that it sums.
            u = y[0] + np.cumsum(u * np.diff(table[:, :1], axis=0, prepend=0.0), axis=0)
        limits = {
            key: np.full_like(y, [getattr(each, key) for each in settings]) for key in CARRIED
        }
        with replacing(options.out, force=options.force) as (draft,):
            Trace(names, table[:, 0], {"y": y, "u": u} | limits).write_csv(draft)
        print(f"wrote {len(table)} samples to {options.out}")
    if node.problem:
        raise RunError(node.problem)
    return 128 + stop.number if stop else 0
