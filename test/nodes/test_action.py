"""FollowJointTrajectory and controller_state, with the real control_msgs."""

import numpy as np
import pytest
from action_msgs.msg import GoalStatus
from arm import SEPARATE, Arm, trajectory
from rclpy.action import ActionClient, ActionServer
from rig import quintic

from apc_ros.nodes.messages.qos_and_stamps import LATCHED

REASON = "control_msgs is not installed, and is in no package registry"
Action = pytest.importorskip("control_msgs.action", reason=REASON).FollowJointTrajectory
messages = pytest.importorskip("control_msgs.msg", reason=REASON)


class Client:
    def __init__(self, arm):
        self.arm, self.feedback = arm, []
        self._client = ActionClient(
            arm.bench.node, Action, "apc_controller/follow_joint_trajectory"
        )
        assert self._client.wait_for_server(30.0)
        # A reply is lost if it is sent before the server has discovered this client.
        arm.bench.spin(0.3)

    def send(self, plan, **fields):
        goal = Action.Goal(trajectory=plan, **fields)
        sent = self._client.send_goal_async(goal, lambda each: self.feedback.append(each.feedback))
        self.arm.bench.wait(sent.done)
        return sent.result()

    def under_way(self, plan):
        plans = self.arm.motion[-1].plans
        handle = self.send(plan)
        self.arm.until(lambda: self.arm.motion[-1].plans > plans)
        self.arm.run(0.4)
        return handle

    def result(self, handle):
        ended = handle.get_result_async()
        self.arm.until(ended.done)
        answer = ended.result()
        return answer.status, answer.result.error_code, answer.result.error_string


def move(arm, by=0.4, seconds=1.0):
    here = np.array(arm.step().reference)
    return trajectory(*quintic(here, here + by, seconds))


@pytest.mark.parametrize("executables", [(), SEPARATE], ids=["composed", "separate"])
def test_a_goal_succeeds_with_feedback_and_controller_state(bench, executables):
    arm = Arm(bench, *executables)
    states = bench.listen(
        messages.JointTrajectoryControllerState, "apc_controller/controller_state"
    )
    client = Client(arm)
    arm.until(lambda: states)
    assert client.result(client.send(move(arm))) == (GoalStatus.STATUS_SUCCEEDED, 0, "")
    assert arm.joints.q == pytest.approx([0.4, 0.4], abs=0.01)
    for wanted, actual, error in (
        *((each.desired, each.actual, each.error) for each in client.feedback),
        *((each.reference, each.feedback, each.error) for each in states),
    ):
        assert np.subtract(wanted.positions, actual.positions) == pytest.approx(error.positions)
    assert max(each.desired.velocities[0] for each in client.feedback) == pytest.approx(0.75, 0.03)
    assert max(each.reference.velocities[0] for each in states) == pytest.approx(0.75, 0.01)
    assert states[-1].output.effort[0] == pytest.approx(4.0 * np.cos(0.4), abs=1.5)


def test_each_failure_aborts_with_its_code_and_cause(bench):
    arm = Arm(bench)
    client = Client(arm)
    tight = [messages.JointTolerance(name="b", position=1e-7)]
    for plan, fields, code, cause in (
        (trajectory([], []), {}, -1, "at least one"),
        (trajectory([1, 1], [[0, 0]] * 2), {}, -1, "times must increase"),
        (trajectory([1], [[0, 0]], names=["a", "c"]), {}, -2, "c is not one of the joints"),
        (trajectory([1], [[0, 0]], stamp=10**9), {}, -3, "ended"),
        (trajectory([1], [[0.1, 0.1]]), {"path_tolerance": tight}, -4, "b is"),
        (trajectory([0.3], [[0.1, 0.1]]), {"goal_tolerance": tight}, -5, "last waypoint"),
    ):
        status, given, text = client.result(client.send(plan, **fields))
        assert (status, given) == (GoalStatus.STATUS_ABORTED, code)
        assert cause in text


def test_a_goal_is_preempted_canceled_or_aborted_by_a_fault(bench):
    arm = Arm(bench)
    client = Client(arm)
    first = client.under_way(move(arm, 0.5, 20.0))
    second = client.under_way(move(arm, 0.5, 20.0))
    assert client.result(first) == (GoalStatus.STATUS_ABORTED, -1, "a new plan took its place")
    bench.wait(second.cancel_goal_async().done)
    assert client.result(second)[0] == GoalStatus.STATUS_CANCELED

    third = client.under_way(move(arm))
    arm.joints.blocked.add(0)
    status, code, text = client.result(third)
    assert (status, code, "blocked" in text) == (GoalStatus.STATUS_ABORTED, -4, True)
    assert "needs a reset" in client.result(client.send(move(arm)))[2]


def test_a_cancels_result_comes_once_the_arm_has_stopped(bench):
    arm = Arm(bench)
    client = Client(arm)
    handle = client.under_way(move(arm, 0.6, 1.2))
    bench.wait(handle.cancel_goal_async().done)
    assert client.result(handle)[0] == GoalStatus.STATUS_CANCELED
    there = list(arm.joints.q)
    arm.run(0.5)
    assert arm.joints.q == pytest.approx(there, abs=0.003)


def test_a_second_server_of_our_action_is_named(bench):
    arm = Arm(bench)
    client = Client(arm)
    ActionServer(bench.node, Action, "apc_controller/follow_joint_trajectory", lambda _: None)
    bench.wait(lambda: "the node driver serves /apc_controller" in bench.log("apc_composed"))
    assert not client.feedback


def test_a_speed_scaling_from_before_the_start_is_taken(bench):
    topic = "apc_controller/speed_scaling_input"
    publisher = bench.node.create_publisher(messages.SpeedScalingFactor, topic, LATCHED)
    publisher.publish(messages.SpeedScalingFactor(factor=0.25))
    Arm(bench)
    bench.wait(lambda: bench.get("speed_scaling") == 0.25)


def test_a_goal_gets_its_result_when_the_controller_is_ended(bench):
    arm = Arm(bench)
    ended = Client(arm).under_way(move(arm, 0.5, 20.0)).get_result_async()
    arm.run(0.1)
    bench.children["apc_composed"].terminate()
    bench.wait(ended.done)
    assert ended.result().status == GoalStatus.STATUS_ABORTED
