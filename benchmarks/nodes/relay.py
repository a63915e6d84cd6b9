"""Empty rclpy nodes: the same topics, message types and executor as ours, and no work."""

import sys

from rclpy.node import Node
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64, Float64MultiArray

from apc_msgs.msg import ObserverState
from apc_ros.nodes.runtime import ros_context, spinning
from apc_ros.nodes.wire import BEST_EFFORT, RELIABLE
from apc_ros.stop_signal import StopSignal


def main(executable, count):
    stop = StopSignal()
    zeros = [0.0] * count
    arrays = dict.fromkeys(("position", "reference", "effort", "error", "r"), zeros)
    names = [f"joint{i}" for i in range(count)]
    estimate = ObserverState(name=names, estimate=2 * zeros, order=[2] * count, **arrays)
    command = Float64() if count == 1 else Float64MultiArray(data=zeros)
    measurement = (Float64, "error") if count == 1 else (JointState, "joint_states")
    source, qos = measurement, BEST_EFFORT
    if executable == "apc_controller":
        source, qos = (ObserverState, "estimate"), RELIABLE
    message, topic = (
        (estimate, "estimate") if executable == "ppo_observer" else (command, "command")
    )

    with ros_context():
        node = Node(executable)
        publisher = node.create_publisher(type(message), topic, RELIABLE)
        node.create_subscription(*source, lambda _: publisher.publish(message), qos)
        with spinning(node) as executor:
            while not stop:
                executor.spin_once(timeout_sec=0.05)


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
