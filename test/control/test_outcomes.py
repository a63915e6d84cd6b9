"""What becomes of the joints, for each plant, interface and event, at each size and moment.

A bound comes from physics or from a promise of the manual, and its event says which. A case that
misses its bound goes into known_misses.py with the cause. The case and the bound stay.
"""

import copy
import math
from fnmatch import fnmatchcase

import numpy as np
import pytest
from driven import INERTIA, STRENGTH, WEIGHT
from known_misses import KNOWN
from rig import Rig, Servos, tuned
from support import Mass
from trial import MOMENTS, NAMES, PLANTS, Trial

from apc_ros import JointGroup

TABLE = []
MOVING = [moment for moment, seconds in MOMENTS.items() if seconds]


def event(*sizes, moments=MOMENTS):
    """Enter an event in the table, at each of these sizes and moments."""

    def enter(happen):
        TABLE.extend((happen, size, moment) for size in sizes or [None] for moment in moments)
        return happen

    return enter


# Events that the loop rides out.


@event(moments=["first"])
def start(trial, _):
    """A position command starts at the reading, so its servo sags once more, and comes back."""
    trial.run(1.0)
    sag = WEIGHT / trial.build.stiffness if trial.build.interface == "position" else 0.0
    assert trial.error() < sag + trial.tolerance
    trial.assert_arrived()


@event(moments=["at_rest"])
def nothing(trial, _):
    """The plan never has to wait, as it would at an error of `lead_max`."""
    trial.move()
    trial.finish()
    trial.assert_arrived()
    assert trial.error() < trial.file.lead_max


def pushed(trial, share, seconds):
    trial.joints[0].push = share * STRENGTH
    trial.run(seconds)
    trial.joints[0].push = 0.0


@event(0.5, -1.0)
def knock(trial, share):
    """A share of the motor's strength for 20 ms gives at most 0.8 rad/s.

    Half of the motor stops that in 16 mrad, and as much again passes before it has answered.
    """
    pushed(trial, share, 0.02)
    trial.finish(0.8)
    trial.assert_arrived()
    assert trial.error() < 0.032 + trial.tolerance


@event(0.25, -0.25)
def shove(trial, share):
    """With the weight it takes under half of the motor, so it is no reason for a fault."""
    pushed(trial, share, 0.2)
    trial.finish(0.8)
    trial.assert_arrived()
    assert trial.error() < trial.file.error_max


@event(0.25, -0.25)
def steady_load(trial, share):
    """The same force stays, and is carried with no lasting error."""
    trial.joints[0].push = share * STRENGTH
    trial.finish(1.2)
    trial.assert_arrived()
    assert trial.error() < trial.file.error_max


@event(math.nan, 1e6, 0.0, moments=["at_rest", "at_speed"])
def bad_samples(trial, reading):
    """Three impossible readings are dropped, which is no fault and does not delay the plan."""
    trial.run(3 * trial.rig.dt, readings=trial.read(lambda _, b: [reading, b]))
    trial.finish(0.3)
    trial.assert_arrived()
    assert trial.error() < trial.file.lead_max


@event(0.04, moments=["at_rest", "speeding_up", "at_speed"])
def short_silence(trial, seconds):
    """It is shorter than `timeout`, so the move goes on."""
    trial.run(seconds, readings=[math.nan] * 2).step()
    trial.rig.forget()
    trial.finish(0.3)
    trial.assert_arrived()
    assert trial.error() < trial.file.lead_max


@event("u_max", "delta", "speed_scaling", moments=["speeding_up", "at_speed"])
def live_change(trial, name):
    """The move needs none of what is taken away, so it stays on its path."""
    changes = {"u_max": 0.8 * trial.file.u_max, "delta": 1.5 * trial.file.delta}
    trial.group.set({name: changes.get(name, 0.7)})
    trial.finish(0.3)
    trial.assert_arrived()
    assert trial.error() < trial.file.lead_max


# Requests to stop.


def assert_braked_on_the_path(trial):
    trial.run(0.7)
    assert (trial.travel() < trial.braking()).all()
    assert trial.off_path() < trial.file.lead_max
    trial.assert_at_rest()


@event()
def stop(trial, _):
    """A fault brakes along the path at `stop_acceleration`, and holds."""
    trial.group.stop()
    assert_braked_on_the_path(trial)
    trial.assert_faulted()
    assert trial.group.state == "holding"


@event(moments=MOVING)
def cancel(trial, _):
    """So does a cancel, with no fault."""
    trial.group.cancel()
    assert_braked_on_the_path(trial)
    assert (trial.goal.status, trial.group.fault, trial.group.moving) == ("canceled", "", False)


