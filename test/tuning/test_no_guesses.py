"""Where a guess could harm a machine, the tuner refuses and names the flag that answers."""

import numpy as np
import pytest
from other_plants import save, stepped
from rig import two_servos
from scipy import signal
from support import ROOT, needs

from apc_ros import JointGroup
from apc_ros.parameters import files


@needs("mujoco")
def test_a_placeholder_speed_is_not_written(apc, refusal, tmp_path):
    text = (ROOT / "test/models/two_link.urdf").read_text()
    (tmp_path / "arm.urdf").write_text(text.replace('velocity="', 'velocity="100'))
    model = ("tune", "--model", "arm.urdf", "--rate", 500)
    assert "top speed" in refusal(*model, "--interface", "position")
    assert "is a placeholder" in apc(*model, "--rate-max", 500)[1]
    assert [each.velocity_max for each in JointGroup.from_file("apc.yaml").settings] == [1.0, 1.0]


@pytest.mark.parametrize("sign", [1.0, -1.0])
def test_steps_too_short_to_show_a_turn_never_give_a_runaway(apc, tmp_path, undrawn, sign):
    numerator, dt = [-0.4 * sign, 0.1 * sign], 0.05
    rows = stepped(numerator, [1, 1, 0], dt, 120, noise=0.01)
    flags = ("--recording", save(tmp_path / "r.csv", rows), "--u-max", 1, "--rate-max", 20)
    status, _, errors = apc("tune", *flags)
    if sign > 0.0:
        assert status == 2 and "--direction -1" in errors
        assert apc("tune", *flags, "--direction", -1)[0] == 0
    plant = signal.StateSpace(*signal.tf2ss(numerator, [1, 1, 0])).to_discrete(dt)
    group, x = JointGroup.from_file("apc.yaml"), np.zeros(2)
    for _ in range(6000):
        y = (plant.C @ x)[0]
        x = plant.A @ x + plant.B[:, 0] * group.step([y], [0.5])[0]
        assert abs(y) < 2.0
    assert "control_direction" in group.fault


def test_limits_can_be_taken_from_a_parameter_file(apc, tmp_path):
    limits = {"a.position_min": -1.0, "a.position_max": 0.5, "b.continuous": True}
    (tmp_path / "old.yaml").write_text(files.dump(two_servos("position") | limits))
    flags = ("--interface", "position", "--rate", 100, "--joints", "a", "b")
    assert apc("tune", *flags, "--joint-limits", "old.yaml")[0] == 0
    a, b = JointGroup.from_file("apc.yaml").settings
    assert (a.position_min, a.position_max, b.continuous, b.velocity_max) == (-1.0, 0.5, True, 3.0)


def test_a_missing_limit_is_named_before_the_recording_is_read(refusal, tmp_path):
    (tmp_path / "r.csv").write_text("no header")
    assert "--u-max" in refusal("tune", "--recording", "r.csv")
