"""The real ros2_control with mock hardware, and our nodes in charge of it."""

import math
import subprocess
import sys
import time

import numpy as np
import pytest
import yaml
from arm import trajectory
from rclpy.action import ActionClient
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray, String

from apc_ros.bringup.processes import node_command
from apc_ros.nodes.messages.qos_and_stamps import LATCHED, nanoseconds

REASON = "ros2_control is not installed, and pip has none"
pytest.importorskip("controller_manager", reason=REASON)
Action = pytest.importorskip("control_msgs.action", reason=REASON).FollowJointTrajectory
index = pytest.importorskip("ament_index_python", reason=REASON)

RATE = 100
START = {"a": 0.3, "b": -1.2}
FORWARD = "forward_command_controller/ForwardCommandController"
FLAGS = {
    "position": ("--lag", 0.005, "--u-max", 2),
    "velocity": ("--lag", 0, "--u-max", 2),
    "effort": ("--inertia", 0.4, 0.6, "--u-max", 20, "--rate-max", 500, "--velocity-max", 2),
}


def urdf(interface):
    """The mock has no mass, so under efforts it only mirrors what `Stack` works out."""
    kinds = ["position", "velocity"] + ["effort"] * (interface == "effort")
    links = hardware = ""
    for name, start in START.items():
        links += f"""<link name="{name}_link"/><joint name="{name}" type="revolute">
            <parent link="base"/><child link="{name}_link"/>
            <limit lower="-9" upper="9" effort="99" velocity="9"/></joint>"""
        first = {"position": start, "velocity": 0.0, "effort": gravity(start)}
        hardware += f'<joint name="{name}">'
        for kind in kinds:
            hardware += f"""<command_interface name="{kind}"/><state_interface name="{kind}">
                <param name="initial_value">{first[kind]}</param></state_interface>"""
        hardware += "</joint>"
    return f"""<robot name="mock"><link name="base"/>{links}<ros2_control name="mock" type="system">
        <hardware><plugin>mock_components/GenericSystem</plugin>
        <param name="calculate_dynamics">{interface != "effort"}</param></hardware>
        {hardware}</ros2_control></robot>"""


def gravity(q):
    return 3.0 * math.cos(q)


class Stack:
    """`rows` has each sample's time, positions and efforts. `changes` spoil the configuration."""

    def __init__(self, bench, apc, interface, *, route="joint_trajectory", active=True, **changes):
        self.bench, self.interface, self.rows, self._starts = bench, interface, [], 0
        flags = ("--driver", "ros2_control", "--interface", interface, "--command-type", route)
        flags += ("--no-driver-adds-gravity",)
        delay = ("--delay", (3 if interface == "effort" else 1) / RATE, "--encoder-bits", 17)
        status, output, _ = apc("tune", *flags, *FLAGS[interface], *delay, "--joints", *START)
        assert status == 0
        self.name = (
            "joint_trajectory_controller"
            if route == "joint_trajectory"
            else f"forward_{interface}_controller"
        )
        sections = {"controller_manager": {"ros__parameters": {}}}
        if route == "joint_trajectory":
            sections = yaml.safe_load(output[output.index("# Add") : output.index("wrote")])
            sections[self.name]["ros__parameters"] |= changes
        manager = sections["controller_manager"]["ros__parameters"]
        manager["joint_state_broadcaster"] = {
            "type": "joint_state_broadcaster/JointStateBroadcaster"
        }
        forward = {} if route == "joint_trajectory" else {self.name: interface}
        if interface == "effort":
            forward |= {"mirror_position": "position", "mirror_velocity": "velocity"}
        for name, kind in forward.items():
            manager[name] = {"type": FORWARD}
            sections[name] = {"ros__parameters": {"joints": list(START), "interface_name": kind}}
        others = [name for name in manager if name != self.name]
        manager["update_rate"] = RATE

        path, node = bench.folder / "controllers.yaml", bench.node
        path.write_text(yaml.safe_dump(sections))
        node.create_publisher(String, "robot_description", LATCHED).publish(
            String(data=urdf(interface))
        )
        folder = f"{index.get_package_prefix('controller_manager')}/lib/controller_manager"
        self._spawn("driver", [f"{folder}/ros2_control_node", "--ros-args", "--params-file", path])
        self.load(*others, *[self.name] * active)
        if not active:
            self.load(self.name, "--inactive")
        self._q, self._v, self.weighs = np.array(list(START.values())), np.zeros(2), False
        self._mirrors = [
            node.create_publisher(Float64MultiArray, f"mirror_{kind}/commands", 1)
            for kind in ("position", "velocity")
        ]
        node.create_subscription(JointState, "joint_states", self._on_joints, 100)

    def load(self, *arguments):
        spawner = [sys.executable, "-c", "from controller_manager.spawner import main; main()"]
        subprocess.run([*spawner, *arguments], check=True, timeout=120)

    def start(self, *arguments):
        """Start our nodes, and wait until they are in charge."""
        bench, before = self.bench, len(self.bench.states)
        command = node_command("apc_composed", bench.folder / "apc.yaml")
        # A busy machine may stall the driver, or the plant that it mirrors.
        patience = "-p", "timeout:=1.0", "-p", "freeze_timeout:=1.0"
        self.ours = self._spawn("apc_composed", [*command, *patience, *arguments])
        bench.wait(lambda: any(each.tracking for each in bench.states[before:]))
        self.weighs = True  # As when an arm's brakes are released.
        bench.spin(1.5)

    def send(self, *plan):
        """Returns the future of the goal's result."""
        bench = self.bench
        client = ActionClient(bench.node, Action, "apc_controller/follow_joint_trajectory")
        bench.wait(client.server_is_ready)
        bench.spin(0.3)
        sent = client.send_goal_async(Action.Goal(trajectory=trajectory(*plan)))
        bench.wait(sent.done, 0.0)
        return sent.result().get_result_async()

    def result(self, *plan):
        ended = self.send(*plan)
        self.bench.wait(ended.done)
        return ended.result().result

    def watch(self, seconds):
        """The positions and the efforts of the next `seconds`."""
        start = len(self.rows)
        self.bench.wait(lambda: len(self.rows) > start + seconds * RATE)
        return (np.array([row[k] for row in self.rows[start:]]) for k in (1, 2))

    def _spawn(self, name, command):
        with (self.bench.folder / f"{name}.log").open("w") as log:
            self.bench.children[name] = subprocess.Popen(command, stderr=log)
        return self.bench.children[name]

    def _on_joints(self, message):
        columns = [message.name.index(name) for name in START]
        positions = [message.position[j] for j in columns]
        efforts = np.array([message.effort[j] for j in columns])
        self.rows.append((1e-9 * nanoseconds(message.header.stamp), positions, efforts))
        # After this process has stalled, working through its backlog would make the arm jump.
        is_current = time.time() - self.rows[-1][0] < 1.0 / RATE
        if self.interface == "effort" and self.weighs and is_current:
            change = (efforts - list(map(gravity, self._q)) - self._v) / 0.5 / RATE
            self._q += (self._v + 0.5 * change) / RATE
            self._v += change
            for publisher, values in zip(self._mirrors, (self._q, self._v), strict=True):
                publisher.publish(Float64MultiArray(data=values.tolist()))
