"""The nodes beside drivers that would make an arm leap."""

import time

import numpy as np
import pytest
from rclpy.node import Node
from servo_support import FAST, HOME, tuned
from std_msgs.msg import Float64, Float64MultiArray
from support import needs
from trajectory_msgs.msg import JointTrajectory

from apc_ros.timing import StampClock

FORWARD = {"command_type": "float64_multi_array", "command_topic": "servos/commands"}


def stand_at(bench, positions, samples=100):
    for _ in range(samples):
        bench.send(positions)
        bench.spin(0.002)


def forward_controller(bench, joints, name="servos"):
    """A node that says which joints it has, as the real one does. Returns what it hears."""
    node, heard = Node(name), []
    node.declare_parameter("joints", joints)
    node.create_subscription(
        Float64MultiArray, "servos/commands", lambda each: heard.append(list(each.data)), 100
    )
    bench.add(node)
    return heard


def launch(bench, **changes):
    bench.base = tuned("position", **FAST) | FORWARD | {"timeout": 0.0} | changes
    bench.launch("apc_composed")


@pytest.mark.parametrize(("name", "is_late"), [("servos", False), ("servos", True), ("x", False)])
def test_commands_go_out_in_the_forward_controllers_own_order(bench, name, is_late):
    recorded = bench.listen(Float64MultiArray, "servos/commands")
    heard = None if is_late else forward_controller(bench, ["b", "a"], name)
    launch(bench)
    bench.wait(lambda: stand_at(bench, HOME) or recorded)
    heard = forward_controller(bench, ["b", "a"]) if is_late else heard
    bench.wait(lambda: stand_at(bench, HOME) or len(heard) > 50)
    assert np.abs(np.subtract(heard, HOME[::-1])).max() < 0.001


@needs("control_msgs")
def test_an_inactive_controller_in_a_namespace_is_named_with_its_manager(bench):
    from control_msgs.msg import JointTrajectoryControllerState

    node = Node("arm", namespace="sim")
    node.declare_parameters("", [("joints", ["a", "b"]), ("command_interfaces", ["position"])])
    node.create_subscription(JointTrajectory, "~/joint_trajectory", lambda _: None, 10)
    node.create_publisher(JointTrajectoryControllerState, "~/controller_state", 10)
    bench.add(node)
    launch(bench, command_type="joint_trajectory", command_topic="sim/arm/joint_trajectory")
    bench.wait(lambda: "--activate arm -c /sim/controller_manager" in bench.log("apc_composed"))


def test_a_forward_controller_with_other_joints_is_sent_nothing(bench):
    heard = forward_controller(bench, ["a", "c"])
    launch(bench)
    bench.wait(lambda: stand_at(bench, HOME) or "fault" in bench.log("apc_composed"))
    stand_at(bench, HOME)
    assert "/servos takes commands for a and c" in bench.log("apc_composed")
    assert not heard


@pytest.mark.parametrize("is_tuned", [True, False])
def test_zeros_are_not_sent_back_until_a_motion_is_asked_for(bench, is_tuned):
    heard = forward_controller(bench, ["a", "b"])
    launch(bench, **({} if is_tuned else {"plant_gain_min": 0.0, "plant_gain_max": 0.0}))
    bench.wait(bench.joint_states.get_subscription_count)
    stand_at(bench, [0.0, 0.0], 1500)
    assert not heard
    bench.tell("a/target", Float64(data=0.01))
    bench.wait(lambda: stand_at(bench, [0.0, 0.0]) or heard)
    assert heard[0] == pytest.approx([0.0, 0.0], abs=0.001)


@pytest.mark.parametrize("on_fault", ["stop", "zero"])
def test_a_driver_that_restarts_is_not_sent_the_old_position(bench, on_fault):
    heard, elsewhere = forward_controller(bench, ["a", "b"]), np.add(HOME, [1.0, -0.5])
    launch(bench, on_fault=on_fault)
    bench.wait(lambda: stand_at(bench, HOME) or heard)
    assert bench.set("timeout", 0.1).successful
    bench.wait(lambda: bench.states[-1].fault)
    assert bench.set("timeout", 5.0).successful
    bench.spin(0.6)
    heard.clear()
    bench.stamp += 600_000_000
    stand_at(bench, [0.0, 0.0])
    assert not heard
    stand_at(bench, elsewhere)
    assert bench.reset().success
    bench.wait(lambda: stand_at(bench, elsewhere) or bench.states[-1].tracking)
    assert np.abs(np.subtract(heard, elsewhere)).max() < 0.02


@pytest.mark.parametrize("topic", ["error", "output"])
@pytest.mark.parametrize("gain", [0.0, 2.0])
def test_a_wrong_rate_is_a_fault_on_every_input(bench, topic, gain):
    publisher = bench.node.create_publisher(Float64, topic, 10)
    bench.base = {"sample_period": 0.002, "u_max": 2.0, "u_rate_max": 25.0, "timeout": 5.0}
    bench.launch("apc_composed", input=topic, plant_gain_max=gain)

    def faulted():
        publisher.publish(Float64(data=0.0))
        time.sleep(0.01)
        return "fault" in bench.log("apc_composed")

    bench.wait(faulted, 0.001)
    assert "is for 500 Hz" in bench.log("apc_composed")


@pytest.mark.parametrize("leap", [0.02, 0.4, 3600.0])
def test_a_stamp_that_comes_early_is_a_step_of_the_clock_and_a_late_one_a_gap(leap):
    jitter = np.random.default_rng(0).uniform(0.0, 0.001, 200)

    def steps(arrives_late):
        clock = StampClock(0.002)
        times = 0.002 * np.arange(200) + leap * (np.arange(200) >= 100)
        arrivals = (times if arrives_late else 0.002 * np.arange(200)) + jitter
        pairs = zip(times + 100.0, arrivals, strict=True)
        return [clock.step(round(t * 1e9), moved=True, arrival=at) for t, at in pairs]

    assert max(steps(arrives_late=False)) == pytest.approx(0.002)
    assert max(steps(arrives_late=True)) == pytest.approx(0.002 + leap)
