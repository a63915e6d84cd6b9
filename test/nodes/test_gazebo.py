"""Our death, a pause and a reset, on an arm with weight: Gazebo under gz_ros2_control."""

import os
import re
import signal
import subprocess
import time
from contextlib import suppress

import numpy as np
import pytest
from rig import INTERFACES, quintic
from std_srvs.srv import Trigger

from apc_ros.bringup import gazebo
from apc_ros.nodes.process.runtime import ros_context
from apc_ros.parameters import files

if missing := gazebo.missing_packages():
    pytest.skip(f"{', '.join(missing)} cannot be found, and pip has none", allow_module_level=True)

from benchmarks.gazebo.cell import Cell, why_not

pytestmark = [
    pytest.mark.skipif(bool(why_not()), reason=why_not()),
    pytest.mark.parametrize("interface", [*INTERFACES, "impedance"]),
]
EFFORTS = ("effort", "impedance")
HOME, FAR = np.zeros(4), np.array([2.24, 1.0, -0.8, 0.6])
# This reaches 1.4 rad/s half-way.
MOVE = quintic(HOME, FAR, 3.0)


@pytest.fixture
def cell(domain, tmp_path, interface):
    values = files.load(gazebo.example_file(f"{interface}.yaml"))
    with ros_context([]), Cell(tmp_path, values) as cell:
        yield cell
    assert "Traceback" not in cell.log()


def reach_full_speed(cell):
    result = cell.send(*MOVE)
    cell.wait(lambda: result.done() or cell.rows[-1][1] > 1.1)
    assert not result.done(), result.result().result.error_string
    return result


def positions_since(cell, start):
    return np.array(cell.rows[start:])[:, 1:]


def moves_again(cell):
    assert cell.call(Trigger, "apc_controller/reset", Trigger.Request()).success
    here = cell.watch(1.0)[-1, 1:]
    return cell.result(cell.send(*quintic(here, here - 0.3, 1.5))).result.error_string == ""


