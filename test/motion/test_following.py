"""Plans on the closed loop. Unless a test says otherwise the limits are 1 rad/s and 5 rad/s²."""

import math

import numpy as np
import pytest
from rig import Joints, Rig, off_line, quintic
from scipy.interpolate import BPoly, CubicHermiteSpline, make_interp_spline

from apc_ros import InputError, Tolerances

LIMITS = [{"acceleration_max": 5.0}, {}]
either_file = pytest.mark.parametrize("limits", LIMITS, ids=["acceleration_max", "as tuned"])


@pytest.mark.parametrize("order", [0, 1, 2])
def test_segments_are_scipys_and_on_time(order):
    random = np.random.default_rng(order)
    times = np.array([0.0, 0.4, 1.1, 1.5, 2.3])
    tables = [scale * random.uniform(-1, 1, (5, 2)) for scale in (0.05, 0.1, 0.5)]
    for table in tables:
        table[0] = table[-1] = 0.0
    if order == 0:
        curve = make_interp_spline(times, tables[0], k=1)
    elif order == 1:
        curve = CubicHermiteSpline(times, *tables[:2])
    else:
        curve = BPoly.from_derivatives(times, np.stack(tables, axis=1))
    unlimited = dict.fromkeys(("step_acceleration_max", "stop_acceleration"), 0.0)
    rig = Rig(**unlimited if order == 0 else {})
    goal = rig.group.follow(times, *tables[: order + 1])
    rig.run(2.3)
    expected = curve(np.arange(1, 461) * rig.dt)
    assert rig["reference"][1:] == pytest.approx(expected, abs=1e-9)
    assert (rig.finish(goal).status, goal.code, goal.delay) == ("succeeded", 0, 0.0)


@pytest.mark.parametrize("seconds", [0.8, 1.0])
def test_a_smooth_plan_with_no_waypoint_at_time_zero_is_on_time(seconds):
    rig = Rig(u_rate_max=50.0)
    plan = [each[1:] for each in quintic([0.0, 0.0], [0.4, 0.1], seconds)]
    goal = rig.finish(rig.group.follow(*plan))
    assert (goal.status, goal.delay) == ("succeeded", 0.0)


@either_file
def test_waypoints_without_velocities_keep_to_their_times_and_corners(limits):
    rig = Rig(**limits)
    times, points = [0.0, 1.0, 2.0, 3.0], [[0, 0], [0.4, 0.1], [0.4, 0.5], [0.1, 0.5]]
    goal = rig.finish(rig.group.follow(times, points))
    path = make_interp_spline(times, points, k=1)(np.linspace(0, 3, 3001))
    distances = np.linalg.norm(rig["reference"][:, None] - path, axis=2).min(axis=1)
    assert distances.max() < 0.005
    assert (goal.status, goal.delay) == ("succeeded", pytest.approx(0.0, abs=0.1))


@either_file
@pytest.mark.parametrize("seconds", [0.6, 0.2, 1e-3])
def test_a_line_that_is_too_fast_is_kept_and_its_delay_reported(limits, seconds):
    rig = Rig(**limits)
    goal = rig.finish(rig.group.follow([0.0, seconds], [[0, 0], [1.0, 0.3]]))
    assert off_line(rig["q"], [0, 0], [1.0, 0.3]) < 0.01
    assert goal.status == "succeeded"
    assert 1.0 < goal.delay + seconds < 1.6
    assert np.abs(rig.rates()[0]).max() <= 1.0 + 1e-6
    rig.check_commands()


def test_all_joints_wait_for_one_that_saturates():
    rig = Rig(Joints(viscous=8.0), **{"a.u_max": 7.0})
    goal = rig.finish(rig.group.follow(*quintic([0, 0], [1.0, 0.5], 2.0)))
    assert (goal.status, rig.group.fault) == ("succeeded", "")
    assert goal.delay > 0.3
    assert off_line(rig["reference"], [0, 0], [1.0, 0.5]) < 1e-9
    assert off_line(rig["q"], [0, 0], [1.0, 0.5]) < 0.02


def test_speed_scaling_slows_pauses_and_resumes_on_the_path():
    rig = Rig(speed_scaling=0.5)
    goal = rig.group.follow(*quintic([0, 0], [0.6, -0.3], 2.0))
    rig.run(2.0)
    assert (goal.time, goal.delay) == pytest.approx((1.0, 1.0), abs=0.01)
    rig.group.set({"speed_scaling": 0})
    paused = rig.run(0.3).group.references
    assert (rig.run(5.0).group.references, goal.status) == (paused, "active")
    rig.group.set({"speed_scaling": 1})
    assert rig.finish(goal).status == "succeeded"
    assert off_line(rig["reference"], [0, 0], [0.6, -0.3]) < 1e-9
    assert np.abs(rig.rates()[1]).max() < 11.0


