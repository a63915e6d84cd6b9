"""Senders that keep replacing the plan, on the closed loop with untouched tuned files."""

import gc
import math

import numpy as np
import pytest
from rig import INTERFACES, Rig, quintic, rig_on
from senders import beyond_lag, play, points, retreat, send, servo_windows, wave, wave_rate

every_interface = pytest.mark.parametrize("interface", INTERFACES)


@every_interface
def test_a_jogger_whose_points_are_due_in_one_period_is_followed(interface):
    rig = rig_on(interface)
    goal = play(rig, points(rig, lambda t: 0.3 * t, lambda t: 0.3, 0.02), 50, 2.0)
    assert beyond_lag(rig, lambda t: 0.3 * t, 0.0) < 0.03
    assert rig.finish(goal).status == "succeeded"
    assert rig.group.references == pytest.approx([0.6, -0.3])


@pytest.mark.parametrize("rate", [10, 20, 50, 100, 250])
@pytest.mark.parametrize("ahead", [0.5, 1, 2, 5])
@pytest.mark.long
def test_any_rate_and_look_ahead_stays_within_a_lag_of_two_periods(rate, ahead):
    random = np.random.default_rng([rate, int(2 * ahead)])
    for slope, jitter in zip((wave_rate, None), random.permutation([0.0, 0.3]), strict=True):
        rig = rig_on(random.choice(INTERFACES))
        play(rig, points(rig, wave, slope, ahead / rate), rate, 2.0, jitter)
        assert beyond_lag(rig, wave, 2 / rate) < 0.02
        assert np.abs(rig.rates()[1][round(0.8 / rig.dt) :]).max() < (10.0 if jitter else 4.0)


@every_interface
def test_a_policys_chunks_are_blended_at_their_seams(interface):
    rig, random, times = rig_on(interface), np.random.default_rng(0), np.arange(30) / 30
    play(rig, lambda t: send(rig, times, 0.6 * (t + times) + random.uniform(-0.02, 0.02)), 3, 8.0)
    assert beyond_lag(rig, lambda t: 0.6 * t, 0.0) < 0.06
    assert rig.rates()[0][round(0.5 / rig.dt) :, 0].min() > 0.3


@every_interface
def test_moveit_servos_windows_end_on_their_last_waypoint(interface):
    rig = rig_on(interface)
    goal = rig.finish(play(rig, servo_windows(rig, 1.0), 100, 1.0))
    assert (goal.status, rig.group.references[0]) == ("succeeded", pytest.approx(1.09))
    assert retreat(rig["reference"][:, 0]) < 1e-4


@pytest.mark.parametrize("speed", [0.3, 1.0, 2.5])
@pytest.mark.parametrize("rate", [20, 250])
def test_a_stream_that_ceases_without_warning_stops_once(speed, rate):
    rig = rig_on("position")
    rig.finish(play(rig, points(rig, lambda t: speed * t, None, 0.5 / rate), rate, 1.0))
    past = rig.group.references[0] - speed * (1.0 - 0.5 / rate)
    assert -1e-9 < past < speed**2 / 22.5
    assert retreat(rig["reference"][:, 0]) <= 0.01


@every_interface
@pytest.mark.parametrize("scaling", [0.0, 0.5])
def test_speed_scaling_applies_to_a_stream(interface, scaling):
    rig = rig_on(interface, speed_scaling=scaling)
    play(rig, servo_windows(rig, 0.8), 100, 1.0)
    assert rig.group.references[0] == pytest.approx(0.8 * scaling, abs=0.1 * scaling + 1e-9)


def test_a_cancel_stops_a_stream():
    rig = Rig()
    goal = play(rig, servo_windows(rig, 0.8), 100, 1.0)
    then = rig.group.references[0]
    rig.group.cancel()
    assert rig.finish(goal).status == "canceled"
    assert rig.group.references[0] - then == pytest.approx(0.8**2 / 20, abs=0.005)


