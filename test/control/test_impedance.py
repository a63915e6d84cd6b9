"""Joints whose driver closes a PD. test_outcomes.py has their events, and this what is theirs."""

import math
import random

import numpy as np
import pytest
from driven import Build, Driven
from rig import Driver, Rig, quintic, two_joints, two_motors

from apc_ros import InputError, JointGroup, tune
from apc_ros.simulation.trajectory_follower import TrajectoryFollower

START, END = np.array([0.3, -0.2]), np.array([1.2, 0.4])
GAINS = [(40.0, 4.0), (180.0, 13.0), (1250.0, 35.0)]


def rig_with(stiffness=180.0, damping=13.0, measures=True, **changes):
    process = Driven(Build("impedance", stiffness, damping, dry=0.5), START)
    first = [*(joint.torque for joint in process.each), *START, 0.0, 0.0]
    joints = Driver(process, bits=14, late=1, first=first, measures_efforts=measures)
    return Rig(joints, values=two_motors(stiffness, damping), **changes)


def test_step_returns_the_positions_and_the_command_has_all_three():
    group = JointGroup(two_motors())
    assert group.step([0.3, -0.2], efforts=[3.0, 4.0]) == [0.3, -0.2]
    assert tuple(group.command) == ([0.3, -0.2], [0.0, 0.0], [3.0, 4.0])


def test_no_position_is_made_up_before_one_has_been_measured():
    with pytest.raises(InputError, match="none has been finite"):
        JointGroup(two_motors()).step([0.3, math.nan])


@pytest.mark.parametrize("seed", range(8))
def test_commands_keep_their_limits_whatever_comes(seed):
    """A setpoint may jump only toward its joint, which takes that over."""
    rng, (stiffness, damping) = random.Random(seed), GAINS[seed % 3]
    limits = {"position_min": -1.0, "position_max": 1.0, "velocity_max": 2.0}
    group = JointGroup(two_motors(stiffness, damping) | limits, trajectories=seed > 5)
    s, q = group.settings[0], START.copy()
    group.step(q)
    events = [group.stop, group.reset, group.reset, group.cancel]
    events += [lambda on=on: group.note_driver(running=on) for on in (False, True, True)]
    for _ in range(60):
        rng.choice(events)()
        target = [rng.uniform(-3, 3), rng.choice([0.0, math.nan, 1e30])]
        spoil, obeys = rng.choice([0.0] * 6 + [math.nan, 1e9]), rng.random() < 0.7
        for _ in range(rng.choice([1, 5, 40])):
            before, tail_runs = np.array(group.command), seed > 5 and not group.trajectory
            q += (before[0] - q) * 0.5 if obeys else rng.uniform(-0.01, 0.01)
            q = q.clip(-0.99, 0.99)
            group.step(q + [spoil, 0.0], target)
            positions, velocities, efforts = now = np.array(group.command)
            assert np.isfinite(now).all() and np.abs(efforts).max() <= s.u_max
            assert np.abs(positions).max() <= 1.0 and np.abs(velocities).max() <= 2.0
            if tail_runs:  # The driver has gone on from the last command by itself.
                continue
            assert np.abs(efforts - before[2]).max() <= s.u_rate_max * s.sample_period + 1e-9
            most = (s.u_rate_max / stiffness + 2.0 * np.abs(velocities)) * s.sample_period
            if group.fault:  # It may be yielding, or coming back from that.
                most += (s.step_velocity_max + 2.0 / 0.1) * s.sample_period
            takes_over = np.abs(positions - q) < np.abs(before[0] - q)
            assert ((np.abs(positions - before[0]) <= most + 1e-9) | takes_over).all()


@pytest.mark.parametrize("gains", GAINS)
@pytest.mark.parametrize("offset", [0.01, -0.04, 0.3, -1.5])
def test_a_reading_that_the_drivers_own_loop_does_not_share_is_not_chased(gains, offset):
    """The first setpoint is off by that much. After the fault it yields once, and comes back."""
    rig = rig_with(*gains, settle=0.0)
    rig.run(8.0, readings=lambda _: np.add(rig.read(), [offset, 0.0]))
    assert np.abs(rig["q"] - START).max() < 3.0 * abs(offset)
    assert np.ptp(rig["q"][-200:], axis=0).max() < 0.005


def jog(rig, way):
    """The motors are off while the first joint is moved, and for a second more."""
    for speed, seconds in ((way / 0.5, 0.5), (0.0, 1.0)):
        rig.joints.process.each[0].forced = speed
        rig.run(seconds)


@pytest.mark.parametrize("gains", GAINS)
@pytest.mark.parametrize("on_fault", ["stop", "hold"])
@pytest.mark.parametrize("ways", [(0.3, 0.25), (-0.5,), (0.3, 0.3, -1.0)])
def test_an_arm_that_was_moved_with_its_motors_off_stays_where_it_was_left(gains, on_fault, ways):
    rig = rig_with(*gains, on_fault=on_fault)
    rig.group.stop()
    for way in ways:
        jog(rig, way)
    rig.joints.process.each[0].forced = None
    rig.forget()
    # An effort that is held is that of the old pose, and the weight may have changed by 1.2 N·m.
    sag = 1.2 / gains[0] if on_fault == "hold" else 0.0
    assert np.ptp(rig.run(1.0)["q"], axis=0).max() < 0.025 + sag


