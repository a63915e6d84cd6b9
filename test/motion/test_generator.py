"""The reference on an ideal arm: its limits, its line, and its time by Ruckig's and toppra's."""

import numpy as np
import pytest
from rig import INTERFACES, Rig, off_line, quintic, rig_on, tuned
from scipy.interpolate import CubicHermiteSpline, make_interp_spline
from support import JOINT, needs

from apc_ros import JointGroup

# The top speed, acceleration and jerk of joint a. Joint b has B_SHARES of them.
LIMITS = {"franka": (2.0, 15.0, 7500.0), "gentle": (1.0, 5.0, 50.0), "no jerk": (1.0, 5.0, 0.0)}
B_SHARES = (0.35, 1.0, 0.5)
NAMES = ("velocity_max", "acceleration_max", "jerk_max")
LINE = np.array([1.0, -0.4])
every_limit = pytest.mark.parametrize("limits", LIMITS)


class Arm:
    """Two joints that are always where their references were. Lengths are times `scale`."""

    def __init__(self, limits, scale=1.0, dt=0.001, **changes):
        self.limits = scale * np.array([LIMITS[limits], np.multiply(LIMITS[limits], B_SHARES)])
        values = {**JOINT, "joints": ["a", "b"], "sample_period": dt, "trim_rate": 0.0}
        for joint, row in zip("ab", self.limits.tolist(), strict=True):
            values |= {f"{joint}.{name}": value for name, value in zip(NAMES, row, strict=True)}
        values |= {"step_velocity_max": 100 * scale, "step_acceleration_max": 100 * scale}
        values |= {"length_scale": scale, "lead_max": 0.0, "on_fault": "stop"}
        self.group, self.dt, self.rows = JointGroup(values | changes), dt, [[0.0, 0.0]]
        self.run(2 * dt)

    def run(self, seconds, targets=None):
        for _ in range(round(seconds / self.dt)):
            self.group.step(self.rows[-1], targets)
            self.rows.append(self.group.references)
        return self

    def finish(self):
        """Returns every reference so far, once they rest and have been checked."""
        while self.run(self.dt).group.moving:
            assert len(self.rows) * self.dt < 20.0
        rows = np.array(self.run(3 * self.dt).rows)
        for order, limits in enumerate(self.limits.T, start=1):
            rates = np.abs(np.diff(rows, order, axis=0)).max(axis=0) / self.dt**order
            assert (rates <= np.where(limits, limits, np.inf) * (1 + 1e-5)).all(), NAMES[order - 1]
        return rows

    def seconds_to(self, end):
        """How long it took to come within a millionth of the way to `end`, for good."""
        away = np.abs(self.finish() - end).max(axis=1) > 1e-6 * np.abs(end).max()
        return (np.flatnonzero(away)[-1] - 1) * self.dt


def step(arm, end):
    arm.run(arm.dt, end.tolist())


def rushed_plan(arm, end):
    arm.group.follow([0.0, 1e-3], [0.0 * end, end])


SHORT = [
    (step, "franka", 0.002),
    (rushed_plan, "franka", 0.002),
    (rushed_plan, "franka", 0.05),
    (rushed_plan, "gentle", 0.002),
]


def ruckigs_time(limits, distance):
    import ruckig

    line, course = ruckig.InputParameter(1), ruckig.Trajectory(1)
    line.target_position = [distance]
    along = (np.where(limits, limits, 1e9) / np.abs(LINE)[:, None]).min(axis=0)
    line.max_velocity, line.max_acceleration, line.max_jerk = along[:, None].tolist()
    ruckig.Ruckig(1).calculate(line, course)
    return course.duration


