"""`stop_on_contact`: a touch is noticed and undone, and free motion is left alone."""

import functools

import numpy as np
import pytest
from modelled import EFFORTS, URDF, effort_rig, impedance_rig, servo_rig, tuned
from support import assert_within_limits, needs_example_robots

from apc_ros import JointGroup, tune
from apc_ros.errors import InputError
from apc_ros.recordings.bag import Bag
from apc_ros.recordings.bag_traces import read_traces
from apc_ros.reports.signal_figure import plot_details
from apc_ros.simulation.sampled import ApcLaw, simulate
from apc_ros.simulation.scenario import load_scenario
from apc_ros.simulation.telemetry import recording
from benchmarks import contact
from benchmarks.contact import Table, copied, learn, touch

DOWN = contact.DIRECTIONS[0]
TOO_FAST = pytest.mark.xfail(
    strict=True, reason="57 N: one direction takes the servos' top speed, and they brake in 0.1 s"
)
INTERFACES = ["effort", "position", "impedance"]


@functools.cache
def _learned(interface):
    if interface == "effort":
        return learn(effort_rig(stop_on_contact=True), 4)
    if interface == "impedance":
        return learn(impedance_rig(stop_on_contact=True), 4)
    return learn(servo_rig(0.05, 25.0, rate=250, bits=17, stop_on_contact=True), 4)


def learned_rig(interface):
    return copied(_learned(interface))


@functools.cache
def _arm(name):
    return learn(contact.contact_rig(name, contact.ARMS[name]))


@pytest.mark.long
@needs_example_robots
@pytest.mark.parametrize(
    ("name", "speed", "most"),
    [
        ("panda", 0.1, 55),
        ("panda", 0.25, 120),
        ("so100", 0.1, 20),
        pytest.param("so100", 0.25, 55, marks=TOO_FAST),
    ],
)
def test_a_tool_that_meets_a_table_presses_lightly_and_lets_go(name, speed, most):
    peak, left, codes = contact.worst_touch(_arm(name), speed)
    assert codes == {"contact"}
    assert left < 2.0
    assert peak < most


@pytest.mark.long
@needs_example_robots
@pytest.mark.parametrize(("name", "interface", "elastic"), contact.UNSEEN[1:3])
def test_free_motion_from_cold_raises_no_alarm(name, interface, elastic):
    arm = contact.RoughArm(name, 50, elastic=elastic) if interface == "effort" else None
    rig = contact.contact_rig(name, interface, 50, arm=arm)
    assert 0.0 < contact.free_motion(rig, 50, 3) < 1.0
    assert not rig.group.fault


@pytest.mark.long
@needs_example_robots
@pytest.mark.xfail(strict=True, raises=AssertionError, reason="the model misses a hard start")
@pytest.mark.parametrize(
    ("interface", "seed"), [("position", 347), ("effort", 350), ("effort", 230)]
)
def test_a_hard_start_of_an_xarm7_raises_no_alarm(interface, seed):
    arm = contact.RoughArm("xarm7", seed, elastic=True) if interface == "effort" else None
    assert contact.free_motion(contact.contact_rig("xarm7", interface, seed, arm=arm), seed, 12) < 1


@pytest.mark.parametrize("interface", INTERFACES)
@pytest.mark.parametrize("speed", [0.02, 0.2])
def test_the_arm_goes_back_within_its_limits_and_works_after_a_reset(interface, speed):
    rig = learned_rig(interface)
    group, table = rig.group, Table(rig)
    goal = group.follow(*table.approach(DOWN, speed))
    rig.run(2.0)
    assert (group.fault_code, group.state, goal.status) == ("contact", "holding", "aborted")
    assert goal.reason == group.fault and group.fault.split()[0] in group.names[1:]
    assert max(table.forces[-300:]) == 0.0
    touched = round(np.flatnonzero(table.forces)[0] * 0.001 / rig.dt)
    before = rig["q"][touched - round(0.2 / rig.dt) : touched]
    assert np.abs(before - group.references).max(axis=1).min() < 1e-4
    commands = rig["u"] if interface != "position" else np.diff(rig["u"], axis=0) / rig.dt
    u_max, rate_max = np.array([(each.u_max, each.u_rate_max) for each in group.settings]).T
    assert_within_limits(commands, u_max, rate_max * rig.dt + 1e-9)

    group.reset()
    rig.run(0.3)
    goal = group.follow(*contact.quintic(np.array(group.references), rig.home, 1.0))
    assert rig.finish(goal).status == "succeeded" and not group.fault


@pytest.mark.parametrize("interface", INTERFACES)
def test_the_sensitivity_is_live(interface):
    peaks = []
    for sensitivity in (1.5, 0.5, 0.0):
        rig = learned_rig(interface)
        rig.group.set({"contact_sensitivity": sensitivity})
        peaks.append(touch(rig, DOWN, 0.1, 1.0)[0])
        assert (rig.group.fault_code == "contact") == bool(sensitivity)
    assert peaks[0] < peaks[1] < peaks[2]


@pytest.mark.parametrize("interface", INTERFACES)
def test_a_payload_is_measured_and_then_learned_while_the_sensitivity_is_zero(interface):
    rig = learned_rig(interface)
    arm = getattr(rig.plant, "arm", rig.plant)
    unloaded = np.array(arm.holding_efforts())
    rig.group.set({"contact_sensitivity": 0.0})
    for _ in range(10):
        arm.model.body_mass[-1] += 0.2
        rig.run(0.05)
    rig.run(0.5)
    weight = unloaded - arm.holding_efforts()
    # Friction may hide a part.
    assert rig.group.outside_efforts[1] == pytest.approx(weight[1], rel=0.4)

    unaware = copied(rig)
    unaware.group.set({"contact_sensitivity": 1.0})
    unaware.run(0.1)
    assert unaware.group.fault_code == "contact"

    first, *others = rig.moves(1, 4)
    rig.follow(first)
    rig.group.set({"contact_sensitivity": 1.0})
    for move in others:
        rig.follow(move)
    assert not rig.group.fault
    assert abs(rig.group.outside_efforts[1]) < 0.1 * abs(weight[1])


def test_it_is_off_unless_asked_for_and_needs_the_model():
    rig = effort_rig()
    assert rig.group.supervisor.modelling.model.contact is None
    assert np.isnan(rig.group.outside_efforts).all()
    assert tuned(EFFORTS, "--stop-on-contact")["stop_on_contact"]
    with pytest.raises(InputError, match="stop_on_contact.* needs the arm model"):
        tune(model=URDF, rate=500, rate_max=1000, no_arm_model=True, stop_on_contact=True)
    with pytest.raises(InputError, match="stop_on_contact needs arm_model"):
        JointGroup(tuned(EFFORTS) | {"arm_model": False, "stop_on_contact": True})


@pytest.mark.long
@needs_example_robots
def test_the_outside_efforts_reach_the_report(tmp_path):
    pytest.importorskip("rosbags", reason="rosbags is not installed")
    scenario = load_scenario("servo_arm", {"duration": 3.0, "stop_on_contact": True})
    law = ApcLaw(scenario)
    with recording(tmp_path / "bag", scenario, law) as watch:
        simulate(scenario, law, watch=watch)
    (trace,) = read_traces(Bag(tmp_path / "bag"))
    efforts = trace.signals["outside_effort"]
    assert np.isfinite(efforts[-1]).any() and not trace.faults
    np.testing.assert_array_equal(efforts[-1], law.group.outside_efforts)
    plot_details(tmp_path / "details.png", trace)
