"""Starts ros2_control's controllers for the Gazebo example, in the order that keeps the arm up.

Gazebo holds each joint until a controller claims it. So the trajectory controller is activated
only once our nodes are sending it the efforts that carry the arm.
"""

import subprocess

from ament_index_python import get_package_prefix
from controller_manager_msgs.srv import SwitchController
from std_srvs.srv import Trigger

from apc_msgs.msg import ControllerState
from apc_ros.bringup.tools.client import Client
from apc_ros.errors import RunError
from apc_ros.nodes.messages.qos_and_stamps import BEST_EFFORT
from apc_ros.parameters import topics

BROADCASTER, CONTROLLER = "joint_state_broadcaster", "joint_trajectory_controller"
_MOST_RESETS = 3  # One for each of the two loads and the activation, which can stall the driver.


def start_controllers(client: Client, configuration: str, namespace: str = "") -> None:
    """`configuration` is the file of the controllers' parameters, and `namespace` is theirs."""
    manager = topics.nested(namespace, "controller_manager")
    spawner = f"{get_package_prefix('controller_manager')}/lib/controller_manager/spawner"
    for arguments in ([CONTROLLER, "--inactive"], [BROADCASTER]):
        options = ["--param-file", configuration, "--controller-manager", manager]
        with subprocess.Popen([spawner, *arguments, *options]) as child:
            try:
                client.wait(lambda: child.poll() is not None)
            finally:
                # A spawner that waits for a dead Gazebo outlives SIGTERM, and keeps its lock.
                child.kill()
        if child.returncode:
            raise RunError(f"{arguments[0]} could not be loaded; the lines above say why")
    _wait_until_tracking(client)
    request = SwitchController.Request(activate_controllers=[CONTROLLER])
    request.strictness = request.STRICT
    if not client.call(SwitchController, f"{manager}/switch_controller", request).ok:
        raise RunError(f"{CONTROLLER} could not be activated; Gazebo's log says why")
    _wait_until_tracking(client)


def _wait_until_tracking(client: Client) -> None:
    """Loading or activating a controller can stall the driver, which is a fault. The arm is at
    rest and has no goal yet, so it is safe to reset that.
    """
    states: list[ControllerState] = []
    listener = client.node.create_subscription(
        ControllerState, topics.STATE, states.append, BEST_EFFORT
    )
    try:
        fault = ""
        for _ in range(1 + _MOST_RESETS):
            client.wait(lambda: states and (states[-1].tracking or states[-1].fault))
            client.require_one_controller()
            if states[-1].tracking:
                return
            fault = states[-1].fault
            client.call(Trigger, "apc_controller/reset", Trigger.Request())
            client.sleep(0.2)
            states.clear()
        raise RunError(f"the controller keeps faulting as it starts: {fault}")
    finally:
        client.node.destroy_subscription(listener)
