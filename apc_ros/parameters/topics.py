"""Topic names that depend on parameters. Pure text, so that launch files can use it."""

import re

from apc_ros.errors import InputError
from apc_ros.parameters.wiring import ControllerWiring, ObserverWiring, Wiring

STATE = "apc_controller/state"
LIMITS = "apc_controller/limits"
VALUES = "apc_controller/values_in_force"
ADAPTATION = "apc_controller/adaptation"
OUTSIDE_EFFORT = "apc_controller/outside_effort"
LEARNED_MODEL = "apc_controller/learned_model"
# The controller's request that the observer forget its targets, and the observer's answer.
RESTART = "restart"
RESTARTED = "restarted"
# Under `estimate`: the same between one controller and its own observer, and more.
REQUEST, REPORT = "request", "report"
PREVIEW, RATES = "preview", "rates"
RETREAT = "retreat"
SETTINGS, CHANGES = "settings", "changes"
# Under `estimate` too: the simulator's plan, and its request that the controller deactivate.
PLAN, CHANGE_STATE = "plan", "change_state"
MOTION = "ppo_observer/motion"
# The stamp of the next Float64 measurement, from the simulator.
NEXT_STAMP = "next_stamp"
COMMAND_TYPES = {
    "float64": "std_msgs/msg/Float64",
    "float64_multi_array": "std_msgs/msg/Float64MultiArray",
    "joint_state": "sensor_msgs/msg/JointState",
    "joint_trajectory": "trajectory_msgs/msg/JointTrajectory",
}
_NAMES = r"[A-Za-z_]\w*(/[A-Za-z_]\w*)*"


def absolute_namespace(namespace: str) -> str:
    if not re.fullmatch(rf"/?({_NAMES})?/?", namespace, re.ASCII):
        raise InputError(
            f"namespace {namespace!r} must be names of letters, digits and _, joined by /"
        )
    return "/" + namespace.strip("/")


def nested(outer: str, namespace: str) -> str:
    return "/" + f"{outer.strip('/')}{absolute_namespace(namespace)}".strip("/")


def check_topic(what: str, topic: str) -> None:
    if not re.fullmatch(rf"(~?/)?{_NAMES}", topic, re.ASCII):
        raise InputError(f"{what} {topic!r} must be names of letters, digits and _, joined by /")


def measurement_topic(wiring: ObserverWiring) -> str:
    if not wiring.stamped:
        return wiring.source
    return "joint_errors" if wiring.source == "error" else wiring.joint_states_topic


def command_topics(wiring: ControllerWiring) -> list[str]:
    """One topic, or one a joint for `float64`."""
    template = wiring.command_topic
    if wiring.command_type != "float64":
        return [template]
    if "{joint}" not in template:
        if len(wiring.names) == 1:
            return [template]
        if template.startswith(("/", "~")):
            raise InputError("command_topic needs {joint} in it, to give each joint its own topic")
        template = "{joint}/" + template
    return _per_joint(template, wiring)


def target_topics(wiring: Wiring) -> list[str]:
    """Each axis's Float64 target."""
    return _per_joint("{joint}/target", wiring) if wiring.joints else ["reference"]


def _per_joint(template: str, wiring: Wiring) -> list[str]:
    topics = [template.replace("{joint}", _token(name)) for name in wiring.names]
    if len(set(topics)) < len(topics):
        raise InputError("two joints' names differ only in characters that a topic cannot have")
    return topics


def _token(name: str) -> str:
    token = re.sub("[^A-Za-z0-9]+", "_", name)
    return f"joint_{token}" if token[:1].isdigit() else token
