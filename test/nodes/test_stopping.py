"""Controlled stops, and what must be harmless, on the real nodes."""

import math
import signal
import subprocess

import numpy as np
import pytest
from arm import SEPARATE, Arm, trajectory
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState
from rig import off_line, quintic, two_joints
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Float64
from std_srvs.srv import Trigger
from support import assert_within_limits

from apc_msgs.msg import ControllerState
from apc_ros.bringup.processes import node_command
from apc_ros.nodes.messages.qos_and_stamps import set_stamp
from apc_ros.parameters import files

both_ways = pytest.mark.parametrize("executables", [(), SEPARATE], ids=["composed", "separate"])


def reported(bench, state):
    values = (v for array in bench.diagnostics[-1:] for v in array.status[0].values)
    return any((v.key, v.value) == ("state", state) for v in values)


def under_way(bench, executables):
    arm = Arm(bench, *executables)
    arm.send(trajectory(*quintic([0, 0], [0.8, 0.4], 2.0)))
    arm.run(0.8)
    return arm


@both_ways
def test_a_blocked_joint_stops_the_other_which_holds_and_the_exit_status_says_so(
    bench, executables
):
    arm = under_way(bench, executables)
    arm.joints.blocked.add(0)
    arm.until(lambda: reported(bench, "holding"))
    state = arm.step()
    assert "blocked" in state.fault
    assert abs(arm.joints.q[1] - state.reference[1]) < 0.005
    assert state.reference[1] < 0.25
    child = next(iter(bench.children.values()))
    child.terminate()
    assert child.wait(30) == 1


@both_ways
def test_after_an_outage_the_arm_is_held_where_it_is_until_a_reset(bench, executables):
    arm = Arm(bench, *executables, start=(0.6, 0.0))
    arm.run(0.6)
    bench.set("timeout", 0.1)
    bench.wait(lambda: reported(bench, "blind"))
    assert bench.commands[-1] == pytest.approx([4.0 * math.cos(0.6), 4.0], abs=0.05)
    bench.set("timeout", 0.0)
    arm.joints.q[0] = 0.65
    bench.wait(lambda: bench.send(arm.joints.read()) or reported(bench, "holding"))
    publisher = bench.tell("a/target", Float64(data=0.0))
    assert arm.run(0.3)[-1] == pytest.approx([0.65, 0.0], abs=1e-3)
    assert bench.reset().success
    bench.resume(arm.joints.read())
    arm.until(lambda: publisher.publish(Float64(data=0.0)) or arm.joints.q[0] < 0.6)
    assert_within_limits(bench.commands, 20.0, 2.5)


@pytest.mark.parametrize(
    ("executables", "how"), [((), "deactivate"), ((), "signal"), (SEPARATE, "signal")]
)
def test_the_way_out_brakes_on_the_path_and_leaves_the_holding_effort(bench, executables, how):
    arm = under_way(bench, executables)
    if how == "signal":
        for child in bench.children.values():
            child.send_signal(signal.SIGINT)
        arm.freewheel(lambda: all(child.poll() == 0 for child in bench.children.values()))
    else:
        client = bench.node.create_client(ChangeState, "apc_controller/change_state")
        arm.until(client.service_is_ready)
        done = client.call_async(ChangeState.Request(transition=Transition(label="deactivate")))
        arm.freewheel(done.done)
        assert done.result().success
    bench.spin(0.2)
    assert arm.joints.v == pytest.approx([0.0, 0.0], abs=0.03)
    assert off_line(np.array(arm.path), [0, 0], [0.8, 0.4]) < 0.005
    assert bench.commands[-5:] == [bench.commands[-1]] * 5
    assert bench.commands[-1] == pytest.approx(4.0 * np.cos(arm.joints.q), abs=0.1)
    assert_within_limits(bench.commands, 20.0, 2.5)


def test_a_simulator_that_pauses_is_no_fault_and_one_that_runs_on_unheard_is(bench):
    arm = Arm(bench, use_sim_time=True)
    clock = Clock()
    set_stamp(clock.clock, bench.stamp)
    publisher = bench.tell("/clock", clock)
    arm.step()
    bench.set("timeout", 0.1)
    bench.spin(1.0)
    assert arm.step().fault == ""
    # ros2_control stamps by its own copy of /clock, which may not have moved since the pause.
    bench.spin(0.5)
    assert bench.sample([q + 1e-4 for q in arm.joints.read()], stamp=bench.stamp).fault == ""

    def faulted():
        clock.clock.sec += 1
        publisher.publish(clock)
        return bench.states[-1].fault

    bench.wait(faulted, 0.05)


def test_a_driver_at_another_rate_gets_no_command(bench):
    bench.period, bench.base = 50_000_000, two_joints()
    bench.launch("apc_composed")
    bench.wait(lambda: bench.send([0.3, 0.2]) or "fault" in bench.log("apc_composed"))
    assert "come at 20 Hz, but sample_period (0.005) is for 200 Hz" in bench.log("apc_composed")
    bench.wait(lambda: bench.states)
    assert "come at 20 Hz" in bench.states[-1].fault
    assert not bench.states[-1].tracking
    assert not bench.commands


def test_every_lifecycle_request_in_every_state_is_harmless(bench):
    bench.start()
    for node in ("apc_controller", "ppo_observer"):
        for name in ("activate", "configure", "cleanup", "create", "inactive_shutdown", "destroy"):
            assert not bench.transition(name, node)
    assert bench.sample([0.0, 0.0]).tracking
    for name in ("deactivate", "cleanup", "configure", "activate"):
        assert bench.transition(name, "ppo_observer")
        assert not bench.transition(name, "ppo_observer")
    bench.resume()


def test_a_parameter_of_the_other_node_is_refused_with_its_name(bench):
    bench.start()
    assert "ppo_observer" in bench.set("r_inf", 0.005).reason
    assert "apc_controller" in bench.set("a.k_u", 5.0, "ppo_observer").reason
    assert "did you mean k_u" in bench.set("k_uu", 5.0).reason


@both_ways
def test_a_second_controller_in_the_namespace_keeps_to_itself(bench, executables, tmp_path):
    arm = Arm(bench, *executables)
    values = {**two_joints(), "joints": ["c"], "command_topic": "other", "timeout": 0.0}
    (tmp_path / "other.yaml").write_text(files.dump({**values, "error_max": 0.01}))
    names = ["-r", "apc_controller:__node:=other", "-r", "ppo_observer:__node:=other_observer"]
    for name in executables or ["apc_composed"]:
        with (tmp_path / f"other_{name}.log").open("w") as log:
            command = node_command(name, tmp_path / "other.yaml") + names
            bench.children[f"other_{name}"] = subprocess.Popen(command, stderr=log)
    states = bench.listen(ControllerState, "other/state")

    def step_both(c):
        state = bench.sample([*arm.joints.read(), c], ["a", "b", "c"])
        arm.joints.advance(state.u, arm.dt)
        return state

    bench.wait(lambda: step_both(0.1) and states)
    bench.tell("a/target", Float64(data=0.9))
    bench.wait(lambda: step_both(0.1).reference[0] > 0.01 and len(states) > 60, 0.0)
    bench.wait(lambda: step_both(2.0) and states[-1].fault, 0.0)
    assert bench.call(Trigger, "other/reset").success
    bench.wait(lambda: step_both(2.0) and states[-1].tracking, 0.0)
    bench.wait(lambda: step_both(2.0).reference[0] == 0.9, 0.0)
    assert not any(state.fault for state in bench.states)
