"""The state machine by itself, and the paths into it that no single event reaches."""

import itertools
import math
import random

import numpy as np
import pytest
from rig import INTERFACES, quintic, rig_on

from apc_ros import JointGroup
from apc_ros.safety import states
from apc_ros.safety.faults import Event, Fault, Signal
from apc_ros.safety.states import Mode, State, next_state
from apc_ros.simulation.trajectory_follower import TrajectoryFollower

NAN = math.nan


@pytest.mark.parametrize("stops", list(itertools.product([False, True], repeat=2)))
def test_any_order_of_events_keeps_the_machines_promises(stops):
    draw = random.Random(0)
    state = State(states.WAITING, (Mode.CONTROLLED,) * 2)
    for _ in range(20_000):
        kind = draw.choice([*Fault] if draw.random() < 0.2 else [*Signal])
        catches = [draw.random() < 0.5] * 2
        before, state = state, next_state(state, Event(kind, draw.randrange(2)), stops, catches)
        controlled = [mode is Mode.CONTROLLED for mode in state.modes]
        if isinstance(kind, Fault):
            assert state.fault == (before.fault or state.fault) is not None
        if state.fault:
            assert state.phase not in (states.WAITING, states.TRACKING)
        if state.phase not in (states.WAITING, states.TRACKING):
            assert all(stop or not each for stop, each in zip(stops, controlled, strict=True))
        if state.phase in (states.RELEASED, states.INACTIVE):
            assert not any(controlled)
        if kind is not Signal.RESET:
            assert state.fault or not before.fault
        if kind is not Signal.STARTED:
            assert state.modes.count(Mode.LOCKED_OUT) >= before.modes.count(Mode.LOCKED_OUT)


def moving(interface, **options):
    rig = rig_on(interface, **options)
    rig.group.follow(*quintic([0, 0], [1.2, 0.8], 1.6))
    return rig.run(0.7)


def without(rig, index):
    return lambda _: [NAN if i == index else q for i, q in enumerate(rig.joints.read())]


@pytest.mark.parametrize("repeats", [0, 1, 3])
@pytest.mark.parametrize("interface", INTERFACES)
def test_a_dead_encoder_is_named_and_a_reset_waits_for_it(interface, repeats):
    rig = moving(interface)
    stale = rig.joints.read()[1]
    rig.run((1 + repeats) * rig.dt, readings=lambda _: [rig.joints.read()[0], stale])
    rig.run(0.6, readings=without(rig, 1))
    assert (rig.group.fault_code, rig.group.state) == ("no_reading", "holding")
    rig.group.reset()
    assert rig.run(0.1, readings=without(rig, 1)).group.state == "holding"
    rig.run(1.0).group.reset()
    assert (rig.run(0.1).group.fault_code, rig.group.state) == ("", "tracking")


def test_a_nan_while_the_driver_is_not_running_does_not_cost_the_stop():
    rig = rig_on("effort")
    rig.group.note_driver(running=False)
    rig.run(0.1).run(rig.dt, readings=without(rig, 0)).group.note_driver(running=True)
    rig.run(0.1).group.follow(*quintic([0, 0], [1.2, 0.8], 1.6))
    rig.run(0.7).group.stop()
    assert rig.run(1.0).group.state == "holding"


def through_a_trajectory_controller(rig, stages):
    """What the joints are given, over `stages` of seconds, readings and what is then called."""
    follower = TrajectoryFollower(rig.group.settings[0])
    follower.take(rig.group.trajectory)
    given = [follower.commands[0]]
    for seconds, readings, then in stages:
        for _ in range(round(seconds / rig.dt)):
            rig.group.step(readings(0.0) if readings else rig.joints.read())
            follower.advance(rig.dt)
            if rig.group.trajectory:
                follower.take(rig.group.trajectory)
            given.append(follower.commands[0])
            rig.joints.advance(list(given[-1]), rig.dt)
        if then:
            then()
    return np.array(given)


@pytest.mark.parametrize("resets", [False, True])
@pytest.mark.parametrize("outage", [0.005, 0.03, 0.08, 0.5])
def test_a_velocity_goes_on_from_where_its_tail_has_taken_it(outage, resets):
    rig = moving("velocity", trajectories=True)
    then = rig.group.reset if resets else None
    stages = [(outage, lambda _: [NAN, NAN], then), (0.3, None, None)]
    given = through_a_trajectory_controller(rig, stages)
    most = rig.group.settings[0].u_rate_max * rig.dt
    assert np.abs(np.diff(given, axis=0)).max() <= 2.0 * most  # The tail's step, and the law's.
    assert outage < 0.5 or not given[round(outage / rig.dt)].any()


def test_no_effort_winds_up_while_no_trajectory_can_be_sent():
    rig = rig_on("effort", trajectories=True)
    stages = [(0.2, lambda _: [NAN, NAN], None), (0.05, without(rig, 1), None)]
    through_a_trajectory_controller(rig, stages)
    held = list(rig.group.supervisor.commands)
    for k in range(300):
        assert rig.group.step([1e-4 * k, NAN]) == pytest.approx(held)
        assert rig.group.trajectory is None


def test_a_withheld_command_comes_back_beside_a_limit_on_the_error():
    values = {"sample_period": 1, "u_min": 0, "u_max": 100, "u_rate_max": 100, "error_max": 500}
    group = JointGroup(values)
    readings = [20.0 + 0.5 * k + 0.01 * (k % 2) for k in range(30)]
    readings[15:18] = [200.0] * 3
    commands = [group.step([each], [80.0])[0] for each in readings]
    assert commands[17] < commands[14]
    assert (commands[-1], group.fault) == (100.0, "")