@needs("ruckig")
@every_limit
@pytest.mark.parametrize("distance", [0.002, 0.05, 0.3, 1.5])
@pytest.mark.parametrize("move", [step, rushed_plan])
def test_a_move_is_straight_and_nearly_as_quick_as_ruckigs(move, limits, distance, known_miss):
    # A step's acceleration also takes 1 / shaping_bandwidth to build up, which Ruckig's does not.
    arm, end = Arm(limits, shaping_bandwidth=1e6), distance * LINE
    move(arm, end)
    ratio = arm.seconds_to(end) / ruckigs_time(arm.limits, distance)
    assert off_line(np.array(arm.rows), [0.0, 0.0], end) < 0.002 * distance
    assert np.array(arm.rows)[:, 0].max() <= distance * (1 + 1e-9)
    assert 0.95 < ratio < 1.1 + 0.01 / ruckigs_time(arm.limits, distance)
    cause = "under jerk_max a move lands over several samples, which counts if it is under 0.15 s"
    known_miss(cause, applies=(move, limits, distance) in SHORT)
    assert ratio < 1.1


@needs("toppra")
@pytest.mark.parametrize("seed", range(3))
def test_a_curve_runs_on_toppras_time_and_cannot_be_hurried_past_it(seed):
    import toppra

    points = np.cumsum(np.random.default_rng(seed).uniform(0.05, 0.25, (5, 2)), axis=0)
    curve = toppra.SplineInterpolator(np.linspace(0.0, 1.0, 5), points - points[0])
    speeds, accelerations, _ = Arm("no jerk").limits.T
    constraints = [
        toppra.constraint.JointVelocityConstraint(speeds),
        toppra.constraint.JointAccelerationConstraint(accelerations),
    ]
    best = toppra.algorithm.TOPPRA(constraints, curve, np.linspace(0, 1, 801)).compute_trajectory()
    times, ratios = np.linspace(0.0, best.duration, 101), []
    for hurry in (1.0, 4.0):
        arm = Arm("no jerk", dt=0.002)
        arm.group.follow(times / hurry, best(times), hurry * best(times, 1))
        ratios.append(arm.seconds_to(best(best.duration)) / best.duration)
        assert off_path(np.array(arm.rows), curve(np.linspace(0.0, 1.0, 4001))) < (
            2e-4 if hurry == 1.0 else 0.004
        )
    assert ratios[0] < 1.1
    assert min(ratios) > 0.99


def off_path(rows, path):
    return np.linalg.norm(rows[::5, None] - path, axis=2).min(axis=1).max()


@pytest.mark.parametrize("limits", ["franka", "gentle"])
def test_a_plan_within_the_limits_is_followed_exactly_and_on_time(limits):
    arm, plan = Arm(limits), quintic([0, 0], 0.3 * LINE, 1.0, 0.001)
    goal = arm.group.follow(*(table[::100] for table in plan))
    assert arm.finish()[2:1003] == pytest.approx(plan[1], abs=1e-12)
    assert (goal.status, goal.delay) == ("succeeded", 0.0)


@every_limit
@pytest.mark.parametrize("moment", [0.003, 0.1, 0.35, 0.6])
@pytest.mark.parametrize("ending", ["cancel", "stop", "reset", "turn back"])
@pytest.mark.parametrize("move", [step, rushed_plan])
def test_every_ending_keeps_the_limits_and_the_line(move, ending, moment, limits):
    arm, end = Arm(limits, dt=0.002), 0.6 * LINE
    move(arm, end)
    arm.run(moment)
    step(arm, 0.0 * end) if ending == "turn back" else getattr(arm.group, ending)()
    assert off_line(arm.finish(), [0.0, 0.0], end) < 0.002


@every_limit
@pytest.mark.parametrize("scale", [0.003, 1.0, 3.0])
@pytest.mark.parametrize("has_corners", [True, False])
def test_a_path_is_kept_at_any_scale(has_corners, scale, limits):
    arm, times = Arm(limits, scale, dt=0.002), [0.0, 0.6, 1.2, 1.8]
    points = scale * np.array([[0, 0], [0.4, 0.1], [0.4, 0.3], [0.1, 0.3]])
    slopes = scale * np.array([[0, 0], [0.15, 0.25], [-0.15, 0.1], [0, 0]])
    curve = CubicHermiteSpline(times, points, slopes)
    if has_corners:
        curve, slopes = make_interp_spline(times, points, k=1), None
    goal = arm.group.follow(times, points, slopes)
    stray = off_path(arm.finish(), curve(np.linspace(0.0, 1.8, 3001)))
    assert goal.status == "succeeded"
    assert stray < 0.004 * scale


