"""Shake a running loop through its `feedforward` topic, and keep what happens."""

import time
from collections.abc import Sequence

from rclpy.node import Node
from sensor_msgs.msg import JointState

from apc_msgs.msg import ControllerState
from apc_ros.bringup.excitation import Excitation
from apc_ros.nodes.messages.qos_and_stamps import RELIABLE, TELEMETRY, nanoseconds
from apc_ros.parameters import topics

_PATIENCE = 30.0  # s without a sample. That leaves time to start the driver.


class ExciterNode(Node):
    """`rows` holds time, positions, then commands. `problem` says why it gave up."""

    def __init__(
        self,
        namespace: str,
        names: Sequence[str],
        excitation: Excitation,
        travel: float,
        interface: str = "effort",
    ) -> None:
        super().__init__("apc_exciter", namespace=namespace)
        self.rows: list[list[float]] = []
        self.problem = ""
        self.t = 0.0
        self._excitation, self._travel = excitation, travel
        self._message = JointState(name=list(names))
        self._field = "effort" if interface == "effort" else "velocity"
        self._first = 0
        self._heard_at = time.monotonic()
        self._publisher = self.create_publisher(JointState, "feedforward", RELIABLE)
        self.create_subscription(ControllerState, topics.STATE, self._on_state, TELEMETRY)

    @property
    def running(self) -> bool:
        patience = max(_PATIENCE, 3.0 * self._excitation.period)
        if time.monotonic() - self._heard_at > patience:
            self.problem = self.problem or f"no sample came from the driver for {patience:g} s"
        return not self.problem and self.t < self._excitation.duration

    def _on_state(self, state: ControllerState) -> None:
        if not (self.running and self._publisher.get_subscription_count()):
            return
        self._heard_at = time.monotonic()
        stamp = nanoseconds(state.header.stamp)
        self._first = self._first or stamp
        self.t = (stamp - self._first) * 1e-9
        if state.fault:
            self.problem = f"the controller faulted: {state.fault}"
        elif max(map(abs, state.error)) > self._travel:
            self.problem = f"a joint strayed past --travel ({self._travel:g}); lower --amplitude"
        setattr(self._message, self._field, self._excitation.at(self.t if self.running else -1.0))
        self._publisher.publish(self._message)
        if not self.rows or self.t > self.rows[-1][0]:
            self.rows.append([self.t, *state.position, *state.u])
