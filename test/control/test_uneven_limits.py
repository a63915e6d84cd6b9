"""Every promise about the command's limits holds with `u_min`."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rig import INTERFACES, rig_on
from test_invariants import anything, parameters, steps

from apc_ros import JointGroup, Loop, Settings
from apc_ros.errors import InputError

shares = st.one_of(st.just(0.0), st.floats(-3.0, 0.99))
LIMITS = {"sample_period": 0.01, "u_max": 10.0, "u_rate_max": 50.0}


@settings(max_examples=300)
@given(
    parameters(),
    shares,
    st.lists(
        st.tuples(anything, steps, st.one_of(st.just(0.0), anything)), min_size=5, max_size=25
    ),
)
def test_a_loops_command_is_finite_and_within_both_limits(values, share, samples):
    p = Settings(**values | {"u_min": max(share * values["u_max"], -1e9)})
    loop = Loop(p)
    for error, dt, feedforward in samples:
        before, u = loop.u, loop.step(error, dt, feedforward)
        assert p.u_min <= u <= p.u_max
        assert abs(u - before) <= p.u_rate_max * dt
        assert 0.0 < loop.rho_u < math.inf


@settings(max_examples=150)
@given(
    parameters(),
    shares,
    st.sampled_from(["zero", "hold", "stop"]),
    st.lists(st.tuples(anything, anything, anything, st.integers(0, 9)), min_size=5, max_size=25),
)
def test_a_groups_command_is_too_through_faults_and_resets(values, share, on_fault, samples):
    low = max(share * values["u_max"], -1e9)
    changes = {"u_min": low, "on_fault": on_fault, "allow_unstable": True}
    group, before = JointGroup(values | changes), None
    for position, target, effort, event in samples:
        if event < 2:
            (group.stop, group.reset)[event]()
        started = group.supervisor.has_commanded
        (u,) = group.step([position], [target], efforts=[effort])
        assert low <= u <= values["u_max"]
        assert not started or abs(u - before) <= values["u_rate_max"] * values["sample_period"]
        before = u


@pytest.mark.parametrize(("u_min", "safe"), [(-2.0, 0.0), (0.0, 0.0), (3.0, 3.0)])
def test_the_safe_value_is_one_that_the_actuator_can_take(u_min, safe):
    group = JointGroup(LIMITS | {"u_min": u_min})
    assert [group.step([0.0], [5.0]) for _ in range(200)][-1] == [10.0]
    group.stop()
    assert [group.step([0.0]) for _ in range(25)][-1] == [safe]


def test_a_raised_u_min_is_reached_at_the_rate_limit():
    group = JointGroup(LIMITS)
    before = [group.step([0.0], [-5.0]) for _ in range(200)][-1]
    group.set({"u_min": 2.0})
    commands = np.ravel([before, *(group.step([0.0], [-5.0]) for _ in range(30))])
    assert np.diff(commands[:25]) == pytest.approx(0.5)
    assert commands[-1] == 2.0
    group.set({"u_min": "unset"})
    assert [group.step([0.0], [-5.0]) for _ in range(200)][-1] == [-10.0]


@pytest.mark.parametrize("interface", INTERFACES)
def test_a_joint_keeps_to_it_on_every_interface(interface):
    rig = rig_on(interface, u_min=-0.3).run(8.0, [-1.0, -1.0])
    sent = np.diff(rig["u"], axis=0) / rig.dt if interface == "position" else rig["u"]
    assert sent.min() >= -0.3 - 1e-9
    assert (rig.group.fault, rig["q"][-1]) == ("", pytest.approx([-1.0, -1.0], abs=0.01))


def test_limits_that_leave_no_room_are_refused():
    with pytest.raises(InputError, match=r"u_min \(10\) must be below u_max"):
        Settings(**LIMITS, u_min=10)
    with pytest.raises(InputError, match="u_min must be negative"):
        Settings(**LIMITS, u_min=0, interface="velocity")
