"""Every private name of rclpy that we rely on. A new release of ROS may break these alone."""

from typing import Any

from rclpy.impl.implementation_singleton import rclpy_implementation


def parameter_overrides(node: Any) -> dict[str, Any]:
    """The values that the node was started with, also those that it has not declared."""
    return {name: each.value for name, each in node._parameter_overrides.items()}


def change_state_service(node: Any) -> Any:
    """A lifecycle node's own `change_state` service."""
    return node._service_change_state


def state_machine(node: Any) -> Any:
    """A lifecycle node's `current_state` and `available_transitions`."""
    return node._state_machine


def polled_subscription(node: Any, kind: type, topic: str, qos: Any) -> Any:
    """A subscription that no executor waits on. Read it with `take_message`."""
    return rclpy_implementation.Subscription(node.handle, kind, topic, qos.get_c_qos_profile())
