import math
import re
import shlex

import numpy as np
import pytest
from support import JOINT, ROOT, Mass, assert_within_limits, needs, needs_example_robots, run

from apc_ros import JointGroup
from apc_ros.bringup.excitation import Excitation
from apc_ros.parameters.settings import Settings
from apc_ros.recordings.message_types import typestore

NUMBERS = shlex.split("tune --inertia 0.3 1 --u-max 20 --rate-max 500 --rate 500 --encoder-bits 17")
FLAGS = shlex.split("--rate 1000 --rate-max 1000 --encoder-bits 17 --rotor-inertia 0.1")
ENCODER = math.tau / 2**17


def test_a_few_numbers_give_a_commented_file_that_passes_the_checks(apc, tmp_path):
    status, output, _ = apc(*NUMBERS)
    assert status == 0
    assert re.search(r"expect [\d.]+ mrad, e∞ [\d.]+ mrad", output)
    assert "# ū, the largest command." in (tmp_path / "apc.yaml").read_text(encoding="utf-8")
    assert apc("check", "apc.yaml")[0] == 0


@pytest.mark.parametrize(("inertia", "delay"), [(0.15, 1), (0.3, 2), (1.0, 2), (2.0, 1)])
def test_the_loop_comes_to_rest_with_half_or_twice_the_inertia_or_more_delay(apc, inertia, delay):
    apc(*NUMBERS, "--accuracy", 0.002)
    group, mass = JointGroup.from_file("apc.yaml"), Mass(load=5.0, inertia=inertia)
    queue, positions = [5.0] * delay, []
    for _ in range(3000):
        queue += group.step([ENCODER * round(mass.position / ENCODER)], [0.4], efforts=[5.0])
        mass.push(queue.pop(0))
        positions.append(mass.position)
    assert positions[-500:] == pytest.approx([0.4] * 500, abs=2e-4)
    assert max(positions) < 0.42


def test_an_accuracy_out_of_reach_names_the_limit_and_the_best_possible(apc, refusal, tmp_path):
    message = refusal(*NUMBERS, "--accuracy", 1e-6)
    best = re.search(r"out of reach.* best possible is ([\d.e-]+), .*limited by", message)[1]
    assert not list(tmp_path.iterdir())
    assert apc(*NUMBERS, "--accuracy", best)[0] == 0


def test_no_file_is_overwritten_unasked(apc, refusal, tmp_path):
    (tmp_path / "apc.yaml").write_text("mine")
    assert "--force" in refusal(*NUMBERS)
    assert (tmp_path / "apc.yaml").read_text() == "mine"
    assert apc(*NUMBERS, "--force")[0] == 0


def test_a_limit_is_never_guessed(refusal):
    assert "--u-max and --rate-max must be given" in refusal("tune", "--gain", 1, 2, "--rate", 100)


def test_a_joints_name_stays_text_in_the_file(apc):
    names = ['a: "b" #c', "on", "x\ny"]
    assert apc(*NUMBERS, "--u-max", 20, 10, 5, "--joints", *names)[0] == 0
    group = JointGroup.from_file("apc.yaml")
    assert (group.names, [p.u_max for p in group.settings]) == (names, [20, 10, 5])


def follow_sine(file, model, **overrides):
    plant = {
        "plant": "robot",
        "model": model,
        "rotor_inertia": 0.1,
        "delay": 0.001,
        "quantisation": ENCODER,
    }
    sine = {"amplitude": 0.2, "frequency": 2, "phase": -math.pi / 2, "relative": True}
    sine = {f"reference_{key}": value for key, value in sine.items()}
    trace = run(file, duration=4, **plant, **sine, **overrides)
    assert not trace.ended
    return np.abs(trace.signals["error"]).max(axis=0)


@needs("mujoco")
@pytest.mark.parametrize("name", ["two_link.urdf", "pendulum.xml"])
def test_a_model_gives_a_loop_as_accurate_as_promised(apc, name):
    model = str(ROOT / "test/models" / name)
    output = apc("tune", "--model", model, *FLAGS)[1]
    promised = 1e-3 * np.array(re.findall(r"expect ([\d.]+) mrad", output), dtype=float)
    bounds = [p.error_bound for p in JointGroup.from_file("apc.yaml").settings]
    assert apc("check", "apc.yaml")[0] == 0
    assert (follow_sine("apc.yaml", model) < np.minimum(bounds, 1.5 * promised)).all()


