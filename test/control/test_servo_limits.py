"""No input may make a velocity or a position command break a limit."""

import math
import random

import numpy as np
import pytest
from servo_support import FAST, HOBBY, HOME, servos, tuned

from apc_ros import InputError, JointGroup

ROUNDING = 1e-12
WILD = (math.nan, math.inf, 0.0, 1e300, -1e8, 5.0, -1.9)


def varied(rng, interface):
    """A tuned file, with a few values wrong by up to a factor of 30."""
    values = tuned(interface, **rng.choice([FAST, HOBBY]))
    names = ["u_max", "u_rate_max", "delta", "k_r", "lag", "windup_max", "learning_rate"]
    for name in rng.sample(names, 3):
        values[name] *= 10.0 ** rng.uniform(-1.5, 1.3)
    for name in ("error_max", "lead_max", "velocity_max", "acceleration_max", "timeout"):
        values[name] *= rng.random() < 0.6
    values["plant_gain_min"] = values["plant_gain_max"] = float(rng.random() < 0.5)
    return values | {"on_fault": rng.choice(["zero", "hold", "stop"]), "position_max": 0.8}


@pytest.mark.parametrize("interface", ["velocity", "position"])
@pytest.mark.parametrize("seed", range(10))
def test_commands_keep_their_limits_whatever_comes(interface, seed):
    rng = random.Random(seed)
    group = JointGroup(varied(rng, interface) | {"allow_unstable": True})
    p, q = group.settings[0], np.array(HOME)
    before = np.array(group.step(HOME))
    assert before.tolist() == (HOME if interface == "position" else [0.0, 0.0])
    for _ in range(math.ceil(0.3 / p.sample_period)):  # Past the driver's start-up.
        group.step(HOME)
    for _ in range(300):
        dt = p.sample_period * rng.choice([1.0] * 8 + [rng.uniform(0.01, 4.0)])
        seen, targets, feedforward, fresh = q.copy(), None, None, False
        match rng.randrange(60):
            case 0 | 1:
                seen[rng.randrange(2)] = rng.choice(WILD)
            case 2 | 3:
                targets = [rng.choice([*WILD, rng.uniform(-3, 3)]) for _ in q]
            case 4:
                feedforward = [rng.choice(WILD) for _ in q]
            case 5:
                group.cancel() if rng.random() < 0.8 else group.stop()
            case 6 if not group.fault:
                group.follow([rng.uniform(0.01, 1.0)], [[rng.uniform(-2.0, 0.8) for _ in q]])
            case 7 if group.fault:
                group.reset()
                fresh = True
        command = np.array(group.step(seen, targets, dt=dt, feedforward=feedforward))
        change = np.abs(command - before)
        assert np.isfinite(command).all()
        if interface == "velocity":
            assert (np.abs(command) <= p.u_max).all()
            assert (change <= p.u_rate_max * p.sample_period + ROUNDING).all()
            q += command * dt
        else:
            assert ((p.position_min <= command) & (command <= p.position_max)).all()
            takes_over = fresh & (np.abs(command - seen) < np.abs(before - seen))
            assert ((change <= p.u_max * p.sample_period + ROUNDING) | takes_over).all()
            q += 0.3 * (command - q)
        before = command
        for _ in range(math.ceil(0.3 / p.sample_period) * fresh):
            before = np.array(group.step(q))


@pytest.mark.parametrize("seed", range(3))
def test_a_position_brakes_for_its_limits_within_the_acceleration(seed):
    rng = random.Random(seed)
    # Without shaping, nothing but the command's own limits stands in the way.
    shaping = ("velocity_max", "acceleration_max", "step_velocity_max", "step_acceleration_max")
    values = tuned("position", **HOBBY) | dict.fromkeys((*shaping, "error_max"), 0.0)
    group, world = JointGroup(values | {"position_max": 0.8}), servos("position", **HOBBY)
    commands = []
    for k in range(400):
        jumps = not k % 40 and k < 280
        targets = [rng.choice([-9.0, 9.0, rng.uniform(-1, 1)]) for _ in HOME] if jumps else None
        targets = [9.0, -9.0] if k == 280 else targets
        commands.append(group.step(world.measured, targets))
        world.advance(commands[-1])
    assert np.max(commands) == pytest.approx(0.8, abs=0.01)
    assert np.min(commands) >= -2.0 and np.max(commands) <= 0.8
    assert np.abs(np.diff(commands, 2, axis=0)).max() <= 16.0 * 0.02**2 + ROUNDING


@pytest.mark.parametrize("servo", [FAST, HOBBY])
def test_a_position_cannot_wind_away_from_a_blocked_joint_with_every_guard_off(servo):
    guards = ("lead_max", "error_max", "stall_timeout", "stall_effort")
    group = JointGroup(tuned("position", **servo) | dict.fromkeys(guards, 0.0))
    steps = round(6.0 / servo["period"])
    leads = np.abs(np.subtract([group.step(HOME, [-1.5, 1.5]) for _ in range(steps)], HOME))
    p = group.settings[0]
    response_time = p.lag + p.loop_delay + 1.5 * p.sample_period
    assert leads.max() < p.windup_max + 1.5 * p.step_velocity_max * response_time
    assert leads[-1] == pytest.approx([p.windup_max] * 2, rel=0.02)


@pytest.mark.parametrize("wait", [20, 100, 200])
def test_a_reset_ends_the_motion_of_a_command_that_is_on_its_way_to_a_moved_joint(wait):
    group, moved = JointGroup(tuned("position", **FAST)), np.add(HOME, 1.0)
    for seen in [HOME] * 200 + [[math.nan] * 2] * 300 + [moved] * wait:
        group.step(seen)
    group.reset()
    assert np.abs([group.step(moved) for _ in range(200)] - moved).max() < 0.001


def test_there_is_no_position_command_before_a_position():
    group = JointGroup(tuned("position", **FAST))
    with pytest.raises(InputError, match="none has been finite"):
        group.step([math.nan, 0.4])
    group.stop()
    assert group.step([0.7, 0.4]) == [0.7, 0.4]
    assert group.step([math.nan, math.nan]) == [0.7, 0.4]


def test_a_joint_outside_its_range_is_not_pulled_in_at_a_stroke_and_goes_no_further():
    group = JointGroup(tuned("position", **FAST))
    commands = [[2.1, 0.0]]
    for k in range(600):
        commands.append(group.step(commands[-1], [3.0, 0.0] if k > 50 else None))
    first = np.array(commands)[:, 0]
    assert first[:50].tolist() == [2.1] * 50
    assert first.max() == 2.1
    assert first[-1] == pytest.approx(2.0, abs=0.005)


def test_a_continuous_joints_command_does_not_wrap_with_its_reading():
    values = tuned("position", **FAST) | {"continuous": True}
    del values["position_min"], values["position_max"]
    group, commands = JointGroup(values), [[3.0, 0.0]]
    for k in range(900):
        if k == 800:
            group.reset()
        seen = [math.remainder(each, math.tau) for each in commands[-1]]
        commands.append(group.step(seen, [-2.9, 0.0]))
    assert commands[-1][0] == pytest.approx(math.tau - 2.9, abs=1e-3)
    assert np.abs(np.diff(commands, axis=0)).max() <= 2.0 * FAST["period"]
