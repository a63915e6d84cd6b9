"""Turns a `LaunchRequest` into launch actions. Only the launch files import this."""

import importlib.util
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any

from launch import LaunchDescription, actions
from launch.event_handlers import OnShutdown
from launch_ros.actions import Node

from apc_ros.deployment.launch_arguments import OPTIONS, read_arguments
from apc_ros.errors import InputError, RunError
from apc_ros.parameters.values import ALL_SPECS

_SHOWN = ("u_max", "u_rate_max", "rho_u_inf", "r_inf", "autostart")
_SHOWN_IN_SIMULATION = ("duration", "case", "feedback", "lockstep")


def describe(scenario: str | None) -> LaunchDescription:
    """The launch of a scenario, or with None, of observer and controller for a real driver."""
    shown = (*_SHOWN, *(_SHOWN_IN_SIMULATION if scenario else ()))
    declared = {**OPTIONS, **{name: ALL_SPECS[name] for name in shown}}
    return LaunchDescription(
        [
            *(
                actions.DeclareLaunchArgument(name, default_value="", description=spec.description)
                for name, spec in declared.items()
            ),
            actions.OpaqueFunction(function=_start, args=[scenario]),
        ]
    )


def _start(context: Any, scenario: str | None) -> list[Any]:
    request = read_arguments(scenario, context.launch_configurations)
    for wanted, package in (
        (request.plot_arguments, "rqt_plot"),
        (request.record_command, "ros2bag"),
    ):
        if wanted and importlib.util.find_spec(package) is None:
            raise InputError(
                f"{package} is not installed: apt install ros-jazzy-{package.replace('_', '-')}"
            )
    plan = request.plan
    folder = tempfile.mkdtemp(prefix="apc_ros_")
    parameters = plan.write_parameters(Path(folder))
    common = {"output": "screen", "additional_env": request.environment}

    result = [
        actions.LogInfo(msg=f"ignoring the launch argument {name}") for name in request.ignored
    ]
    result.append(
        actions.RegisterEventHandler(
            OnShutdown(on_shutdown=lambda *_: shutil.rmtree(folder, ignore_errors=True))
        )
    )
    if request.record_command:
        result.append(actions.ExecuteProcess(cmd=request.record_command, **common))
    result += [
        Node(
            package="apc_ros",
            executable=executable,
            # Relative, so that it nests under an including file's namespace.
            namespace=plan.namespace.strip("/") or None,
            parameters=[parameters],
            sigterm_timeout=str(plan.stop_time),
            on_exit=_end_with_node,
            **common,
        )
        for executable in plan.executables
    ]
    if request.plot_arguments:
        plot = [sys.executable, "-m", "apc_ros.nodes.plot", *request.plot_arguments]
        result.append(actions.ExecuteProcess(cmd=plot, name="rqt_plot", **common))
    return result


def _end_with_node(event: Any, context: Any) -> Any:
    """Any node's end ends the launch, and its failure fails it."""
    if context.is_shutdown:
        return None
    if event.returncode:
        raise RunError(f"{event.process_name} ended with status {event.returncode}")
    return actions.Shutdown(reason=f"{event.process_name} ended")
