"""Faults on the closed loop, with the file that `apc tune` writes."""

import math

import numpy as np
import pytest
from rig import STEP, Joints, Rig, off_line, quintic, two_joints

from apc_ros import InputError, JointGroup
from apc_ros.engine import Estimator, observe
from apc_ros.signals import Sample

HERE = (0.6, -0.4)
SILENT = [math.nan] * 2


def moving(joints=None, seconds=1.0, **changes):
    """Half-way through a move at 0.75 rad/s."""
    rig = Rig(joints, **changes)
    start = np.array(rig.group.references)
    goal = rig.group.follow(*quintic(start, start + np.array([0.8, 0.5]), 2.0))
    return rig.run(seconds), goal


@pytest.mark.parametrize("wild", [0.0, 1.6, 0.63, 1e6, -1e300])
@pytest.mark.parametrize("count", [1, 3])
def test_a_few_wild_samples_move_nothing(wild, count):
    rig = Rig(Joints(HERE))
    for _ in range(count):
        rig.step(readings=[wild, rig.joints.read()[1]])
    rig.run(1.0)
    assert np.abs(rig["q"] - HERE).max() < 0.002
    assert (rig.group.fault, rig.group.dropped) == ("", count)


def test_a_wild_sample_in_motion_leaves_the_plan_alone():
    (rig, goal), (clean, other) = moving(), moving()
    rig.step(readings=[0.0, 0.0])
    rig.finish(goal)
    clean.run(rig.t - clean.t)
    assert np.abs(rig["q"] - clean["q"]).max() < 0.002
    assert (goal.status, goal.delay) == (other.status, 0.0) == ("succeeded", 0.0)


@pytest.mark.parametrize("jump", [0.05, -1.0, math.tau])
def test_a_lasting_jump_is_a_fault_and_no_lunge(jump):
    rig = Rig(Joints(HERE))
    rig.run(2.0, readings=lambda _: np.add(rig.joints.read(), [jump, 0.0]))
    assert "the reading of a jumped" in rig.group.fault
    assert np.abs(rig["q"] - HERE).max() < 0.005


@pytest.mark.parametrize("nonsense", [[0.0, 0.0], [1e9, -7.0], [2.5, 2.5]])
@pytest.mark.parametrize("count", [1, 8, 30])
def test_what_a_driver_says_while_it_starts_is_not_the_place_to_hold(nonsense, count):
    rig = Rig(Joints(HERE), settle=0.0)
    rig.run(count * rig.dt, readings=nonsense).run(1.5)
    assert rig.group.fault == ""
    assert np.abs(rig["q"] - HERE).max() < 0.005


@pytest.mark.parametrize("frozen", [[0], [0, 1]])
@pytest.mark.parametrize("moment", [0.3, 1.0, 1.6])
def test_frozen_readings_are_caught_before_the_arm_runs_away(frozen, moment):
    rig, goal = moving(Joints(gravity=0.0, viscous=3.0), moment)
    stale, since = rig.joints.read(), rig.t

    def readings(_):
        return [stale[i] if i in frozen else q for i, q in enumerate(rig.joints.read())]

    while not rig.group.fault and rig.t < since + 1.0:
        rig.step(readings=readings(0))
    assert rig.t - since < (0.065 if moment == 1.0 else 0.2)
    rig.run(3.0, readings=readings)
    assert "frozen" in rig.group.fault
    assert np.abs(np.subtract(rig.joints.q, stale)).max() < 0.5
    assert goal.status == "aborted"


@pytest.mark.parametrize("dry", [0.0, 2.0, 4.5])
def test_a_joint_at_rest_or_stuck_by_friction_is_no_fault(dry):
    rig = Rig(Joints(HERE, dry=dry)).run(3.0)
    rig.run(3.0, np.add(HERE, 0.002))
    rig.run(8.0, lambda t: np.add(HERE, 0.002 + 0.05 * (1 - math.cos(2 * (t - 6.0)))))
    assert rig.group.fault == ""