@pytest.mark.parametrize("how", ["killed", "frozen"])
def test_the_arm_stops_without_us_and_nothing_jumps_when_we_return(cell, interface, how):
    assert np.abs(positions_since(cell, 0)).max() < 0.02, "the arm sagged at the start"
    reach_full_speed(cell)
    cell.children["ours"].send_signal(signal.SIGKILL if how == "killed" else signal.SIGSTOP)
    q = cell.watch(4.0)[:, 1:]
    travel, drift = np.abs(q - q[0]).max(), np.ptp(q[-len(q) // 4 :], axis=0).max()

    start = len(cell.rows)
    if how == "killed":
        cell.start_ours()
    else:
        cell.children["ours"].send_signal(signal.SIGCONT)
    cell.wait_for_ours()
    cell.watch(2.0)
    moved = np.abs(positions_since(cell, start) - q[-1]).max()
    print(f"{interface}, {how}: {travel=:.3f} {drift=:.4f} {moved=:.4f}")
    # These are the bounds of the same test on mock hardware.
    assert travel < (0.8 if interface in EFFORTS else 0.4)
    assert drift < 0.005
    assert moved < (0.05 if interface in EFFORTS else 0.002)
    assert moves_again(cell)


def test_a_pause_is_no_fault_and_the_plan_goes_on(cell):
    result = reach_full_speed(cell)
    cell.control_world("pause: true")
    cell.sleep(3.0)
    start = len(cell.rows)
    cell.control_world("pause: false")
    assert cell.result(result).result.error_string == ""
    shares = positions_since(cell, start) / FAR
    assert np.abs((shares - shares[:, :1]) * FAR).max() < 0.03
    assert "fault" not in cell.log()


def test_a_shove_is_caught_and_a_post_stops_the_plan(cell, interface):
    start = len(cell.rows)
    for torque in (25.0, -25.0):  # Of the pan joint's 60 N·m. The second takes the first away.
        cell.twist("column", torque)
        assert np.ptp(cell.watch(2.0)[-100:, 1:], axis=0).max() < 0.005
    shoved = np.abs(positions_since(cell, start)).max()
    assert (0.002 if interface in EFFORTS else 0.0) <= shoved < 0.2
    # So large a load may be taken for a jog, which is a fault.
    assert cell.call(Trigger, "apc_controller/reset", Trigger.Request()).success
    if interface not in EFFORTS:
        return  # Gazebo's servos have no limit on their effort, and go through any post.

    cell.add_post(0.25, 0.2)
    here = cell.watch(0.5)[-1, 1:]
    assert cell.result(cell.send(*quintic(here, [1.2, 0.0, 0.0, 0.0], 3.0))).result.error_code
    q = cell.watch(3.0)[:, 1:]
    print(f"{shoved=:.3f}, stopped at {q[-1].round(3)}: {cell.log()[-300:]}")
    assert np.ptp(q[-len(q) // 4 :], axis=0).max() < 0.005
    assert q[-1] == pytest.approx([0.4, 0.0, 0.0, 0.0], abs=0.25)


@pytest.mark.parametrize("reset_first", [True, False])
def test_after_a_reset_of_the_world_the_arm_stays_at_its_start(cell, interface, reset_first):
    result = reach_full_speed(cell)
    cell.control_world("reset: {all: true}")
    assert cell.result(result).result.error_code
    cell.wait(lambda: "nothing subscribes" in cell.log().split("is ready")[-1])
    start = len(cell.rows)
    if reset_first:
        assert cell.call(Trigger, "apc_controller/reset", Trigger.Request()).success
    cell.start_controllers(at_once=not reset_first)
    cell.watch(2.0)
    moved = np.abs(positions_since(cell, start)).max()
    print(f"{interface}, {reset_first=}: {moved=:.4f}")
    assert moved < (0.05 if interface in EFFORTS else 0.002)
    assert moves_again(cell)


@pytest.mark.parametrize("when", ["loading", "activating"])
def test_a_stall_of_the_controllers_does_not_stop_the_start(domain, tmp_path, interface, when):
    class Stalled(Cell):
        def wait(self, *arguments):
            met = super().wait(*arguments)
            if when == "loading" and self.rows and not stalls:
                self.stall()
            return met

        def call(self, kind, name, request):
            if when == "activating" and name.endswith("switch_controller"):
                self.stall()
            return super().call(kind, name, request)

        def stall(self):
            """Once our nodes have had samples, they hear none for a while."""
            stalls.append(self.children["ours"])
            self.wait_for_ours()
            stalls[0].send_signal(signal.SIGSTOP)
            self.watch(0.5)
            stalls[0].send_signal(signal.SIGCONT)
            self.wait(lambda: "fault: no estimate" in self.log())

    stalls, values = [], files.load(gazebo.example_file(f"{interface}.yaml"))
    with ros_context([]), Stalled(tmp_path, values) as cell:
        assert "cleared: no estimate" in cell.log()
        assert np.abs(positions_since(cell, 0)).max() < 0.02
        assert cell.result(cell.send(*quintic(HOME, HOME - 0.3, 1.5))).result.error_string == ""


def test_a_crash_of_gazebo_fails_the_launch_and_leaves_no_process(domain, tmp_path, interface):
    log, command = tmp_path / "log", ["ros2", "launch", "apc_ros", "gazebo_arm.launch.py"]
    with log.open("w", encoding="utf-8") as output:
        launch = subprocess.Popen(
            [*command, "headless:=true", f"interface:={interface}"],
            stdout=output,
            stderr=output,
            start_new_session=True,
        )
    try:
        while "[spawner_" not in (text := log.read_text(encoding="utf-8")):
            assert launch.poll() is None, text
            time.sleep(0.05)
        os.kill(
            int(re.search(r"gazebo-\d+\]: process started with pid \[(\d+)", text)[1]),
            signal.SIGKILL,
        )
        assert launch.wait(60) == 1
        with pytest.raises(ProcessLookupError):
            os.killpg(launch.pid, 0)
    finally:
        with suppress(ProcessLookupError):
            os.killpg(launch.pid, signal.SIGKILL)
