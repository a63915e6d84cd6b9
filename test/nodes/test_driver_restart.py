"""A driver goes away, and comes back with the arm somewhere else."""

import numpy as np
import pytest
from rosgraph_msgs.msg import Clock
from servo_support import FAST, HOME, tuned
from trajectory_msgs.msg import JointTrajectory

from apc_ros.nodes.messages.qos_and_stamps import set_stamp

ELSEWHERE = np.add(HOME, [1.0, -0.5])


def stand_at(bench, positions, samples=100):
    for _ in range(samples):
        bench.send(positions)
        bench.spin(0.002)


def run_on_until_fault(bench, clock):
    def faulted():
        bench.stamp += 50_000_000
        message = Clock()
        set_stamp(message.clock, bench.stamp)
        clock.publish(message)
        return bench.states[-1].fault

    bench.wait(faulted, 0.05)


@pytest.mark.parametrize("on_fault", ["stop", "hold"])
@pytest.mark.parametrize("time", ["real", "simulated", "simulated and reset"])
def test_no_trajectory_sends_the_arm_back_to_where_it_was(bench, time, on_fault):
    sent = bench.listen(JointTrajectory, "servos/joint_trajectory")
    bench.base = tuned("position", **FAST) | {
        "command_type": "joint_trajectory",
        "command_topic": "servos/joint_trajectory",
        "use_sim_time": time != "real",
        "on_fault": on_fault,
        "timeout": 0.0,
    }
    bench.launch("apc_composed")
    clock = bench.node.create_publisher(Clock, "/clock", 10)
    bench.wait(lambda: stand_at(bench, HOME) or sent)
    assert sent[-1].points[0].positions == pytest.approx(HOME)
    assert bench.set("timeout", 0.1).successful
    run_on_until_fault(bench, clock)
    assert bench.set("timeout", 5.0).successful
    bench.spin(0.6)

    sent.clear()
    bench.stamp = 10**9 if time.endswith("reset") else bench.stamp + 10**9
    stand_at(bench, ELSEWHERE)
    assert bench.reset().success
    bench.wait(lambda: stand_at(bench, ELSEWHERE) or bench.states[-1].tracking)
    points = np.array([point.positions for each in sent for point in each.points])
    assert np.abs(points - ELSEWHERE).max() < 0.005
