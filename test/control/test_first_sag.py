"""A start with no measured effort: a weight is caught, and nothing else is taken for one."""

import numpy as np
import pytest
from rig import tuned
from support import JOINT, Mass, assert_within_limits

from apc_ros import JointGroup

LIGHT = {**JOINT, "joints": ["a"], "start_from_effort": True}


def heavy(**changes):
    values = tuned("--inertia", 2, 12, "--u-max", 330, "--rate-max", 1000, "--rate", 1000)
    return {**values, "joints": ["a"], **changes}


def hold(values, force, *, inertia=0.5, friction=0.0, seconds=1.5, measured=None):
    """The joint's distances from its start, under a `force` that is a function of time."""
    group, mass, commands, positions = JointGroup(values), Mass(inertia=inertia), [0.0], []
    settings = group.settings[0]
    dt, sign = settings.sample_period, settings.control_direction
    for t in np.arange(0.0, seconds, dt):
        commands += group.step([mass.position], [0.0], efforts=measured)
        effort = sign * commands[-2] - force(t)
        to_stop = effort + inertia * mass.velocity / dt
        mass.push(effort - min(max(to_stop, -friction), friction), dt)
        positions.append(mass.position)
    assert_within_limits(commands[1:], settings.u_max, settings.u_rate_max * dt)
    assert not group.fault
    return np.abs(positions)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("released", [0.0, 0.2, 0.7])
@pytest.mark.parametrize("weight", [-120.0, 80.0, 120.0])
def test_a_weight_that_the_command_takes_long_to_reach_is_caught(weight, released, sign):
    values = heavy(control_direction=sign)
    q = hold(values, lambda t: weight * (t >= released), inertia=10.0, seconds=6.0)
    assert q.max() < values["error_max"]
    assert q[-500:].max() < 0.005


@pytest.mark.parametrize("inertia", [0.25, 0.5, 1.0])
@pytest.mark.parametrize(
    ("size", "lasts"), [(10.0, 0.1), (15.0, 0.05), (-15.0, 0.05), (60.0, 0.01)]
)
def test_a_knock_before_the_first_move_is_met_as_if_the_effort_had_been_measured(
    inertia, size, lasts
):
    def force(t):
        return 1.0 + size * (0.5 < t <= 0.5 + lasts)

    known = hold(LIGHT, force, inertia=inertia, measured=[1.0]).max()
    assert hold(LIGHT, force, inertia=inertia).max() < 1.2 * known


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("at", [0.03, 0.05, 0.12, 0.2, 0.3, 0.4])
@pytest.mark.parametrize(("first", "then"), [(5.0, 10.0), (8.0, 0.0)])
def test_a_load_that_changes_soon_after_the_start_is_still_held(first, then, at, sign):
    values = tuned("--inertia", 0.4, 0.6, "--u-max", 20, "--rate-max", 200, "--rate", 500)
    values = {**values, "joints": ["a"], "control_direction": sign}
    q = hold(values, lambda t: first if t < at else then, seconds=2.5)
    assert q.max() < values["error_max"]
    assert q[-100:].max() < 0.005


@pytest.mark.parametrize("changes", [{}, {"plant_gain_min": 0.0, "plant_gain_max": 0.0}])
def test_a_hand_that_leans_on_a_held_joint_is_not_taken_for_its_weight(changes):
    def force(t):
        return 10.0 + 120.0 * (0.5 < t < 1.1)

    assert hold(heavy(**changes), force, inertia=10.0, friction=3.3, seconds=2.5).max() < 0.15


@pytest.mark.parametrize("lasts", [0.04, 0.06, 0.08, 0.1])
@pytest.mark.parametrize("size", [80.0, 110.0, 130.0])
def test_friction_after_a_knock_is_not_taken_for_a_weight(size, lasts):
    def force(t):
        return 6.6 + size * (0.1 < t < 0.1 + lasts)

    assert hold(heavy(), force, inertia=10.0, friction=10.0, seconds=3.2)[-1] < 0.005


@pytest.mark.parametrize("restarts", [False, True])
@pytest.mark.parametrize(("inertia", "size"), [(3.6, -80.0), (6.3, -117.0), (11.0, 125.0)])
def test_a_shove_is_caught_and_does_not_replace_the_holding_effort(inertia, size, restarts):
    group, mass, command = JointGroup(heavy()), Mass(load=40.0, inertia=inertia), 40.0
    holding = []
    for t in np.arange(0.0, 3.0, 0.001):
        if restarts and round(t, 3) == 0.49:
            group.reset()
        mass.push(command - size * (0.5 < t < 0.7), 0.001)
        (command,) = group.step([mass.position], efforts=[40.0])
        holding += group.supervisor.safe_values
    assert not group.fault
    assert abs(mass.position) < 0.005
    assert [*holding[:1000], holding[-1]] == pytest.approx([40.0] * 1001, abs=5.0)