@every_limit
def test_a_step_is_the_same_at_any_scale(limits):
    runs = []
    for scale in (1.0, 2.0**-8):
        step(arm := Arm(limits, scale), 0.3 * scale * LINE)
        runs.append(arm.finish() / scale)
    assert runs[0] == pytest.approx(runs[1], abs=1e-9)


def test_a_joint_with_a_step_of_its_own_does_not_wait_for_another():
    arm = Arm("gentle").run(0.01, [1.5, 0.0]).run(0.4, [1.5, 0.02])
    assert arm.rows[-1][1] == 0.02
    assert arm.finish()[-1, 0] == 1.5


@pytest.mark.parametrize("interface", INTERFACES)
def test_a_drive_gets_a_plans_own_rates(interface, known_miss):
    rig = rig_on(interface)
    _, _, velocities, accelerations = quintic([0], [0.3], 1.0, rig.dt)
    rig.group.follow(*quintic(rig.group.references, np.add(rig.group.references, 0.3), 1.0))
    rates, rows = rig.group.supervisor.drives[0].rates, []
    for _ in velocities[2:]:
        rig.step()
        rows.append((rates.known_velocity, rates.known_acceleration, rates.acceleration))
    known_velocities, known, fed = np.array(rows).T
    # The acceleration is that of the last sample's start.
    assert known_velocities == pytest.approx(velocities[1:-1, 0], abs=1e-3)
    assert known == pytest.approx(accelerations[:-2, 0], abs=0.02)
    known_miss("a joint's own feedforward is tuned to an acceleration that is 5 ms old")
    assert fed == pytest.approx(known, abs=0.02)


def test_a_tuned_slide_of_60_mm_cuts_its_corner_by_under_half_a_millimetre():
    flags = ("--interface", "position", "--rate", 500, "--travel", 0.06, "--u-max", 0.1)
    group, reached = JointGroup(tuned(*flags)), [0.0]
    goal = group.follow([0.0, 0.6, 1.2], [0.0, 0.05, 0.0])
    for _ in range(1000):
        group.step(reached[-1:])
        reached += group.references
    assert goal.status == "succeeded"
    assert 0.0495 < max(reached) <= 0.05


def test_a_stop_on_the_sample_of_an_unshaped_step_does_not_run_on():
    rig = Rig(velocity_max=0, acceleration_max=0, step_velocity_max=0, step_acceleration_max=0)
    rig.step([0.05, 0.0])
    rig.group.stop()
    assert np.abs(rig.run(0.5)["reference"]).max() <= 0.05


def test_a_limit_that_is_lowered_in_mid_move_does_not_carry_a_step_out_of_its_range():
    limits = {"velocity_max": 2, "step_velocity_max": 2, "step_acceleration_max": 10}
    rig = Rig(**limits, acceleration_max=10, position_max=2)
    while rig.group.references[0] < 1.5:
        rig.step([2.0, 0.0])
    rig.group.set({"acceleration_max": 1})
    assert rig.run(2.0, [2.0, 0.0])["reference"].max() <= 2.0 + 1e-9


@pytest.mark.parametrize("bandwidth", [4.5, 100.0])
@pytest.mark.parametrize("every", [1, 10])
@pytest.mark.parametrize("size", [0.3, 1.5])
def test_a_stream_far_livelier_than_a_step_is_caught_without_running_away(size, every, bandwidth):
    limits = {"step_acceleration_max": 0.25, "stop_acceleration": 23, "error_max": 0}
    values = {"sample_period": 0.004, "u_max": 1, "u_rate_max": 1, "shaping_bandwidth": bandwidth}
    group, references = JointGroup(values | limits), [0.5]
    for k in range(1500):
        group.step(references[-1:], [size * np.sin(0.012 * (k - k % every))])
        references += group.references
    assert np.abs(references).max() < 1.4 * max(size, 0.5)
