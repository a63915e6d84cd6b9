"""The driver halts, slows or jogs the arm without a word, and then obeys again."""

import numpy as np
import pytest
from drivers import disobey, obey, wayward
from rig import INTERFACES, off_line, quintic

from apc_ros import InputError

every_interface = pytest.mark.parametrize("interface", INTERFACES)
NOISE = 5e-5


def line(rig, way, seconds):
    start = np.array(rig.group.references)
    return rig.group.follow([0.0, seconds], [start, start + way]), start, start + way


@every_interface
@pytest.mark.parametrize(("speed", "seconds", "wait"), [(0.2, 4.0, 1.5), (1.0, 0.5, 0.4)])
def test_an_arm_that_was_jogged_stays_where_it_was_left(interface, speed, seconds, wait):
    rig = wayward(interface, NOISE)
    disobey(rig, seconds, (speed, -speed / 3))
    disobey(rig, wait)
    q, _ = obey(rig, 1.0)
    assert np.abs(q - q[0]).max() < 0.01
    rig.group.reset()
    assert np.abs(obey(rig, 0.5)[0] - q[0]).max() < 0.01


@pytest.mark.parametrize("on_fault", ["stop", "hold", "zero"])
@pytest.mark.parametrize("sag", [0.0, 0.02])
def test_a_position_command_follows_a_jog_after_a_fault_too(on_fault, sag):
    rig = wayward("position", sag=sag, on_fault=on_fault)
    line(rig, [0.5, 0.2], 2.0)
    disobey(rig.run(0.5), 2.5)
    assert "has not followed" in rig.group.fault
    disobey(rig, 2.0, (-0.3, 0.2))
    assert np.abs(rig["u"] - rig["q"]).max() < 0.12
    disobey(rig, 0.5)
    q, _ = obey(rig, 2.0)
    assert np.abs(q - q[0]).max() < 0.01 + sag


@every_interface
@pytest.mark.parametrize("moment", [0.0, 2.0, 5.9])
def test_after_a_halt_the_arm_stays_or_goes_on_gently_along_its_path(interface, moment):
    rig = wayward(interface)
    _, start, end = line(rig, [1.5, 0.6], 6.0)
    disobey(rig.run(moment), 1.0)
    q, speed = obey(rig, 1.5)
    assert speed < 0.75
    assert off_line(q, start, end) < 0.015


@every_interface
@pytest.mark.parametrize("top_speed", [0.1, 0.3])
def test_a_slow_driver_is_waited_for_and_does_not_pass_the_end(interface, top_speed):
    rig = wayward(interface)
    rig.joints.top_speed = top_speed
    goal, _, end = line(rig, [0.4, 0.2], 1.0)
    assert rig.finish(goal).status == "succeeded"
    assert rig.run(0.5)["q"][:, 0].max() < end[0] + (0.015 if interface == "effort" else 0.01)


def load_up(rig, load, seconds):
    """The servos' sag rises to `load` over `seconds`."""
    for share in np.linspace(0.0, 1.0, 1 + round(seconds / rig.dt))[1:]:
        rig.joints.plant.process._joints = [(0.03, 0.0, share * load)] * 2
        rig.step()


@pytest.mark.parametrize("load", [0.03, 0.055, 0.1, 0.2])
@pytest.mark.parametrize("seconds", [0.002, 0.2, 2.0])
@pytest.mark.long
def test_a_servo_that_sinks_under_a_new_load_does_not_creep_down(load, seconds):
    rig = wayward("position")
    load_up(rig, load, seconds)
    q = rig.run(4.0)["q"]
    assert np.abs(q[-1] - q[0]).max() < 0.002
    assert np.abs(q[-1] - q[-500]).max() < 0.002


@pytest.mark.parametrize("load", [0.03, 0.05])
@pytest.mark.parametrize("way", [0.5, -0.5])
def test_a_load_that_is_picked_up_in_mid_move_is_carried(load, way):
    rig = wayward("position")
    rig.finish(line(rig, [0.1, 0.1], 0.5)[0])
    goal = line(rig.run(0.5), [way, way], 2.0)[0]
    load_up(rig.run(0.5), load, 0.1)
    assert rig.finish(goal, 2.5).status == "succeeded"


@pytest.mark.parametrize("dead_band", [0.01, 0.03, 0.05])
def test_a_dead_band_that_nobody_mentioned_is_crossed(dead_band):
    rig = wayward("position")
    rig.joints.plant.process._joints = [(0.03, dead_band, 0.0)] * 2
    for way in ([0.3, 0.1], [-0.3, -0.2], [0.02, 0.03]):
        start = np.array(rig.group.references)
        goal = rig.finish(rig.group.follow(*quintic(start, start + way, 1.5)))
        assert goal.status == "succeeded", goal.reason


@every_interface
def test_the_drivers_own_signals_are_obeyed_with_no_fault(interface):
    rig = wayward(interface)
    rig.group.note_driver(speed=0.5)
    goal = line(rig, [1.0, 0.4], 2.0)[0]
    assert (rig.run(1.0) and goal.time) == pytest.approx(0.5, abs=0.05)
    rig.group.note_driver(running=False)
    disobey(rig, 1.0, (-0.4, 0.3))
    disobey(rig, 0.1)
    with pytest.raises(InputError, match="not running"):
        line(rig, [0.1, 0.1], 1.0)
    rig.group.note_driver(running=True)
    q, _ = obey(rig, 0.5)
    assert (goal.status, rig.group.fault) == ("aborted", "")
    assert np.abs(q - q[0]).max() < 0.01
    assert rig.finish(line(rig, [0.1, 0.1], 1.0)[0]).status == "succeeded"


@every_interface
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.long
def test_no_halt_slow_down_or_jog_ends_in_a_jump(interface, seed, known_miss):
    random = np.random.default_rng(seed)
    rig = wayward(interface, NOISE * (seed % 2))
    rig.finish(line(rig, [0.1, 0.1], 0.6)[0])
    shares, travels = [], []
    for _ in range(4):
        rig.group.reset()
        rig.run(0.1)
        if random.random() < 0.7:
            line(rig, random.uniform(-0.5, 0.5, 2), 2.0)
        rig.run(random.uniform(0.0, 1.5))
        kind = random.choice(["halt", "slow", "jog"])
        if kind == "slow":
            rig.joints.top_speed = random.uniform(0.02, 0.15)
            rig.run(random.uniform(0.3, 1.5)).joints.top_speed = np.inf
        else:
            if kind == "jog":
                disobey(
                    rig,
                    random.uniform(0.4, 1.5),
                    random.choice([-1, 1], 2) * random.uniform(0.1, 0.6, 2),
                )
            disobey(rig, random.uniform(0.3, 2.5))
        q, speed = obey(rig, 0.5)
        # A driver that was slowed has been moving, so more of our push is still in the command.
        bound = (0.75 + 0.25 * (interface == "effort")) * (1.5 if kind == "slow" else 1.0)
        shares.append(speed / bound)
        travels.append(np.abs(q - q[0]).max() / (0.02 if kind == "jog" else 0.2))
        assert np.abs(q - q[0]).max() < (0.1 if kind == "jog" else 0.2), kind
        rig.group.cancel()
        rig.run(0.3)
    cause = "a jog that ends as the joint is taken hold of leaves a push, which moves it 0.06 rad"
    known_miss(cause, applies=(interface, seed) == ("effort", 2))
    assert max(shares) < 1.0 and max(travels) < 1.0
