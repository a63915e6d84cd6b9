import numpy as np
import pytest
from support import ROOT, assert_within_limits, needs, needs_example_robots, run

from apc_ros import InputError
from apc_ros.plants.models.mujoco_model import load_robot
from apc_ros.simulation.scenario import load_scenario

pytestmark = needs("mujoco")
MODELS = ROOT / "test/models"


def test_a_urdf_loads_without_its_meshes_gripper_mimic_and_fixed_joints():
    robot = load_robot(str(MODELS / "two_link.urdf"))
    assert [(j.name, j.effort, j.continuous) for j in robot.joints] == [
        ("shoulder", 40, True),
        ("elbow", 15, False),
    ]
    assert sorted(robot.locked) == ["left_finger", "linkage"]


def test_an_mjcf_loads_without_its_meshes_and_gives_its_motors_limits():
    robot = load_robot(str(MODELS / "pendulum.xml"))
    assert [(j.name, j.effort) for j in robot.joints] == [("hinge", 10)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("<robot>", "not valid XML"),
        ("<html/>", "neither a URDF"),
        ('<robot xmlns:xacro="x/xacro"><xacro:m/></robot>', "xacro file"),
    ],
)
def test_a_bad_model_is_refused_with_the_cause(tmp_path, text, cause):
    (tmp_path / "m.urdf").write_text(text)
    with pytest.raises(InputError, match=cause):
        load_robot(str(tmp_path / "m.urdf"))


@needs_example_robots
@pytest.mark.parametrize("seed", [0, 1, 2])
@pytest.mark.parametrize("reference", ["sine", "step"])
def test_jitter_and_loss_at_most_double_the_pandas_error(reference, seed):
    clean = run("arm", duration=5, reference=reference)
    rough = run("arm", duration=5, reference=reference, jitter=0.2, loss=0.05, seed=seed)
    assert not rough.ended
    worst = [np.abs(trace.signals["error"]).max(axis=0) for trace in (clean, rough)]
    assert (worst[1] <= 2.0 * worst[0]).all()
    assert_within_limits(rough.signals["u"], [p.u_max for p in load_scenario("arm").settings], 2.0)


@needs_example_robots
def test_the_panda_reaches_a_step_against_dry_friction():
    trace = run("arm", duration=8, reference="step", friction=0.5)
    assert not trace.ended
    assert np.abs(trace.signals["y"][-1] - trace.signals["target"][-1]).max() < 2e-3
