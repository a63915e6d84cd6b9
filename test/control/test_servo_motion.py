"""Plans, learning and faults on simulated servos, with untouched tuning."""

import math

import numpy as np
import pytest
from servo_support import FAST, HOBBY, HOME, servos, tuned

from apc_ros import JointGroup

WAY = np.array([0.5, 0.4])
ARMS = {
    "velocity": ("velocity", FAST),
    "position": ("position", FAST),
    "hobby": ("position", HOBBY),
}
each_arm = pytest.mark.parametrize("name", ARMS)


class Arm:
    """`truth` changes the servos, and not what the tuner is told of them."""

    def __init__(self, name, values=None, **truth):
        self.interface, self.servo = ARMS[name]
        self.group = JointGroup(tuned(self.interface, **self.servo) | (values or {}))
        self.world = servos(self.interface, **self.servo | truth)
        self.run(0.4)

    def move(self, way=WAY, seconds=1.0):
        start, still = np.array(self.group.references), np.zeros((2, 2))
        return self.group.follow([0.0, seconds], [start, start + way], still, still)

    def run(self, seconds, read=lambda q: q, targets=lambda t: None):
        """Returns the true positions. `errors` and `commands` are of this stretch too."""
        world, rows, start = self.world, [], self.world.t
        for _ in range(round(seconds / self.servo["period"])):
            seen = [math.nan] * 2 if world.lost else read(world.measured)
            command = self.group.step(seen, targets(world.t - start), dt=world.dt)
            rows.append((world.outputs, self.group.targets, command))
            world.advance(command)
        positions, wanted, self.commands = np.moveaxis(rows, 1, 0)
        self.errors = np.abs(positions - wanted)
        return positions

    def passed_through(self):
        """How far a position command that is the plan itself would trail."""
        return 1.875 * WAY[0] * (self.servo["lag"] + self.servo["delay"])

    def block(self):
        """The first joint moves no further."""
        process = self.world.process
        advance, place = process.advance, process.positions[0]

        def blocked(*arguments):
            advance(*arguments)
            process.positions[0], process.velocities[0] = place, 0.0

        process.advance = blocked
        return lambda: setattr(process, "advance", advance)


@pytest.mark.parametrize(("name", "share"), [("velocity", 50), ("position", 50), ("hobby", 4)])
def test_a_plan_is_followed_far_closer_than_passed_through_and_ends_in_a_still_command(name, share):
    arm = Arm(name)
    goal = arm.move()
    arm.run(3.5 if name == "hobby" else 1.6)
    assert (goal.status, goal.delay, arm.group.fault) == ("succeeded", 0.0, "")
    assert arm.errors.max() < arm.passed_through() / share
    assert [drive.gain_scale for drive in arm.group.supervisor.drives] == [1.0, 1.0]
    arm.run(0.3)
    assert np.ptp(arm.commands, axis=0).max() < 1e-12


@each_arm
@pytest.mark.parametrize("factor", [0.5, 2.0])
def test_a_misstated_lag_is_learned(name, factor):
    lag = factor * ARMS[name][1]["lag"]
    arm = Arm(name, lag=lag)
    for sign in (1, -1, 1, -1)[: 4 if name == "hobby" else 2]:
        arm.move(sign * WAY)
        arm.run(1.2)
        assert arm.errors.max() < 0.6 * arm.passed_through()
    assert arm.group.supervisor.drives[0].learned["lag"] == pytest.approx(lag, rel=0.3)


def test_a_plan_that_brakes_as_hard_as_it_accelerates_is_no_fault():
    arm = Arm("velocity", lag=0.05)
    hardest = arm.group.settings[0].acceleration_max
    x = np.outer([0.0, 0.5, 1.0], [hardest * 0.16**2] * 2)
    velocities = np.outer([0.0, 0.16 * hardest, 0.0], [1.0, 1.0])
    goal = arm.group.follow([0.0, 0.16, 0.32], HOME + x, velocities)
    arm.run(1.5)
    assert (goal.status, arm.group.fault) == ("succeeded", "")


def test_a_slow_stream_does_not_use_up_the_acceleration():
    arm = Arm("position")
    errors = []

    def stream(t):
        errors.append(np.subtract(arm.world.outputs, arm.group.references))
        return HOME + 0.3 * (1.0 - np.cos(3.0 * math.floor(30.0 * t) / 30.0)) * np.ones(2)

    arm.run(2.0, targets=stream)
    assert np.abs(errors[100:]).max() < 0.006


@pytest.mark.parametrize("name", ["velocity", "position"])
def test_a_loop_with_far_more_delay_than_its_file_lowers_its_gain_and_settles(name):
    arm = Arm(name, delay=0.05)
    arm.move()
    arm.run(6.0)
    assert not arm.group.fault
    assert arm.group.error_bounds[0] > 1.5 * arm.group.settings[0].error_bound
    assert arm.errors[-250:].max() < 0.005


def test_a_servo_that_is_slower_than_its_file_says_arrives_late_and_without_a_fault():
    group = JointGroup(tuned("velocity", period=0.01, delay=0.01, lag=0.0, bits=12))
    position, count = np.array(HOME), math.tau / 2**12
    group.step(HOME)
    goal = group.follow([1.0], [HOME + 1.5 * WAY], [[0.0, 0.0]])
    for _ in range(600):
        position += 0.01 * np.clip(group.step(count * np.round(position / count)), -0.4, 0.4)
    assert (goal.status, group.fault) == ("succeeded", "")
    assert goal.delay > 0.5