@pytest.mark.parametrize("moment", [0.0, 0.5, 1.0])
def test_beside_a_blocked_joint_the_other_stops_on_the_path_and_holds(moment):
    rig, goal = moving(seconds=moment)
    rig.joints.blocked.add(0)
    rig.run(4.0)
    assert "blocked" in rig.group.fault
    assert "control_direction" not in rig.group.fault
    assert (goal.status, rig.group.state) == ("aborted", "holding")
    assert np.abs(rig["q"] - rig["reference"])[:, 1].max() < 0.01
    assert rig["u"][-1, 0] == pytest.approx(4.0 * math.cos(rig.joints.q[0]), abs=1.0)
    rig.check_commands()


@pytest.mark.parametrize("seconds", [0.12, 0.5, 2.0])
def test_an_arm_at_rest_stays_through_an_outage_and_then_holds(seconds):
    rig = Rig(Joints(HERE), settle=1.5).run(seconds, readings=SILENT)
    assert rig.group.state == "blind"
    assert "no usable measurement" in rig.group.fault
    assert np.abs(rig["q"] - HERE).max() < 0.02
    there = rig.run(0.5, [0.0, 0.0]).joints.read()
    rig.joints.push = [1.0, -1.0]
    assert rig.run(2.0, [0.0, 0.0]).joints.q == pytest.approx(there, abs=0.002)
    assert rig.group.state == "holding"
    rig.check_commands()


def test_an_outage_in_motion_leaves_the_holding_effort_and_not_the_last_command():
    rig, goal = moving(seconds=0.5)
    last = rig["u"][-1]
    rig.run(0.4, readings=SILENT)
    gravity = 4.0 * np.cos(rig["q"][100])
    assert (np.abs(rig["u"][-1] - gravity) < 0.5 * np.abs(last - gravity)).all()
    rig.run(2.0)
    assert (goal.status, rig.group.state) == ("aborted", "holding")
    assert rig.joints.v == pytest.approx([0.0, 0.0], abs=0.05)


def test_a_stop_brakes_on_the_path_and_nothing_moves_before_a_reset():
    rig, goal = moving()
    rig.group.stop("the door is open")
    assert (rig.group.state, goal.status, goal.reason) == ("stopping", "aborted", rig.group.fault)
    there = rig.run(0.3).group.references
    with pytest.raises(InputError, match="needs a reset: the door is open"):
        rig.group.follow([1.0], [[0.0, 0.0]])
    assert rig.run(1.0, [0.0, 0.0]).group.references == there
    assert off_line(rig["q"], [0, 0], [0.8, 0.5]) < 0.005
    rig.group.reset()
    assert rig.run(1.0).joints.q == pytest.approx(there, abs=0.003)
    assert rig.run(2.0, [0.0, 0.0]).joints.q == pytest.approx([0.0, 0.0], abs=0.003)
    rig.check_commands()


@pytest.mark.parametrize(("on_fault", "share"), [("zero", 0.0), ("hold", 1.0)])
def test_zero_and_hold_keep_their_meaning(on_fault, share):
    rig, _ = moving(on_fault=on_fault)
    last = rig["u"][-1]
    rig.group.stop()
    assert rig.run(0.2)["u"][-1].tolist() == (share * last).tolist()
    assert rig.group.state == "released"


@pytest.mark.parametrize(("file", "driver"), [(500, 50), (200, 1000)])
def test_a_driver_at_another_rate_is_refused_before_any_motion(file, driver):
    rig = Rig(Joints(HERE), values=two_joints(file), period=1 / driver, settle=0.0)
    rig.run(1.0, [0.0, 0.0])
    assert f"come at {driver} Hz" in rig.group.fault
    assert f"is for {file} Hz" in rig.group.fault
    assert np.abs(rig["q"] - HERE).max() < 0.02


def wary_start(rate, steps):
    """The nodes' measuring half after those time `steps`, and which of them gave an estimate."""
    estimator = Estimator(["a", "b"], JointGroup(two_joints(rate)).settings, validates_start=True)
    return estimator, [bool(observe(estimator, Sample(dt, list(HERE), ()))) for dt in steps]


@pytest.mark.parametrize("rate", [100, 500, 1000])
@pytest.mark.parametrize("lossy_for", [0.1, 0.3, 0.7])
@pytest.mark.parametrize("kept", [2, 4])
def test_the_nodes_wait_for_a_driver_that_loses_samples_while_it_starts(rate, lossy_for, kept):
    lossy = [kept / rate] * round(lossy_for * rate / kept)
    estimator, observed = wary_start(rate, lossy + [1 / rate] * (2 * rate))
    assert not any(observed[: len(lossy)])
    assert (observed[-1], estimator.fault) == (True, None)


