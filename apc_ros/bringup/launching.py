"""Turns a `LaunchRequest` into launch actions. Only the launch files import this."""

import importlib.util
import shutil
import sys
import tempfile
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from launch import LaunchDescription, actions
from launch.events import matches_action
from launch.events.process import ShutdownProcess
from launch_ros.actions import Node

from apc_ros.bringup.inheritance import inherited_parameters
from apc_ros.bringup.launch_arguments import (
    LaunchRequest,
    is_argument,
    read_arguments,
    shown_arguments,
    withheld,
)
from apc_ros.bringup.launch_scope import ScopedDescription
from apc_ros.bringup.stop_order import StopOrder
from apc_ros.errors import InputError
from apc_ros.extras import apt_line

_RECORDER, _PLOT = "ros2_bag", "rqt_plot"
# Of every include that is running.
_runs: list["_Run"] = []


def describe(scenario: str | None) -> LaunchDescription:
    """The launch of a scenario, or with None, of observer and controller for a real driver."""
    declarations = [
        actions.DeclareLaunchArgument(
            each.name,
            default_value=each.default,
            description=each.description,
            choices=each.choices or None,
        )
        for each in shown_arguments(scenario)
    ]
    return ScopedDescription(declarations, partial(_start, scenario), is_argument)


def report_failure(context: Any, failure: str | None) -> None:
    """Log any `failure`, and make the launch's exit status 1.

    An exception would do that too, but it would also shut down the including file's driver.
    """
    if failure:
        context.asyncio_loop.call_exception_handler({"message": f"apc_ros: {failure}"})


def _start(scenario: str | None, context: Any, arguments: Mapping[str, str]) -> list[Any]:
    table = context.launch_configurations
    if context.is_shutdown:
        return []
    placement = {name: table[name] for name in ("ros_namespace", "ros_remaps") if name in table}
    request = read_arguments(scenario, {**arguments, **placement})
    for wanted, package in (
        (request.plot_arguments, "rqt_plot"),
        (request.record_command, "ros2bag"),
    ):
        if wanted and importlib.util.find_spec(package) is None:
            raise InputError(f"{package} is not installed: {apt_line(package)}")
    notes = [f"ignoring the launch argument {name}" for name in request.ignored]
    notes += [
        f"apc_ros leaves {name} to the including file; to set ours, pass it to the include"
        for name in withheld(table, arguments)
    ]
    notes += [
        f"two controllers publish on {topic}: give each its own namespace, and relative topics"
        for run in _runs
        for topic in sorted(run.outputs & request.outputs)
    ]
    run = _Run(request)
    inherited = inherited_parameters(table.get("global_params", ()), run.folder)
    _runs.append(run)
    return [
        *(actions.LogInfo(msg=note) for note in notes),
        actions.PushLaunchConfigurations(),
        actions.OpaqueFunction(function=_set_inherited, args=[inherited]),
        *run.processes.values(),
        actions.PopLaunchConfigurations(),
    ]


def _set_inherited(context: Any, inherited: list[Any]) -> None:
    context.launch_configurations["global_params"] = inherited


class _Run:
    """The processes of one include. They end together, and leave the rest of the launch running."""

    def __init__(self, request: LaunchRequest) -> None:
        plan = request.plan
        self.outputs = request.outputs
        self.folder = Path(tempfile.mkdtemp(prefix="apc_ros_"))
        parameters = plan.write_parameters(self.folder)

        def common(name: str) -> dict[str, Any]:
            on_exit = partial(self._on_exit, name)
            return {"output": "screen", "additional_env": request.environment, "on_exit": on_exit}

        self.processes: dict[str, Any] = {}
        if request.record_command:
            self.processes[_RECORDER] = actions.ExecuteProcess(
                cmd=request.record_command, name=_RECORDER, **common(_RECORDER)
            )
        if request.plot_arguments:
            plot = [sys.executable, "-m", "apc_ros.bringup.tools.plot", *request.plot_arguments]
            self.processes[_PLOT] = actions.ExecuteProcess(cmd=plot, name=_PLOT, **common(_PLOT))
        self._order = StopOrder(
            plan.executables,
            list(self.processes),
            waiting=plan.values.get("wait_for_listener", False),
        )
        for executable in plan.executables:
            self.processes[executable] = Node(
                package="apc_ros",
                executable=executable,
                # Relative, so that it nests under an including file's namespace.
                namespace=plan.namespace.strip("/") or None,
                parameters=[parameters],
                remappings=plan.remappings,
                sigterm_timeout=str(plan.stop_time),
                **common(executable),
            )

    def _on_exit(self, name: str, event: Any, context: Any) -> Any:
        order = self._order
        report_failure(
            context, order.ended(name, event.returncode, interrupted=context.is_shutdown)
        )
        for other in list(order.running):
            # Launch sends no event about a process that it could not start.
            process = self.processes[other]
            future = process.get_asyncio_future()
            if future and future.done() and process.return_code is None:
                report_failure(context, order.ended(other, 127))
        if not order.running:
            _runs.remove(self)
            shutil.rmtree(self.folder, ignore_errors=True)
        if context.is_shutdown or order.next is None:
            return None
        target = matches_action(self.processes[order.next])
        return actions.EmitEvent(event=ShutdownProcess(process_matcher=target))