@either_file
@pytest.mark.parametrize("moment", [0.0, 0.02, 0.3, 0.6, 1.15])
def test_a_cancel_brakes_at_once_along_the_path_and_never_reverses(limits, moment):
    rig = Rig(**limits)
    goal = rig.group.follow([0.0, 0.3], [[0, 0], [1.2, 0.4]])
    then = rig.run(moment).group.references[0]
    rig.group.cancel()
    assert rig.finish(goal).status == "canceled"
    assert 0.0 <= rig.run(0.5).group.references[0] - then < 0.11
    assert rig.rates()[0].min() >= 0.0
    assert off_line(rig["reference"], [0, 0], [1.2, 0.4]) < 1e-9


@either_file
@pytest.mark.parametrize("seconds", [0.3, 2.0, 30.0])
@pytest.mark.parametrize("rates", [0, 1, 2])
def test_a_new_plan_takes_over_without_swinging_wide(limits, seconds, rates):
    rig = Rig(**limits)
    first = rig.group.follow(*quintic([0, 0], [0.6, 0], 1.2))
    rig.run(0.6)
    second = rig.group.follow([seconds], [[0.6, 0.0]], *[[[0.0, 0.0]]] * rates)
    rig.finish(second, 40.0)
    assert (first.status, second.status) == ("canceled", "succeeded")
    assert rig["reference"][:, 0].max() < 0.606
    assert rig.rates()[0][:, 0].min() > -0.05
    assert np.abs(rig.rates()[1]).max() < 1.01 * limits.get("acceleration_max", 16.0)


@either_file
@pytest.mark.parametrize("ahead", [0.02, 0.05, 0.2])
def test_a_stream_of_single_points_is_followed_and_stops_when_they_do(limits, ahead):
    rig = Rig(**limits)
    for _ in range(400):
        t = rig.t + ahead
        rig.group.follow([ahead], [[0.2 * (1 - math.cos(2 * t)), 0]], [[0.4 * math.sin(2 * t), 0]])
        rig.run(0.01)
    wanted = 0.2 * (1 - np.cos(2 * rig.dt * np.arange(801)))
    assert np.abs(rig["q"][:, 0] - wanted).max() < 0.01
    last = 0.2 * (1 - math.cos(2 * t))
    assert rig.run(1.0).group.references[0] == pytest.approx(last, abs=1e-6)
    assert rig["reference"][800:, 0].max() < last + 0.025
    assert not rig.group.moving


@pytest.mark.parametrize("turns", [0, 2])
def test_a_continuous_joint_turns_as_far_as_its_waypoints_say(turns):
    rig = Rig(continuous=True)
    start = turns * math.tau
    rig.finish(rig.group.follow([0.0, 5.0], [[start], [start + 4.0]], joints=["a"]))
    assert rig.joints.q == pytest.approx([4.0, 0.0], abs=0.01)


def test_a_plan_that_starts_elsewhere_is_approached_gently():
    rig = Rig()
    goal = rig.finish(rig.group.follow(*quintic([0.5, 0.2], [0.7, 0.2], 1.0)))
    assert goal.status == "succeeded"
    assert goal.delay > 0.5
    assert np.abs(rig.rates()[1]).max() < 5.05


def test_a_plan_given_before_the_first_sample_is_followed():
    rig = Rig(Joints((0.3, 0.1)), settle=0.0)
    goal = rig.finish(rig.group.follow([1.0], [[0.5, 0.2]], [[0.0, 0.0]]))
    assert (goal.status, goal.delay) == ("succeeded", pytest.approx(0.0, abs=0.011))


@pytest.mark.parametrize(
    ("plan", "options", "cause"),
    [
        (([1.0], [[0.1, 0.1]]), {"joints": ["a", "bb"]}, "bb is not one of the joints"),
        (([1.0], [[0.1, 0.1]]), {"joints": ["a", "a"]}, "names a twice"),
        (([1.0, 2.0], [[0.1, 0.0], [0.9, 0.0]]), {}, "takes a to 0.9 at 2 s, past position_max"),
        (([1.0, 2.0], [[0.7, 0], [0.7, 0]], [[0.9, 0], [-0.9, 0]]), {}, "past position_max"),
        (([1.0, 1.0], [[0.1, 0.0], [0.2, 0.0]]), {}, "times must increase"),
        (([-1.0], [[0.1, 0.0]]), {}, "times must be from 0"),
        (([1.0], [[0.1, 0.1]]), {"tolerances": Tolerances(path={"bb": 0.1})}, "is for bb, which"),
        (([], []), {}, "at least one"),
        (([1.0], [[0.1]]), {}, "waypoint 0 has 1 positions for 2 joints"),
        (([1.0], [[0.1, math.nan]]), {}, "waypoint 0 has nan for b"),
        (([1.0], [[0.1, 0.0]], [[math.inf, 0.0]]), {}, "velocities must be finite"),
        (([1.0, 2.0], [[0.1, 0.0]]), {}, "2 times, but 1 rows of positions"),
        (([1.0], [["x", 0.0]]), {}, "positions must be numbers"),
        ((np.arange(100_001), np.zeros((100_001, 2))), {}, "the limit is 100,000"),
    ],
)
def test_a_bad_plan_is_refused_whole_and_the_motion_goes_on(plan, options, cause):
    rig = Rig(position_max=0.8, settle=0.1)
    goal = rig.group.follow(*quintic([0, 0], [0.2, 0.1], 0.6))
    rig.run(0.3)
    with pytest.raises(InputError, match=cause):
        rig.group.follow(*plan, **options)
    assert (rig.finish(goal).status, goal.delay) == ("succeeded", 0.0)


