"""Empty rclpy nodes: our topics, message types, executor, transport and priority, and no work."""

import sys

from rclpy.node import Node
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from apc_msgs.msg import ObserverState
from apc_ros.nodes.messages.qos_and_stamps import BEST_EFFORT, RELIABLE
from apc_ros.nodes.process.realtime import RealTime
from apc_ros.nodes.process.runtime import ros_context, spinning
from apc_ros.nodes.process.transport import udp_alone
from apc_ros.parameters.wiring import Scheduling
from apc_ros.safety.tail import POINTS
from apc_ros.stop_signal import StopSignal


def main(executable, route):
    stop = StopSignal()
    zeros = [0.0] * 7
    arrays = dict.fromkeys(("position", "reference", "effort", "error", "r"), zeros)
    names = [f"joint{i}" for i in range(7)]
    source, qos = (JointState, "joint_states"), BEST_EFFORT
    message, topic = Float64MultiArray(data=zeros), "command"
    if route == "joint_trajectory":
        point = JointTrajectoryPoint(positions=zeros, velocities=zeros, effort=zeros)
        message = JointTrajectory(joint_names=names, points=[point] * POINTS)
        qos = RELIABLE
    if executable == "apc_controller":
        source, qos = (ObserverState, "estimate"), RELIABLE
    elif executable == "ppo_observer":
        message = ObserverState(name=names, estimate=2 * zeros, order=[2] * 7, **arrays)
        topic = "estimate"

    with udp_alone(), ros_context():
        node = Node(executable)
        publisher = node.create_publisher(type(message), topic, RELIABLE)
        node.create_subscription(*source, lambda _: publisher.publish(message), qos)
        with spinning(node) as executor:
            RealTime(Scheduling(), Scheduling().priority, print)
            while not stop:
                executor.spin_once(timeout_sec=0.05)


if __name__ == "__main__":
    main(*sys.argv[1:3])
