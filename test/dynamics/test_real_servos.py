"""Arms on servos like the ones that real logs show, with untouched files."""

import math

import numpy as np
import pytest
from modelled import HOME, U_MAX, arm, errors, servo_flags, servo_rig
from support import needs_example_robots

from apc_ros.parameters.simulator import SimulatorSettings
from apc_ros.simulation.world import World
from benchmarks.model.rig import Rig, tuned
from benchmarks.servos import calibration, so101


@needs_example_robots
@pytest.mark.parametrize("figures", [so101.PLAIN, so101.FITTED], ids=["dry friction", "fitted"])
def test_an_so101_follows_its_plans(figures):
    rig, through = so101.rig(figures), so101.rig(figures)
    rig.run(2.0)
    most = 0.012 if figures is so101.PLAIN else 0.25 * max(errors(through, 7, early=0.0))
    assert max(errors(rig, 7)[4:]) < most
    assert not rig.group.fault


@pytest.mark.long
@needs_example_robots
@pytest.mark.parametrize("seed", [0, 5])
def test_a_calibrated_so101_makes_its_first_moves_within_20_mrad(seed, tmp_path, known_miss):
    _, first, first_three, _, _ = calibration.measure(None, seed, tmp_path / "arm.yaml")
    assert first < 20.0
    known_miss("23 mrad: the elbow sticks and slips, which is not modelled", applies=seed == 5)
    assert first_three < 20.0


@needs_example_robots
def test_a_cold_low_cost_arm_ends_a_long_plan_on_time():
    rig, start, parts = so101.rig(so101.PLAIN | {"friction": [0.052] * 5}), 0.0, []
    rig.run(2.0)
    for move in rig.moves(count=4):
        times, *rows = (each[1:] for each in move.waypoints())
        parts.append((start + times, *rows))
        start += move.seconds
    goal = rig.finish(rig.group.follow(*map(np.concatenate, zip(*parts, strict=True))))
    assert (goal.status, goal.delay) == ("succeeded", 0.0)


def so101_step(**flaws):
    """The readings, every 20 ms, after a step of 0.5 rad in the command of the pan joint."""
    servo = {"servo_stiffness": [9.0], "servo_damping": [1.5], "rotor_inertia": [0.03]}
    settings = SimulatorSettings(
        plant="robot",
        model=so101.MODEL,
        interface="position",
        reference="none",
        initial_state=so101.HOME,
        **servo | flaws,
    )
    world, readings = World(settings, 0.02, so101.JOINTS), []
    for _ in range(100):
        world.advance([0.5, *so101.HOME[1:]])
        readings.append(world.outputs)
    return np.array(readings)


@needs_example_robots
def test_the_simulated_servo_has_the_flaws_that_it_is_given():
    assert so101_step(servo_backlash=[0.005])[-1, 0] == pytest.approx(0.495, abs=0.001)
    speeds = np.diff(so101_step(servo_speed_max=[0.5])[:, 0]) / 0.02
    assert speeds.max() == pytest.approx(0.5, rel=0.05)
    assert so101_step(servo_acceleration_max=[1.0])[24, 0] < 0.5 * 0.5**2
    # 0.5 rad gives 4.5 N·m, which moves a joint that slides under 3 and not one that sticks at 6.
    assert so101_step(friction=[3.0])[-1, 0] > 0.1
    assert so101_step(friction=[3.0], servo_stiction=[1.0])[-1, 0] < 0.001
    assert np.abs(so101_step(servo_load_friction=[1.2])[-1, 1:3] - so101.HOME[1:3]).max() < 0.005


@pytest.mark.parametrize("measured", [False, True])
def test_a_measured_effort_shows_a_load_so_that_the_command_need_not_yield(measured):
    rig = servo_rig(stiffness=2.0)
    plant, advance = rig.plant, rig.plant.advance

    def measure(t, u, dt):
        advance(t, u, dt)
        rig.efforts = (2.0 * U_MAX * np.subtract(u, plant.outputs())).tolist()

    if measured:
        plant.advance = measure
    errors(rig, 4)
    rig.run(1.0)
    rig.forget()
    plant.arm.data.xfrc_applied[-1, 2] = -45.0
    rig.run(6.0)
    lifted = rig["u"][0, 1] - rig["u"][:, 1]
    assert ((np.maximum.accumulate(lifted) - lifted).max() < 0.01) == measured
    assert not rig.group.fault
    assert np.abs(rig["q"][-1] - rig["q"][0]).max() < 0.01


class PidDriver:
    """A PID of `hz` at each joint, whose damping acts on the error's rate."""

    def __init__(self, hz):
        self.arm, omega = arm(), math.tau * hz
        inertia, self._sum = self.arm.statics(np.array(HOME))
        self._gains = np.outer([omega**2, 1.6 * omega, 0.15 * omega**3], np.diag(inertia))
        self._last = np.array(HOME)

    def outputs(self):
        return self.arm.outputs()

    def advance(self, t, u, dt):
        (kp, kd, ki), speed, self._last = self._gains, (u - self._last) / dt, np.array(u)
        for _ in range(round(dt / 0.001)):
            q, v = np.reshape(self.arm.state, (2, -1))
            self._sum = self._sum + 0.001 * ki * (u - q)
            efforts = kp * (u - q) + kd * (speed - v) + self._sum
            self.arm.advance(t, np.clip(efforts, -U_MAX, U_MAX), 0.001)


@pytest.mark.parametrize("hz", [3.0, 8.0])
def test_a_driver_with_a_pid_of_its_own_is_never_worse_and_twice_as_good_once_learned(hz):
    values = tuned(servo_flags(250, 17))
    rig, through = (Rig(PidDriver(hz), values, bits=17, late=1, first=HOME) for _ in range(2))
    rig.run(0.5)
    ours, theirs = errors(rig), errors(through, early=0.0)
    assert not rig.group.fault
    assert max(ours) < max(theirs)
    assert max(ours[3:]) < 0.5 * max(theirs[3:])