@pytest.mark.parametrize(
    ("file", "tolerances", "code"),
    [
        ({}, Tolerances(path={"b": 1e-4}), -4),
        ({"path_tolerance": 1e-4}, Tolerances(), -4),
        ({"path_tolerance": 1e-4}, Tolerances(path={"a": -1, "b": -1}), 0),
        ({}, Tolerances(goal={"a": 1e-9}, goal_time=0.2), -5),
        ({}, Tolerances(path_velocity={"a": 1e-4}), -4),
    ],
)
def test_a_tolerance_that_is_missed_aborts_with_its_code(file, tolerances, code):
    rig = Rig(**file)
    goal = rig.finish(rig.group.follow(*quintic([0, 0], [0.3, 0.3], 0.8), tolerances=tolerances))
    assert (goal.status, goal.code) == ("aborted" if code else "succeeded", code)
    assert ("tolerance" in goal.reason) == bool(code)
    assert not rig.group.fault


def test_a_far_point_that_is_due_now_misses_a_path_tolerance_before_any_motion():
    rig = Rig()
    goal = rig.group.follow([0.0], [[0.5, 0.0]], tolerances=Tolerances(path={"a": 0.1}))
    assert (goal.status, goal.code) == ("aborted", -4)
    assert not rig.run(0.2)["reference"].any()


def test_a_plans_efforts_are_fed_forward():
    plan = quintic([0, 0], [0.3, 0.3], 0.6, 0.02)
    errors = []
    for efforts in (None, 0.5 * plan[3] + plan[2]):
        rig = Rig(learning_rate=0.0)
        rig.finish(rig.group.follow(*plan, efforts=efforts))
        errors.append(np.abs(rig["q"] - rig["target"]).max())
    assert errors[1] < 0.5 * errors[0]


def test_a_target_takes_a_plans_place():
    rig = Rig()
    goal = rig.group.follow(*quintic([0, 0], [0.6, 0.6], 1.5))
    rig.run(0.7).run(2.0, [0.1, math.nan])
    assert goal.status == "canceled"
    assert rig.joints.q == pytest.approx([0.1, 0.29], abs=0.02)
    assert np.abs(rig.rates()[1]).max() < 11.0


@either_file
def test_a_smooth_stream_within_the_limits_is_the_reference_unchanged(limits):
    rig = Rig(**limits)
    rig.run(3.0, lambda t: [0.2 * (1 - math.cos(4 * t)), 0.3 * math.sin(t) ** 3])
    assert np.array_equal(rig["reference"], rig["target"])
    assert rig.group.estimator.take_held_back() == [0.0, 0.0]


def test_a_stream_that_is_too_fast_says_how_far_it_is_held_back():
    rig = Rig().run(2.0, lambda t: [0.5 * (1 - math.cos(4 * t)), 0.0])
    gap = np.abs(rig["reference"] - rig["target"]).max(axis=0)
    assert gap[0] > 0.1
    assert rig.group.estimator.take_held_back() == pytest.approx(gap)


def test_a_raw_step_stays_gentle():
    rig = Rig(velocity_max=3.0).run(2.0, [1.0, 0.0])
    assert [np.abs(each).max() for each in rig.rates()] == pytest.approx([1.0, 5.0], abs=0.01)


@pytest.mark.parametrize("every", [2, 4])
def test_a_stream_slower_than_the_loop_lags_by_its_interval_and_no_more(every):
    rig = Rig(stop_acceleration=1.0)
    path = quintic([0, 0], [0.3, 0.1], 0.8, rig.dt)[1]
    for k in range(len(path) + 100):
        rig.step(path[min(k - k % every, len(path) - 1)])
    top_speed = 1.875 * 0.3 / 0.8
    assert np.abs(rig["reference"][1:162] - path).max() < top_speed * every * rig.dt
