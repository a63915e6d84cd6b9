"""What a launch file's arguments ask for. Needs no launch, so all of it can be tested anywhere."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from apc_ros.control.declaration import Spec, nearest
from apc_ros.deployment.plan import Plan, plan_joints, plan_scenario
from apc_ros.errors import InputError
from apc_ros.parameters.values import ALL_SPECS
from apc_ros.simulation.scenario import load_scenario

# Arguments that are not parameters.
OPTIONS = {
    "params": Spec(str, "The parameter file.", ""),
    "namespace": Spec(str, "Namespace of the nodes and their topics.", ""),
    "composed": Spec(bool, "Run observer and controller in one process.", False),
    "plot": Spec(bool, "Open rqt_plot on the error, funnel and command.", False),
    "record": Spec(bool, "Run ros2 bag record.", False),
    "bag": Spec(str, "The new folder for record. By default, named after the time.", ""),
    "discovery_range": Spec(
        str,
        "Simulations only: how far DDS reaches.",
        "LOCALHOST",
        choices=("LOCALHOST", "SUBNET", "SYSTEM_DEFAULT"),
    ),
}


@dataclass(frozen=True)
class LaunchRequest:
    plan: Plan
    environment: dict[str, str]
    plot_arguments: list[str] | None
    record_command: list[str] | None
    # Neither option nor parameter, and like none: they may belong to an including launch file.
    ignored: list[str]


def read_arguments(scenario: str | None, arguments: Mapping[str, object]) -> LaunchRequest:
    """`scenario` is the launch file's own, or None for a real driver. An empty text is no value."""
    given = {name: value for name, value in arguments.items() if isinstance(value, str) and value}
    option = {
        name: spec.coerce(name, given.pop(name)) if name in given else spec.default
        for name, spec in OPTIONS.items()
    }
    overrides = {k: v for k, v in given.items() if k in ALL_SPECS or "." in k}
    ignored = [name for name in given if name not in overrides and name != "ros_namespace"]
    for name in ignored:
        if hint := nearest(name, [*OPTIONS, *ALL_SPECS], cutoff=0.8):
            raise InputError(f"unknown launch argument {name}{hint}")

    layout = {"composed": option["composed"], "namespace": option["namespace"]}
    environment = {}
    if scenario:
        # A launch is for watching: it runs until Ctrl-C, and starts once the watcher is there.
        watched = str(option["record"] or option["plot"])
        overrides = {"duration": "0", "wait_for_listener": watched, **overrides}
        plan = plan_scenario(load_scenario(option["params"] or scenario, overrides), **layout)
        # A demo must not command a robot on the same network.
        environment["ROS_AUTOMATIC_DISCOVERY_RANGE"] = option["discovery_range"]
    elif option["params"]:
        plan = plan_joints(option["params"], overrides, **layout)
    else:
        raise InputError("give the robot's parameter file: params:=my_robot.yaml")

    outer = str(arguments.get("ros_namespace", "")).strip("/")  # An including file's.
    placed = replace(plan, namespace=f"/{outer}{plan.namespace}") if outer else plan
    record = None
    if option["record"]:
        folder = Path(option["bag"] or time.strftime("apc_bag_%Y%m%d_%H%M%S")).absolute()
        if folder.exists():
            raise InputError(f"{folder} exists; give bag:= a new folder")
        record = ["ros2", "bag", "record", "-o", str(folder), "--topics", *placed.recorded_topics()]
    plot = placed.plotted_fields() if option["plot"] else None
    return LaunchRequest(plan, environment, plot, record, ignored)
