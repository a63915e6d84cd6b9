"""An effort joint that is knocked, shoved or leaned on stays in the loop, and comes to rest."""

import math

import numpy as np
import pytest
from rig import Joints, Rig, quintic, tuned
from trial import Trial

from apc_ros import JointGroup
from apc_ros.safety.states import Mode

pytest.importorskip("mujoco", reason="mujoco is not installed")

from benchmarks.shoves import CASES, COUNT, Blow, Case, least_travel, run

PENDULUM = """<robot name="pendulum"><link name="base"/>
<link name="arm"><inertial><origin xyz="0.4 0 0"/><mass value="4"/>
<inertia ixx="0.01" iyy="0.06" izz="0.06" ixy="0" ixz="0" iyz="0"/></inertial></link>
<joint name="a" type="revolute"><parent link="base"/><child link="arm"/><axis xyz="0 -1 0"/>
<limit lower="-3" upper="3" effort="60" velocity="2"/></joint></robot>"""


@pytest.mark.parametrize("case", CASES[::11], ids=str)
def test_a_blow_moves_a_joint_little_further_than_physics_demands(case):
    travel, rests, _ = run(case)
    assert rests
    assert travel < 3.5 * least_travel(case) + 0.03


def swing(sign, blow, *, late=2, is_heavy=False):
    """The positions of a joint with no friction that has never moved, and its group."""
    case = Case(2.0, is_heavy, 0.0, 0.1, blow)
    flags = "--u-max 100 --rate-max 1000 --rate 1000 --delay 0.002 --encoder-bits 17 --joints a"
    group = JointGroup(tuned("--inertia", 2 / math.sqrt(3), 2 * math.sqrt(3), flags))
    positions, speed, sent = [0.0], 0.0, [0.0] * late
    for k in range(-100, 2500):
        sent += group.step([COUNT * round(positions[-1] / COUNT)], efforts=[0.0])
        speed = case.next_speed(speed + blow.speed * (k == 0), sign * sent.pop(0), k * 0.001)
        positions.append(positions[-1] + 0.001 * speed)
    return np.array(positions), group


@pytest.mark.parametrize("blow", [Blow(share=0.05), Blow(speed=0.5)])
def test_a_wrong_sign_is_given_up(blow):
    positions, group = swing(-1.0, blow)
    assert group.fault_code == "wrong_sign"
    assert abs(group.step([positions[-1]])[0]) < 10.0


@pytest.mark.parametrize("blow", [Blow(share=1.5, lasts=0.1), Blow(share=1.2, lasts=0.3)])
def test_a_shove_that_is_stronger_than_the_motor_is_not_taken_for_a_wrong_sign(blow):
    positions, group = swing(1.0, blow)
    assert group.state == "holding"
    assert np.ptp(positions[-200:]) < 0.02


@pytest.mark.parametrize("is_heavy", [False, True])
def test_a_joint_with_far_more_delay_than_its_file_does_not_drift_off(is_heavy):
    """Increments that the rate limit cuts at every swing would let it go for radians."""
    assert np.abs(swing(1.0, Blow(1.2), late=14, is_heavy=is_heavy)[0]).max() < 0.5


@pytest.mark.parametrize("opens_after", [0.1, 0.2, 0.4, 2.0])
def test_the_first_plan_waits_for_the_brakes_to_open(opens_after):
    rig = Rig(Joints(dry=0.5))
    rig.joints.blocked |= {0, 1}
    goal = rig.group.follow(*quintic(rig.joints.q, np.add(rig.joints.q, [0.5, 0.3]), 0.8))
    rig.run(opens_after).joints.blocked.clear()
    assert rig.finish(goal).status == ("succeeded" if opens_after < 0.5 else "aborted")
    assert np.abs(np.diff(rig["q"], axis=0)).max() < 1.5 * rig.dt


@pytest.mark.parametrize("size", [-11.0, 9.0, 13.0])
@pytest.mark.parametrize("rise", [0.6, 1.0, 1.4])
def test_a_load_that_is_leaned_on_a_resting_joint_is_no_stall(size, rise):
    rig = leaned(lambda t: size * min(t / rise, 1.0) * (t < rise + 2.5), rise + 3.5)
    assert not rig.group.fault
    assert np.abs(rig["q"]).max() < 0.1


