"""Guards that fit the joint, and warnings on limits that no joint has."""

import re

import pytest
from support import ROOT, needs, run

from apc_ros import JointGroup

INPUTS = ROOT / "test/inputs"


@pytest.fixture
def tune(apc):
    def go(model, *flags, rate_max=500):
        arguments = ("--model", INPUTS / model, "--rate", 1000, "--rate-max", rate_max, "--force")
        status, output, errors = apc("tune", *arguments, *flags)
        assert status == 0, errors
        return JointGroup.from_file("apc.yaml").settings[0], output

    return go


@needs("mujoco")
@pytest.mark.long
def test_a_placeholder_effort_is_refused_and_the_guard_stays_inside_the_travel(tune, refusal):
    flags = ("--model", INPUTS / "effort_1000.urdf", "--rate", 1000, "--rate-max", 500)
    assert re.search(r"elbow \(1000\) looks like a placeholder.*--u-max", refusal("tune", *flags))
    p, _ = tune("effort_1000.urdf", "--u-max", 1000)
    assert 2.0 * p.lead_max < p.error_max <= 0.5
    assert "Warning" not in tune("effort_1000.urdf", "--u-max", 20)[1]


@needs("mujoco")
@pytest.mark.parametrize("model", ["one_joint_rounding.urdf", "prismatic.urdf"])
def test_a_slide_has_its_own_units_and_reaches_a_step_within_its_guards(tune, model):
    p, output = tune(model, rate_max=20000)
    assert re.search(r"expect [\d.]+ mm, e∞ [\d.]+ mm", output) and "mrad" not in output
    assert (p.lead_max, p.goal_tolerance, p.step_velocity_max) == (0.0025, 0.001, 0.1)
    assert 2.0 * p.lead_max < p.error_max <= 0.25 * 0.3
    step = {"reference": "step", "reference_amplitude": 0.05, "reference_relative": True}
    plant = {"plant": "robot", "model": str(INPUTS / model), "quantisation": 0.3 / 2**14}
    trace = run("apc.yaml", duration=2.5, **plant, **step)
    assert not trace.ended
    assert trace["y"][-1] == pytest.approx(0.2, abs=1e-4)


def test_travel_makes_a_slide_of_a_few_numbers(apc):
    flags = ("--inertia", 2, 3, "--u-max", 200, "--rate-max", 20000, "--rate", 1000)
    assert " mm, " in apc("tune", *flags, "--travel", 0.03)[1]
    (p,) = JointGroup.from_file("apc.yaml").settings
    assert p.velocity_max == pytest.approx(0.01)
    assert p.error_max <= 0.0075


@needs("mujoco")
def test_a_hinge_without_a_range_is_not_continuous_and_its_missing_limits_are_named(tune, refusal):
    model = ("--model", INPUTS / "sw_zero_limits.urdf", "--rate", 1000, "--rate-max", 500)
    assert "no effort limit for elbow; give --u-max" in refusal("tune", *model)
    p, output = tune("sw_zero_limits.urdf", "--u-max", 20)
    assert not p.continuous
    assert "no range for elbow" in output and "top speed of 1 rad/s for elbow" in output


@needs("mujoco")
def test_moveits_limits_fill_what_a_model_lacks_and_size_a_slide(tune, tmp_path):
    (tmp_path / "limits.yaml").write_text(
        "joint_limits: {elbow: {min_position: 0, max_position: 0.06, max_velocity: 0.05}}"
    )
    p, output = tune("sw_zero_limits.urdf", "--u-max", 20, "--joint-limits", "limits.yaml")
    assert (p.position_min, p.position_max, p.velocity_max) == (0.0, 0.06, 0.05)
    assert p.error_max <= 0.015 and "top speed" not in output
    p, _ = tune("prismatic.urdf", "--joint-limits", "limits.yaml", rate_max=20000)
    assert (p.lead_max, p.goal_tolerance) == pytest.approx((0.0005, 0.0002))


@needs("mujoco")
def test_a_joint_that_moves_no_mass_is_named(refusal, tmp_path):
    tip = (
        '<link name="tip"/><joint name="roll" type="continuous"><parent link="arm"/>'
        '<child link="tip"/><limit effort="1" velocity="1"/></joint></robot>'
    )
    text = (INPUTS / "point_mass.urdf").read_text().replace("</robot>", tip)
    (tmp_path / "arm.urdf").write_text(text)
    message = refusal("tune", "--model", "arm.urdf", "--rate", 1000, "--rate-max", 500)
    assert "no inertia for roll to move: give tip an <inertial>" in message