@pytest.mark.parametrize("rate", [100, 500, 1000])
def test_a_burst_does_not_hide_a_driver_at_half_the_rate(rate):
    steps = [2 / rate] * 44 + [1 / rate] * 40 + [2 / rate] * rate
    estimator, observed = wary_start(rate, steps)
    assert not any(observed)
    assert f"is for {rate} Hz" in estimator.fault.message


@pytest.mark.parametrize("driver", [10, 50, 250])
def test_a_slow_driver_is_named_after_about_a_second(driver):
    estimator, _ = wary_start(1000, [1 / driver] * round(1.3 * driver))
    assert f"come at {driver} Hz" in estimator.fault.message


def test_a_fast_driver_that_sends_in_bunches_is_named_as_soon():
    assert "is for 500 Hz" in wary_start(500, ([0.049] + [1e-5] * 99) * 30)[0].fault.message


def test_a_wrong_sign_is_named_and_stops_pushing():
    rig = Rig(Joints(gravity=0.0, viscous=3.0, sign=-1.0), settle=0.1).run(2.0, [0.2, 0.0])
    assert "control_direction" in rig.group.fault
    assert abs(rig["u"][-1, 0]) < 0.5


@pytest.mark.parametrize("push", [30.0, -60.0])
def test_a_push_is_not_blamed_on_the_sign(push):
    rig = Rig(Joints(HERE))
    rig.joints.push[0] = push
    rig.run(0.3)
    assert "pushed" in rig.group.fault
    assert "control_direction" not in rig.group.fault


@pytest.mark.parametrize("kind", ["late", "uneven", "pairs", "fours"])
def test_stamps_that_are_arrival_times_cost_at_most_twice_the_error(kind):
    count, errors = 1200, []
    true = 0.005 * np.arange(count + 1)
    random = np.random.default_rng(0)
    if kind == "late":
        late = np.maximum.accumulate(true + random.exponential(0.002, count + 1))
    elif kind == "uneven":
        late = true + random.uniform(0.0, 0.003, count + 1)
    else:
        bunch = 2 if kind == "pairs" else 4
        late = 0.005 * bunch * (np.arange(count + 1) // bunch)
    for stamps in (true, late + 2e-5 * np.arange(count + 1)):
        rig = Rig(settle=0.0)
        for dt in np.diff(stamps):
            t = max(rig.t - 0.5, 0.0)
            rig.step([0.2 * (1 - math.cos(2 * t)), 0.1 * (1 - math.cos(3 * t))], dt=dt)
        assert rig.group.fault == ""
        errors.append(np.abs(rig["q"] - rig["target"]).max())
    assert errors[1] < 2.0 * errors[0]


def test_noisy_readings_that_freeze_at_rest_are_caught():
    rig, random = Rig(Joints(HERE, dry=0.5)), np.random.default_rng(0)
    rig.run(2.0, readings=lambda _: rig.joints.read() + STEP * random.integers(-1, 2, 2))
    assert rig.group.fault == ""
    rig.run(2.0, readings=np.add(rig.joints.read(), STEP))
    assert "frozen" in rig.group.fault
    assert np.abs(rig["q"] - HERE).max() < 0.01


def test_a_push_into_frozen_readings_is_taken_back():
    rig = Rig(Joints(gravity=0.0))
    rig.group.follow(*quintic([0, 0], [0.8, 0.5], 2.0))
    rig.run(3.0, readings=[0.0, 0.0])
    impulses = rig.dt * np.cumsum(rig["u"], axis=0)
    assert (np.abs(impulses[-1]) < 0.05 * impulses.max(axis=0)).all()
    assert np.abs(rig["q"]).max() < 0.5
    rig.check_commands()


def test_a_blocked_joint_that_comes_free_is_held_again():
    rig, _ = moving()
    rig.joints.blocked.add(0)
    there = rig.run(1.0).joints.q[0]
    rig.joints.blocked.clear()
    rig.joints.push[0] = -2.0
    assert rig.run(2.0).joints.q[0] == pytest.approx(there, abs=0.02)