def leaned(load, seconds):
    rig = Rig(Joints(dry=0.5))
    for _ in range(round(seconds / rig.dt)):
        commands = rig.group.step(rig.joints.read(), efforts=rig.joints.efforts)
        rig.joints.advance([commands[0] + load(rig.t), commands[1]], rig.dt)
        rig.log["q"].append(list(rig.joints.q))
        rig.t += rig.dt
    return rig


@pytest.mark.parametrize("hertz", [12.0, 5.0, 4.0, 3.0])
def test_a_flexible_link_that_faults_stays_near_its_plan(hertz, known_miss, tmp_path):
    """The encoder is on the link, whose mode the loop cannot damp. The motor has friction."""
    (tmp_path / "arm.urdf").write_text(PENDULUM)
    flags = "--rate-max 1200 --rotor-inertia 0.3 --rate 500 --delay 0.003 --encoder-bits 17"
    group = JointGroup(tuned("--model", tmp_path / "arm.urdf", flags))
    omega, weight = math.tau * hertz, 4 * 9.81 * 0.4
    link, torque, sent = -weight / (0.7 * omega**2), weight, [weight]
    link_speed = motor = motor_speed = furthest = 0.0
    for k in range(2500):
        if k == 500:
            group.follow(*quintic([0.0], [0.5], 1.2))
        sent += group.step([COUNT * round(link / COUNT)], efforts=[torque])
        command = sent.pop(0)
        for _ in range(4):
            torque += 0.4 * (command - torque)
            spring = 0.7 * omega * (omega * (motor - link) + 0.06 * (motor_speed - link_speed))
            link_speed += 0.0005 * (spring - weight * math.cos(link)) / 0.7
            motor_speed += 0.0005 * (torque - spring - 1.5 * motor_speed) / 0.3
            motor_speed -= min(max(motor_speed, -0.0025), 0.0025)
            link, motor = link + 0.0005 * link_speed, motor + 0.0005 * motor_speed
        furthest = max(furthest, -link, link - 0.5)
    assert furthest < 1.5
    assert abs(link_speed) + abs(motor_speed) < 0.3, "the link is still being shaken"
    known_miss("the catch drifts in the four swings that show it the mode", applies=hertz == 3.0)
    assert furthest < 3.0 * group.settings[0].error_max


@pytest.mark.parametrize("seconds", [0.3, 0.6, 0.9])
@pytest.mark.parametrize("speed", [0.2, -0.6])
def test_a_driver_that_obeys_again_in_mid_jog_moves_the_joint_little(speed, seconds):
    trial = Trial("effort-stiff", "at_rest")
    trial.force(speed, 0.0)
    trial.run(seconds)
    trial.force(None, None)
    trial.run(1.0)
    assert trial.travel(1.0).max() < 0.1


def test_a_wrong_sign_is_given_up_after_another_joints_fault_too():
    rig = Rig(Joints(dry=1.0), control_direction=-1, settle=0.0)
    rig.run(0.1).group.follow(*quintic([0, 0], [0.5, 0.1], 1.0))
    assert np.abs(np.diff(rig.run(2.0)["q"], axis=0)).max() < 12.0 * rig.dt
    assert rig.group.supervisor.state.modes == (Mode.LOCKED_OUT,) * 2


@pytest.mark.parametrize("counts", [5, 12])
def test_a_reading_that_sticks_and_flickers_is_a_fault_before_the_motor_is_at_its_limit(counts):
    rig, random, step = Rig(Joints(dry=0.5)), np.random.default_rng(0), math.tau / 2**14
    rig.joints.blocked.add(0)
    rig.run(8.0, readings=lambda _: [step * (counts + random.integers(2)), rig.joints.read()[1]])
    assert rig.group.fault
    assert np.abs(rig["u"]).max() < 0.75 * rig.group.settings[0].u_max


@pytest.mark.parametrize("depth", [0.005, 0.008])
def test_a_plan_that_ends_just_inside_a_table_stops_pressing(depth):
    rig, random, step = Rig(Joints(dry=0.5)), np.random.default_rng(0), math.tau / 2**14
    rig.group.follow(*quintic([0, 0], [0.3, 0.0], 1.0))
    for _ in range(round(7.0 / rig.dt)):
        if rig.joints.q[0] > 0.3 - depth:
            rig.joints.blocked.add(0)
        rig.step(readings=[step * round(q / step + random.normal(0.0, 0.4)) for q in rig.joints.q])
    assert rig.group.fault_code in ("stalled", "frozen")
    assert abs(rig["u"][-1, 0] - 4.0) < 2.0  # The joint's weight is 4 N·m.
