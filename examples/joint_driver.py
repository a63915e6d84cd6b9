"""The smallest driver for one joint: a position out at a steady rate, and a torque in.

`Motor` stands in for the hardware. Replace its two methods with your own device's calls.
"""

import math
from contextlib import suppress

import rclpy
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64

PERIOD = 0.005  # s.
TIMEOUT = 0.2  # s without a command, after which the torque is switched off.
TORQUE_MAX = 2.0  # N·m.


class Motor:
    """A geared motor with a 12-bit encoder, which swings a link of 0.02 kg·m² up from hanging."""

    def __init__(self):
        self.angle = self.speed = 0.0

    def read_angle(self):
        count = math.tau / 4096
        return count * round(self.angle / count)

    def apply_torque(self, torque):
        dt = PERIOD / 10
        for _ in range(10):
            self.speed += dt * (torque - 0.8 * math.sin(self.angle) - 0.05 * self.speed) / 0.02
            dry_friction = dt * 0.08 / 0.02
            self.speed -= max(-dry_friction, min(self.speed, dry_friction))
            self.angle += dt * self.speed


class JointDriver(Node):
    def __init__(self):
        super().__init__("joint_driver")
        self.motor, self.torque, self.silence = Motor(), 0.0, 0.0
        self.states = self.create_publisher(JointState, "joint_states", 10)
        self.create_subscription(Float64, "command", self.on_command, 1)
        self.create_timer(PERIOD, self.on_timer)

    def on_command(self, message):
        if math.isfinite(message.data):
            self.torque, self.silence = max(-TORQUE_MAX, min(message.data, TORQUE_MAX)), 0.0

    def on_timer(self):
        self.silence += PERIOD
        self.motor.apply_torque(self.torque if self.silence < TIMEOUT else 0.0)
        state = JointState(name=["motor"], position=[self.motor.read_angle()])
        state.header.stamp = self.get_clock().now().to_msg()
        self.states.publish(state)


if __name__ == "__main__":
    rclpy.init()
    with suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(JointDriver())
