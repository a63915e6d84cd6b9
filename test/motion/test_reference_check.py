"""The interpolation is broken on purpose, and the check on the reference must stop the arm."""

import math

import numpy as np
import pytest
from rig import INTERFACES, Rig, quintic, rig_on
from senders import send

from apc_ros import InputError
from apc_ros.reference.path import Path
from apc_ros.reference.reference_check import ReferenceCheck


@pytest.fixture
def drift(monkeypatch):
    """Makes every path leave at `speed` from the call on."""

    def start(rig, speed):
        at, since = Path.at, rig.t
        monkeypatch.setattr(
            Path, "at", lambda path, t: [x + speed * (rig.t - since) for x in at(path, t)]
        )

    return start


@pytest.mark.parametrize("interface", INTERFACES)
@pytest.mark.parametrize("speed", [0.05, -0.3, 0.9])
def test_a_reference_that_leaves_its_plan_is_braked_with_a_fault(drift, interface, speed):
    rig = rig_on(interface)
    goal = rig.group.follow([0.0, 5.0], [[0.0, 0.0], [0.02, 0.02]])
    drift(rig.run(0.2), speed)
    rig.finish(goal)
    rig.run(0.5)
    assert (goal.status, rig.group.state) == ("aborted", "holding")
    assert "the reference of a has run away" in rig.group.fault
    assert np.abs(rig["q"]).max() < 0.15 + 0.25 * speed**2
    with pytest.raises(InputError, match="needs a reset"):
        send(rig, [1.0], [0.0])


@pytest.mark.parametrize("wobble", [0.0, 0.003])
def test_new_messages_do_not_excuse_a_runaway(wobble):
    limits = Rig().group.tracker.axes[0].shaper.limits
    check = ReferenceCheck(0.0, 0.0)
    for k in range(1000):
        check.allow(0.0, 0.0, 0.02, limits)
        position = 0.001 * k + wobble * (k % 2)
        if finding := check.step(position, 0.01, limits):
            break
    assert "has run away" in finding
    assert position < 0.1


def test_a_reference_cannot_creep_past_the_speed_limit():
    limits = Rig().group.tracker.axes[0].shaper.limits
    check = ReferenceCheck(0.0, 0.0)
    check.allow(0.0, 10.0, 0.0, limits)
    findings = [check.step((0.001 * k) ** 2, 0.001, limits) for k in range(520)]
    assert not any(findings[:500])
    assert "past velocity_max" in findings[-1]


def test_a_file_that_lets_go_on_a_fault_brakes_first(drift):
    rig = Rig(on_fault="zero")
    rig.group.follow(*quintic([0, 0], [0.1, 0.1], 5.0))
    drift(rig, 0.8)
    while not rig.group.fault:
        rig.step()
    assert abs(rig.joints.v[0]) < 0.25


def test_a_reset_clears_the_fault(drift, monkeypatch):
    rig = Rig()
    rig.group.follow(*quintic([0, 0], [0.1, 0.1], 5.0))
    drift(rig, math.e)
    assert rig.run(1.5).group.fault
    monkeypatch.undo()
    rig.group.reset()
    assert rig.run(0.2).finish(send(rig, [1.0], [0.0])).status == "succeeded"
