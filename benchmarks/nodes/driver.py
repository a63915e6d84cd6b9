"""A driver that times the answers of one set of nodes, in a namespace of their own."""

import itertools
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from rclpy.node import Node
from sensor_msgs.msg import JointState
from std_srvs.srv import Trigger
from trajectory_msgs.msg import JointTrajectory

from apc_ros.bringup.processes import node_command
from apc_ros.nodes.messages.commands import MESSAGES
from apc_ros.nodes.messages.qos_and_stamps import RELIABLE, set_stamp
from apc_ros.nodes.process.realtime import make_ordinary
from apc_ros.parameters import files
from benchmarks.common import panda_values
from benchmarks.nodes.meddler import NAMES, trajectory

PERIOD = 0.001
_HEIGHT = 0.2
_numbers = itertools.count()


def start(command):
    child = subprocess.Popen(command)
    make_ordinary(child.pid)
    return child


def _chain(gains):
    """An arm model that fits the driver's masses, so that it stays on. It costs what any does."""
    values = {"arm_model": True, "gravity": [0.0] * 3, "link_origin": [0.1] * 3, "link_mass": 1e-3}
    for i, (name, gain) in enumerate(zip(NAMES, gains.tolist(), strict=True)):
        own = {"parent": NAMES[i - 1] if i else "", "axis": [0, i % 2, 1], "rotor": 1.0 / gain}
        values |= {f"{name}.link_{key}": value for key, value in own.items()}
    return values


class Driver(Node):
    """Its seven joints are damped masses, read with a little encoder noise.

    By default the watchdog is off, since each set of nodes waits while the other is timed.
    """

    def __init__(
        self, folder, executables, *, empty, timeout=0.0, route="float64_multi_array", model=False
    ):
        namespace = f"/loop{next(_numbers)}"
        super().__init__("driver", namespace=namespace)
        path = folder / f"{namespace[1:]}.yaml"
        values = panda_values(timeout=timeout) | {"command_type": route}
        # A pause is otherwise taken to mean that the last trajectory's tail has stopped the arm.
        values["reliable_input"] = route == "joint_trajectory"
        bounds = [[values[f"{name}.plant_gain_{end}"] for name in NAMES] for end in ("min", "max")]
        self._gains = np.sqrt(np.prod(bounds, axis=0))
        path.write_text(files.dump(values | (_chain(self._gains) if model else {})))
        self._position, self._velocity = np.zeros((2, 7))
        self._command = [0.0] * 7
        relay = [sys.executable, "-m", "benchmarks.nodes.relay"]
        self.children = [
            start(
                [*relay, name, route, "--ros-args", "-r", f"__ns:={namespace}"]
                if empty
                else [*node_command(name, path, namespace), "--log-level", "error"]
            )
            for name in executables
        ]
        self._noise = np.random.default_rng(0).normal(0.0, 2e-5, (1000, 7))
        self._message = JointState(name=NAMES)
        self._publisher = self.create_publisher(JointState, "joint_states", RELIABLE)
        self.plans = self.create_publisher(JointTrajectory, "apc_controller/joint_trajectory", 10)
        self._reset = self.create_client(Trigger, "apc_controller/reset")
        self.create_subscription(MESSAGES[route], "command", self._on_command, RELIABLE)
        self.empty = empty
        self.sent = self.answers = 0
        self.answered_at = self.longest_silence = 0.0

    def _on_command(self, message):
        now = time.perf_counter()
        self._command = message.points[0].effort if hasattr(message, "points") else message.data
        self.longest_silence = max(self.longest_silence, now - self.answered_at)
        self.answered_at = now
        self.answers += 1

    def follow_plan(self):
        if not self.empty:
            while not self.plans.get_subscription_count():
                time.sleep(0.05)
            self.plans.publish(trajectory(2000, 0.1, _HEIGHT))
            time.sleep(3.0)

    @property
    def is_moving(self):
        return bool(np.abs(self._velocity).max() + np.abs(self._position).max() > 0.05 * _HEIGHT)

    def fault(self, executor):
        """What the controller says to a reset."""
        answer = self._reset.call_async(Trigger.Request())
        while not answer.done():
            self.round_trip(executor)
        return answer.result().message

    def send(self):
        """Returns the time just before the measurement is published."""
        self.sent += 1
        self._velocity += PERIOD * (self._gains * self._command - self._velocity)
        self._position += PERIOD * self._velocity
        self._message.position = (self._position + self._noise[self.sent % 1000]).tolist()
        set_stamp(self._message.header.stamp, self.sent * 1_000_000)
        now = time.perf_counter()
        self._publisher.publish(self._message)
        return now

    def round_trip(self, executor, patience=0.5):
        """Seconds from a measurement to its command, or None if none came."""
        before = self.answers
        start = self.send()
        while self.answers == before:
            if time.perf_counter() - start > patience:
                return None
            executor.spin_once(timeout_sec=0.01)
        return self.answered_at - start

    def tick(self, executor):
        """One period. Returns whether the command missed the next sample."""
        due = self.send() + PERIOD
        while (left := due - time.perf_counter()) > 0.0:
            executor.spin_once(timeout_sec=left)
        return self.answers < self.sent or self.answered_at > due

    def memory(self):
        """The resident memory of each node, and of the plan server, MB."""
        pids = [child.pid for child in self.children]
        pids += Path(f"/proc/{pids[-1]}/task/{pids[-1]}/children").read_text().split()
        return [int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * 4096e-6 for pid in pids]

    def destroy_node(self):
        for child in self.children:
            child.terminate()
            child.wait()
        super().destroy_node()
