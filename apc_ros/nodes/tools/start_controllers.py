"""Starts ros2_control's controllers for the Gazebo example, in the order that keeps the arm up.

Gazebo holds each joint until a controller claims it. So the trajectory controller is activated
only once our nodes are sending it the efforts that carry the arm.
"""

import subprocess

from ament_index_python import get_package_prefix
from controller_manager_msgs.srv import SwitchController

from apc_msgs.msg import ControllerState
from apc_ros.errors import RunError
from apc_ros.nodes.messages.qos_and_stamps import BEST_EFFORT
from apc_ros.nodes.tools.client import Client
from apc_ros.parameters import topics

BROADCASTER, CONTROLLER = "joint_state_broadcaster", "joint_trajectory_controller"


def start_controllers(client: Client, configuration: str) -> None:
    """`configuration` is the file that has the controllers' parameters."""
    spawner = f"{get_package_prefix('controller_manager')}/lib/controller_manager/spawner"
    for arguments in ([CONTROLLER, "--inactive"], [BROADCASTER]):
        with subprocess.Popen([spawner, *arguments, "--param-file", configuration]) as child:
            try:
                client.wait(lambda: child.poll() is not None)
            finally:
                child.terminate()
        if child.returncode:
            raise RunError(f"{arguments[0]} could not be loaded; the lines above say why")
    states: list[ControllerState] = []
    listener = client.node.create_subscription(
        ControllerState, topics.STATE, states.append, BEST_EFFORT
    )
    client.wait(lambda: states and states[-1].tracking)
    client.node.destroy_subscription(listener)
    request = SwitchController.Request(activate_controllers=[CONTROLLER])
    request.strictness = request.STRICT
    if not client.call(SwitchController, "controller_manager/switch_controller", request).ok:
        raise RunError(f"{CONTROLLER} could not be activated; Gazebo's log says why")
