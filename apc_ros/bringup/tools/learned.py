"""Fetch what a running controller has learned."""

import json
import os
from typing import Any

from std_msgs.msg import String

from apc_msgs.msg import AdaptationState
from apc_ros.bringup.tools.client import connected
from apc_ros.errors import RunError
from apc_ros.nodes.messages.qos_and_stamps import BEST_EFFORT
from apc_ros.parameters.topics import ADAPTATION, LEARNED_MODEL
from apc_ros.phrases import listing
from apc_ros.telemetry import LEARNED


def fetch_learned(
    namespace: str, wait: float, *, with_model: bool
) -> tuple[dict[str, Any], dict[str, float]]:
    """The learned parameters, and each joint's gain scale."""
    with connected(f"apc_save_{os.getpid()}", namespace=namespace) as client:
        message = client.first_message(AdaptationState, ADAPTATION, wait, BEST_EFFORT)
        if not message:
            ending = f"/{ADAPTATION}"
            hint = "is the controller running, in this ROS_DOMAIN_ID?"
            if spaces := [name.removesuffix(ending) or "/" for name in client.published(ending)]:
                hint = f"there is a controller in {listing(spaces)}: see --namespace"
            topic = client.node.resolve_topic_name(ADAPTATION)
            raise RunError(f"nothing came on {topic} within {wait:g} s; {hint}")
        # A controller that runs without Pinocchio has no model, and never sends one.
        wait = wait if client.node.count_publishers(LEARNED_MODEL) else 2.0
        model = with_model and client.first_message(String, LEARNED_MODEL, wait, BEST_EFFORT)
    learned = {
        f"{joint}.{name}" if joint else name: values[i]
        for i, joint in enumerate(message.name)
        for field, name in LEARNED.items()
        if len(values := getattr(message, field)) == len(message.name)
    }
    learned |= json.loads(model.data) if model else {}
    return learned, dict(zip(message.name, message.gain_scale, strict=False))
