"""Our extensions, and the faults of drivers that need no ROS to show."""

import math

import numpy as np
import pytest
from support import JOINT, Mass, assert_within_limits

from apc_ros import InputError, JointGroup

DT = JOINT["sample_period"]
STEP_MAX = JOINT["u_rate_max"] * DT


def make(**changes):
    return JointGroup({**JOINT, "joints": ["j"], **changes})


def drive(group, mass, target, seconds, *, obeys=True):
    """Columns: position, reference, command."""
    rows = []
    for k in range(round(seconds / DT)):
        goal = target(k * DT) if callable(target) else target
        (u,) = group.step([mass.position], None if goal is None else [goal])
        rows.append((mass.position, group.references[0], u))
        if obeys:
            mass.push(u)
    assert_within_limits([row[2] for row in rows], JOINT["u_max"], STEP_MAX)
    return np.transpose(rows)


def test_the_trim_removes_the_sag_under_gravity():
    sagging, trimmed = Mass(load=5.0), Mass(load=5.0)
    drive(make(trim_rate=0), sagging, 0.0, 3.0)
    drive(make(), trimmed, 0.0, 3.0)
    assert sagging.position < -3e-3
    assert abs(trimmed.position) < 1e-6


def test_the_trim_stays_within_its_bound():
    group = make(trim_max=2.0)
    drive(group, Mass(load=5.0), 0.0, 3.0)
    assert group.supervisor.controllers[0].trim == 2.0


def test_a_step_is_shaped_within_the_velocity_and_acceleration_limits():
    position, reference, _ = drive(make(), Mass(), 0.8, 3.0)
    assert np.abs(np.diff(reference)).max() <= 1.0 * DT * (1 + 1e-9)
    assert np.abs(np.diff(reference, 2)).max() <= 4.0 * DT**2 * (1 + 1e-6)
    assert reference.max() <= 0.8 + 1e-9
    assert position.max() < 0.81
    assert position[-1] == pytest.approx(0.8, abs=1e-5)


def test_shaping_takes_the_kick_out_of_a_staircase():
    def staircase(t):
        return 0.2 * (1.0 - math.cos(2.0 * (t - t % 0.02)))

    shaped = drive(make(), Mass(), staircase, 3.0)[2]
    raw = drive(make(velocity_max=0, acceleration_max=0), Mass(), staircase, 3.0)[2]
    assert np.abs(np.diff(shaped)).sum() < 0.25 * np.abs(np.diff(raw)).sum()


def test_the_start_is_bumpless():
    group, mass = make(), Mass(1.2, load=7.0)
    for _ in range(500):
        (u,) = group.step([mass.position], efforts=[7.0])
        mass.push(u)
        assert u == pytest.approx(7.0)
    assert mass.position == pytest.approx(1.2)


def test_a_measured_effort_above_the_limit_is_clamped():
    assert make().step([0.0], efforts=[1e3]) == [20.0]


def test_targets_are_clamped_to_the_position_limits():
    _, reference, _ = drive(make(position_min=-0.1, position_max=0.3), Mass(), 5.0, 2.0)
    assert reference.max() == pytest.approx(0.3, abs=1e-9)


def test_a_wrong_control_direction_stops_early():
    group = make(control_direction=-1, error_max=0.1)
    position, _, u = drive(group, Mass(), 0.2, 0.5)
    assert "control_direction" in group.fault
    assert u[-1] == 0.0
    assert abs(position[np.flatnonzero(u)[-1]]) < 0.25


@pytest.mark.parametrize(("on_fault", "safe"), [("zero", 0.0), ("hold", 5.0)])
def test_a_fault_ramps_to_the_safe_value_and_stays_until_reset(on_fault, safe):
    group, mass = make(on_fault=on_fault), Mass(load=5.0)
    drive(group, mass, 0.0, 3.0)
    commands = [group.step([math.nan])[0] for _ in range(100)]
    assert_within_limits(commands, 20.0, STEP_MAX)
    assert "no usable measurement" in group.fault
    assert drive(group, mass, 1.0, 0.2, obeys=False)[2] == pytest.approx(safe, abs=1e-3)
    group.reset()
    drive(group, mass, 0.1, 3.0)
    assert not group.fault
    assert mass.position == pytest.approx(0.1, abs=1e-4)


def test_a_change_is_used_by_the_very_next_command():
    group, twin, mass = make(), make(), Mass(load=5.0)
    for _ in range(20):
        twin.step([mass.position])
        mass.push(group.step([mass.position])[0])
    group.set({"j.k_u": "15"})
    assert group.step([mass.position])[0] > twin.step([mass.position])[0]


@pytest.mark.parametrize(
    "changes",
    [
        {"k_u": 3, "u_max": -1},
        {"k_u": 3, "gammas": [3, 3, 1]},
        {"k_u": 3, "sample_period": 1},
        {"k_uu": 3},
    ],
)
def test_a_refused_change_changes_nothing(changes):
    group = make()
    with pytest.raises(InputError):
        group.set(changes)
    assert group.settings == make().settings


def test_a_pause_faults_and_a_reset_restarts_where_the_joint_is():
    group, mass = make(on_fault="zero"), Mass(load=5.0)
    last = drive(group, mass, 0.3, 2.0)[2, -1]
    mass = Mass(-1.0)
    assert abs(group.step([mass.position], dt=30.0)[0] - last) <= STEP_MAX
    assert group.fault
    drive(group, mass, None, 0.1, obeys=False)
    group.reset()
    assert drive(group, mass, None, 1.0)[0] == pytest.approx(-1.0)


@pytest.mark.parametrize("target", [0.0, 0.5])
def test_no_lunge_after_the_motor_has_ignored_commands_for_ten_seconds(target):
    group, mass = make(stall_timeout=0), Mass(load=5.0)
    drive(group, mass, 0.0, 2.0)
    mass.position -= 0.002  # It sags onto its brake.
    drive(group, mass, target, 10.0, obeys=False)
    position = drive(group, mass, target, 3.0)[0]
    assert np.abs(np.diff(position)).max() / DT < 1.5 * JOINT["velocity_max"]
    assert position.max() < target + 0.02
    assert position[-1] == pytest.approx(target, abs=1e-3)


def test_a_blocked_joint_faults_after_stall_timeout():
    group = make(stall_timeout=1.0)
    assert drive(group, Mass(), 0.5, 2.0, obeys=False)[2, -1] == 0.0
    assert "has not moved" in group.fault


def test_a_continuous_joint_turns_the_short_way():
    group, mass = make(continuous=True), Mass(3.13)
    for _ in range(1000):
        mass.push(group.step([math.remainder(mass.position, math.tau)], [-3.13])[0])
        assert 3.12 < mass.position < 3.17
    assert mass.position == pytest.approx(math.tau - 3.13, abs=1e-4)


def test_a_wrong_number_of_positions_is_refused():
    with pytest.raises(InputError, match="2 values where there are 1 joints"):
        make().step([0.0, 0.0])
