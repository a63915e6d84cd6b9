"""A position command never chases its reading, whatever loads, holds or moves the joint."""

import math

import numpy as np
import pytest

from apc_ros.drives.servo.joint_motion import JointMotion
from apc_ros.plants.servo import ServoProcess
from apc_ros.plants.servo_flaws import ServoFlaws
from benchmarks.rig import Driver, Rig, quintic, tuned
from benchmarks.servos import sweep
from benchmarks.servos.joint import Joint, JointRig

_SLOW = "a yield is timed by the servo's response, which is slow here"
# Seeds of the sweep that leave a gap at the hand-back, and why.
_LATE = {
    3: "105 mrad: the jog keeps to the plan, so its end is a halt, which takes longer to tell",
    19: f"34 mrad: {_SLOW}",
    34: f"34 mrad: {_SLOW}",
}


def case(seed):
    marks = [pytest.mark.xfail(reason=_LATE[seed], strict=True)] if seed in _LATE else []
    return pytest.param(seed, marks=marks)


@pytest.mark.parametrize("seed", [case(seed) for seed in sorted({*range(12), *_LATE})])
def test_a_sample_of_the_sweep_has_no_false_fault_run_or_jump(seed):
    outcome = sweep.trial(seed)
    assert outcome.is_right, outcome


@pytest.mark.parametrize("jog", [None, 0.0])
def test_a_driver_that_says_it_is_not_running_is_braked_whether_it_obeys_or_not(jog):
    rig = JointRig(Joint(8.0))
    rig.move(1.0, 1.5)
    rig.run(0.75).forget()
    rig.group.note_driver(running=False)
    rig.jog(jog, 2.0)
    assert np.ptp(rig["q"]) < 0.1
    assert np.ptp(rig["u"][-200:]) < 1e-9
    assert rig.keeps_limits() and not rig.group.fault


@pytest.mark.parametrize("torque", [-20.0, -40.0])
def test_a_soft_servo_that_picks_up_a_load_sinks_less_than_alone_and_is_lifted_back(torque):
    rig = JointRig(Joint(3.0)).warm_up()
    rig.take_load(torque, 0.3)
    q = rig.run(3.0)["q"]
    assert q[0] - q.min() < -torque / rig.joint.stiffness
    assert q[-1] == pytest.approx(q[0], abs=0.002)
    assert rig.keeps_limits() and not rig.group.fault


@pytest.mark.parametrize("depth", [0.0003, 0.002, 0.006])
def test_a_plan_that_ends_just_inside_a_table_rests_on_it_and_the_next_is_taken(depth):
    rig = JointRig(Joint(8.0, table=-0.4)).warm_up()
    goal = rig.finish(rig.move(-0.4 - depth, 2.0))
    rig.run(4.0)
    assert 0.0 < rig.joint.contact < 2.0 * 15.0  # Passed through, the sag alone presses by 14 N·m.
    assert (goal.status, rig.group.fault) == ("succeeded", "")
    assert rig.finish(rig.move(0.0)).status == "succeeded"


def test_a_servo_that_rings_is_not_shaken_at_the_start():
    rig = JointRig(Joint(10.0, damping=0.2, friction=0.5), settle=0.0).run(2.0)
    assert np.ptp(rig["q"]) < 0.01
    assert np.ptp(rig["q"][-250:]) < 0.001


@pytest.mark.parametrize("damping", [0.3, 0.7, 1.2])
def test_a_hanging_arm_that_is_taken_over_sinks_little_more_than_if_told_to_stay(damping):
    rig, told = (JointRig(Joint(1.5, damping), settle=0.0) for _ in range(2))
    start = rig.joint.q
    for _ in range(1000):
        told.step(command=[start])
    assert start - rig.run(6.0)["q"].min() < 1.5 * (start - told["q"].min())
    assert np.abs(rig["q"][-500:] - start).max() < 0.01
    assert not rig.group.fault


@pytest.mark.parametrize("given", [math.nan, 0.0, 0.5])
def test_a_measured_velocity_removes_the_lag_and_a_missing_one_does_no_harm(given):
    motion, speeds = JointMotion(JointRig(Joint(8.0), settle=0.0).group.settings[0]), []
    for k in range(100):
        motion.add(0.001 * k, given, 0.002)
        speeds.append(motion.speed)
    assert speeds[-1] == pytest.approx(0.5, abs=0.001)
    assert (speeds[1] == pytest.approx(0.5)) == (given == 0.5)


