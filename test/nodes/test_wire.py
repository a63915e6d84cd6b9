"""What drivers send, and what they get. The test's driver is best-effort throughout."""

import math

import numpy as np
import pytest
from bench import PERIOD, VALUES
from builtin_interfaces.msg import Duration
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64
from support import assert_within_limits
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from apc_ros import JointGroup
from apc_ros.parameters import files


def wiggle(k):
    return [1e-3 * math.sin(0.1 * k), -2e-3 * math.sin(0.05 * k)]


@pytest.mark.parametrize("executables", [["apc_composed"], ["apc_controller", "ppo_observer"]])
def test_untidy_messages_give_the_commands_of_a_joint_group_on_clean_ones(bench, executables):
    bench.start(*executables)
    group = JointGroup(VALUES)
    group.step([0.0, 0.0])
    for k in range(1, 60):
        a, b = wiggle(k)
        if k % 3 == 0:
            state = bench.sample([b, 7.0, a], ["b", "gripper", "a"], velocity=[math.nan] * 3)
        elif k % 3 == 1:
            bench.send([b], ["b"])
            state = bench.sample([a], ["a"], stamp=bench.stamp)
        else:
            state = bench.sample([a, b], effort=[math.nan] * 2)
        assert state.u.tolist() == pytest.approx(group.step([a, b]), abs=1e-12)
    assert min(map(abs, state.u)) > 0.01


def test_bad_positions_and_stamps_cause_no_spike(bench):
    bench.start()
    for bad in (math.nan, math.inf):
        bench.send([bad, 0.0])
    bench.send([])
    assert bench.sample([0.0, 0.0]).u.tolist() == [0.0, 0.0]
    bench.send([0.0, 0.0], stamp=bench.stamp)
    bench.sample([1e-5, 0.0], stamp=bench.stamp)
    for k in range(20):
        bench.sample([1e-5 * k, 0.0], stamp=0)
    bench.wait(lambda: any(v.value == "4" for d in bench.diagnostics for v in d.status[0].values))
    assert 0.0 < np.abs(bench.commands).max() < 0.5


@pytest.mark.parametrize("jump", [-100.0, 30.0])
def test_a_clock_that_jumps_gives_a_clean_restart(bench, jump):
    bench.start()
    bench.tell("a/target", Float64(data=0.5))
    bench.hold([0.0, 0.0], 100)
    state = bench.sample([2.0, -1.0], stamp=bench.stamp + round(jump * 1e9))
    assert (state.fault, state.error.tolist()) == ("", [0.0, 0.0])
    assert bench.hold([2.0, -1.0], 50)[-1].reference.tolist() == [2.0, -1.0]
    assert_within_limits(bench.commands, 20.0, 1.0)


def test_each_kind_of_target_is_followed(bench):
    bench.start(lead_max=0.0)
    bench.tell("b/target", Float64(data=0.01))
    assert bench.hold([0, 0], 200)[-1].reference.tolist() == pytest.approx([0.0, 0.01], abs=1e-6)
    bench.tell("joint_targets", JointState(name=["b", "a"], position=[math.nan, -0.01]))
    assert bench.hold([0, 0], 200)[-1].reference.tolist() == pytest.approx([-0.01, 0.01], abs=1e-6)
    point = JointTrajectoryPoint(positions=[0.11], time_from_start=Duration(sec=1))
    bench.tell("joint_trajectory", JointTrajectory(joint_names=["b"], points=[point]))
    path = [state.reference[1] for state in bench.hold([0, 0], 700)]
    assert (path[249], path[-1]) == pytest.approx((0.06, 0.11), abs=1e-3)


def test_a_bad_trajectory_is_refused_and_moves_nothing(bench):
    bench.start()
    point = JointTrajectoryPoint(positions=[math.inf], time_from_start=Duration(sec=1))
    bench.tell("joint_trajectory", JointTrajectory(joint_names=["a"], points=[point]))
    bench.wait(lambda: "trajectory refused" in bench.log("apc_composed"))
    assert bench.hold([0, 0], 10)[-1].reference.tolist() == [0.0, 0.0]


def test_feedforward_counts_inside_the_limits_and_lapses(bench):
    bench.start(use_feedforward=True, trim_rate=0.0)
    message = JointState(name=["a", "b"], effort=[3.0, 100.0])
    publisher = bench.tell("feedforward", message)
    for _ in range(100):
        publisher.publish(message)
        state = bench.sample([0, 0])
    assert state.u.tolist() == pytest.approx([3.0, 20.0])
    bench.spin(0.7)
    assert bench.hold([0, 0], 100)[-1].u.tolist() == pytest.approx([0.0, 0.0], abs=1e-9)
    assert_within_limits(bench.commands, 20.0, 1.0)


def test_an_output_and_its_reference_can_come_as_float64(bench):
    commands = bench.listen(Float64, "effort")
    output = bench.node.create_publisher(Float64, "output", 10)
    bench.launch(
        "apc_composed", joints=(), input="output", command_type="float64", command_topic="effort"
    )
    reference = bench.tell("reference", Float64(data=1.0))

    def pushes_up():
        reference.publish(Float64(data=1.0))
        output.publish(Float64(data=0.5))
        return commands and commands[-1].data > 1.0

    bench.wait(pushes_up)
    assert_within_limits([0.0, *(each.data for each in commands)], 20.0, 1.0)


@pytest.mark.parametrize(
    ("name", "topic", "field"),
    [
        ("ros2_control", "/joint_trajectory_controller/joint_trajectory", "effort"),
        ("gazebo", "/model/arm/joint/elbow/cmd_force", "data"),
        ("isaac_sim", "/joint_command", "effort"),
    ],
)
def test_each_tuned_file_speaks_its_drivers_format(bench, tuned_for, name, topic, field):
    from apc_ros.nodes.messages.commands import MESSAGES

    # The test's driver keeps no steady rate, so the watchdog is off.
    values = files.load(tuned_for(name), {"timeout": 0})
    commands = bench.listen(MESSAGES[values["command_type"]], topic)
    bench.launch("apc_composed", **values)

    def heard():
        bench.send([0.2, 0.1], ["elbow", "shoulder"], effort=[2.0, 1.0], stamp=bench.stamp + PERIOD)
        return commands

    bench.wait(heard)
    expected = [2.0] if name == "gazebo" else [1.0, 2.0]
    first = commands[0].points[0] if name == "ros2_control" else commands[0]
    assert np.ravel(getattr(first, field)).tolist() == pytest.approx(expected)
    if name == "isaac_sim":
        assert commands[0].name == ["shoulder", "elbow"]
        assert not (commands[0].position or commands[0].velocity)
