"""The arm model over position servos with mass, sticking friction and a force limit."""

import math

import numpy as np
import pytest
from modelled import LOST, Move, OtherServos, check_commands, errors, other_rig, servo_rig
from support import needs_example_robots, run


@pytest.mark.parametrize(
    ("lag", "stiffness", "rate", "bits", "most"),
    [
        (0.06, 6.0, 50, 12, 0.008),
        (0.15, 6.0, 50, 12, 0.008),
        (0.1, 15.0, 125, 14, 0.002),
        (0.04, 25.0, 500, 17, 0.0005),
    ],
)
def test_servos_of_any_lag_are_learned_and_do_not_hunt(lag, stiffness, rate, bits, most):
    rig = servo_rig(lag, stiffness, rate=rate, bits=bits)
    assert max(errors(rig, 8)[5:]) < most
    rig.run(2.0)
    assert np.ptp(rig.run(2.0), axis=0).max() < 2 * np.pi / 2**bits
    assert float(rig.group.model_report[1]["lift lag"]) == pytest.approx(lag, rel=0.15)
    check_commands(rig)


@pytest.mark.parametrize(
    "changes",
    [
        {"gravity": [9.81, 0.0, 0.0]},
        {"lift.link_axis": [0.0, -1.0, 0.0]},
        {"elbow.link_mass": 0.0, "elbow.link_inertia": [0.0] * 6},
    ],
)
def test_a_wrong_model_is_still_better_than_none(changes):
    wrong, none = (max(errors(servo_rig(**each))[3:]) for each in (changes, {"arm_model": False}))
    assert wrong < none


@pytest.mark.parametrize("integral", [1.0, 3.0, 8.0])
def test_a_servo_with_an_integral_is_learned(integral):
    rig = other_rig(OtherServos(integral=integral))
    assert max(errors(rig)[3:]) < 0.008
    assert float(rig.group.model_report[1]["lift integral"]) == pytest.approx(integral, rel=0.3)


@pytest.mark.parametrize(("before", "after"), [(0.15, 0.05), (0.05, 0.12)])
def test_a_servo_that_changes_is_learned_again(before, after):
    rig = other_rig(OtherServos(before))
    errors(rig, 5)
    rig.plant.lag = after
    assert max(errors(rig, 7, seed=1)[4:]) < 0.008


def test_a_servo_that_cannot_keep_up_switches_the_model_off():
    rig = other_rig(OtherServos(speed=0.5))
    for move in rig.moves():
        rig.follow(move)
        rig.run(2.5)
    assert not rig.group.fault
    assert "lower velocity_max" in rig.group.model_report[0][0]


def test_whole_turns_between_reading_and_command_do_not_spoil_the_fit():
    endless = {"pan.continuous": True, "pan.position_min": -1e9, "pan.position_max": 1e9}
    rig = other_rig(OtherServos(), **endless)
    read = rig.read
    rig.read = lambda: [math.remainder(read()[0], math.tau), *read()[1:]]
    for _ in range(2):
        rig.follow(Move(rig.home, rig.home + [2.5, 0.3, -0.3], 3.0))
        rig.home = rig.home + [2.5, 0.3, -0.3]
    rig.group.reset()
    rig.run(0.5)
    assert max(errors(rig)) < 0.01
    assert rig.group.model_report[0] == []


def test_a_stream_is_followed_more_closely_than_with_no_model():
    model, none = (max(errors(servo_rig(arm_model=on), stream=True)[3:]) for on in (True, False))
    assert model < none


def test_a_blocked_servo_teaches_nothing():
    rig = servo_rig()
    errors(rig)
    before, move = rig.group.learned["lift.link_learned"], rig.moves()[0]
    rig.group.follow(*move.waypoints())
    rig.run(0.4)
    rig.plant.arm.model.dof_frictionloss[1] = 100.0
    rig.run(4.0)
    assert "lift" in rig.group.fault
    assert rig.group.learned["lift.link_learned"][0] == pytest.approx(before[0], rel=0.02)


@pytest.mark.parametrize("seed", range(4))
def test_commands_keep_their_limits_whatever_was_saved_and_whatever_happens(seed):
    random = np.random.default_rng(seed)
    saved = {"lift.link_learned": (random.normal(size=6) * 10.0 ** (seed - 2)).tolist()}
    rig = servo_rig(**saved)
    for move in rig.moves(seed, 6):
        rig.group.reset()
        rig.run(0.1)
        rig.group.follow(*move.waypoints())
        rig.run(random.uniform(0.1, 1.0))
        [rig.group.cancel, rig.group.stop, lambda: rig.run(0.06, LOST)][random.integers(3)]()
        rig.run(0.5)
    commands = np.array(rig.commands)
    assert np.isfinite(commands).all()
    assert np.abs(np.diff(commands, axis=0)).max() <= 3.0 * rig.dt + 1e-12


@needs_example_robots
def test_the_scenario_shows_the_error_shrinking():
    trace = run("servo_arm")
    error = np.abs(trace.signals["y"] - trace.signals["target"]).max(axis=1)
    assert error[-250:].max() < min(0.003, 0.2 * error[:150].max())