@pytest.mark.parametrize("lag", [0.005, 0.08, 0.15])
def test_a_velocity_drivers_lag_is_learned_with_none_given(lag):
    process = ServoProcess("velocity", [0.0], lag=[lag], dead_band=[0.0], sag=[0.0])
    values = tuned("--interface velocity --rate 250 --encoder-bits 14 --u-max 3 --joints a")
    rig = Rig(Driver(process, bits=14, late=1, first=[0.0]), values, settle=0.5)
    for start, end in [([0.0], [0.5]), ([0.5], [0.0])] * 2:
        rig.forget()
        rig.finish(rig.group.follow(*quintic(np.array(start), end, 1.0)))
    assert rig.group.learned["a.lag"] == pytest.approx(lag, rel=0.1, abs=0.003)
    assert np.abs(rig["q"] - rig["target"]).max() < 0.01


@pytest.mark.parametrize("lag", [0.2, 0.3])
def test_a_velocity_driver_ten_times_slower_than_its_file_arrives_with_no_fault(lag):
    process = ServoProcess("velocity", [0.0], lag=[lag], dead_band=[0.0], sag=[0.0])
    values = tuned("--interface velocity --rate 250 --encoder-bits 14 --u-max 3 --joints a")
    rig = Rig(Driver(process, bits=14, late=1, first=[0.0]), values, settle=0.5)
    goal = rig.finish(rig.group.follow(*quintic(np.zeros(1), [0.5], 1.0)))
    assert (goal.status, rig.run(2.0).group.fault) == ("succeeded", "")


class Profiled:
    """A quick servo behind a setpoint of its own, which keeps to 1.4 rad/s and 1.5 rad/s²."""

    def __init__(self):
        self._flaws = ServoFlaws(speed_max=1.4, acceleration_max=1.5)
        self._setpoint = self._speed = self._q = np.zeros(1)

    def outputs(self):
        return self._q.tolist()

    def advance(self, t, u, dt):
        for _ in range(10):
            self._speed = self._flaws.setpoint_speed(u - self._setpoint, self._speed, 0.1 * dt)
            self._setpoint = self._setpoint + 0.1 * dt * self._speed
            self._q = self._q + (self._setpoint - self._q) * 0.1 * dt / 0.02


@pytest.mark.parametrize("rate", [50, 100])
def test_a_servo_with_a_profile_of_its_own_does_not_pass_the_end(rate):
    limits = "--encoder-bits 12 --u-max 1.4 --rate-max 1.5"
    values = tuned(f"--interface position --joints a --rate {rate} {limits}")
    rig = Rig(Driver(Profiled(), bits=12, late=1, first=[0.0]), values, settle=1.0)
    goal = rig.finish(rig.group.follow(*quintic(np.zeros(1), [0.8], 2.0)))
    assert goal.status == "succeeded"
    assert rig.run(2.0)["q"].max() < 0.82


class Linked(ServoProcess):
    """A linkage adds `ratio` times the first joint's angle to the second's."""

    def __init__(self, ratio):
        super().__init__("position", [0.0] * 2, lag=[0.04] * 2, dead_band=[0.0] * 2, sag=[0.0] * 2)
        self._ratio = ratio

    def outputs(self):
        first, second = self.positions
        return [first, second + self._ratio * first]


@pytest.mark.parametrize(
    ("ratio", "way"), [(1.0, 0.0), (-1.0, 0.0), (-1.0, 0.3), (1.0, 0.3), (2.0, 0.5), (1.0, 1.5)]
)
def test_joints_that_a_linkage_couples_arrive_or_are_stopped_near_the_plan(ratio, way):
    values = tuned("--interface position --joints a b --rate 250 --encoder-bits 14 --u-max 3")
    rig = Rig(Driver(Linked(ratio), bits=14, late=1, first=[0.0] * 2), values, settle=1.0)
    goal = rig.finish(rig.group.follow(*quintic(np.zeros(2), [1.0, way], 1.5)), 30.0)
    q = rig.run(1.0)["q"]
    assert goal.status == "succeeded" or rig.group.fault
    assert np.abs(q[:, 1] - way * q[:, 0]).max() < 0.3


def test_no_goal_tolerance_winds_the_command_into_a_table():
    rig = JointRig(Joint(8.0, table=-0.4)).warm_up()
    rig.group.set({"goal_tolerance": 0.0})
    rig.move(-0.402, 2.0)
    assert rig.run(6.0)["u"].min() > -0.43


@pytest.mark.parametrize("has_faulted", [False, True])
@pytest.mark.parametrize("seconds", [0.3, 0.6])
def test_a_driver_that_says_when_it_obeys_again_can_do_so_in_mid_jog(seconds, has_faulted):
    rig = JointRig(Joint(8.0))
    if has_faulted:
        rig.group.stop()
    rig.run(0.2).group.note_driver(running=False)
    rig.run(0.1)
    rig.jog(1.0, seconds)
    rig.jog(0.0, 0.004)
    rig.group.note_driver(running=True)
    rig.jog(0.0, 0.012)
    left = rig.joint.q
    rig.forget()
    assert np.abs(rig.run(0.5)["q"] - left).max() < 0.01
