"""What keeps a simulation and a robot from hearing each other.

Remappings do so on any middleware, and for a driver on the same computer. What a user sends to a
simulation or reads of its nodes keeps its name.
"""

from collections.abc import Sequence

from apc_ros.parameters import topics
from apc_ros.parameters.wiring import LoopWiring

PREFIX = "sim"
# A topic, and where it goes instead.
Remappings = tuple[tuple[str, str], ...]


def remappings(wiring: LoopWiring, targets: Sequence[str] = ()) -> Remappings:
    """Put a driver's topics, the loop's own and the simulator's `targets` under `PREFIX`.

    That is inside the nodes' namespace, also for a topic whose name is absolute.
    """
    driver = (
        *(wiring.joint_states_topic, "joint_errors", "output", "error"),
        *(wiring.driver_running_topic, wiring.driver_speed_topic, *topics.command_topics(wiring)),
    )
    loop = ("estimate", f"estimate/{topics.REQUEST}", topics.RESTART, topics.RESTARTED)
    names = [name for name in (*driver, *loop, topics.NEXT_STAMP, *targets) if name]
    for name in names:
        topics.check_topic("topic name", name)
    return tuple((name, f"{PREFIX}/{name.lstrip('~/')}") for name in names)


def environment(discovery_range: str = "LOCALHOST") -> dict[str, str]:
    """How far a simulation's DDS reaches. Static peers would take it past this computer."""
    peers = {"ROS_STATIC_PEERS": ""} if discovery_range == "LOCALHOST" else {}
    return {"ROS_AUTOMATIC_DISCOVERY_RANGE": discovery_range, **peers}
