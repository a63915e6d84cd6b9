"""The Gazebo example's processes, started one by one so that each can be killed or replaced."""

import math
import os
import signal
import subprocess
from xml.etree import ElementTree

import numpy as np
from ament_index_python import get_package_prefix
from control_msgs.action import FollowJointTrajectory
from rclpy.action import ActionClient
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import JointState
from std_msgs.msg import String
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from apc_msgs.msg import ControllerState
from apc_ros.bringup import gazebo
from apc_ros.bringup.processes import node_command
from apc_ros.bringup.tools.client import Client
from apc_ros.bringup.tools.start_controllers import BROADCASTER, CONTROLLER, start_controllers
from apc_ros.nodes.messages.qos_and_stamps import (
    BEST_EFFORT,
    LATCHED,
    TELEMETRY,
    nanoseconds,
    set_stamp,
)
from apc_ros.parameters import files
from apc_ros.parameters.topics import STATE

HOW_TO_RUN = (
    "Gazebo's transport uses multicast, so give it a network of its own: sudo unshare -n sh -c "
    "'ip link set lo up multicast on; ip route add 224.0.0.0/4 dev lo; APC_PRIVATE_NETWORK=1 …'"
)
_PATIENCE = 300.0
_TRUTH = "/true_states"


def why_not():
    """Why Gazebo cannot be run here, or an empty string."""
    if missing := gazebo.missing_packages():
        return f"{', '.join(missing)} cannot be found, and pip has none"
    return "" if os.environ.get("APC_PRIVATE_NETWORK") else HOW_TO_RUN


