"""The two joints of `rig`, in lock-step with the real nodes."""

import numpy as np
from builtin_interfaces.msg import Duration
from rig import Joints, two_joints
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from apc_msgs.msg import MotionState
from apc_ros.nodes.messages.qos_and_stamps import nanoseconds, set_stamp

SEPARATE = ("apc_controller", "ppo_observer")


def trajectory(times, positions, velocities=None, accelerations=None, names=("a", "b"), stamp=0):
    message = JointTrajectory(joint_names=list(names))
    set_stamp(message.header.stamp, stamp)
    for k, t in enumerate(times):
        point = JointTrajectoryPoint(time_from_start=Duration())
        set_stamp(point.time_from_start, round(t * 1e9))
        point.positions = list(map(float, positions[k]))
        if velocities is not None:
            point.velocities = list(map(float, velocities[k]))
        if accelerations is not None:
            point.accelerations = list(map(float, accelerations[k]))
        message.points.append(point)
    return message


class Arm:
    """Time passes only in `step`, so nothing here depends on the machine's speed."""

    dt = 0.005

    def __init__(self, bench, *executables, start=(0.0, 0.0), **changes):
        self.bench, self.joints, self.path = bench, Joints(start), []
        self.motion = bench.listen(MotionState, "ppo_observer/motion")
        bench.period, bench.base = round(self.dt * 1e9), two_joints()
        efforts = self.joints.efforts
        bench.start(*executables, positions=start, efforts=efforts, **{"timeout": 0.0, **changes})
        bench.wait(lambda: self.step() and self.motion)

    def step(self):
        state = self.bench.sample(self.joints.read(), effort=self.joints.efforts)
        self.joints.advance(state.u, self.dt)
        self.path.append(list(self.joints.q))
        return state

    def run(self, seconds):
        return np.array([self.step().reference for _ in range(round(seconds / self.dt))])

    def until(self, condition):
        self.bench.wait(lambda: condition() or not self.step(), 0.0)

    def send(self, message, topic="apc_controller/joint_trajectory"):
        """Returns once the plan has been taken."""
        plans = self.motion[-1].plans
        self.bench.tell(topic, message)
        self.until(lambda: self.motion[-1].plans > plans)

    def freewheel(self, done):
        """Keep the driver going under whatever commands come, as it would around a shutdown."""
        bench = self.bench

        def advanced():
            if bench.states and nanoseconds(bench.states[-1].header.stamp) == bench.stamp:
                self.joints.advance(bench.states[-1].u, self.dt)
                self.path.append(list(self.joints.q))
                bench.send(self.joints.read())
            return done()

        bench.send(self.joints.read())
        bench.wait(advanced, 0.0)