def test_a_stream_of_wrapped_angles_does_not_spin_a_continuous_joint():
    rig = rig_on("velocity", continuous=True)
    times = np.linspace(0.0, 0.3, 10)

    def message(t):
        wrapped = (2.0 * (t + times) + math.pi) % math.tau - math.pi
        return rig.group.follow(times, wrapped, joints=["a"])

    play(rig, message, 10, 5.0)
    assert beyond_lag(rig, lambda t: 2.0 * t, 0.0, start=2.0) < 0.02


def test_a_replanner_that_starts_from_the_measured_state_arrives():
    rig = Rig()
    goal = play(rig, lambda t: rig.group.follow(*quintic(rig.joints.q, [0.5, 0.2], 0.8)), 4, 4.0)
    assert rig.finish(goal, 1.0).status == "succeeded"
    assert retreat(rig["reference"][:, 0]) < 0.02


def test_a_far_point_that_replaces_another_is_headed_for_at_once(known_miss):
    rig = Rig()
    play(rig, lambda t: send(rig, [2.0 - t], [1.0]), 10, 0.5)
    rig.finish(send(rig, [3.0], [-1.0]))
    assert rig["reference"][:, 0].max() < 0.35
    known_miss("the reference turns round too gently for the new point")
    assert rig["reference"][:, 0].max() < 0.3


@pytest.mark.parametrize(
    ("rate", "step", "ahead"), [(20, 0.1, 0.5), (50, 0.1, 0.2), (10, 0.03, 0.5)]
)
@pytest.mark.parametrize("interface", ["position", "effort"])
def test_a_jogger_that_adds_to_the_measured_position_comes_to_rest(interface, rate, step, ahead):
    rig = rig_on(interface)
    play(rig, lambda t: send(rig, [ahead], [rig.joints.q[0] + step * (t < 1.5)]), rate, 5.0)
    assert np.ptp(rig["q"][-round(1.0 / rig.dt) :, 0]) < 0.005


def test_a_slider_moves_the_arm_at_once_and_can_be_taken_back():
    rig = Rig()
    rig.finish(play(rig, lambda t: send(rig, [3.0], [float(1.0 <= t < 2.0)]), 10, 3.0))
    assert 0.1 < rig["reference"][:, 0].max() < 0.5
    assert np.abs(rig.rates()[0]).max() < 0.5


def test_a_slowed_stream_keeps_its_speed_to_the_end():
    rig, times = Rig(speed_scaling=0.5), np.arange(30) / 30
    goal = play(rig, lambda t: send(rig, times, 0.8 * (t + times)), 5, 2.0)
    assert rig.finish(goal, 4.5).status == "succeeded"


def test_a_pause_stores_no_turns_of_a_continuous_joint():
    rig = rig_on("velocity", continuous=True, speed_scaling=0.0)
    goal = play(rig, lambda t: rig.group.follow([0.1], [2.0 * t % math.tau], joints=["a"]), 20, 7.0)
    rig.group.set({"speed_scaling": 1.0})
    rig.finish(goal)
    assert np.ptp(rig["q"][:, 0]) < math.pi


@pytest.mark.parametrize("velocity", [None, [0.0]])
def test_short_moves_in_turn_are_each_completed(velocity):
    rig = rig_on("position")
    for point in (0.15, 0.3, 0.1, 0.25):
        goal = send(rig, [0.4], [point], velocity)
        rig.run(0.4) if velocity else rig.finish(goal, 0.5)
        assert rig.group.references[0] == pytest.approx(point, abs=1e-3)


def test_a_long_stream_keeps_no_more_objects_than_a_short_one():
    rig, counts = Rig(), []
    message = points(rig, wave, None, 0.02)
    for _ in range(2):
        for _ in range(600):
            message(rig.t)
            rig.step()
        for rows in rig.log.values():
            rows.clear()
        gc.collect()
        counts.append(len(gc.get_objects()))
    assert counts[1] - counts[0] < 100