class Cell(Client):
    """`rows` has the time and the positions of each sample, as ros2_control publishes them.

    With `alone`, which are its parameters, the trajectory controller runs without our nodes.
    `pace` is the real-time factor to keep to, or 0 for as fast as possible. Only a cell that is
    `scored` has `true_states`.
    """

    def __init__(self, folder, values, model="", *, alone=None, pace=1.0, scored=False):
        super().__init__("cell")
        self.folder, self.names, self.rows, self.children = folder, values["joints"], [], {}
        (folder / "apc.yaml").write_text(files.dump(values), encoding="utf-8")
        self._urdf = gazebo.read_urdf(model or str(gazebo.example_file("arm.urdf")), values)
        sections, self._alone = gazebo.controllers(values), alone is not None
        if self._alone:
            sections[CONTROLLER]["ros__parameters"].pop("gains", None)
            sections[CONTROLLER]["ros__parameters"] |= alone
        self._world = gazebo.write_world(folder, self._urdf, sections)
        tree = ElementTree.parse(self._world)
        tree.find("world/physics/real_time_factor").text = str(pace)
        publisher = {"filename": "gz-sim-joint-state-publisher-system"}
        publisher["name"] = "gz::sim::systems::JointStatePublisher"
        plugin = ElementTree.SubElement(tree.find("world/include"), "plugin", publisher)
        ElementTree.SubElement(plugin, "topic").text = _TRUTH
        wrench = {"filename": "gz-sim-apply-link-wrench-system"}
        wrench["name"] = "gz::sim::systems::ApplyLinkWrench"
        ElementTree.SubElement(tree.find("world"), "plugin", wrench)
        tree.write(self._world)
        self._truth, self._scored = [], scored
        self.node.create_subscription(JointState, "joint_states", self._on_joints, TELEMETRY)
        server = CONTROLLER if self._alone else "apc_controller"
        self._action = ActionClient(
            self.node, FollowJointTrajectory, f"{server}/follow_joint_trajectory"
        )

    def __enter__(self):
        try:
            self.node.create_publisher(String, "robot_description", LATCHED).publish(
                String(data=self._urdf)
            )
            command = gazebo.simulator_command(self._world, headless=True)
            self.spawn("gz", command, gazebo.plugin_environment())
            self.spawn(
                "bridge", [_program("ros_gz_bridge", "parameter_bridge"), gazebo.CLOCK_BRIDGE]
            )
            if self._scored:  # A process that joins later stalls Gazebo's publishers for a moment.
                rule = f"{_TRUTH}@sensor_msgs/msg/JointState[gz.msgs.Model"
                self.spawn("truth", [_program("ros_gz_bridge", "parameter_bridge"), rule])
                heard = self._truth.append
                self.node.create_subscription(JointState, _TRUTH, heard, TELEMETRY, raw=True)
            if not self._alone:
                self.start_ours()
            self.start_controllers()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        for child in reversed(self.children.values()):
            child.send_signal(signal.SIGCONT)
            child.send_signal(signal.SIGINT)
            try:
                child.wait(20)
            except subprocess.TimeoutExpired:
                child.kill()
        self._action.destroy()
        self.close()

    def spawn(self, name, command, environment=None):
        with (self.folder / f"{name}.log").open("a") as log:
            self.children[name] = subprocess.Popen(
                command, stdout=log, stderr=log, env=os.environ | (environment or {})
            )

    def start_ours(self):
        self.spawn("ours", node_command("apc_composed", self.folder / "apc.yaml"))

    def wait_for_ours(self):
        """Until our nodes answer samples."""
        states = []
        listener = self.node.create_subscription(ControllerState, STATE, states.append, BEST_EFFORT)
        self.wait(lambda: states)
        self.node.destroy_subscription(listener)

    def start_controllers(self, *, at_once=False):
        """`at_once` starts both as most launch files do, without waiting for our commands."""
        if self._alone or at_once:
            spawner = _program("controller_manager", "spawner")
            subprocess.run([spawner, BROADCASTER, CONTROLLER], check=True, capture_output=True)
        else:
            start_controllers(self, str(self.folder / "controllers.yaml"))
        self.watch(1.0)

    def log(self, name="ours"):
        return (self.folder / f"{name}.log").read_text(encoding="utf-8")

    def wait(self, condition, seconds=math.inf):
        met = super().wait(condition, min(seconds, _PATIENCE))
        if not met and seconds > _PATIENCE:
            raise TimeoutError([self.log(name)[-2000:] for name in self.children])
        return met

    def watch(self, seconds):
        """The rows of the next `seconds` of simulated time."""
        start = len(self.rows)
        self.wait(lambda: self.rows[start:] and self.rows[-1][0] > self.rows[start][0] + seconds)
        return np.array(self.rows[start:])

    def true_states(self):
        """Rows of Gazebo's own time and positions, for each step since the last call.

        ros2_control stamps its samples by /clock, which reaches it a few steps late.
        """
        rows = [self._row(deserialize_message(each, JointState)) for each in self._truth]
        self._truth.clear()
        return np.array(rows)

    def control_world(self, request):
        """Send Gazebo a WorldControl message, such as "pause: true"."""
        self._call_gazebo("control", "WorldControl", request)

    def add_post(self, x, y):
        """Put a fixed post, 0.1 m thick, at that place on the floor."""
        shape = "<geometry><cylinder><radius>0.05</radius><length>2</length></cylinder></geometry>"
        link = f"<link name='post'><collision name='post'>{shape}</collision></link>"
        model = f"<model name='post'><static>1</static><pose>{x} {y} 1 0 0 0</pose>{link}</model>"
        self._call_gazebo("create", "EntityFactory", f"sdf: \"<sdf version='1.9'>{model}</sdf>\"")

    def twist(self, link, torque):
        """Add a lasting torque about the vertical, N·m, to that link of the arm."""
        message = (
            f"entity: {{name: 'arm::{link}', type: LINK}}, wrench: {{torque: {{z: {torque}}}}}"
        )
        topic = "/world/lab/wrench/persistent"
        self._run_gz("topic", "-t", topic, "-m", "gz.msgs.EntityWrench", "-p", message)

    def _call_gazebo(self, service, kind, request):
        types = ["--reqtype", f"gz.msgs.{kind}", "--reptype", "gz.msgs.Boolean"]
        name = f"/world/lab/{service}"
        self._run_gz("service", "-s", name, "--timeout", "30000", "--req", request, *types)

    def _run_gz(self, *arguments):
        self.spawn("service", ["gz", *arguments])
        self.wait(lambda: self.children["service"].poll() is not None)

    def send(self, times, positions, velocities, accelerations, start=0.0):
        """Returns the future of the result. `start` is a simulated time, or 0 for at once."""
        trajectory = JointTrajectory(joint_names=self.names)
        set_stamp(trajectory.header.stamp, round(start * 1e9))
        for t, *terms in zip(times, positions, velocities, accelerations, strict=True):
            q, v, a = (each.tolist() for each in terms)
            trajectory.points.append(
                JointTrajectoryPoint(positions=q, velocities=v, accelerations=a)
            )
            set_stamp(trajectory.points[-1].time_from_start, round(t * 1e9))
        self.wait(self._action.server_is_ready)
        sent = self._action.send_goal_async(FollowJointTrajectory.Goal(trajectory=trajectory))
        return self.result(sent).get_result_async()

    def _on_joints(self, message):
        self.rows.append(self._row(message))

    def _row(self, message):
        positions = (message.position[message.name.index(name)] for name in self.names)
        return 1e-9 * nanoseconds(message.header.stamp), *positions


def _program(package, name):
    return f"{get_package_prefix(package)}/lib/{package}/{name}"
