"""An unstable start or change is refused, with a value that is stable."""

import json
import re

import numpy as np
import pytest
from support import JOINT, ROOT, Mass

from apc_ros import InputError, JointGroup, Loop, Settings
from apc_ros.checks.stability import is_unstable
from apc_ros.parameters import files

VALUES = {**JOINT, "joints": ["a", "b"], "plant_gain_min": 2.0, "plant_gain_max": 2.0}


def suggested(error):
    name, value = re.search(r"nearest stable (\S+) is (.+), which", str(error.value)).groups()
    return name, json.loads(value)


def grows(**changes):
    """Whether the real loop leaves its rest, on the mass that `VALUES` describe."""
    closed = {"rho_u0": 1e-9, "r0": 1e-9}
    loop, mass, errors = Loop(Settings(**JOINT | closed | changes)), Mass(1e-9), []
    for _ in range(2000):
        mass.push(loop.step(mass.position))
        errors.append(abs(mass.position))
    return max(errors[-300:]) > 1e-9


@pytest.mark.parametrize(
    ("name", "value"),
    [("r_inf", 0.05), ("rho_u_inf", 1e-4), ("rho_u_inf", 5.0), ("k_u", 500), ("lambdas", [900])],
)
def test_a_change_is_refused_with_the_value_at_which_the_real_loop_turns(name, value):
    group = JointGroup(VALUES)
    before = group.settings
    with pytest.raises(InputError, match="the loop of a unstable") as error:
        group.set({name: value, "u_max": 15})
    assert group.settings == before
    named, nearest = suggested(error)
    assert named == name
    group.set({name: nearest})
    step = 1.15 if np.all(np.greater(value, nearest)) else 1 / 1.15
    assert grows(**{name: np.multiply(nearest, step).tolist()})
    assert not grows(**{name: np.divide(nearest, step).tolist()})


def test_a_shared_value_is_suggested_that_suits_every_joint():
    group = JointGroup({**VALUES, "b.plant_gain_max": 4.0})
    with pytest.raises(InputError) as error:
        group.set({"rho_u_inf": 1e-4})
    group.set(dict([suggested(error)]))


def test_a_change_with_two_causes_names_both():
    with pytest.raises(InputError, match="(r_inf and k_u|k_u and r_inf) would make"):
        JointGroup(VALUES).set({"r_inf": 0.05, "k_u": 5000})


def test_a_start_is_refused_for_the_joint_that_is_unstable():
    values = {**VALUES, "b.loop_delay": 0.03}
    with pytest.raises(InputError, match="loop of b is unstable.*allow_unstable") as error:
        JointGroup(values)
    assert JointGroup(values | dict([suggested(error)])).settings[0].rho_u_inf == 0.02


def test_a_servo_is_refused_too():
    group = JointGroup(files.load(ROOT / "config/velocity_arm.yaml"))
    with pytest.raises(InputError, match="unstable with a lag") as error:
        group.set({"base.k_u": 100 * group.settings[0].k_u})
    group.set({"base.k_u": suggested(error)[1]})


def test_a_law_too_soft_for_a_plant_that_tips_over_is_unstable():
    p = Settings(**JOINT | {"trim_rate": 0, "plant_gain_min": 2, "plant_gain_max": 2})
    stiffness = 2 * p.k_u / p.error_bound
    found = [is_unstable(p.replace(plant_coefficients=[-k * stiffness, 0])) for k in (0.9, 1.1)]
    assert found == [False, True]


def test_what_is_allowed_is_logged_once(caplog):
    group = JointGroup({**VALUES, "allow_unstable": True})
    group.set({"a.rho_u_inf": 1e-4})
    assert "a: the loop is unstable" in caplog.text
    assert "b:" not in caplog.text
    caplog.clear()
    group.set({"u_max": 15})
    assert not caplog.text
