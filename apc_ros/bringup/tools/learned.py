"""Fetch what a running controller has learned, and the parameters that it runs with."""

import json
from collections.abc import Sequence
from typing import Any

from std_msgs.msg import String

from apc_msgs.msg import AdaptationState
from apc_ros.bringup.tools.client import Client
from apc_ros.errors import RunError
from apc_ros.nodes.messages.qos_and_stamps import BEST_EFFORT
from apc_ros.nodes.messages.remote_parameters import RemoteParameters
from apc_ros.parameters.topics import ADAPTATION, LEARNED_MODEL
from apc_ros.parameters.values import joint_key
from apc_ros.phrases import listing
from apc_ros.telemetry import LEARNED


def find_controller(client: Client, wait: float) -> AdaptationState:
    """Its first message, which names its joints and its interface."""
    if message := client.first_message(AdaptationState, ADAPTATION, wait, BEST_EFFORT):
        return message
    ending = f"/{ADAPTATION}"
    hint = "is the controller running, in this ROS_DOMAIN_ID?"
    if spaces := [name.removesuffix(ending) or "/" for name in client.published(ending)]:
        hint = f"there is a controller in {listing(spaces)}: see --namespace"
    topic = client.node.resolve_topic_name(ADAPTATION)
    raise RunError(f"nothing came on {topic} within {wait:g} s; {hint}")


def fetch_learned(
    client: Client, wait: float, *, with_model: bool
) -> tuple[dict[str, Any], dict[str, float]]:
    """The learned parameters, and each joint's gain scale."""
    message = find_controller(client, wait)
    # A controller that runs without Pinocchio has no model, and never sends one.
    wait = wait if client.node.count_publishers(LEARNED_MODEL) else 2.0
    model = with_model and client.first_message(String, LEARNED_MODEL, wait, BEST_EFFORT)
    learned = {
        joint_key(joint, name): values[i]
        for i, joint in enumerate(message.name)
        for field, name in LEARNED.items()
        if len(values := getattr(message, field)) == len(message.name)
    }
    learned |= json.loads(model.data) if model else {}
    return learned, dict(zip(message.name, message.gain_scale, strict=False))


def fetch_parameters(client: Client, names: Sequence[str], wait: float) -> dict[str, Any]:
    """The controller's values for these `names`."""
    remote = RemoteParameters(client.node, "apc_controller", [names])
    try:
        if not client.wait(lambda: remote.ask() and remote.is_answered, wait):
            raise RunError(f"the controller did not tell its parameters within {wait:g} s")
    finally:
        remote.close()
    return remote.values
