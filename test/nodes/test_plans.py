"""Plans through the topics, on the real nodes."""

import os
import signal
import time
from pathlib import Path

import numpy as np
import pytest
from arm import SEPARATE, Arm, trajectory
from rig import off_line, quintic
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from trajectory_msgs.msg import JointTrajectory

from apc_ros.nodes.messages.qos_and_stamps import has_control_msgs

STRICT = "apc_controller/joint_trajectory"


def said(bench, words):
    return any(words in s.message for array in bench.diagnostics for s in array.status)


@pytest.mark.parametrize("executables", [(), SEPARATE], ids=["composed", "separate"])
def test_a_plan_is_followed_slowed_on_request_and_canceled(bench, executables):
    arm = Arm(bench, *executables)
    arm.send(trajectory(*quintic([0, 0], [0.8, 0.4], 2.0)))
    arm.run(0.5)
    assert arm.motion[-1].delay == 0.0
    assert bench.set("speed_scaling", 0.0).successful
    arm.until(lambda: arm.motion[-1].speed == 0.0 and said(bench, "s late"))
    assert bench.set("speed_scaling", 1.0).successful
    arm.until(lambda: arm.motion[-1].speed == 1.0)
    bench.tell(STRICT, JointTrajectory())
    arm.until(lambda: not arm.motion[-1].following)
    references = arm.run(0.4)
    assert references[-1, 0] == references[-20, 0] < 0.8
    assert off_line(np.array([s.reference for s in bench.states]), [0, 0], [0.8, 0.4]) < 1e-9
    arm.run(1.0)  # How fast the arm was when the cancel came depends on the machine.
    assert arm.joints.q == pytest.approx(references[-1], abs=0.005)
    log = bench.log(executables[-1] if executables else "apc_composed")
    assert log.count("-control-msgs") == (not has_control_msgs())


@pytest.mark.parametrize("topic", [STRICT, "joint_trajectory"])
def test_a_joggers_stream_is_followed_and_ends_at_its_last_point(bench, topic):
    arm = Arm(bench)
    publisher = bench.tell(topic, JointTrajectory())
    for k in range(1, 76):
        plans, start = arm.motion[-1].plans, len(arm.path)
        publisher.publish(trajectory([0.02], [[0.006 * k, 0.0]], [[0.3, 0.0]]))
        bench.spin(0.01)
        # Real time passes between the steps, so that a busy machine does not make the stream late.
        arm.until(lambda plans=plans: arm.motion[-1].plans > plans or bench.spin(0.03))
        arm.run(0.02 - arm.dt * (len(arm.path) - start))
        assert arm.joints.q[0] == pytest.approx(0.006 * k, abs=0.03)
    assert arm.run(0.5)[-1].tolist() == pytest.approx([0.45, 0.0], abs=0.01)


@pytest.mark.parametrize("topic", [STRICT, "joint_trajectory"])
def test_both_topics_refuse_the_same_plans(bench, topic):
    arm = Arm(bench, position_max=0.2)
    misspelt = trajectory([0.3], [[0.1, 0.1]], names=["a", "bb"])
    too_far = trajectory([0.4], [[0.1, 0.3]])
    over = trajectory([0.1], [[0.1, 0.1]], stamp=time.time_ns() - 700_000_000)
    for message, cause in (
        (over, "by its stamp it ended"),
        (misspelt, "bb is not one of the joints"),
        (too_far, "it takes b"),
    ):
        bench.tell(topic, message)
        bench.wait(lambda cause=cause: f"refused: {cause}" in bench.log("apc_composed"))
    assert not arm.run(0.1).any()


def test_a_wall_clock_stamp_under_simulated_time_is_refused_and_the_motion_goes_on(bench):
    arm = Arm(bench, use_sim_time=True)
    clock = Clock()
    clock.clock.sec = 1000
    bench.tell("/clock", clock)
    plan = quintic([0, 0], [0.6, 0.0], 1.2)
    arm.send(trajectory(*plan))
    arm.run(0.6)
    bench.tell(STRICT, trajectory(*plan, stamp=time.time_ns()))
    bench.wait(lambda: "from the wall clock, but this node" in bench.log("apc_composed"))
    references = arm.run(0.8)
    assert references[:, 0].max() == references[-1, 0] == pytest.approx(0.6)


def test_diagnostics_say_how_far_a_stream_is_held_back(bench):
    arm = Arm(bench)
    publisher = bench.tell("joint_targets", JointState(name=["a"], position=[0.0]))
    for k in range(120):
        publisher.publish(JointState(name=["a"], position=[0.009 * k]))
        arm.step()
    bench.wait(lambda: said(bench, "holds the reference back from its targets by 0."))


def test_the_loop_outlives_its_plan_server_and_leaves_none_behind(bench):
    def servers():
        parent = bench.children["apc_composed"].pid
        return list(map(int, Path(f"/proc/{parent}/task/{parent}/children").read_text().split()))

    arm = Arm(bench)
    (first,) = servers()
    os.kill(first, signal.SIGKILL)
    arm.until(lambda: len(pids := servers()) == 1 and pids != [first])
    os.kill(servers()[0], signal.SIGKILL)
    arm.until(lambda: "died before it was ready" in bench.log("apc_composed"))
    publisher = bench.node.create_publisher(JointTrajectory, STRICT, 10)
    message = trajectory([0.2], [[0.05, 0.0]])
    bench.wait(lambda: publisher.publish(message) or not arm.step() or arm.motion[-1].plans, 0.05)
    (second,) = servers()
    bench.children["apc_composed"].kill()
    status = Path(f"/proc/{second}/status")
    bench.wait(lambda: not status.exists() or "zombie" in status.read_text())
