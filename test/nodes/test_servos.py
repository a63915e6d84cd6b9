"""Velocities and positions through the real nodes."""

import importlib.util
import subprocess
import sys

import numpy as np
import pytest
from sensor_msgs.msg import JointState
from servo_support import FAST, HOME, tuned
from std_msgs.msg import Float64

from apc_ros import JointGroup
from apc_ros.bringup.processes import node_command
from apc_ros.parameters import files
from apc_ros.recordings.trace import Trace
from apc_ros.simulation.sampled import simulate
from apc_ros.simulation.scenario import find_file, load_scenario


def apc_process(*arguments, folder):
    command = [sys.executable, "-m", "apc_ros.cli.main", *map(str, arguments)]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr


@pytest.mark.long
def test_velocities_move_the_arm_as_in_simulation_and_their_bag_says_so(domain, tmp_path, refusal):
    changes = {"command_type": "joint_state", "duration": 0.5, "reference_start": 0.1, "timeout": 0}
    flags = [text for key, value in changes.items() for text in ("--set", f"{key}={value}")]
    flags += ["--bag", "bag"] * bool(importlib.util.find_spec("rosbags"))
    apc_process("run", "velocity_arm", "--out", "run", *flags, folder=tmp_path)
    expected = simulate(load_scenario("velocity_arm", changes))
    trace = Trace.read_csv(tmp_path / "run/trace.csv", expected.names)
    assert np.ptp(trace.signals["y"], axis=0).min() > 0.03
    assert trace.signals["y"] == pytest.approx(expected.signals["y"], abs=0.005)
    if "--bag" in flags:
        assert "give --interface velocity" in refusal("tune", "--recording", "bag")


def test_a_position_starts_where_the_arm_is_and_stays_put_through_silence_and_exit(bench):
    messages = bench.listen(JointState, "servos")
    wiring = {"command_type": "joint_state", "command_topic": "servos", "timeout": 0.0}
    bench.launch("apc_composed", **tuned("position", **FAST) | wiring)
    bench.wait(bench.joint_states.get_subscription_count)
    for _ in range(100):  # A driver's blanks, which are never sent back.
        bench.send([0.0, 0.0])
        bench.spin(0.002)
    bench.resume(HOME)
    bench.wait(lambda: messages)
    assert {(*m.position, *m.velocity, *m.effort) for m in messages} == {tuple(HOME)}

    bench.tell("a/target", Float64(data=-1.0))
    for _ in range(100):
        bench.sample(messages[-1].position)
    bench.spin(0.2)
    last, count = messages[-1].position, len(messages)
    assert last[0] < HOME[0] - 0.01
    assert bench.set("timeout", 0.1).successful
    bench.wait(lambda: bench.states[-1].fault)
    bench.children["apc_composed"].terminate()
    bench.wait(lambda: bench.children["apc_composed"].poll() is not None)
    assert last == messages[-1].position and len(messages) == count


@pytest.mark.long
def test_excite_finds_a_servos_lag(domain, tmp_path, apc):
    truth = {"servo_lag": [0.05], "reference": "none", "duration": 0.0, "timeout": 0.0}
    truth |= {"position_min": -1.5, "position_max": 2.5}
    values = (
        files.load(find_file("hobby_arm"))
        | truth
        | {"command_type": "float64", "real_time_factor": 0.5, "reliable_input": True}
    )  # The simulator does not wait for the shake, so a busy machine needs that slow pace.
    (tmp_path / "arm.yaml").write_text(files.dump(values))
    with subprocess.Popen(node_command("plant_simulator", tmp_path / "arm.yaml")) as plant:
        try:
            apc_process("excite", "arm.yaml", "--out", "shake.csv", folder=tmp_path)
        finally:
            plant.terminate()
    flags = ("--interface", "position", "--u-max", 4)
    assert apc("tune", "--recording", "shake.csv", *flags)[0] == 0
    for p in JointGroup.from_file("apc.yaml").settings:
        assert p.lag + p.loop_delay == pytest.approx(0.09, rel=0.15)
        assert p.lag == pytest.approx(0.05, rel=0.4)
        assert (p.position_min, p.position_max) == (-1.5, 2.5)
