"""Starts the Gazebo example's controllers and its demo motion, and again after a world reset."""

import argparse
from pathlib import Path

from std_srvs.srv import Trigger

from apc_ros.bringup.jtc_config import TOPIC
from apc_ros.bringup.tools import demo_motion
from apc_ros.bringup.tools.client import running
from apc_ros.bringup.tools.start_controllers import start_controllers
from apc_ros.parameters import files
from apc_ros.parameters.settings import Settings
from apc_ros.parameters.topics import nested
from apc_ros.parameters.values import axis_settings


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("params", type=Path, help="our nodes' parameter file")
    parser.add_argument("controllers", help="ros2_control's parameter file")
    parser.add_argument("--namespace", default="", help="ros2_control's namespace")
    parser.add_argument("--still", action="store_true", help="leave the demo motion out")
    options = parser.parse_args()
    values = files.load(options.params)
    names, settings = values["joints"], axis_settings(Settings, values)
    states, commands = (nested(options.namespace, each) for each in ("joint_states", TOPIC))
    with running("gazebo_demo") as client:
        log = client.node.get_logger()
        while True:
            start_controllers(client, options.controllers, options.namespace)
            log.info("the arm is ready for goals on apc_controller/follow_joint_trajectory")
            if not options.still:
                home = demo_motion.first_pose(client, names, states)
                demo_motion.repeat(client, demo_motion.tour(names, settings, home))
            client.wait(lambda: not client.node.count_subscribers(commands))
            log.info("the controllers are gone, as after a reset of the world, so they start again")
            client.require_one_controller()
            client.call(Trigger, "apc_controller/reset", Trigger.Request())


if __name__ == "__main__":
    main()
