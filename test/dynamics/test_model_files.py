"""The arm model's parameters: from a robot model, into a file, and back."""

import copy
import importlib.util

import numpy as np
import pytest
from modelled import (
    EFFORTS,
    HOME,
    URDF,
    arm,
    effort_rig,
    errors,
    mujoco,
    servo_flags,
    servo_rig,
    tuned,
)
from support import ROOT

from apc_ros import JointGroup
from apc_ros.drives.model.rigid_body import RigidBody
from apc_ros.errors import InputError
from apc_ros.parameters import files
from apc_ros.parameters.link_settings import LinkSettings
from apc_ros.plants.models.chain import link_parameters
from apc_ros.plants.models.mujoco_model import load_robot

# Two branches, a slide, two joints in one body, and joints that are off their bodies' origins.
TREE = """<mujoco><worldbody><body pos="0 .1 .2" euler="10 20 30">
<joint name="a" type="slide" axis="1 0 1" ref="0.1"/><geom size=".1"/>
<body pos=".2 0 0"><joint name="b" axis="0 1 0" pos=".05 0 0" ref="20"/><joint name="c"/>
<geom type="box" size=".1 .05 .02" pos=".1 0 0" euler="5 0 40"/></body>
<body pos="0 .3 0"><joint name="d" axis="1 1 0"/><geom size=".05" pos="0 .2 .1"/>
<body pos=".1 0 0"><geom size=".04"/></body></body></body></worldbody></mujoco>"""


@pytest.mark.parametrize("joints", ["pan lift elbow", "elbow pan", "a b c d", "c d a b"])
def test_the_model_gives_the_efforts_that_mujoco_does(joints):
    names = joints.split()
    robot = load_robot(str(URDF), names, text=TREE if "a" in names else None)
    links = link_parameters(robot)
    body = RigidBody(names, [LinkSettings(**links[n]) for n in names], np.array([0, 0, -9.81]))
    data, order = mujoco.MjData(robot.model), robot.indices
    for q, v, a in np.random.default_rng(0).uniform(-2, 2, (5, 3, len(names))):
        data.qpos[order], data.qvel[order], data.qacc[order] = q, v, a
        mujoco.mj_inverse(robot.model, data)
        assert body.efforts(q, v, a) == pytest.approx(data.qfrc_inverse[order], abs=1e-5)
        assert body.regressor(q, v, a) @ body.nominal.ravel() == pytest.approx(
            data.qfrc_inverse[order], abs=1e-5
        )
        still = 0.0 * q
        pushed = body.efforts(q, still, a) - body.efforts(q, still, still)
        assert body.inertia(q) @ a == pytest.approx(pushed)


def test_apc_tune_turns_the_model_on_where_it_can_help(apc, refusal):
    def on(*flags):
        assert apc("tune", *servo_flags().split(), "--force", *flags)[0] == 0
        return files.load("apc.yaml").get("arm_model", False)

    assert on("--gravity", 9.81, 0, 0)
    assert files.load("apc.yaml")["gravity"] == (9.81, 0.0, 0.0)
    assert apc("check", "apc.yaml")[0] == 0
    assert not on("--no-arm-model")
    assert not on("--interface", "velocity")
    flags = ("--interface", "position", "--rate", 50, "--u-max", 1, "--force")
    assert "needs a --model" in refusal("tune", *flags, "--driver-adds-gravity")


def test_a_urdf_with_no_masses_gives_a_file_with_no_model(apc, tmp_path):
    text = URDF.read_text().replace("inertial>", "other>")
    (tmp_path / "bare.urdf").write_text(text)
    status, output, _ = apc("tune", *servo_flags().split(), "--model", "bare.urdf")
    assert (status, "Its masses are not used" in output) == (0, True)
    assert "arm_model" not in files.load("apc.yaml")


@pytest.mark.parametrize(("driver", "adds"), [("ur", True), ("gazebo", False)])
def test_a_driver_preset_knows_who_adds_gravity(driver, adds):
    pendulum = ROOT / "test/models/pendulum.xml"
    values = tuned(f"--model {pendulum} --driver {driver} --rate-max 500 --u-max 20")
    assert (JointGroup(values).step([1.0]) == [0.0]) == adds


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"lift.link_parent": "wrist"}, "link_parent of lift, wrist, is not in joints"),
        ({"pan.link_parent": "elbow"}, "circle"),
        ({"lift.link_axis": [0, 0, 0]}, "lift: link_axis is zero"),
        ({"lift.link_inertia": [1, 2, 3]}, "link_inertia must be 6 numbers"),
        ({"lift.link_learned": [0.1] * 15}, "remove it"),
        ({"interface": "velocity"}, "not velocity"),
    ],
)
def test_a_model_that_is_not_valid_is_refused(changes, cause):
    with pytest.raises(InputError, match=cause):
        JointGroup(tuned(servo_flags()) | changes)


def test_without_pinocchio_the_file_runs_as_with_no_model(monkeypatch, caplog):
    plain = servo_rig(arm_model=False)
    find = importlib.util.find_spec
    monkeypatch.setattr(importlib.util, "find_spec", lambda n: n != "pinocchio" and find(n))
    bare = servo_rig()
    assert errors(bare, 2) == errors(plain, 2)
    assert "pip install pin" in caplog.text
    with pytest.raises(InputError, match="arm_model needs Pinocchio"):
        effort_rig()


@pytest.mark.parametrize("scale", [0.02, 0.1, 10.0, 100.0])
def test_efforts_in_other_units_do_not_jerk_the_arm_at_the_start(scale):
    plant = arm(heavier=0.0)
    holding = np.array(plant.holding_efforts())
    first = JointGroup(tuned(EFFORTS)).step(HOME, efforts=(scale * holding).tolist())
    assert first == pytest.approx(holding, abs=0.2)


@pytest.mark.parametrize("flags", ["", "--no-arm-model"])
def test_a_driver_that_adds_gravity_is_not_sent_the_weight_that_it_reports(flags):
    group = JointGroup(tuned(f"{EFFORTS} --driver-adds-gravity {flags}"))
    assert group.step(HOME, efforts=arm().holding_efforts()) == pytest.approx([0.0] * 3, abs=0.01)


@pytest.mark.parametrize(("make", "flags"), [(servo_rig, servo_flags()), (effort_rig, EFFORTS)])
def test_what_is_saved_makes_the_next_first_move_good(apc, make, flags):
    with open("arm.yaml", "w") as file:
        file.write(files.dump(tuned(flags)))
    rig = make()
    cold = errors(rig)[0]
    for _ in range(2):  # Once to add the lists, and once to replace them.
        rig.group.save("arm.yaml")
    warm = make(**{k: v for k, v in files.load("arm.yaml").items() if "." in k})
    assert errors(warm)[0] < 0.5 * cold


def test_a_group_with_a_model_can_be_copied():
    rig = servo_rig()
    errors(rig, 2)
    twin = copy.deepcopy(rig, {id(mujoco): mujoco})
    assert errors(twin, 2) == errors(rig, 2)