@pytest.mark.parametrize("gains", GAINS)
@pytest.mark.parametrize("resets", [False, True])
def test_an_arm_that_is_elsewhere_after_a_silence_is_taken_over_there(gains, resets):
    group = rig_with(*gains).run(2.0, readings=[math.nan] * 2).group
    assert not group.supervisor.is_placed
    if resets:
        group.reset()
    while not group.supervisor.is_placed:
        group.step(END)
    assert group.command.positions == pytest.approx(END, abs=1e-3)


@pytest.mark.parametrize("gains", GAINS)
def test_a_joint_that_sags_without_our_effort_is_not_walked_down(gains):
    rig = rig_with(*gains, on_fault="zero")
    rig.group.stop()
    assert np.abs(rig.run(5.0)["q"][-1] - START).max() < 4.0 / gains[0] + 0.005


@pytest.mark.parametrize("gains", GAINS)
def test_a_driver_that_says_that_it_is_not_running_but_obeys_holds_the_arm(gains):
    rig = rig_with(*gains, measures=False)
    rig.group.follow(*quintic(START, END, 1.5))
    rig.run(0.6).group.note_driver(running=False)
    rig.forget()
    assert np.ptp(rig.run(4.0)["q"], axis=0).max() < 0.2


@pytest.mark.parametrize("gains", GAINS)
def test_a_reading_that_has_jumped_is_not_followed_after_a_reset_or_a_silence(gains):
    rig = rig_with(*gains)
    for then in (rig.group.reset, lambda: rig.run(0.5, readings=[math.nan] * 2), rig.group.reset):
        rig.run(1.0, readings=lambda _: np.add(rig.read(), [0.7, 0.0]))
        then()
    assert np.abs(rig["q"] - START).max() < 0.01


@pytest.mark.parametrize("gains", GAINS)
@pytest.mark.parametrize("trajectories", [False, True])
@pytest.mark.parametrize("moment", [0.3, 0.75, 1.2])
def test_if_we_die_the_driver_stops_the_arm_and_holds_it(gains, trajectories, moment):
    """A last JointState leaves the joint where its spring balances its velocity and its effort."""
    rig = rig_with(*gains, trajectories=trajectories)
    rig.group.follow(*quintic(START, END, 1.5))
    rig.run(moment).forget()
    follower, last = TrajectoryFollower(rig.group.settings[0]), rig.group.command
    follower.take(rig.group.trajectory)
    for _ in range(400):
        follower.advance(rig.dt)
        rig.step(command=np.ravel(follower.commands).tolist() or last.flat)
    speed, braking = max(last.velocities), rig.group.settings[0].stop_acceleration
    way = speed**2 / (2.0 * braking) if trajectories else speed * gains[1] / gains[0]
    assert np.abs(rig["q"] - rig["q"][0]).max() < way + 0.03 * speed + 3.0 / gains[0]
    assert np.ptp(rig["q"][-100:], axis=0).max() < 0.001


@pytest.mark.parametrize("gains", GAINS)
def test_the_learned_effort_takes_the_work_off_the_pd(gains):
    rig, errors = rig_with(*gains), []
    for way in [(START, END), (END, START)] * 4:
        rig.forget()
        rig.finish(rig.group.follow(*quintic(*way, 1.5)))
        errors.append(np.abs(rig["q"] - rig["target"]).max())
    # The PD alone would give way to the weight, the friction and the drag by this much.
    assert max(errors[-2:]) < 0.1 * (4.0 + 0.5 + 1.1) / gains[0] + 2.0 * rig.joints.resolution


BENCH = {"inertia": (0.4, 0.6), "u_max": 20, "rate_max": 500, "rate": 200, "joints": ["a"]}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({}, "`stiffness` and `damping` must be given"),
        ({"stiffness": 50}, "`damping` must be given"),
        ({"stiffness": 5000, "damping": [0.0]}, "too little `damping`"),
        ({"stiffness": 50, "damping": 2, "interface": "effort"}, "go with interface='impedance'"),
        ({"stiffness": 50, "damping": 2, "command_type": "float64"}, "three numbers"),
        ({"stiffness": 50, "damping": 2, "direction": -1}, "positive effort"),
    ],
)
def test_the_tuner_names_what_is_wrong(options, cause):
    with pytest.raises(InputError, match=cause):
        tune(**BENCH, **{"interface": "impedance"} | options)


def test_a_trajectory_controller_is_given_the_gains_of_the_file():
    wiring = {"interface": "impedance", "driver": "gz_ros2_control"}
    assert "a: {p: 50.0, d: 2.0," in tune(**BENCH, **wiring, stiffness=50, damping=2).ros2_control
    chosen = tune(**BENCH, **wiring)
    assert f"a: {{p: {chosen.parameters['driver_stiffness']}," in chosen.ros2_control


def test_a_file_cannot_have_the_interface_without_the_gains():
    with pytest.raises(InputError, match="driver_stiffness"):
        JointGroup(two_joints() | {"interface": "impedance", "command_type": "joint_state"})
