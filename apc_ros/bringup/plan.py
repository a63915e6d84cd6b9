"""The executables and parameters of a run. Needs neither rclpy nor launch."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from apc_ros.bringup import isolation
from apc_ros.errors import InputError
from apc_ros.parameters import files, topics
from apc_ros.parameters.settings import Settings
from apc_ros.parameters.values import Values, axis_settings
from apc_ros.parameters.wiring import LoopWiring
from apc_ros.phrases import nearest
from apc_ros.simulation.scenario import Scenario, find_file
from apc_ros.simulation.world import World

SIMULATOR = "plant_simulator"
_BRAKING = 3.0  # s that `on_fault: stop` may take.
_MARGIN = 7.0  # s for a busy machine to end a node and its own child process.


@dataclass(frozen=True)
class Plan:
    """Every executable gets the same `values` and `remappings`."""

    executables: tuple[str, ...]
    values: Values
    namespace: str = ""
    remappings: isolation.Remappings = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "namespace", topics.absolute_namespace(self.namespace))
        topics.command_topics(self.wiring)

    @property
    def wiring(self) -> LoopWiring:
        return LoopWiring.from_values(self.values)

    @property
    def stop_time(self) -> float:
        """How long to wait for a node to end, s: braking, the slowest ramp, and a margin."""
        settings = axis_settings(Settings, self.values)
        ramp = max((each.u_max - each.u_low) / each.u_rate_max for each in settings)
        return _BRAKING + ramp + _MARGIN

    def write_parameters(self, folder: Path) -> Path:
        path = folder / "parameters.yaml"
        path.write_text(files.dump(self.values), encoding="utf-8")
        return path

    def resolve(self, topic: str) -> str:
        """Where a topic ends up. As in ROS, the first remapping that matches wins."""
        topic = self._expand(topic)
        found = (new for old, new in self.remappings if self._expand(old) == topic)
        return self._expand(next(found, topic))

    def _expand(self, topic: str) -> str:
        topic = topic.replace("~", "apc_controller", 1)
        return topic if topic.startswith("/") else f"{self.namespace.rstrip('/')}/{topic}"

    def recorded_topics(self) -> dict[str, str]:
        """The topics worth a bag, and their types."""
        wiring = self.wiring
        measured = "sensor_msgs/msg/JointState" if wiring.stamped else "std_msgs/msg/Float64"
        found = {
            topics.STATE: "apc_msgs/msg/ControllerState",
            topics.LIMITS: "apc_msgs/msg/CommandLimits",
            topics.VALUES: "std_msgs/msg/String",
            topics.ADAPTATION: "apc_msgs/msg/AdaptationState",
            topics.measurement_topic(wiring): measured,
            "/diagnostics": "diagnostic_msgs/msg/DiagnosticArray",
        }
        if wiring.source != "error" and {"ppo_observer", "apc_composed"} & {*self.executables}:
            found[topics.MOTION] = "apc_msgs/msg/MotionState"
            found[f"estimate/{topics.REQUEST}"] = "apc_msgs/msg/ControllerRequest"
        if self.values.get("stop_on_contact"):
            found[topics.OUTSIDE_EFFORT] = "sensor_msgs/msg/JointState"
        for topic in topics.command_topics(wiring):
            found[topic] = topics.COMMAND_TYPES[wiring.command_type]
        if SIMULATOR in self.executables:
            found[f"{SIMULATOR}/state"] = "apc_msgs/msg/PlantState"
        return {self.resolve(topic): kind for topic, kind in found.items()}

    def plot_arguments(self, joint: str = "") -> list[str]:
        """The topics of the state, the limits and the error, and the index of `joint` or else 0."""
        joints = self.wiring.joints
        if joint and joint not in joints:
            raise InputError(f"plot_joint {joint} is not in joints{nearest(joint, joints)}")
        i = joints.index(joint) if joint else 0
        state = self.resolve(topics.STATE)
        error = self.resolve(f"{SIMULATOR}/state") if SIMULATOR in self.executables else state
        return [state, self.resolve(topics.LIMITS), error, str(i)]


def plan_scenario(scenario: Scenario, *, composed: bool = False, namespace: str = "") -> Plan:
    simulator = scenario.simulator
    World(simulator, scenario.sample_period, scenario.wiring.joints)  # Refuse a bad plant now.
    values = {"allow_unstable": True, **scenario.values}
    if simulator.lockstep:
        # The plant waits for each command, so a late sample is no fault and a lost one a deadlock.
        values |= {"timeout": 0.0, "reliable_input": True}
    elif not simulator.real_time_factor:
        raise InputError("real_time_factor 0 needs lockstep: a free plant would outrun its loop")
    observes = scenario.settings[0].feedback == "output"
    loop = _loop(composed) if observes else ("apc_controller",)
    wiring = scenario.wiring
    # No file that a launch inherits may move these away from their remappings.
    for name in ("command_type", "command_topic", "joint_states_topic"):
        values[name] = getattr(wiring, name)
    targets = () if simulator.reference in ("none", "plan") else ("joint_targets", "reference")
    return Plan((*loop, SIMULATOR), values, namespace, isolation.remappings(wiring, targets))


def plan_joints(
    file: str,
    overrides: Mapping[str, Any],
    *,
    composed: bool = False,
    namespace: str = "",
    outer: str = "",
) -> Plan:
    """`outer` is the namespace that an including launch file puts before `namespace`."""
    values = files.load(find_file(file), overrides, namespace=topics.nested(outer, namespace))
    if axis_settings(Settings, values)[0].feedback != "output":
        raise InputError("a driver gives positions alone, so feedback must be output")
    return Plan(_loop(composed), values, namespace)


def _loop(composed: bool) -> tuple[str, ...]:
    return ("apc_composed",) if composed else ("apc_controller", "ppo_observer")
