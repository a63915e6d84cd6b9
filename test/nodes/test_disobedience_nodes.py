"""A position driver that ignores the real nodes for a while, and one that says so."""

import numpy as np
import pytest
from arm import Arm, trajectory
from drivers import Wayward
from rig import off_line, two_servos
from std_msgs.msg import Bool, Float64

from apc_msgs.msg import MotionState
from apc_ros.nodes.messages.qos_and_stamps import LATCHED


class ServoArm(Arm):
    dt = 0.002

    def __init__(self, bench, **changes):
        self.bench, self.joints, self.path = bench, Wayward("position"), []
        self.motion = bench.listen(MotionState, "ppo_observer/motion")
        bench.base = two_servos("position")
        bench.start(positions=self.joints.q, timeout=0.0, **changes)
        bench.wait(lambda: self.step() and self.motion)

    def step(self):
        state = self.bench.sample(self.joints.read())
        self.joints.advance(self.bench.arrays[-1].data.tolist(), self.dt)
        self.path.append(list(self.joints.q))
        return state

    def disobey(self, seconds, jog=(0.0, 0.0)):
        self.joints.jog = list(jog)
        self.run(seconds)

    def obey(self, seconds):
        self.joints.jog, start = None, len(self.path) - 1
        self.run(seconds)
        return np.array(self.path[start:])


@pytest.mark.long
def test_a_halt_ends_in_no_lunge_and_a_jog_in_no_snap(bench):
    arm = ServoArm(bench)
    start = np.array(arm.joints.q)
    arm.send(trajectory([0.0, 2.0], [start, start + [0.5, 0.2]]))
    arm.run(0.8)
    arm.disobey(1.0)
    q = arm.obey(1.8)
    assert np.abs(np.diff(q, axis=0)).max() / arm.dt < 0.75
    assert off_line(q, start, start + [0.5, 0.2]) < 0.015

    arm.disobey(1.0, (0.8, 0.0))
    arm.disobey(0.4)
    q = arm.obey(0.4)
    assert np.abs(q - q[0]).max() < 0.01
    assert "jogged" in bench.log("apc_composed")


def test_the_drivers_flag_and_slider_are_obeyed(bench):
    flag = bench.node.create_publisher(Bool, "running", LATCHED)
    flag.publish(Bool(data=False))
    topics = {"driver_running_topic": "running", "driver_speed_topic": "slider"}
    arm = ServoArm(bench, driver_speed_full=100, **topics)
    bench.wait(lambda: "is not running" in bench.log("apc_composed"))
    arm.disobey(0.5, (0.5, -0.5))
    arm.disobey(0.1)
    flag.publish(Bool(data=True))
    bench.tell("slider", Float64(data=25.0))
    q = arm.obey(0.2)
    assert np.abs(q - q[0]).max() < 0.01
    arm.send(trajectory([2.0], [q[-1] + 0.2]))
    arm.run(0.2)
    assert (arm.motion[-1].speed, arm.step().fault) == (0.25, "")
