"""Our own death, and wrong configurations, on the real joint_trajectory_controller.

The network is cut only in a namespace that was made for it:

    sudo unshare -n sh -c 'ip link set lo up; APC_PRIVATE_NETWORK=1 pytest THIS_FILE'
"""

import os
import re
import signal
import subprocess
import sys

import numpy as np
import pytest
from control_stack import RATE, START, Stack, gravity
from rig import INTERFACES, quintic

from apc_msgs.msg import MotionState

BEGIN = np.array(list(START.values()))


def cut_off(pid):
    """A function that drops every packet to and from a process, and one that undoes it."""
    sockets = subprocess.check_output(["ss", "-Huanp"], text=True)
    ports = ", ".join(set(re.findall(rf":(\d+) +\S+:\* .*pid={pid},", sockets)))
    rules = f"udp dport {{ {ports} }} drop; udp sport {{ {ports} }} drop;"
    table = f"table inet cut {{ chain out {{ type filter hook input priority 0; {rules} }}; }}"
    return (
        lambda: subprocess.run(["nft", table], check=True),
        lambda: subprocess.run(["nft", "delete table inet cut"], check=True),
    )


@pytest.mark.parametrize("interface", INTERFACES)
@pytest.mark.parametrize("how", ["killed", "frozen", "cut off"])
def test_the_arm_stops_without_us_and_nothing_jumps_when_we_return(
    bench, apc, interface, how, known_miss
):
    if how == "cut off" and not os.environ.get("APC_PRIVATE_NETWORK"):
        pytest.skip("cutting the network needs a namespace of its own")
    stack = Stack(bench, apc, interface)
    stack.start()
    ours = stack.ours
    if how == "cut off":
        leave, come_back = cut_off(ours.pid)
    elif how == "frozen":
        leave, come_back = (
            lambda n=n: ours.send_signal(n) for n in (signal.SIGSTOP, signal.SIGCONT)
        )
    else:
        leave, come_back = ours.kill, stack.start
    # This reaches 1.4 rad/s half-way.
    stack.send(*quintic(BEGIN, BEGIN + [2.24, 1.0], 3.0))
    bench.wait(lambda: stack.rows[-1][1][0] > BEGIN[0] + 1.1, 0.0)
    leave()
    q, efforts = stack.watch(3.0)
    travel, wander = q[:, 0].max() - q[0, 0], np.ptp(q[-50:], axis=0).max()
    assert travel < (0.8 if interface == "effort" else 0.4)
    assert wander < (0.005 if interface == "effort" else 1e-9)
    if interface == "effort":
        assert efforts[-1] == pytest.approx(list(map(gravity, q[-1])), abs=0.1)

    start = len(stack.rows)
    come_back()
    stack.watch(2.0)
    after = np.array([row[1] for row in stack.rows[start:]])
    moved, speed = np.abs(after - q[-1]).max(), RATE * np.abs(np.diff(after, axis=0)).max()
    print(f"{interface}, {how}: {travel=:.3f} {moved=:.4f} {speed=:.3f}")
    assert moved < (0.05 if interface == "effort" else 0.002)
    assert bench.reset().success
    bench.spin(0.5)
    assert stack.result([2.0], [after[-1] - 0.2], [[0.0, 0.0]]).error_string == ""
    cause = "under efforts the tail brakes at stop_acceleration, and by a modest PD alone"
    # Frozen or cut off, it misses by so little that the timing can decide.
    known_miss(cause, applies=interface == "effort", strict=how == "killed")
    assert travel < 0.4


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        ({"active": False}, "switch_controllers --activate joint_trajectory_controller"),
        ({"joints": ["a"]}, "has the joints ['a']"),
        ({"gains": {"a": {"p": 1.0}}}, "ff_velocity_scale 0.0, which must be 1.0"),
    ],
)
def test_a_wrong_configuration_is_named_and_no_goal_is_taken(bench, apc, options, remedy):
    stack = Stack(bench, apc, "velocity", **options)
    stack.start()
    bench.wait(lambda: remedy in bench.log("apc_composed"))
    assert remedy in stack.result([1.0], [BEGIN + 0.2]).error_string
    assert stack.rows[-1][1] == BEGIN.tolist()
    if "active" in options:
        stack.load("joint_trajectory_controller")
        bench.wait(lambda: "is ready" in bench.log("apc_composed"))
        assert stack.result([1.0], [BEGIN + 0.2], [[0.0, 0.0]]).error_code == 0


@pytest.mark.parametrize("interface", INTERFACES)
@pytest.mark.parametrize("route", ["joint_trajectory", "float64_multi_array"])
def test_a_plan_is_followed_on_either_route(bench, apc, interface, route):
    stack = Stack(bench, apc, interface, route=route)
    stack.start()
    motion = bench.listen(MotionState, "ppo_observer/motion")
    for ends in [(BEGIN, BEGIN + [1.0, 0.5]), (BEGIN + [1.0, 0.5], BEGIN)]:
        assert stack.result(*quintic(*ends, 2.5)).error_string == ""
    errors = np.abs([each.error for each in motion if each.following]).max(axis=1)
    typical, worst = np.sqrt(np.mean(errors**2)), errors.max()
    print(f"{interface}, {route}: rms={1e3 * typical:.2f} largest={1e3 * worst:.2f} mrad")
    assert typical < (0.05 if interface == "effort" else 0.005)


def test_the_probe_recognises_it(bench, apc):
    Stack(bench, apc, "velocity")
    probe = [sys.executable, "-m", "apc_ros.cli.main", "probe", "--wait", "60"]
    line = subprocess.check_output(probe, text=True).splitlines()[-1]
    assert "--driver ros2_control --interface velocity" in line
    assert "--command-" not in line  # That route and topic are the driver's defaults.


def test_the_probe_reads_its_gains_on_efforts(bench, apc):
    Stack(bench, apc, "effort", gains={"a": {"p": 60.0, "d": 3.0}, "b": {"p": 40.0, "d": 2.5}})
    probe = [sys.executable, "-m", "apc_ros.cli.main", "probe", "--wait", "60"]
    probe += ["--interface", "impedance"]  # The mock's mirror offers positions too.
    line = subprocess.check_output(probe, text=True).splitlines()[-1]
    assert "--interface impedance --stiffness 60 40 --damping 3 2.5" in line