@needs_example_robots
def test_the_tuned_panda_follows_a_sine_within_two_milliradians(apc):
    assert apc("tune", "--model", "example-robot-data:panda", *FLAGS)[0] == 0
    home = [0.0, -0.785, 0.0, -2.356, 0.0, 1.571, 0.785]
    errors = follow_sine("apc.yaml", "example-robot-data:panda", initial_state=home)
    assert len(errors) == 7
    assert errors.max() < 2e-3


def record(path, *, share, direction=1, noise=2e-5, late=0.0):
    """Two samples of delay, and 0.4 kg·m²."""
    group, mass = JointGroup({**JOINT, "input": "output"}), Mass(load=3.0, inertia=0.4)
    shake, random = Excitation(group.settings, share, 4.0), np.random.default_rng(0)
    queue, lines = [3.0] * 2, ["t,y,u"]
    for t in np.arange(0.0, shake.duration, 0.002):
        y = mass.position + random.normal(0.0, noise)
        queue += group.step([y], efforts=[3.0], feedforward=shake.at(t))
        lines.append(f"{t + random.uniform(0.0, late)},{y},{direction * queue[-1]}")
        mass.push(queue.pop(0))
    path.write_text("\n".join(lines))
    return ("tune", "--recording", path, "--u-max", 20, "--rate-max", 500)


@pytest.mark.parametrize(("direction", "late"), [(1, 0.0), (-1, 0.0), (1, 0.0015)])
@pytest.mark.long
def test_a_recording_gives_gain_delay_and_noise(apc, tmp_path, direction, late):
    status, output, _ = apc(
        *record(tmp_path / "shake.csv", share=0.1, direction=direction, late=late)
    )
    assert status == 0
    found = re.search(r"500 Hz and (\S+) ms.*gain (\S+), noise (\S+)\.\n", output, re.DOTALL)
    assert list(map(float, found.groups())) == pytest.approx([4.0, 2.5 * direction, 2e-5], rel=0.1)
    assert JointGroup.from_file("apc.yaml").settings[0].control_direction == direction
    assert apc("check", "apc.yaml")[0] == 0


def test_a_recording_with_too_little_motion_is_refused(refusal, tmp_path):
    assert "too little motion" in refusal(*record(tmp_path / "still.csv", share=1e-6))


def test_the_excitation_is_bounded():
    shake = Excitation([Settings(**JOINT)] * 2, 0.1, 3.0)
    efforts = [shake.at(t) for t in np.arange(0.0, shake.duration, 0.002)]
    assert_within_limits(efforts, 0.1 * 20.0, 0.3 * 500.0 * 0.002)
    assert np.ptp(efforts, axis=0).min() > 1.0


@needs("rosbags")
def test_a_bag_of_a_drivers_own_topics_serves_as_a_recording(apc, tmp_path):
    from rosbags.rosbag2 import Writer

    record(tmp_path / "shake.csv", share=0.1)
    store = typestore()
    types, nothing = store.types, np.array([])
    state, array = "sensor_msgs/msg/JointState", "std_msgs/msg/Float64MultiArray"
    layout = types["std_msgs/msg/MultiArrayLayout"]([], 0)
    with Writer(tmp_path / "bag", version=8) as writer:
        states = writer.add_connection("/joint_states", state, typestore=store)
        commands = writer.add_connection("/effort_controller/commands", array, typestore=store)
        for t, y, u in np.loadtxt(tmp_path / "shake.csv", delimiter=",", skiprows=1):
            ns = 10**9 + round(t * 1e9)
            header = types["std_msgs/msg/Header"](
                types["builtin_interfaces/msg/Time"](*divmod(ns, 10**9)), ""
            )
            message = types[state](header, ["hip"], np.array([y]), nothing, nothing)
            writer.write(states, ns, store.serialize_cdr(message, state))
            writer.write(
                commands,
                ns + 300_000,
                store.serialize_cdr(types[array](layout, np.array([u])), array),
            )
    output = apc("tune", "--recording", "bag", "--u-max", 20, "--rate-max", 500)[1]
    found = re.search(r"and (\S+) ms.*hip: gain (\S+),", output, re.DOTALL)
    assert list(map(float, found.groups())) == pytest.approx([4.0, 2.5], rel=0.1)
