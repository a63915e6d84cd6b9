"""A driver goes away, and comes back with the arm somewhere else."""

from time import sleep
from types import SimpleNamespace

import numpy as np
import pytest
from rclpy.parameter import Parameter
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from servo_support import FAST, HOME, tuned
from trajectory_msgs.msg import JointTrajectory

from apc_ros import JointGroup
from apc_ros.nodes.messages.qos_and_stamps import set_stamp
from apc_ros.nodes.messages.trajectory_commands import TrajectoryPublisher
from apc_ros.nodes.process.backlog import Backlog
from apc_ros.nodes.process.lifecycle import ManagedNode
from apc_ros.nodes.process.watchdog import Watchdog
from apc_ros.parameters.settings import ControllerSettings
from apc_ros.parameters.wiring import ControllerWiring

ELSEWHERE = np.add(HOME, [1.0, -0.5])


def stand_at(bench, positions, samples=100):
    for _ in range(samples):
        bench.send(positions)
        bench.spin(0.002)


def start(bench, on_fault, *, simulated=True):
    """Returns the trajectories that are sent from now on."""
    sent = bench.listen(JointTrajectory, "servos/joint_trajectory")
    bench.base = tuned("position", **FAST) | {
        "command_type": "joint_trajectory",
        "command_topic": "servos/joint_trajectory",
        "use_sim_time": simulated,
        "on_fault": on_fault,
        "timeout": 0.0,
    }
    bench.launch("apc_composed")
    bench.wait(lambda: stand_at(bench, HOME) or sent)
    assert sent[-1].points[0].positions == pytest.approx(HOME)
    return sent


def fall_silent(bench):
    """The clock runs on until that is a fault."""
    clock = bench.node.create_publisher(Clock, "/clock", 10)

    def faulted():
        bench.stamp += 50_000_000
        message = Clock()
        set_stamp(message.clock, bench.stamp)
        clock.publish(message)
        return bench.states[-1].fault

    assert bench.set("timeout", 0.1).successful
    bench.wait(faulted, 0.05)
    assert bench.set("timeout", 5.0).successful
    bench.spin(0.6)
    bench.stamp += 10**9


def furthest_sent(bench, sent):
    """How far any trajectory is from the arm, before and after a reset."""
    stand_at(bench, ELSEWHERE)
    assert bench.reset().success
    bench.wait(lambda: stand_at(bench, ELSEWHERE) or (sent and bench.states[-1].tracking))
    return np.abs([point.positions for each in sent for point in each.points] - ELSEWHERE).max()


@pytest.mark.parametrize("on_fault", ["stop", "hold"])
@pytest.mark.parametrize("time", ["real", "simulated", "reset", "stopped and reset"])
def test_no_trajectory_sends_the_arm_back_to_where_it_was(bench, time, on_fault):
    sent = start(bench, on_fault, simulated=time != "real")
    bench.spin(0.6) if time.startswith("stopped") else fall_silent(bench)
    sent.clear()
    if time.endswith("reset"):
        bench.stamp = 10**9
    assert furthest_sent(bench, sent) < 0.005


@pytest.mark.parametrize(
    ("first", "samples", "gap"),
    [([0.0, 0.0], 10, 0), ([ELSEWHERE[0], 0.0], 2, 0), (ELSEWHERE, 2, 20_000_000)],
    ids=["blanks", "one wrong reading", "a gap"],
)
def test_nor_does_a_driver_that_starts_untidily(bench, first, samples, gap):
    sent = start(bench, "stop")
    fall_silent(bench)
    sent.clear()
    stand_at(bench, first, samples)
    bench.stamp += gap
    assert furthest_sent(bench, sent) < 0.005


@pytest.mark.parametrize(
    ("before", "after", "count"),
    [(False, False, 1), (True, True, 0), (False, True, 2)],
    ids=["on time", "suspended before sending", "suspended while sending"],
)
def test_a_stale_command_is_not_left_to_pull_the_arm_back(bench, before, after, count):
    route = {"command_type": "joint_trajectory", "command_topic": "servos/joint_trajectory"}
    values = tuned("position", **FAST) | route
    group, commands = JointGroup(values, trajectories=True), HOME
    for _ in range(100):
        commands = group.step(commands, ELSEWHERE)
    tail = group.pipeline.commander.tail
    wiring = ControllerWiring.from_values(values)
    sent = bench.listen(JointTrajectory, wiring.command_topic)

    def create(kind, topic, _):
        return bench.node.create_publisher(kind, topic, 10)

    looks = iter([before, after])
    lateness = SimpleNamespace(may_be_stale=lambda _: next(looks), age=lambda _: 1.0)
    publisher = TrajectoryPublisher(create, wiring, tail, lateness, simulated=False)
    bench.wait(lambda: not publisher.unheard())
    bench.spin(0.3)
    publisher.publish(group.pipeline.commander.command, 0)
    bench.wait(lambda: len(sent) >= count)
    bench.spin(0.1)
    assert len(sent) == count
    if count:
        assert any(sent[0].points[0].velocities)
    for point in sent[1].points if count == 2 else ():
        assert point.positions == sent[0].points[-1].positions
        assert not any(point.velocities)


@pytest.mark.parametrize("simulated_gap", [0.0, 0.02, 0.1])
def test_after_a_hang_a_command_is_as_old_as_the_simulators_clock_says(bench, simulated_gap):
    node = ManagedNode("hung", "controller", ControllerWiring, ControllerSettings)
    try:
        node.set_parameters([Parameter("use_sim_time", value=True)])
        now = bench.stamp + round(simulated_gap * 1e9)
        node.get_clock().set_ros_time_override(Time(nanoseconds=now))
        watchdog = Watchdog(node)
        backlog = Backlog(node, watchdog, 0.002, keeps_time=True)
        backlog.measure(0.002, 0.01, 0.1, commanded=False)
        watchdog.hear(bench.stamp)
        sleep(0.1)
        assert backlog.may_be_stale(0.05)
        assert backlog.age(0.05) == pytest.approx(simulated_gap)
    finally:
        node.destroy_node()