@event("no_fault", "braking", moments=MOVING)
def reset(trial, when):
    """Whether the joints go on or brake, they are not pulled back to where the reset found them.

    So they come back by no more than after a stop at the same moment.
    """
    stopped = trial.twin()
    stopped.group.stop()
    stopped.run(0.5)
    if when == "braking":
        trial.group.stop()
        trial.run(0.01)
    trial.group.reset()
    trial.run(0.5)
    assert not trial.group.fault
    assert trial.retreat() < stopped.retreat() + 0.5 * trial.tolerance
    assert trial.off_path() < trial.file.lead_max


# Something else holds or moves the joints.


@event(1.5, -1.5, moments=["at_rest", "at_speed"])
def overpowering_shove(trial, share):
    """It may be a fault, but the joint is caught.

    The bound is what the shove does in its 0.1 s to a joint that does not resist, and the distance
    in which half of the motor then stops it.
    """
    pushed(trial, share, 0.1)
    trial.finish(2.0)
    gained = abs(share) * STRENGTH * 0.1 / INERTIA
    assert trial.off_path() < 0.5 * gained * 0.1 + gained**2 * INERTIA / STRENGTH
    trial.assert_at_rest()


@event(moments=["at_rest", "at_speed"])
def block(trial, _):
    """The plan waits at `lead_max`, and a fault follows within `stall_timeout` of that.

    The joint then stops pushing, so it does not lunge once it is free.
    """
    trial.move()
    trial.force(0.0, None)
    trial.rig.finish(trial.goal, trial.file.stall_timeout + 1.0)
    trial.run(0.5)
    trial.assert_faulted()
    assert trial.travel()[1] < trial.braking()[1] + trial.file.lead_max
    trial.force(None, None)
    trial.run(0.5)
    assert trial.travel(0.5).max() < trial.file.lead_max


@event(0.2, 1.0, moments=MOVING)
def halt(trial, seconds):
    """The driver halts, and obeys again. The arm stays, or goes on along its path.

    It may catch up, but at no more than the 1.5 rad/s that docs/faults.md gives.
    """
    trial.force(0.0, 0.0)
    trial.run(seconds)
    trial.force(None, None)
    trial.finish()
    assert trial.top_speed(trial.rig.t) < 1.5
    assert trial.off_path() < trial.file.lead_max
    if trial.group.fault:
        trial.assert_at_rest()
    else:
        trial.assert_arrived()


@event(0.3, -0.6, moments=["at_rest", "slowing_down"])
def jog(trial, speed):
    """A jog by more than `lead_max` is a fault, and the arm stays where it was left."""
    trial.force(speed, -speed / 3)
    trial.run(1.0)
    trial.force(0.0, 0.0)
    trial.run(0.5)
    trial.force(None, None)
    trial.run(0.5)
    trial.assert_faulted()
    assert trial.travel(0.5).max() < trial.tolerance


# The readings fail.


def blind_travel(trial, unnoticed, seconds):
    """How far a joint may go that has no reading for `seconds`.

    A servo, or a driver's own PD, can still be braked. Under efforts it coasts, as it would under
    an effort that is within 5% of its weight.
    """
    if trial.build.interface != "effort":
        return trial.braking(unnoticed)
    coasting = [
        max(coast(joint, share, seconds) for share in (0.95, 1.05)) for joint in trial.before
    ]
    return trial.braking(unnoticed) + coasting


def coast(joint, share, seconds):
    free, command = copy.copy(joint), share * WEIGHT * math.cos(joint.q) / joint.build.gain
    free.advance(command, seconds)
    return abs(free.q - joint.q)


@event(0.1, -1.0)
def jump(trial, offset):
    """It is a fault after 40 ms. The joint is held where it is, and does not follow the jump."""
    trial.run(0.8, readings=trial.read(lambda a, b: [a + offset, b]))
    trial.assert_faulted()
    assert (trial.travel() < trial.braking(0.04)).all()
    trial.assert_at_rest()


@event(math.nan, 1e6, moments=["at_rest", "speeding_up", "at_speed"])
def one_reading_lost(trial, reading):
    """That joint alone is lost, and named. The other brakes, and holds against a push."""
    trial.joints[1].push = 1.0
    trial.run(1.0, readings=trial.read(lambda _, b: [reading, b]))
    trial.assert_faulted()
    assert trial.travel()[1] < trial.braking(0.1)[1]
    trial.assert_at_rest(1)
    assert trial.group.state != "blind"
    assert [name in trial.group.fault for name in NAMES] == [True, False]


