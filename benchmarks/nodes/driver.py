"""A driver that times the answers of one set of nodes, in a namespace of their own."""

import itertools
import subprocess
import sys
import time
from pathlib import Path

from rclpy.node import Node
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64, Float64MultiArray

from apc_ros.deployment.processes import node_command
from apc_ros.nodes.wire import RELIABLE, set_stamp
from apc_ros.parameters import files
from apc_ros.simulation.scenario import find_file
from benchmarks.common import panda_values, wobble

PERIOD = 0.001
_numbers = itertools.count()


class Driver(Node):
    def __init__(self, folder, count, executables, *, empty):
        namespace = f"/loop{next(_numbers)}"
        super().__init__("driver", namespace=namespace)
        # Without a watchdog, since each set of nodes waits while the other is timed.
        if count == 1:
            values = files.load(find_file("wingrock"), {"timeout": 0, "reliable_input": False})
            self._message, answer, topic = Float64(), Float64, "error"
        else:
            values = panda_values(count, timeout=0.0, stall_timeout=0.0)
            self._message, answer, topic = (
                JointState(name=values["joints"]),
                Float64MultiArray,
                "joint_states",
            )
        path = folder / f"{namespace[1:]}.yaml"
        path.write_text(files.dump(values))
        self.children = [
            subprocess.Popen(
                [
                    sys.executable,
                    "-m",
                    "benchmarks.nodes.relay",
                    name,
                    str(count),
                    "--ros-args",
                    "-r",
                    f"__ns:={namespace}",
                ]
                if empty
                else [*node_command(name, path, namespace), "--log-level", "error"]
            )
            for name in executables
        ]
        positions, targets = wobble(1000, count)
        self._positions = [
            [y - r for y, r in zip(*row, strict=True)]
            for row in zip(positions, targets, strict=True)
        ]
        self._publisher = self.create_publisher(type(self._message), topic, RELIABLE)
        self.create_subscription(answer, "command", self._on_command, RELIABLE)
        self.sent = self.answers = 0
        self.answered_at = 0.0

    def _on_command(self, _):
        self.answered_at = time.perf_counter()
        self.answers += 1

    def send(self):
        """Returns the time just before the measurement is published."""
        self.sent += 1
        positions = self._positions[self.sent % 1000]
        if isinstance(self._message, Float64):
            self._message.data = positions[0]
        else:
            self._message.position = positions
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

    def memory(self):
        """Each node's resident memory, MB."""
        pages = (Path(f"/proc/{child.pid}/statm").read_text().split()[1] for child in self.children)
        return [int(each) * 4096e-6 for each in pages]

    def destroy_node(self):
        for child in self.children:
            child.terminate()
            child.wait()
        super().destroy_node()
