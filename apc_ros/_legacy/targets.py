"""Targets and trajectories for a node of your own that runs a bare `Tracker`.

The observer uses `apc_ros.nodes.messages.target_topics` and its plan server instead.
"""

from math import remainder, tau

from trajectory_msgs.msg import JointTrajectory

from apc_ros._legacy.trajectory import Trajectory
from apc_ros.errors import InputError
from apc_ros.motion.tracker import Tracker
from apc_ros.nodes.messages.by_name import NameMatcher
from apc_ros.nodes.messages.qos_and_stamps import RELIABLE, nanoseconds
from apc_ros.nodes.messages.target_topics import TargetTopics
from apc_ros.nodes.process.lifecycle import ManagedNode
from apc_ros.parameters.wiring import ObserverWiring


class Targets:
    """For each joint, the latest target wins, whichever topic it came on."""

    def __init__(self, node: ManagedNode, wiring: ObserverWiring, tracker: Tracker) -> None:
        self._node = node
        self._axes = tracker.axes
        self._joints = wiring.joints
        self._matcher = NameMatcher(wiring.joints)
        # Each followed trajectory, with the time along it.
        self._following: dict[int, tuple[Trajectory, float]] = {}
        TargetTopics(node, wiring, self._aim)
        if wiring.joints:
            # Sent once, so it must not be lost.
            node.subscribe(JointTrajectory, "joint_trajectory", self._on_trajectory, RELIABLE)

    def clear(self) -> None:
        self._following.clear()

    def advance(self, dt: float) -> None:
        """Move along the trajectories, by the samples' clock: they pause with the plant."""
        if self._following:
            for index, (trajectory, t) in list(self._following.items()):
                self._axes[index].aim(trajectory.at(t + dt))
                self._following[index] = (trajectory, t + dt)
                if t + dt >= trajectory.end:
                    del self._following[index]

    def _aim(self, index: int, target: float) -> None:
        if self._axes[index].aim(target):
            self._following.pop(index, None)

    def _on_trajectory(self, message: JointTrajectory) -> None:
        if not message.points:  # The usual way to cancel.
            for index in list(self._following):
                self._aim(index, self._axes[index].reference)
            return
        try:
            self._following |= self._read(message)
        except InputError as error:
            self._node.get_logger().error(f"trajectory refused: {error}")

    def _read(self, message: JointTrajectory) -> dict[int, tuple[Trajectory, float]]:
        names, points = message.joint_names, message.points
        pairs = self._matcher.pairs(names)
        if not pairs:
            raise InputError(f"it names none of the joints {list(self._joints)}")
        if any(len(point.positions) != len(names) for point in points):
            raise InputError("each point needs a position for each of joint_names")
        stamp = nanoseconds(message.header.stamp)
        now = (self._node.get_clock().now().nanoseconds - stamp) * 1e-9 if stamp else 0.0
        times = [nanoseconds(point.time_from_start) * 1e-9 for point in points]
        if stamp and now > times[-1] + 1.0:
            raise InputError(f"by its stamp it ended {now - times[-1]:.3g} s ago")
        result = {}
        for index, column in pairs:
            axis = self._axes[index]
            if axis.reference != axis.reference:
                raise InputError("no position has been measured yet")
            positions = [axis.reference] + [point.positions[column] for point in points]
            velocities = [axis.shaper.velocity] + [
                point.velocities[column] if len(point.velocities) == len(names) else None
                for point in points
            ]
            # Checked before unwrapping, which cannot take an infinite position.
            Trajectory(times, positions[1:], velocities[1:])
            if axis.observer.settings.continuous:
                for i in range(1, len(positions)):
                    turn = remainder(positions[i] - positions[i - 1], tau)
                    positions[i] = positions[i - 1] + turn
            # Until its first point is due, the path leads there from the present reference.
            skip = 0 if now < times[0] else 1
            path = Trajectory([now, *times][skip:], positions[skip:], velocities[skip:])
            result[index] = (path, now)
        return result
