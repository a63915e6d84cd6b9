import re
import shlex

import numpy as np
import pytest
from servo_support import FAST, HOBBY, HOME, JOINTS, servos
from support import ROOT, needs

from apc_ros import JointGroup
from apc_ros.recordings.message_types import typestore

FLAGS = shlex.split("--rate 500 --delay 0.008 --lag 0.03 --encoder-bits 17")
POSITION = ("tune", "--interface", "position")


def settings():
    return JointGroup.from_file("apc.yaml").settings


@needs("mujoco")
@pytest.mark.parametrize("interface", ["velocity", "position"])
def test_a_model_without_masses_or_efforts_gives_a_file_that_passes(apc, tmp_path, interface):
    text = (ROOT / "test/models/two_link.urdf").read_text()
    text = re.sub(r"<inertial>.*?</inertial>", "", text, flags=re.DOTALL)
    (tmp_path / "arm.urdf").write_text(re.sub(r'effort="[^"]*"', 'effort="0"', text))
    status, output, _ = apc("tune", "--model", "arm.urdf", "--interface", interface, *FLAGS)
    assert status == 0
    assert "Assumed the acceleration limits" in output
    speeds = [float(each) for each in re.findall(r'velocity="([^"]*)"', text)]
    assert [(p.interface, p.u_max, p.lag) for p in settings()] == [
        (interface, speed, 0.03) for speed in speeds[:2]
    ]
    status, output, _ = apc("check", "apc.yaml")
    assert status == 0
    assert f"the command is a {interface}" in output


def test_given_limits_are_never_raised(apc):
    assert apc(*POSITION, *FLAGS, "--u-max", 3, "--rate-max", 4, "--velocity-max", 5)[0] == 0
    (p,) = settings()
    assert (p.u_max, p.u_rate_max, p.velocity_max) == (3.0, 4.0, 3.0)
    assert max(p.acceleration_max, p.stop_acceleration) < 4.0


def test_check_warns_of_a_delay_that_the_loop_cannot_take(apc):
    apc(*POSITION, *FLAGS, "--u-max", 2)
    status, output, _ = apc("check", "apc.yaml", "--delay", 0.05)
    assert status == 1
    assert "is unstable" in output


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--interface position --rate 50", "top speed of the axis is not known"),
        ("--interface position --rate 50 --u-max 2 --lag 30", "--lag is in seconds"),
        ("--interface position --rate 50 --u-max 2 --lag 0.1 0.2", "2 values for 1 joint"),
        ("--interface position --rate 50 --u-max 2 --direction -1", "no direction"),
        ("--inertia 1 2 --rate 50 --u-max 2 --rate-max 9 --lag 0.03", "goes with --interface"),
        ("--rate 50 --u-max 2", "give one of --model"),
    ],
)
def test_flags_that_do_not_fit_are_refused(refusal, flags, words):
    assert words in refusal("tune", *flags.split())


def record(interface, servo):
    """Rows of the time, the positions and the commands."""
    world, rows = servos(interface, **servo), []
    while world.t < 4.0:
        shake = 0.1 * np.sin(np.array([3.0, 4.0]) * world.t * (1.0 + world.t / 2.0))
        command = (shake + HOME if interface == "position" else 5.0 * shake).tolist()
        rows.append([world.t, *world.measured, *command])
        world.advance(command)
    return np.array(rows)


def save(rows, command):
    names = ["t", *(f"{j}_{what}" for what in ("position", command) for j in JOINTS)]
    np.savetxt("run.csv", rows, delimiter=",", header=",".join(names), comments="")


@pytest.mark.parametrize(
    ("interface", "servo"), [("velocity", FAST), ("position", FAST), ("position", HOBBY)]
)
def test_a_recording_gives_the_lag_and_the_delay(apc, interface, servo):
    save(record(interface, servo), f"{interface}_cmd")
    assert apc("tune", "--recording", "run.csv", "--interface", interface, "--u-max", 2)[0] == 0
    for p in settings():
        assert p.lag == pytest.approx(servo["lag"], rel=0.15)
        assert p.loop_delay == pytest.approx(servo["delay"], rel=0.2)


@pytest.mark.parametrize(
    ("recorded", "stated"),
    [("position", "effort"), ("position", "velocity"), ("velocity", "position")],
)
def test_a_recording_of_another_interface_is_refused(refusal, recorded, stated):
    save(record(recorded, FAST), "cmd")
    flags = ("--interface", stated, "--u-max", 2, "--rate-max", 20)
    assert "--interface" in refusal("tune", "--recording", "run.csv", *flags)


@needs("rosbags")
@pytest.mark.parametrize("interface", ["velocity", "position"])
def test_a_bags_commands_are_read_from_the_field_of_their_interface(apc, tmp_path, interface):
    from rosbags import rosbag2

    store, kind = typestore(), "sensor_msgs/msg/JointState"
    empty = dict.fromkeys(("position", "velocity", "effort"), np.array([]))
    with rosbag2.Writer(tmp_path / "bag", version=8) as writer:
        states, commands = (
            writer.add_connection(topic, kind, typestore=store)
            for topic in ("/joint_states", "/joint_command")
        )
        for row in record(interface, {**FAST, "period": 0.008}):
            stamp = 10**9 + round(row[0] * 1e9)
            time = store.types["builtin_interfaces/msg/Time"](*divmod(stamp, 10**9))
            header = store.types["std_msgs/msg/Header"](time, "")
            for topic, late, fields in (
                (states, 0, {"position": row[1:3], "effort": row[1:3]}),
                (commands, 1000, {interface: row[3:]}),
            ):
                message = store.types[kind](header, JOINTS, **empty | fields)
                writer.write(topic, stamp + late, store.serialize_cdr(message, kind))
    assert apc("tune", "--recording", "bag", "--interface", interface, "--u-max", 2)[0] == 0
    assert [p.lag for p in settings()] == pytest.approx([0.03, 0.03], rel=0.15)
