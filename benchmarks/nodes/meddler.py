"""Other processes around a loop: one that sends it long plans, and subscribers that get killed."""

import itertools
import os
import signal
import sys
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
from rclpy.node import Node
from std_msgs.msg import Float64MultiArray
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from apc_msgs.msg import ControllerState, MotionState
from apc_ros.nodes.messages.qos_and_stamps import RELIABLE, set_stamp
from apc_ros.nodes.process.runtime import ros_context, spinning

NAMES = [f"joint{i}" for i in range(7)]


def swing(t, height):
    """Position, velocity and acceleration."""
    return (
        height * (1.0 - np.cos(2.0 * t)),
        2.0 * height * np.sin(2.0 * t),
        4.0 * height * np.cos(2.0 * t),
    )


def trajectory(count, spacing, height):
    message = JointTrajectory(joint_names=NAMES)
    for t in spacing * np.arange(count):
        p, v, a = ([float(each)] * 7 for each in swing(t, height))
        message.points.append(JointTrajectoryPoint(positions=p, velocities=v, accelerations=a))
        set_stamp(message.points[-1].time_from_start, round(t * 1e9))
    return message


def plans(namespace, count):
    """Each barely moves, since the driver's joints stand still. Returns once all are accepted."""
    message, accepted = trajectory(10_000, 0.01, 1e-6), []
    with ros_context([]):
        node = Node("planner", namespace=namespace)
        publisher = node.create_publisher(JointTrajectory, "apc_controller/joint_trajectory", 10)
        node.create_subscription(
            MotionState, "ppo_observer/motion", lambda each: accepted.append(each.plans), 1
        )
        with spinning(node) as executor:
            while len(accepted) < 500 or not publisher.get_subscription_count():
                executor.spin_once(timeout_sec=0.1)
            for _ in range(count):
                before = accepted[-1]
                publisher.publish(message)
                while accepted[-1] == before:
                    executor.spin_once(timeout_sec=0.1)


def _listen(namespace, ready):
    heard = itertools.count()

    def on_command(_):
        if next(heard) == 20:
            os.write(ready, b".")

    with ros_context([]):
        node = Node("listener", namespace=namespace)
        node.create_subscription(Float64MultiArray, "command", on_command, RELIABLE)
        node.create_subscription(ControllerState, "apc_controller/state", id, RELIABLE)
        with spinning(node) as executor:
            while True:
                executor.spin_once(timeout_sec=0.1)


def kills(namespace, count):
    """Subscribers on the default transport. Every fourth is stopped for a while first."""
    heard, ready = os.pipe()
    for k in range(count):
        if not (pid := os.fork()):
            _listen(namespace, ready)
        os.read(heard, 1)
        files = [each.resolve() for each in Path(f"/proc/{pid}/fd").iterdir()]
        if k % 4 == 0:
            os.kill(pid, signal.SIGSTOP)
            time.sleep(0.3)
        os.kill(pid, signal.SIGKILL)
        os.waitpid(pid, 0)
        for lock in files:
            if lock.match("/dev/shm/fast*_el") and "port" not in lock.name:
                for path in (lock, str(lock).removesuffix("_el")):
                    with suppress(OSError):
                        os.remove(path)


if __name__ == "__main__":
    {"plans": plans, "kills": kills}[sys.argv[1]](sys.argv[2], int(sys.argv[3]))
