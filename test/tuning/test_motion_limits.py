"""What `apc tune` allows plans, streams and steps, and where it learns that."""

import math
import shlex

import pytest
from support import ROOT, needs

from apc_ros import JointGroup
from apc_ros.plants.models.mujoco_model import load_robot

NUMBERS = shlex.split("tune --inertia 0.3 1 --u-max 20 --rate-max 500 --rate 500")
MOVEIT = """\
default_velocity_scaling_factor: 0.1
default_acceleration_scaling_factor: 0.1
joint_limits:
  a:
    has_velocity_limits: true
    max_velocity: 0.33337
    has_acceleration_limits: true
    max_acceleration: 1
    min_position: !degrees -90
    has_jerk_limits: false
  b:
    has_velocity_limits: false
    max_velocity: 9
    has_acceleration_limits: false
    max_acceleration: 0
  finger:
    max_velocity: 0.1
"""


def tuned(apc, *arguments):
    status, output, errors = apc(*arguments)
    assert status == 0, errors
    return JointGroup.from_file("apc.yaml").settings, output


@needs("mujoco")
def test_plans_get_the_models_speed_and_no_acceleration_limit_while_steps_stay_gentle(apc):
    model = str(ROOT / "test/models/two_link.urdf")
    settings, _ = tuned(apc, "tune", "--model", model, "--rate", 500, "--rate-max", 500)
    for p, joint in zip(settings, load_robot(model).joints, strict=True):
        assert (p.velocity_max, p.acceleration_max, p.on_fault) == (joint.velocity, 0.0, "stop")
        assert 0.0 < p.step_velocity_max <= 0.5 * joint.velocity
        assert 0.0 < p.step_acceleration_max <= p.stop_acceleration


def test_an_unknown_speed_is_named(apc):
    (p,), output = tuned(apc, *NUMBERS)
    assert p.velocity_max == 1.0
    assert "Assumed a top speed of 1 " in output


def test_a_limit_on_the_command_line_binds_everything(apc):
    (p,), _ = tuned(apc, *NUMBERS, "--velocity-max", 0.29996, "--acceleration-max", 0.49996)
    assert p.velocity_max == p.step_velocity_max == 0.29996
    assert p.acceleration_max == p.step_acceleration_max == p.stop_acceleration == 0.49996


@pytest.mark.parametrize("parents", [[], ["/**", "ros__parameters", "robot_description_planning"]])
def test_moveits_limits_are_read_as_moveit_reads_them(apc, tmp_path, parents):
    text = MOVEIT
    for parent in reversed(parents):
        text = f"{parent}:\n" + "".join(f"  {line}\n" for line in text.splitlines())
    (tmp_path / "limits.yaml").write_text(text)
    (a, b, _), output = tuned(apc, *NUMBERS, "--joint-limits", "limits.yaml", "--joints", *"abc")
    assert (a.velocity_max, a.acceleration_max, a.position_min) == (0.33337, 1.0, -math.pi / 2)
    assert a.step_velocity_max <= a.velocity_max and a.stop_acceleration <= 1.0
    assert (b.velocity_max, b.acceleration_max) == (1.0, 0.0)
    assert "lacks c" in output and "also lists finger" in output


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a: {max_velocity: 1}", "lists no joints under joint_limits"),
        ("joint_limits: {b: {max_velocity: 1}}", "is for b, not for a"),
        ("joint_limits: {a: {max_velocity: fast}}", "line 1: a: max_velocity must be a number"),
        ("joint_limits: {a: {max_velocity: 0}}", "must be above 0"),
        ("joint_limits: {a: {max_velocty: 1}}", "did you mean max_velocity"),
        ("joint_limits: {a: {has_acceleration_limits: true}}", "no max_acceleration"),
        ("joint_limits: {a: {min_position: 1, max_position: -1}}", "no range"),
    ],
)
def test_a_bad_limits_file_is_refused(refusal, tmp_path, text, cause):
    (tmp_path / "limits.yaml").write_text(text)
    assert cause in refusal(*NUMBERS, "--joint-limits", "limits.yaml", "--joints", "a")


def test_the_jerk_comes_from_the_flag_or_else_moveit_or_else_the_driver(apc, tmp_path):
    (tmp_path / "limits.yaml").write_text(
        "joint_limits:\n  a: {has_jerk_limits: true, max_jerk: 300.5}\n"
        "  b: {has_jerk_limits: false, max_jerk: 1}\n"
    )
    flags = [*NUMBERS, "--joints", "a", "b", "--force"]
    for more, jerks in (
        ([], [0.0, 0.0]),
        (["--joint-limits", "limits.yaml"], [300.5, 0.0]),
        (["--driver", "franka"], [300.5, 3750.0]),
        (["--jerk-max", 0], [0.0, 0.0]),
        (["--jerk-max", 40, 50], [40.0, 50.0]),
    ):
        flags += more
        assert [p.jerk_max for p in tuned(apc, *flags)[0]] == jerks
    (tmp_path / "apc.yaml").rename(tmp_path / "ours.yaml")
    settings, _ = tuned(apc, *NUMBERS, "--joints", "a", "b", "--joint-limits", "ours.yaml")
    assert [p.jerk_max for p in settings] == [40.0, 50.0]


@pytest.mark.parametrize("interface", ["position", "velocity"])
def test_a_urdfs_jerk_is_read(apc, tmp_path, interface):
    text = (ROOT / "test/models/two_link.urdf").read_text()
    (tmp_path / "arm.urdf").write_text(text.replace("<limit ", '<limit jerk="120" ', 1))
    flags = ("--model", "arm.urdf", "--interface", interface, "--rate", 500, "--no-arm-model")
    assert [p.jerk_max for p in tuned(apc, "tune", *flags)[0]] == [120.0, 0.0]
