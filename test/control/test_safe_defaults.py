"""What a user gets who leaves every option out."""

import math

import numpy as np
import pytest
from rig import INTERFACES, Joints, Rig, Servos, quintic, rig_on, two_servos

from apc_ros import InputError, JointGroup

SHORT = {"joints": ["a", "b"], "sample_period": 0.001, "u_max": 20, "u_rate_max": 500}
LOST = [math.nan, math.nan]


@pytest.mark.parametrize("gap", [0.0, 0.15, 0.5])
def test_a_short_file_holds_the_arm_up_after_a_fault(gap):
    rig = Rig(Joints(dry=0.2), values=SHORT, settle=8.0)
    rig.run(gap, readings=LOST) if gap else rig.group.stop()
    assert rig.run(3.0).group.fault
    assert np.ptp(rig["q"], axis=0).max() < 0.1


@pytest.mark.parametrize(
    "changes", [{"joints": []}, {"u_min": 0}, {"joint_guards": False}, {"on_fault": "zero"}]
)
def test_what_is_no_joint_is_still_switched_off_by_a_fault(changes):
    assert JointGroup(SHORT | changes).settings[0].on_fault == "zero"


@pytest.mark.parametrize("limits", [{}, {"velocity_max": 3}, {"acceleration_max": 5}])
@pytest.mark.parametrize("step", [0.2, 2.0])
def test_a_short_file_takes_a_step_without_overshoot(limits, step):
    rig = Rig(Joints(gravity=0.0, viscous=0.5), values=SHORT | limits).run(5.0, [step, 0.0])
    assert rig["q"][:, 0].max() < step + 0.05
    assert rig["q"][-1, 0] == pytest.approx(step, abs=0.025)


def stream(rig, seconds, interval, position, *, plans=False):
    """Send `position(t)` to the first joint every `interval`, as a sender that hears nothing."""
    for _ in range(round(seconds / interval)):
        asked = [position(rig.t), 0.0]
        if plans:
            try:
                rig.group.follow([2.0 * interval], [asked])
            except InputError as error:
                rig.refusal = str(error)
        rig.step(None if plans else asked)
        rig.run(interval - rig.dt)


@pytest.mark.parametrize("interface", INTERFACES)
@pytest.mark.parametrize(("interval", "plans"), [(0.01, False), (1.0, False), (0.05, True)])
def test_a_reset_moves_no_joint_until_the_stream_pauses(interface, interval, plans):
    rig = rig_on(interface)
    stream(rig, 1.0, interval, lambda t: 0.1 * t, plans=plans)
    rig.group.stop()
    stream(rig, 2.0, interval, lambda t: 1.0, plans=plans)
    rig.group.reset()
    here = rig.joints.q[0]
    stream(rig, 3.0, interval, lambda t: 1.0, plans=plans)
    assert rig.joints.q[0] == pytest.approx(here, abs=0.01)
    assert not plans or "pauses or comes near" in rig.refusal
    rig.run(3.0)
    stream(rig, 3.0, interval, lambda t: 1.0, plans=plans)
    assert rig.joints.q[0] == pytest.approx(1.0, abs=0.01)


def test_a_stream_is_followed_again_once_it_comes_near_every_joint():
    rig = rig_on("position")
    rig.group.stop()
    rig.run(0.5, [0.5, 0.5]).group.reset()
    rig.run(2.0, lambda t: [0.5 * (1.5 - t), 0.5])  # The first joint alone is passed.
    assert np.abs(rig["q"]).max() < 0.005
    start = rig.t
    rig.run(2.0, lambda t: [0.3 * (t - start - 1.0)] * 2)
    assert rig.joints.q == pytest.approx([0.3, 0.3], abs=0.02)


def test_only_the_joint_whose_target_leaps_at_the_reset_follows_it():
    rig = rig_on("position")
    rig.group.stop()
    rig.run(0.5, [0.5, 0.5]).group.reset()
    assert rig.run(2.0, [0.5, 0.2]).joints.q == pytest.approx([0.0, 0.2], abs=0.005)


def test_a_heaters_setpoint_still_counts_after_a_reset():
    group = JointGroup({"sample_period": 1, "u_min": 0, "u_max": 100, "u_rate_max": 100})
    group.stop()
    assert [group.step([20.0], [50.0]) for _ in range(5)][-1] == [0.0]
    group.reset()
    assert [group.step([20.0], [50.0]) for _ in range(5)][-1][0] > 50.0


@pytest.mark.parametrize(
    ("own", "change", "is_refused"),
    [
        ({"a.velocity_max": 1, "b.velocity_max": 2}, {"velocity_max": 0.1}, True),
        ({"a.velocity_max": 0}, {"velocity_max": 0.1}, True),
        ({"a.u_max": 15}, {"u_max": 10}, True),
        ({"a.position_min": -2}, {"position_min": -1}, True),
        ({"a.k_u": 2, "b.k_u": 3}, {"k_u": 4}, True),
        ({"a.u_max": 5}, {"u_max": 10}, False),
        ({"a.u_max": 15}, {"u_max": 10, "a.u_max": 10}, False),
        ({"a.k_u": 2}, {"k_u": 4}, False),
    ],
)
def test_a_live_change_is_never_silently_overridden(own, change, is_refused):
    group = JointGroup(SHORT | own)
    name = next(iter(change))
    if is_refused:
        with pytest.raises(InputError, match=f"overridden by a.{name}"):
            group.set(change)
    else:
        group.set(change)
    assert (getattr(group.settings[1], name) == change[name]) != is_refused


@pytest.mark.parametrize("interface", INTERFACES)
@pytest.mark.parametrize("timeout", [0.0, 0.1])
@pytest.mark.parametrize("leap", [0.05, 0.4, 3.0])
@pytest.mark.parametrize("at", [0.3, 1.0, 1.6])
def test_a_clock_that_steps_on_does_not_make_the_arm_lunge(interface, timeout, leap, at):
    rig = rig_on(interface, timeout=timeout)
    goal = rig.group.follow(*quintic([0.0, 0.0], [0.8, -0.4], 2.0))
    rig.run(at).step(dt=rig.dt + leap)
    rig.run(2.5)
    assert np.abs(np.diff(rig["q"], axis=0)).max() / rig.dt < 1.15 * 0.75
    assert goal.status == "succeeded" or "clock" in goal.reason


@pytest.mark.parametrize("on_fault", ["stop", "zero"])
def test_after_a_silence_a_position_command_starts_from_where_the_joint_is(on_fault):
    rig = Rig(Servos("position"), values=two_servos("position"), on_fault=on_fault)
    rig.run(1.0, readings=LOST)
    commands = [rig.group.step([1.0, 0.0]) for _ in range(20)]
    moved = [each[0] for each in commands if each[0] != commands[0][0]] or [commands[0][0]]
    assert np.abs(np.subtract(moved, 1.0)).max() < 0.02


def test_more_joints_than_any_robot_has_are_refused():
    with pytest.raises(InputError, match="the limit is 1,000"):
        JointGroup(SHORT | {"joints": [f"j{i}" for i in range(100_000)]})