@event("one", "all")
def frozen(trial, which):
    """It is a fault once the joint should have moved, which may take a lead of `error_max`."""
    trial.move()
    stale = trial.rig.joints.read()
    spoil = trial.read(lambda _, b: stale if which == "all" else [stale[0], b])
    trial.run(1.0, readings=spoil)
    assert (trial.travel() < blind_travel(trial, 0.05, 1.0) + trial.file.error_max).all()
    if trial.build.interface == "position":
        trial.run(trial.file.stall_timeout, readings=spoil)
    trial.assert_faulted()


@event(0.15, 0.5)
def silence(trial, seconds):
    """After `timeout` the loop is blind. When the readings return, it holds the joints there."""
    trial.run(seconds, readings=[math.nan] * 2)
    assert trial.group.state == "blind"
    trial.run(0.7)
    trial.assert_faulted()
    assert trial.group.state == "holding"
    assert (trial.travel() < blind_travel(trial, 0.1, seconds)).all()
    trial.assert_at_rest()


def case(*values, prefix=None):
    """A case, named by its values, and marked if it is known to fail."""
    parts = (getattr(each, "__name__", each) for each in (prefix, *values) if each is not None)
    name = "-".join(map(str, parts))
    marks = [
        pytest.mark.xfail(reason=cause, strict=True, raises=AssertionError)
        for cause, patterns in KNOWN.items()
        if any(fnmatchcase(name, pattern) for pattern in patterns)
    ]
    return pytest.param(*values, id=name, marks=marks)


@pytest.mark.parametrize(
    ("happen", "plant", "moment", "size"),
    [case(happen, plant, moment, size) for plant in PLANTS for happen, size, moment in TABLE],
)
def test_outcome(happen, plant, moment, size):
    trial = Trial(plant, moment)
    happen(trial, size)
    trial.assert_commands_within_limits()


@pytest.mark.parametrize(
    ("moment", "load"),
    [case(at, load, prefix="heavy") for at in (0.0, 0.2, 0.4, 0.7) for load in (40, -80, 120)],
)
def test_a_load_on_a_heavy_joint_with_a_slow_command_is_held_or_caught(moment, load):
    """10 kg·m² has no friction, and its command needs 0.33 s to reach 330 N·m.

    At the rate limit, the command stops the largest load's fall in 0.115 rad. A fault is allowed,
    at `error_max`, and as much again to catch the joint after it.
    """
    values = tuned("--inertia", 2, 12, "--u-max", 330, "--rate-max", 1000, "--rate", 1000)
    group, mass, command = JointGroup(values), Mass(inertia=10.0), 0.0
    for t in np.arange(0.0, moment + 4.0, 0.001):
        mass.push(command - load * (t >= moment), 0.001)
        (command,) = group.step([mass.position], [0.0])
        assert abs(mass.position) < 2.0 * values["error_max"]
    assert abs(mass.velocity) < 0.05


def slide(travel):
    """A servo with that travel in m, which it can cover in 0.6 s."""
    flags = ("--interface", "position", "--rate", 500, "--delay", 0.008, "--joints", "a", "b")
    servos = Servos("position")
    servos.read = lambda: list(servos.q)
    return Rig(servos, values=tuned(*flags, "--travel", travel, "--u-max", travel / 0.6))


@pytest.mark.parametrize("travel", [case(each, prefix="corner") for each in (0.06, 0.6, 6.0)])
def test_a_slide_of_any_length_reaches_the_corner_of_its_plan(travel):
    """It turns back at 5/6 of its travel. The plan may round that by 1% of the travel."""
    rig, corner = slide(travel), travel * 5 / 6
    goal = rig.group.follow([0.0, 0.6, 1.2], np.outer([0.0, corner, 0.0], [1.0, 0.0]))
    assert rig.finish(goal).status == "succeeded"
    assert rig["q"][:, 0].max() == pytest.approx(corner, abs=0.01 * travel)


@pytest.mark.parametrize("travel", [case(each, prefix="swing") for each in (0.06, 0.6, 6.0)])
def test_a_slide_of_any_length_does_not_swing_past_waypoints_with_a_wrong_velocity(travel):
    """The waypoints go from 1/3 to 2/3 of its travel. It may pass them by 10% of the travel."""
    rig, way = slide(travel), travel * np.array([1.0, 0.0])
    rig.finish(rig.group.follow([1.0], [way / 3]))
    rig.forget()
    positions, velocities = np.outer([1 / 3, 1 / 2, 2 / 3], way), np.outer([0.0, -1.5, 0.0], way)
    rig.finish(rig.group.follow([0.0, 2.0, 4.0], positions, velocities))
    assert np.abs(rig["q"][:, 0] / travel - 1 / 2).max() < 1 / 6 + 0.1
