"""Send the calibration's tour to the running nodes, and log what the joints do on it."""

import time
from collections.abc import Callable, Sequence
from math import inf

import numpy as np
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from apc_msgs.msg import ControllerState, MotionState
from apc_ros.bringup.tools.client import Client
from apc_ros.errors import RunError
from apc_ros.nodes.messages.qos_and_stamps import RELIABLE, TELEMETRY, nanoseconds, set_stamp
from apc_ros.parameters import topics
from apc_ros.reference.tour import Tour
from apc_ros.reference.tour_log import TourLog

# The topic, unlike the action, is there without control_msgs.
_PLANS = "apc_controller/joint_trajectory"
_PATIENCE = 10.0  # s for the nodes to take a plan, to brake, or to send another sample.


class Calibrator:
    """`state` and `motion` are the nodes' latest messages, once `find_pose` has returned."""

    state: ControllerState
    motion: MotionState

    def __init__(self, client: Client) -> None:
        self._client = client
        self._heard: dict[str, float] = {}
        self._log: TourLog | None = None
        self._problem = ""
        self._plans = client.node.create_publisher(JointTrajectory, _PLANS, RELIABLE)
        listen = client.node.create_subscription
        self._listeners = [
            listen(ControllerState, topics.STATE, self._on_state, TELEMETRY),
            listen(MotionState, topics.MOTION, self._on_motion, TELEMETRY),
        ]

    def close(self) -> None:
        """Stop listening, since messages that nobody reads would be stale when they are."""
        self._client.node.destroy_publisher(self._plans)
        for each in self._listeners:
            self._client.node.destroy_subscription(each)

    def find_pose(self, wait: float) -> list[float]:
        """Where the joints are now. They must be at rest, with no fault."""
        is_heard = self._client.wait(
            lambda: len(self._heard) == 2 and self._plans.get_subscription_count(), wait
        )
        if "state" in self._heard and self.state.fault:
            raise RunError(f"reset the controller's fault first: {self.state.fault}")
        if not is_heard:
            raise RunError(f"the nodes got no sample within {wait:g} s; is the driver running?")
        if self._client.node.count_publishers(topics.STATE) > 1:
            raise RunError("two controllers run in this namespace, and both would move")
        if not np.isfinite(self.state.position).all():
            raise RunError("calibration needs measured positions, and the nodes get only errors")
        if self.motion.following or any(self.motion.reference_velocity):
            raise RunError("the joints are moving; calibration starts from rest")
        return list(self.state.reference)

    def follow(self, log: TourLog, show: Callable[[float], None]) -> None:
        """Fill the `log`, and `show` the plan's clock. However this ends, its tour is over."""
        self._number, self._start, self._time, self._clock = self.motion.plans + 1, 0, 0.0, 0.0
        self._sum, self._log = np.array(self.state.position), log
        tour = log.tour

        def has_ended() -> bool:
            show(self._clock)
            if time.monotonic() - min(self._heard.values()) > _PATIENCE:
                self._problem = self._problem or f"no sample came for {_PATIENCE:g} s"
            return bool(self._problem) or not self._is_ours()

        self._plans.publish(_message(tour))
        try:
            if not self._client.wait(self._is_taken, _PATIENCE):
                raise RunError("the nodes did not take the moves, and their log says why")
            self._client.wait(has_ended)
        finally:
            self._log = None
            self._brake()
        if not self._problem and self._clock < tour.times[-2]:  # The last move's end.
            self._problem = "the goal was aborted or cancelled, or something else moved the joints"
        if self._problem:
            raise RunError(f"the calibration ended after {self._time:.1f} s: {self._problem}")

    def _is_taken(self) -> bool:
        return bool(self.motion.plans >= self._number)

    def _is_ours(self) -> bool:
        return bool(self.motion.following and self.motion.plans == self._number)

    def _brake(self) -> None:
        """An empty plan cancels. One that has replaced ours is another's, and is left alone."""
        if self._is_ours() or not self._is_taken():
            self._plans.publish(JointTrajectory())
            self._client.wait_anyway(
                lambda: self._is_taken() and not self._is_ours() and self._rests(), _PATIENCE
            )

    def _rests(self) -> bool:
        return not any(self.motion.reference_velocity)

    def _on_motion(self, motion: MotionState) -> None:
        self.motion, self._heard["motion"] = motion, time.monotonic()
        if self._log and self._is_ours():
            stamp = nanoseconds(motion.header.stamp)
            self._start = self._start or stamp
            self._clock = 1e-9 * (stamp - self._start) - motion.delay

    def _on_state(self, state: ControllerState) -> None:
        self.state, self._heard["state"] = state, time.monotonic()
        if not self._log or self._problem:
            return
        if state.fault:
            self._problem = f"the controller faulted: {state.fault}"
        now = 1e-9 * (nanoseconds(state.header.stamp) - self._start) if self._start else -inf
        if not state.tracking or now <= self._time:
            return
        commands: Sequence[float] = state.u
        if self._log.tour.settings[0].interface == "position":  # The state has its velocities.
            self._sum += (now - self._time) * np.array(commands)
            commands = self._sum.tolist()
        self._time, clock = now, now - self.motion.delay
        self._problem = self._log.add(now, clock, state.position, state.reference, commands)


def _message(tour: Tour) -> JointTrajectory:
    rest, points = [0.0] * len(tour.names), []
    for seconds, pose in zip(tour.times.tolist(), tour.poses.tolist(), strict=True):
        points.append(JointTrajectoryPoint(positions=pose, velocities=rest, accelerations=rest))
        set_stamp(points[-1].time_from_start, round(seconds * 1e9))
    return JointTrajectory(joint_names=list(tour.names), points=points)
