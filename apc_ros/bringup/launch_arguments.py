"""What a launch file's arguments ask for. Needs no launch, so all of it can be tested anywhere."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from apc_ros.bringup import isolation
from apc_ros.bringup.plan import Plan, plan_joints, plan_scenario
from apc_ros.errors import InputError
from apc_ros.parameters import topics
from apc_ros.parameters.declaration import Spec
from apc_ros.parameters.in_force import in_force
from apc_ros.parameters.values import ALL_SPECS, Values, mentions
from apc_ros.phrases import nearest
from apc_ros.simulation.scenario import load_scenario

# Arguments that are not parameters.
OPTIONS = {
    "params": Spec(str, "The parameter file, as in params:=my_robot.yaml.", ""),
    "namespace": Spec(str, "Namespace of the nodes and their topics.", ""),
    "composed": Spec(bool, "Run observer and controller in one process.", False),
    "plot": Spec(bool, "Open rqt_plot on the error, funnel and command.", False),
    "plot_joint": Spec(str, "The joint to plot. Empty for the first.", ""),
    "record": Spec(bool, "Run ros2 bag record.", False),
    "bag": Spec(str, "The new folder for record. Empty names it after the time.", ""),
    "discovery_range": Spec(
        str,
        "Simulations only: how far DDS reaches.",
        "LOCALHOST",
        choices=("LOCALHOST", "SUBNET", "SYSTEM_DEFAULT"),
    ),
}
# Launch and launch_ros read these themselves.
_LAUNCHS_OWN = (
    *("ros_namespace", "ros_remaps", "launch-prefix", "launch-prefix-filter"),
    *("emulate_tty", "sigterm_timeout", "sigkill_timeout"),
)
_SHOWN = ("u_max", "u_rate_max", "rho_u_inf", "r_inf", "on_fault", "autostart", "use_sim_time")
_SHOWN_IN_SIMULATION = ("duration", "case", "feedback", "lockstep")


@dataclass(frozen=True)
class LaunchRequest:
    plan: Plan
    environment: dict[str, str]
    plot_arguments: list[str] | None
    record_command: list[str] | None
    # Neither option nor parameter, and like none: they may belong to an including launch file.
    ignored: list[str]
    # The topics that no second controller should publish on.
    outputs: frozenset[str] = frozenset()


@dataclass(frozen=True)
class ShownArgument:
    """An entry of `--show-args`. One with no default is required."""

    name: str
    description: str
    default: str | None
    choices: list[str]


def is_argument(name: str) -> bool:
    """Whether our launch files read `name`."""
    return name in OPTIONS or name in ALL_SPECS or "." in name


def withheld(table: Mapping[str, Any], passed: Mapping[str, Any]) -> list[str]:
    """Our parameters that an including file has a value for, and did not pass on."""
    shared = [each[0] for each in table.get("global_params", ()) if isinstance(each, tuple)]
    names = {*table, *shared} - {*passed, *{"use_sim_time"}.intersection(shared)}
    return sorted(names & set(ALL_SPECS))


def shown_arguments(scenario: str | None) -> list[ShownArgument]:
    """The options and the commonest parameters, with the values that they have if left out."""
    values = load_scenario(scenario, {"duration": "0"}).values if scenario else None
    shown = []
    for name in (*OPTIONS, *_SHOWN, *(_SHOWN_IN_SIMULATION if scenario else ())):
        spec = OPTIONS.get(name) or ALL_SPECS[name]
        choices = [_text(each) for each in ((True, False) if spec.kind is bool else spec.choices)]
        description = spec.description
        default: str | None
        if name == "params":
            default = scenario
        elif name == "discovery_range" and not scenario:
            continue
        elif name in OPTIONS:
            default = _text(spec.default)
        elif values is None and not spec.required and choices and name != "on_fault":
            default, description = _text(spec.default), f"{description} params may set it too."
        else:
            default = _value_in(values, name)
        if name == "case" and values is not None:
            choices = [str(case) for case in range(len(values.get("sweep_values", ())) + 1)]
        shown.append(ShownArgument(name, description, default, choices * (default in choices)))
    return shown


def _value_in(values: Values | None, name: str) -> str:
    if values is None:
        return "as in params"
    if mentions({key: None for key in values if key != name}, name):
        return "each joint's own, as in params"
    return _text(in_force(values)[name])


def _text(value: Any) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)


def read_arguments(scenario: str | None, arguments: Mapping[str, Any]) -> LaunchRequest:
    """`scenario` is the launch file's own, or None for a real driver. An empty text is no value."""
    given = {name: value for name, value in arguments.items() if isinstance(value, str) and value}
    option = {
        name: spec.coerce(name, given.pop(name)) if name in given else spec.default
        for name, spec in OPTIONS.items()
    }
    overrides = {k: v for k, v in given.items() if is_argument(k)}
    ignored = [name for name in given if name not in overrides and name not in _LAUNCHS_OWN]
    for name in ignored:
        if hint := nearest(name, [*OPTIONS, *ALL_SPECS], cutoff=0.8):
            raise InputError(f"unknown launch argument {name}{hint}")

    layout = {"composed": option["composed"], "namespace": option["namespace"]}
    outer = str(arguments.get("ros_namespace", "")).strip("/")  # An including file's.
    environment = {}
    if scenario:
        # A launch is for watching: it runs until Ctrl-C, and starts once the watcher is there.
        watched = str(option["record"] or option["plot"])
        overrides = {"duration": "0", "wait_for_listener": watched, **overrides}
        namespace = topics.nested(outer, option["namespace"])
        loaded = load_scenario(option["params"] or scenario, overrides, namespace=namespace)
        plan = plan_scenario(loaded, **layout)
        environment = isolation.environment(option["discovery_range"])
    elif option["params"]:
        plan = plan_joints(option["params"], overrides, outer=outer, **layout)
    else:
        raise InputError("give the robot's parameter file: params:=my_robot.yaml")

    # launch_ros puts an including file's remappings before a node's own.
    rules = (*arguments.get("ros_remaps", ()), *plan.remappings)
    placed = replace(plan, namespace=topics.nested(outer, plan.namespace), remappings=rules)
    record = None
    if option["record"]:
        # Two arms start in the same second.
        prefix = "apc_bag" + placed.namespace.rstrip("/").replace("/", "_")
        folder = Path(option["bag"] or prefix + time.strftime("_%Y%m%d_%H%M%S")).expanduser()
        if folder.exists():
            raise InputError(f"{folder.absolute()} exists; give bag:= a new folder")
        recorded = placed.recorded_topics()
        record = ["ros2", "bag", "record", "-o", str(folder.absolute()), "--topics", *recorded]
    plot = placed.plot_arguments(option["plot_joint"]) if option["plot"] else None
    outputs = frozenset(map(placed.resolve, (topics.STATE, *topics.command_topics(plan.wiring))))
    return LaunchRequest(plan, environment, plot, record, ignored, outputs)
