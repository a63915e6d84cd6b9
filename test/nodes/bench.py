"""A joint driver for tests: a real node that talks to the package's nodes over DDS."""

import subprocess
import time

from diagnostic_msgs.msg import DiagnosticArray
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState
from rcl_interfaces.srv import GetParameters, SetParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.parameter import Parameter, parameter_value_to_python
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray
from std_srvs.srv import Trigger
from support import JOINT

from apc_msgs.msg import ControllerState
from apc_ros.bringup.processes import node_command
from apc_ros.nodes.messages.qos_and_stamps import BEST_EFFORT, TELEMETRY, set_stamp
from apc_ros.parameters import files

PATIENCE = 30.0
PERIOD = 2_000_000
VALUES = {**JOINT, "joints": ["a", "b"], "command_type": "float64_multi_array", "timeout": 0.0}


class Bench:
    def __init__(self, folder):
        self.folder = folder
        self.node = Node("driver")
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(self.node)
        self._clients, self._others = {}, []
        self.children, self.before_exec = {}, None
        self.stamp, self.period, self.base = 10**12, PERIOD, VALUES
        self.joint_states = self.node.create_publisher(JointState, "joint_states", BEST_EFFORT)
        self.arrays = self.listen(Float64MultiArray, "command")
        self._array_topic = list(self.node.subscriptions)[-1]
        self.diagnostics = self.listen(DiagnosticArray, "/diagnostics")
        self.states = self.listen(ControllerState, "apc_controller/state")

    @property
    def commands(self):
        return [message.data.tolist() for message in self.arrays]

    def listen(self, kind, topic):
        messages = []
        self.node.create_subscription(kind, topic, lambda each: messages.append(each), TELEMETRY)
        return messages

    def add(self, node):
        """Spin another node of the driver's too."""
        self._executor.add_node(node)
        self._others.append(node)

    def launch(self, *executables, **changes):
        path = self.folder / "parameters.yaml"
        path.write_text(files.dump({**self.base, **changes}))
        for name in executables:
            with (self.folder / f"{name}.log").open("w") as log:
                self.children[name] = subprocess.Popen(
                    node_command(name, path), stderr=log, preexec_fn=self.before_exec
                )

    def start(self, *executables, positions=(0.0, 0.0), efforts=(), **changes):
        """Launch, and stand still until the loop answers."""
        self.launch(*executables or ["apc_composed"], **changes)
        self.resume(positions, efforts)

    def resume(self, positions=(0.0, 0.0), efforts=()):
        before = len(self.states)

        def answered():
            self.send(positions, effort=efforts)
            tracks = any(each.tracking for each in self.states[before:])
            # If the loop meets our subscription late, it first asks this node for its joints.
            return tracks and (self.arrays or not self._array_topic.get_publisher_count())

        self.wait(answered)
        self.sample(positions, effort=efforts)

    def log(self, name):
        return (self.folder / f"{name}.log").read_text()

    def spin(self, seconds):
        until = time.monotonic() + seconds
        while time.monotonic() < until:
            self._executor.spin_once(timeout_sec=0.005)

    def wait(self, condition, interval=0.01):
        deadline = time.monotonic() + PATIENCE
        while not condition():
            crashed = any(c.poll() and "Traceback" in self.log(n) for n, c in self.children.items())
            assert time.monotonic() < deadline and not crashed, [
                self.log(name) for name in self.children
            ]
            self.spin(interval) if interval else self._executor.spin_once(timeout_sec=0.01)

    def send(self, positions, names=("a", "b"), *, stamp=None, **fields):
        self.stamp = self.stamp + self.period if stamp is None else stamp
        message = JointState(name=list(names), position=list(map(float, positions)), **fields)
        set_stamp(message.header.stamp, self.stamp)
        self.joint_states.publish(message)

    def sample(self, positions, *arguments, **options):
        """Send one measurement, and return the controller's state for it."""
        before = len(self.states)
        self.send(positions, *arguments, **options)

        def answered():
            if len(self.states) == before:
                return False
            stamp = self.states[-1].header.stamp
            return not self.stamp or (stamp.sec, stamp.nanosec) == divmod(self.stamp, 10**9)

        self.wait(answered, 0.0)
        return self.states[-1]

    def hold(self, positions, samples):
        return [self.sample(positions) for _ in range(samples)]

    def tell(self, topic, message):
        """Publish to the loop once it is sure to hear."""
        publisher = self.node.create_publisher(type(message), topic, 10)
        self.wait(publisher.get_subscription_count)
        self.spin(0.3)
        publisher.publish(message)
        self.spin(0.1)
        return publisher

    def call(self, kind, name, **fields):
        if name not in self._clients:
            self._clients[name] = self.node.create_client(kind, name)
        assert self._clients[name].wait_for_service(PATIENCE)
        future = self._clients[name].call_async(kind.Request(**fields))
        self.wait(future.done, 0.0)
        return future.result()

    def set(self, name, value, node="apc_controller"):
        parameter = Parameter(name, value=value).to_parameter_msg()
        return self.call(SetParameters, f"{node}/set_parameters", parameters=[parameter]).results[0]

    def get(self, name, node="apc_controller"):
        return parameter_value_to_python(
            self.call(GetParameters, f"{node}/get_parameters", names=[name]).values[0]
        )

    def transition(self, name, node="apc_controller"):
        transition = Transition(id=getattr(Transition, f"TRANSITION_{name.upper()}"))
        return self.call(ChangeState, f"{node}/change_state", transition=transition).success

    def reset(self):
        return self.call(Trigger, "apc_controller/reset")

    def close(self):
        for child in self.children.values():
            child.terminate()
        for child in self.children.values():
            try:
                child.wait(10)
            finally:
                child.kill()
        self._executor.shutdown()
        for node in (self.node, *self._others):
            node.destroy_node()
        assert not any("Traceback" in self.log(name) for name in self.children)
