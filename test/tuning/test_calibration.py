"""Calibration through `JointGroup`: what it measures, what it saves, and where the joints go."""

import numpy as np
import pytest
from rig import Joints, Rig, quintic, tuned
from support import needs

from apc_ros import InputError, JointGroup, retune
from apc_ros.parameters import files
from apc_ros.plants.servo import ServoProcess
from benchmarks.rig import Driver

HOME = [0.3, -0.2]


def servo_rig(interface="position", *, lag=0.08, late=2, band=0.004, values=None, **changes):
    """The file assumes another lag and delay than the servos have."""
    servos = ServoProcess(interface, HOME, lag=[lag] * 2, dead_band=[band] * 2, sag=[0.0] * 2)
    first = HOME if interface == "position" else [0.0, 0.0]
    flags = f"--interface {interface} --rate 50 --encoder-bits 14 --u-max 2 --joints a b"
    driver = Driver(servos, bits=14, late=late, first=first)
    return Rig(driver, values=values or tuned(flags), **changes)


def tour(rig, reach=None):
    goal = rig.finish(rig.group.calibrate(reach), 90.0)
    assert (np.abs(rig["q"] - rig["q"][0]) <= (0.3 if reach is None else reach)).all()
    return goal


def saved(rig, folder):
    """The result, and the values that the next start reads."""
    path, result = folder / "arm.yaml", retune(rig.group)
    path.write_text(files.dump(rig.group.values))
    result.save(path)
    return result, files.load(path)


def first_move_error(rig):
    start = np.array(rig.group.references)
    rig.forget()
    rig.finish(rig.group.follow(*quintic(start, start + 0.4, 1.0)))
    return np.abs(rig["q"] - rig["target"]).max()


@pytest.mark.parametrize(("interface", "band"), [("position", 0.004), ("velocity", 0.02)])
def test_servos_are_measured_and_their_next_first_move_is_better(tmp_path, interface, band):
    rig = servo_rig(interface, band=band)
    assert tour(rig).status == "succeeded"
    assert rig["q"][-1] == pytest.approx(HOME, abs=0.01)
    result, values = saved(rig, tmp_path)
    for joint in result.joints.values():
        assert (joint.delay, joint.lag, joint.dead_band) == pytest.approx((0.04, 0.08, band), 0.15)
    cold, warm = (first_move_error(servo_rig(interface, band=band, values=v)) for v in ({}, values))
    assert warm < 0.7 * cold
    kept = ("u_max", "u_rate_max", "velocity_max", "error_max", "lead_max", "stall_timeout")
    assert all(values[name] == rig.group.values[name] for name in kept)


@pytest.mark.parametrize("assumed", [(0.4, 0.6), (0.15, 0.2), (1.2, 2.0)])
def test_efforts_show_inertia_and_friction_and_the_files_range_comes_to_hold_them(
    tmp_path, assumed
):
    flags = "--u-max 20 --rate-max 500 --rate 200 --joints a"
    rig = Rig(Joints([0.0], dry=0.8), values=tuned("--inertia", *assumed, flags))
    assert tour(rig).status == "succeeded"
    rig.check_commands()
    result, values = saved(rig, tmp_path)
    joint, (new,) = result.joints["a"], JointGroup(values).settings
    assert (joint.inertia, joint.friction, joint.viscous) == pytest.approx((0.5, 0.8, 1.0), 0.1)
    assert new.plant_gain_min < 2.0 < new.plant_gain_max
    assert new.delta < 1.05 * rig.group.settings[0].delta
    assert ("was tuned for an inertia" in str(result)) == (assumed != (0.4, 0.6))


@needs("mujoco")
@needs("pinocchio")
def test_an_arm_of_soft_servos_starts_as_well_as_it_ends(tmp_path, undrawn):
    from modelled import U_MAX, errors
    from modelled import servo_rig as arm_rig

    rig = arm_rig(lag=0.12, stiffness=4.0)
    assert tour(rig).status == "succeeded"
    result, values = saved(rig, tmp_path)
    lift = result.joints["lift"]
    assert (lift.delay, lift.lag, lift.stiffness) == pytest.approx((0.02, 0.12, 4 * U_MAX[1]), 0.2)
    assert np.isnan(result.joints["pan"].stiffness)  # It bears no weight.
    cold, warm = (max(errors(arm_rig(0.12, 4.0, values=v), 3)) for v in (None, values))
    assert warm < 0.2 * cold
    result.draw(tmp_path / "fit.png")


def test_a_joint_at_its_limit_moves_inward_and_one_with_no_reach_stays():
    rig = servo_rig(**{"a.position_max": HOME[0] + 0.001, "velocity_max": 0.4})
    assert tour(rig, [0.1, 0.0]).status == "succeeded"
    assert max(rig["q"][:, 0].max(), rig["u"][:, 0].max()) <= HOME[0] + 0.001
    assert np.ptp(rig["q"][:, 0]) > 0.05
    assert np.abs(rig.rates()[0]).max() < 0.21
    assert list(retune(rig.group).joints) == ["a"]


def test_a_joint_that_swings_ends_the_tour_inside_its_reach_and_its_delay_is_named():
    rig = servo_rig(late=9)
    assert tour(rig).status == "aborted"
    with pytest.raises(InputError, match=r"--delay 0\.1[789]"):
        retune(rig.group)


def test_a_tour_that_is_slowed_on_the_way_has_stopped_within_90_seconds():
    rig = servo_rig()
    goal = rig.group.calibrate()
    rig.group.note_driver(speed=0.3)
    assert "over 90 s" in rig.finish(goal, 90.0).reason


@pytest.mark.parametrize("event", ["cancel", "stop", "block", "target"])
def test_a_tour_that_is_cut_short_comes_to_rest_and_gives_no_result(event):
    rig = Rig()
    goal = rig.group.calibrate()
    rig.run(1.4)
    if event == "block":
        rig.joints.blocked.add(0)
    elif event == "target":
        rig.step([0.0, 0.0])
    else:
        getattr(rig.group, event)()
    assert rig.finish(goal, 10.0).status != "succeeded"
    assert bool(rig.group.fault) == (event in ("stop", "block"))
    assert np.abs(rig["q"]).max() < 0.3
    rig.check_commands()
    with pytest.raises(InputError, match="has not succeeded"):
        retune(rig.group)


@pytest.mark.parametrize(
    ("changes", "reach", "cause"),
    [
        ({}, 0.0, "no joint has room"),
        ({}, -0.1, "not negative"),
        ({}, np.nan, "must be finite"),
        ({}, "far", "must be a number"),
        ({}, [0.1] * 3, "3 values"),
        ({"speed_scaling": 0.3}, None, "speed_scaling"),
        ({"learning_rate": 0.0}, None, "learning_rate"),
        ({"a.position_max": 0.25}, None, "a is at 0.300, past its position limit"),
    ],
)
def test_a_tour_that_cannot_be_made_is_refused_before_anything_moves(changes, reach, cause):
    rig = servo_rig(**changes)
    with pytest.raises(InputError, match=cause):
        rig.group.calibrate(reach)
    assert not np.ptp(rig.run(1.5)["q"], axis=0).any()
    with pytest.raises(InputError, match="call calibrate first"):
        retune(rig.group)


def test_a_tour_starts_only_from_rest_and_without_a_fault():
    rig = servo_rig()
    rig.step([1.0, 1.0])
    rig.run(0.2)
    with pytest.raises(InputError, match="until the joints rest"):
        rig.group.calibrate()
    rig.group.stop()
    with pytest.raises(InputError, match="reset the fault"):
        rig.group.calibrate()