@each_arm
def test_noise_loss_and_jitter_fault_nothing(name):
    noise = math.tau / 2 ** ARMS[name][1]["bits"] / 3.0
    arm = Arm(name, noise_std=noise, loss=0.05, jitter=0.2, dead_band=0.005, sag=0.02)
    for sign in (1, -1):
        goal = arm.move(sign * WAY)
        arm.run(2.0)
        assert (goal.status, arm.group.fault) == ("succeeded", "")


@each_arm
@pytest.mark.parametrize("on_fault", ["zero", "hold", "stop"])
def test_a_stop_brakes_and_then_stays_put(name, on_fault):
    arm = Arm(name, {"on_fault": on_fault})
    arm.move()
    there = arm.run(0.5)[-1]
    arm.group.stop()
    assert np.abs(arm.run(3.0 if name == "hobby" else 0.8) - there).max() < 0.2
    arm.run(0.3)
    assert np.ptp(arm.commands, axis=0).max() < 1e-12
    assert arm.commands[-1] == pytest.approx(
        [0.0, 0.0] if arm.interface == "velocity" else arm.world.outputs, abs=0.025
    )


@each_arm
@pytest.mark.parametrize("wild", [0.0, 1.6, 1e9])
def test_one_wild_sample_moves_nothing(name, wild):
    arm = Arm(name)
    arm.run(2.0 * (name == "hobby") + 0.1)
    before = arm.run(arm.servo["period"], lambda q: [wild, q[1]])
    assert np.abs(arm.run(0.4) - before).max() < 0.001
    assert not arm.group.fault


@each_arm
def test_a_lasting_jump_of_a_reading_is_a_fault_and_no_lunge(name):
    arm = Arm(name)
    positions = arm.run(1.0, lambda q: [q[0] + 1.0, q[1]])
    assert "jumped" in arm.group.fault
    assert np.ptp(positions, axis=0).max() < 0.01


@each_arm
def test_frozen_readings_are_a_fault_and_no_runaway(name):
    arm = Arm(name)
    arm.move(2.0 * WAY, 2.0)
    arm.run(0.9)
    frozen = arm.world.measured
    positions = arm.run(4.0 if arm.interface == "position" else 0.8, lambda _: frozen)
    assert "frozen" in arm.group.fault
    assert np.abs(positions - frozen).max() < (0.35 if name == "hobby" else 0.2)
    assert np.ptp(arm.run(0.3, lambda _: frozen), axis=0).max() < 1e-6


def test_a_reading_that_freezes_just_off_its_target_lets_no_velocity_run_on():
    arm = Arm("velocity")
    frozen = np.add(arm.world.measured, 0.001).tolist()
    assert np.abs(arm.run(2.0, lambda _: frozen) - frozen).max() < 0.08
    assert np.abs(arm.commands[-1]).max() < 1e-12


@each_arm
def test_a_blocked_joint_stops_pushing_and_the_other_keeps_the_path(name):
    arm = Arm(name)
    arm.move(2.0 * WAY, 2.0)
    there = arm.run(0.9)[-1]
    free = arm.block()
    positions = arm.run(4.0 if arm.interface == "position" else 0.8)
    assert "blocked" in arm.group.fault
    assert abs(positions[-1, 1] - there[1]) < (0.25 if name == "hobby" else 0.12)
    free()
    assert np.ptp(arm.run(0.5), axis=0).max() < 0.03


@pytest.mark.parametrize("name", ["position", "hobby"])
def test_a_position_waits_out_a_brief_block(name):
    arm = Arm(name)
    goal = arm.move()
    arm.run(0.4)
    free = arm.block()
    arm.run(0.7)
    free()
    positions = arm.run(3.0)
    assert (goal.status, arm.group.fault) == ("succeeded", "")
    assert (positions - HOME - WAY).max() < arm.group.settings[0].windup_max
    assert arm.group.supervisor.drives[0].learned["lag"] == pytest.approx(arm.servo["lag"], rel=0.3)


@each_arm
def test_an_outage_brakes_and_no_motion_resumes_before_a_reset(name):
    arm = Arm(name)
    arm.move()
    there = arm.run(0.5)[-1]
    stopped = arm.run(0.9, lambda _: [math.nan] * 2)[-1]
    assert "no usable measurement" in arm.group.fault
    assert np.abs(stopped - there).max() < 0.25
    assert np.abs(arm.run(0.5) - stopped).max() < 0.005
    assert arm.group.state == "holding"
    arm.group.reset()
    assert np.abs(arm.run(0.3) - stopped).max() < 0.005
    goal = arm.move(-WAY)
    arm.run(2.0)
    assert goal.status == "succeeded"


def test_a_velocity_of_the_wrong_sign_is_named_and_stopped():
    arm = Arm("velocity", {"control_direction": -1})
    positions = arm.run(1.5, targets=lambda _: HOME + WAY)
    assert "control_direction" in arm.group.fault
    assert np.abs(positions - HOME).max() < 0.55
    assert np.abs(arm.commands[-1]).max() == 0.0
