"""The geared plant, against closed forms on one balanced wheel."""

import math

import numpy as np
import pytest
from support import ROOT, needs

from apc_ros import InputError
from apc_ros.plants.gears import typical_gearing
from apc_ros.plants.models.mujoco_model import load_robot
from apc_ros.plants.robot import RobotProcess

pytestmark = needs("mujoco")
LINK = 0.5
GEARS = [{}, {"gear_stiffness": 2000.0}]


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    path = tmp_path_factory.mktemp("wheel") / "wheel.xml"
    path.write_text(
        '<mujoco><worldbody><body><joint name="hinge" axis="0 0 1"/>'
        f'<inertial pos="0 0 0" mass="1" diaginertia="{LINK} {LINK} {LINK}"/>'
        "</body></worldbody></mujoco>"
    )
    return load_robot(str(path))


def push(process, efforts, samples):
    """(position, velocity) of the first joint, each ms."""
    rows = []
    for _ in range(samples):
        process.advance(0.0, efforts, 0.001)
        rows.append(process.output_derivatives()[0])
    return np.transpose(rows)


@pytest.mark.parametrize("gear", GEARS)
def test_friction_holds_a_joint_up_to_its_size_and_stops_it_dead(wheel, gear):
    process = RobotProcess(wheel, rotor_inertia=0.5, friction=2.0, **gear)
    assert abs(push(process, [1.9], 1000)[0][-1]) < 1e-6
    assert push(process, [3.0], 1000)[0][-1] == pytest.approx(0.5, rel=0.01)
    position, _ = push(process, [0.0], 1500)
    assert position[-1] == pytest.approx(0.75, rel=0.01)
    assert np.ptp(position[-500:]) < 1e-7


@pytest.mark.parametrize("lag", [0.0, 0.001, 0.02])
def test_a_torque_lag_costs_its_time_constant_in_momentum(wheel, lag):
    _, velocity = push(RobotProcess(wheel, torque_lag=lag), [1.0], 300)
    assert velocity[-1] * LINK == pytest.approx(0.3 - lag, rel=1e-6)


def test_an_elastic_gear_rings_at_its_frequency_and_damping(wheel):
    gear = {"rotor_inertia": LINK, "gear_stiffness": 2000.0}
    motor, link = (
        push(RobotProcess(wheel, encoder_side=side, **gear), [1.0], 1000)[0]
        for side in ("motor", "link")
    )
    twist = motor - link - 0.5 / 2000.0
    peaks = 1 + np.flatnonzero((twist[1:-1] > twist[:-2]) & (twist[1:-1] > twist[2:]))[:8]
    frequency = math.sqrt(2000.0 * 2.0 / LINK)
    assert math.tau / np.diff(0.001 * peaks).mean() == pytest.approx(frequency, rel=0.01)
    decrement = -np.diff(np.log(twist[peaks])).mean()
    assert decrement / math.tau == pytest.approx(0.03 * math.sqrt(2.0), rel=0.05)


@pytest.mark.parametrize("side", ["motor", "link"])
@pytest.mark.parametrize("stiffness", [[4000.0, 1500.0], [0.0, 1500.0]])
def test_a_geared_arm_starts_at_rest_where_it_was_put(side, stiffness):
    robot = load_robot(str(ROOT / "test/models/two_link.urdf"))
    gearing = typical_gearing([40.0, 15.0]) | {"friction": 0.0, "gear_stiffness": stiffness}
    process = RobotProcess(robot, [0.7, 0.4], encoder_side=side, **gearing)
    push(process, process.holding_efforts(), 100)
    assert process.outputs() == pytest.approx([0.7, 0.4], abs=1e-8)


@pytest.mark.parametrize(
    ("inertia", "cause"), [(0.0, "needs a rotor_inertia"), (1e-9, "too high to simulate")]
)
def test_a_gear_that_cannot_be_simulated_is_refused(wheel, inertia, cause):
    with pytest.raises(InputError, match=cause):
        RobotProcess(wheel, rotor_inertia=inertia, gear_stiffness=1e4)
