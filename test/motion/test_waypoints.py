"""Waypoints as users produce them: repeated, rounded, noisy, or at odds with their velocities."""

import numpy as np
import pytest
from rig import INTERFACES, Rig, Robot, off_line, quintic, rig_on, tuned
from senders import beyond_lag, retreat, send, wave, wave_rate

from apc_ros import InputError, JointGroup
from apc_ros.reference.plan import prepare

G1_ARM = [
    f"left_{name}_joint"
    for name in ("shoulder_pitch", "shoulder_roll", "shoulder_yaw", "elbow", "wrist_roll")
] + ["left_wrist_pitch_joint", "left_wrist_yaw_joint"]


@pytest.mark.parametrize("interface", INTERFACES)
@pytest.mark.parametrize("apart", [1e-8, 1e-6, 1e-3, 0.01])
@pytest.mark.parametrize("count", [3, 41, 201])
def test_a_repeated_last_waypoint_costs_a_moment(interface, apart, count):
    rig = rig_on(interface)
    times = np.append(np.linspace(0.0, 2.0, count), 2.0 + apart)
    goal = send(rig, times, 0.5 * times.clip(0.0, 2.0), np.append(np.full(count, 0.5), 0.0))
    assert rig.finish(goal, 2.4).status == "succeeded"
    assert retreat(rig["reference"][:, 0]) < 1e-3


def recorded(flaw, rate):
    """The times, positions and velocities of 3 s of a wave."""
    random, t = np.random.default_rng(rate), np.arange(3 * rate + 1) / rate
    p, v = wave(t), wave_rate(t)
    return {
        "coarse encoder": (t, np.round(p / 0.006) * 0.006, None),
        "stale readings": (t, wave(t - t % 0.04), None),
        "noise": (t, p + random.normal(0, 0.004, len(t)) * (t > 0), None),
        "differenced noise": (t, q := np.round(p / 0.0015) * 0.0015, np.gradient(q, t)),
        "uneven stamps": (t + random.uniform(0, 0.9 / rate, len(t)) * (t > 0), p, v),
        "zero velocities": (t, p, 0 * v),
        "reversed velocities": (t, p, -v),
        "velocities in degrees": (t, p, np.degrees(v)),
        "one wild velocity": (t, p, np.where(t == 1.0, 40.0, v)),
    }[flaw]


@pytest.mark.parametrize("rate", [25, 100, 1000])
@pytest.mark.parametrize(
    "flaw",
    [
        *("coarse encoder", "stale readings", "noise", "differenced noise", "uneven stamps"),
        *("zero velocities", "reversed velocities", "velocities in degrees", "one wild velocity"),
    ],
)
def test_the_evident_motion_is_followed_on_time(flaw, rate):
    rig = rig_on("effort" if rate == 100 else "position")
    goal = rig.finish(send(rig, *recorded(flaw, rate)), 3.3)
    assert goal.status == "succeeded"
    assert beyond_lag(rig, lambda t: wave(t.clip(0, 3)), 0.0) < 0.025


@pytest.mark.parametrize("where", [0, 1, 2])
@pytest.mark.parametrize("velocity", [-5.0, 2.0, 60.0])
def test_a_wild_velocity_is_not_taken_at_its_word(where, velocity):
    rig = rig_on("position")
    goal = send(rig, [0.0, 1.0, 2.0], [0.0, 0.1, 0.2], velocity * (np.arange(3) == where))
    assert rig.finish(goal, 2.3).status == "succeeded"
    assert -0.04 < rig["reference"][:, 0].min() < rig["reference"][:, 0].max() < 0.24


@pytest.mark.parametrize("velocity", [-2.5, 2.5])
def test_a_single_point_gets_no_run_up(velocity):
    rig = rig_on("position")
    assert rig.finish(send(rig, [2.0], [0.05], [velocity]), 2.3).status == "succeeded"
    assert -0.04 < rig["reference"][:, 0].min() < rig["reference"][:, 0].max() < 0.09


def test_an_outlier_is_refused_by_its_number():
    times = np.arange(200) / 100
    with pytest.raises(InputError, match="waypoint 120 of a is 0.4"):
        send(Rig(), times, wave(times) + 0.5 * (times == 1.2))


def test_one_leg_that_is_far_too_fast_does_not_slow_the_others():
    rig = rig_on("position")
    goal = send(rig, [0.0, 1.0, 1.001, 2.0], [0.0, 0.3, 0.6, 0.9])
    assert rig.finish(goal, 2.6).status == "succeeded"


@pytest.mark.parametrize("spacing", [0.001, 0.01, 0.1, 0.6])
@pytest.mark.parametrize("tables", [1, 2, 3])
def test_clean_waypoints_are_not_touched(spacing, tables):
    group = rig_on("position").group
    limits = [axis.shaper.limits for axis in group.tracker.axes]
    times, *given = quintic([0.0, 0.0], [1.0, -1.5], 1.2, spacing)
    plan = prepare(group.names, limits, group.names, times, *given[:tables])
    kept = (plan.points.positions, plan.points.velocities, plan.points.accelerations)
    assert all(map(np.array_equal, kept, given[:tables]))
    assert not plan.warnings


@pytest.mark.parametrize("rates", [0, 1, 2])
@pytest.mark.parametrize(
    ("model", "joints", "rotor", "seconds"),
    [("g1_29dof_rev_1_0", G1_ARM, 0.005, 0.1), ("ur10", [], 0.1, 0.7)],
    ids=["humanoid", "ur10"],
)
@pytest.mark.long
def test_a_far_point_due_at_once_is_reached_later_on_the_line(model, joints, rotor, seconds, rates):
    model = f"example-robot-data:{model}"
    flags = ("--rate", 500, "--rate-max", 1000, "--encoder-bits", 17, "--rotor-inertia", rotor)
    values = tuned(*flags, "--model", model, *(["--joints", *joints] if joints else []))
    count = len(JointGroup(values).names)
    start = np.array([-0.5, 0.3, 0.5, -0.2, 0.5, -0.5, 0.5])[:count]
    end = start + np.array([1.0, 0.8, -0.9, 1.0, -1.0, 1.0, -1.0])[:count]
    rig = Rig(Robot(model, values["joints"], start, rotor), values=values)
    goal = rig.finish(rig.group.follow([seconds], [end], *[[0 * end]] * rates))
    assert (goal.status, rig.group.fault) == ("succeeded", "")
    assert off_line(rig["reference"], start, end) < 1e-3
    assert off_line(rig["q"], start, end) < 0.04
