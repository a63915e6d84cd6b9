"""A stand-in for the driver of the tank in docs/own_plant.md. Its sensor can be made to stick."""

import math
from contextlib import suppress

import rclpy
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from std_msgs.msg import Float64

PERIOD = 0.1


class TankDriver(Node):
    def __init__(self):
        super().__init__("tank")
        self.level = self.reading = 0.2
        self.pump = 0.0
        self.declare_parameter("stuck", False)
        self.output = self.create_publisher(Float64, "output", 10)
        self.create_subscription(Float64, "command", self.on_command, 10)
        self.create_timer(PERIOD, self.advance)

    def on_command(self, message):
        self.pump = message.data

    def advance(self):
        self.level += PERIOD * (0.002 * self.pump - 0.1 * math.sqrt(max(self.level, 0.0)))
        self.level = max(self.level, 0.0)
        if not self.get_parameter("stuck").value:
            self.reading = round(self.level, 3)
        self.output.publish(Float64(data=self.reading))
        text = f"level {self.level:.3f} m, reading {self.reading:.3f} m, pump {self.pump:.0f}%"
        self.get_logger().info(text, throttle_duration_sec=0.5)


if __name__ == "__main__":
    rclpy.init()
    with suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(TankDriver())
