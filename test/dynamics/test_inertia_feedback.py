"""Feedback through the inertia matrix, on the Gazebo example's arm in MuJoCo."""

import importlib.util

import numpy as np
import pytest
from modelled import Rig, check_commands, errors, make_heavier, tuned
from support import ROOT

from apc_ros import JointGroup
from apc_ros.errors import InputError
from apc_ros.parameters import files
from apc_ros.plants.models.mujoco_model import load_robot
from apc_ros.plants.robot import RobotProcess

URDF = ROOT / "config/gazebo_arm/arm.urdf"
FLAGS = (
    f"--model {URDF} --driver gz_ros2_control --command-type joint_trajectory --rate 500 "
    "--delay 0.003 --rate-max 8000 8000 4000 800"
)


def rig_with(flags="", heavier=0.0, late=1, efforts=None):
    plant = RobotProcess(load_robot(str(URDF)), [0.0] * 4)
    make_heavier(plant.model, 0, heavier, 0.3 * abs(heavier))
    rig = Rig(plant, tuned(f"{FLAGS} {flags}"), bits=24, late=late, first=plant.holding_efforts())
    rig.efforts = efforts
    rig.run(0.3)
    return rig


def test_the_examples_file_is_what_apc_tune_writes():
    shipped = files.load(ROOT / "config/gazebo_arm/effort.yaml")
    assert shipped["inertia_feedback"]
    assert shipped.keys() == tuned(FLAGS).keys()
    numbers = {name: value for name, value in tuned(FLAGS).items() if isinstance(value, float)}
    assert {name: shipped[name] for name in numbers} == pytest.approx(numbers, rel=0.01)


def test_an_arm_without_rotors_follows_several_times_more_closely():
    assert max(errors(rig_with(), 3)) < 0.25 * max(errors(rig_with("--no-rigid"), 3))


@pytest.mark.parametrize(("heavier", "late"), [(-0.3, 1), (0.6, 1), (0.0, 2), (0.3, 3)])
def test_it_holds_with_wrong_masses_and_a_longer_delay(heavier, late):
    rig = rig_with(heavier=heavier, late=late)
    assert errors(rig, 3)[-1] < 0.03
    assert (rig.group.fault, rig.group.gain_scales) == ("", [1.0] * 4)
    check_commands(rig)


@pytest.mark.parametrize("joint", range(4))
def test_the_other_joints_hold_when_one_reading_jumps(joint):
    rig = rig_with()
    rig.group.follow(*rig.moves()[0].waypoints())
    start = rig.run(0.4)[-1]
    for _ in range(1000):
        rig.step(readings=list(np.add(rig.read(), np.eye(4)[joint])))
    assert "jumped" in rig.group.fault
    assert np.abs(np.array(rig.positions[-1000:]) - start).max() < 0.5
    assert np.ptp(rig.positions[-100:], axis=0).max() < 0.005
    check_commands(rig)


@pytest.mark.parametrize("joint", range(4))
def test_a_knock_does_not_throw_the_other_joints_about(joint):
    rig = rig_with()
    rig.plant.data.qvel[joint] = 1.0
    q = rig.run(2.0)
    assert np.abs(q).max() < 0.2
    assert np.abs(q[-1]).max() < 0.02
    assert rig.group.fault == ""


def test_efforts_that_are_all_zero_are_no_measurement():
    assert np.abs(rig_with(efforts=[0.0] * 4).positions).max() < 0.002


def test_it_is_refused_where_it_cannot_run(refusal, monkeypatch):
    assert "--rigid needs" in refusal("tune", *FLAGS.split(), "--rigid", "--no-arm-model")
    values = tuned(FLAGS)
    with pytest.raises(InputError, match="inertia_feedback needs arm_model"):
        JointGroup(values | {"arm_model": False})
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(InputError, match="inertia_feedback needs Pinocchio"):
        JointGroup(values)
