"""Untouched tuned files under friction, a dead band, a weak side and saturation."""

import functools
import math
from dataclasses import dataclass, replace

import numpy as np
import pytest
from other_plants import run, save

import apc_ros

DT = 0.01  # s


@dataclass(frozen=True)
class Motor:
    """v̇ = gain·force − drag·v. The output is v at degree 1. Forces are shares of full power."""

    degree: int
    gain: float
    drag: float
    travel: float
    dead_band: float = 0.0
    reverse: float = 1.0
    u_min: float = -1.0
    friction: float = 0.0
    slope: float = 0.0

    def advanced(self, x, v, u):
        force = math.copysign(max(abs(u) - self.dead_band, 0.0), u)
        force = force * (self.reverse if force < 0.0 else 1.0) - self.slope
        free = v + DT * (self.gain * force - self.drag * v)
        new = math.copysign(max(abs(free) - DT * self.gain * self.friction, 0.0), free)
        return (new if self.degree == 1 else x + 0.5 * DT * (v + new)), new


WHEEL, FLYWHEEL = Motor(1, 50.0, 5.0, 10.0), Motor(1, 50.0, 0.2, 10.0)
SLIDE, PUCK = Motor(2, 50.0, 5.0, 4.0), Motor(2, 10.0, 0.2, 2.0)
LIMITS = {"u_max": 1, "rate_max": 20}


@functools.cache
def _tuned(degree, gains, travel, u_min, noise):
    plant = {"relative_degree": degree, "gain": gains, "travel": travel, "noise": noise}
    return apc_ros.tune(**plant, **LIMITS, u_min=u_min, rate=1 / DT).parameters


def from_gains(motor, noise):
    gains = (0.7 * motor.reverse * motor.gain, 1.3 * motor.gain)
    return _tuned(motor.degree, gains, motor.travel, motor.u_min, noise)


def from_steps(motor, noise, folder):
    commands = np.repeat([0, 0.5, 0.9, -0.6, 0, -0.9, 0.4, 0.7], 60).clip(motor.u_min)
    state, outputs = (0.0, 0.0), []
    for u in [0.0, *commands[:-1]]:
        outputs.append(state[0])
        state = motor.advanced(*state, u)
    outputs += np.random.default_rng(1).normal(0.0, noise, len(outputs))
    rows = np.column_stack([DT * np.arange(len(outputs)), outputs, commands])
    file = save(folder / "steps.csv", rows)
    return apc_ros.tune(recording=file, relative_degree=1, **LIMITS, u_min=motor.u_min).parameters


def follow(values, motor, legs, noise):
    """The outputs and commands of each leg, which is a target and its seconds."""
    group, random = apc_ros.JointGroup(values), np.random.default_rng(0)
    state, u, results = (0.0, 0.0), 0.0, []
    for target, seconds in legs:
        rows = []
        for added in random.normal(0.0, noise, round(seconds / DT)).tolist():
            (command,) = group.step([state[0] + added], [target])
            state, u = motor.advanced(*state, u), command
            rows.append((state[0], u))
        results.append(np.transpose(rows))
    assert not group.fault
    return results


def overshoot(values, motor, size, noise):
    targets = [0.0, size, 0.0, -0.4 * size if motor.degree == 1 else -size, 0.0]
    legs = follow(values, motor, zip(targets, [0.3, *[1.5 * motor.degree] * 4], strict=True), noise)
    steps = zip(legs[1:], targets[1:], np.diff(targets), strict=True)
    return max(((y - target) / step).max() for (y, _), target, step in steps)


@pytest.mark.parametrize("noise", [0.001, 0.05])
@pytest.mark.parametrize(
    "flaws",
    [
        {"friction": 0.1},
        {"friction": 0.3},
        {"dead_band": 0.3, "friction": 0.05},
        {"friction": 0.1, "slope": 0.05},
    ],
    ids=str,
)
def test_a_stopped_wheel_stands_still_without_power(flaws, noise, tmp_path):
    wheel = replace(WHEEL, **flaws)
    for values in (from_gains(wheel, noise), from_steps(wheel, noise, tmp_path)):
        for speed in (0.5, -4.0):
            y, u = follow(values, wheel, [(speed, 2.0), (0.0, 7.0)], noise)[1]
            assert not y[-100:].any()
            assert np.abs(u[-100:]).mean() < 0.03


@pytest.mark.parametrize("friction", [0.0, 0.1])
def test_a_stopped_wheel_keeps_the_power_that_a_slope_needs(friction):
    wheel = replace(WHEEL, friction=friction, slope=0.25)
    y, _ = follow(from_gains(wheel, 0.001), wheel, [(2.0, 2.0), (0.0, 10.0)], 0.001)[1]
    assert np.abs(y[150:]).max() < 0.01 * wheel.travel
    assert np.abs(y[-300:]).max() < 0.005


FLAWS = [{"dead_band": 0.15}, {"reverse": 0.4}, {"u_min": -0.3}, {"dead_band": 0.1, "reverse": 0.5}]


@pytest.mark.parametrize("flaws", FLAWS, ids=str)
@pytest.mark.parametrize(
    "motor", [WHEEL, FLYWHEEL, SLIDE, PUCK], ids=["wheel", "flywheel", "slide", "puck"]
)
def test_a_step_overshoots_by_under_15_percent(motor, flaws):
    motor, noise = replace(motor, **flaws), 2e-4 * motor.travel
    for share in (0.2, 0.5):
        assert overshoot(from_gains(motor, noise), motor, share * motor.travel, noise) < 0.15


@pytest.mark.parametrize("flaws", FLAWS, ids=str)
def test_so_does_a_recorded_wheel(flaws, tmp_path):
    wheel = replace(WHEEL, **flaws)
    values = from_steps(wheel, 0.002, tmp_path)
    assert max(overshoot(values, wheel, size, 0.002) for size in (0.5, 5.0)) < 0.15


@pytest.mark.xfail(strict=True, reason="the trim has to cross the dead band, which nothing inverts")
@pytest.mark.parametrize(
    ("motor", "share"),
    [(replace(PUCK, dead_band=0.2), 0.05), (replace(SLIDE, dead_band=0.3), 0.2)],
    ids=["puck", "slide"],
)
def test_so_does_a_small_step_of_a_position_behind_a_wide_dead_band(motor, share):
    noise = 2e-4 * motor.travel
    assert overshoot(from_gains(motor, noise), motor, share * motor.travel, noise) < 0.15


@pytest.mark.parametrize("motor", [SLIDE, PUCK], ids=["slide", "puck"])
def test_a_step_soon_after_the_start_is_not_taken_for_a_stream(motor):
    """The first target differs from the first reading by its noise, which is a change too."""
    size, noise = 0.2 * motor.travel, 2e-4 * motor.travel
    y, _ = follow(from_gains(motor, noise), motor, [(0.0, 0.2), (size, 3.0)], noise)[1]
    assert y.max() < 1.1 * size


def test_nor_does_a_nudge_make_the_next_step_one():
    puck = replace(PUCK, u_min=-0.3)
    y, _ = follow(from_gains(puck, 4e-4), puck, [(0.0, 0.5), (1e-4, 0.2), (0.4, 3.0)], 4e-4)[2]
    assert y.max() < 1.15 * 0.4


def mass_on_car(t, x, u):
    """The output comes first, then the mass's place on its ramp of 45°, and then their rates."""
    slant, spring = math.sqrt(0.5), -2.0 * x[1] - x[3]
    car, mass = (u - slant * spring) / 4.5, (5.0 * spring - slant * u) / 4.5
    return x[2], x[3], car + slant * mass, mass


@pytest.mark.parametrize("u_max", [8.0, 10.0, 20.0, 40.0])
def test_a_mass_on_a_car_recovers_from_saturation_as_under_the_papers_closing_rate(u_max):
    plant = {"relative_degree": 2, "gain": (0.08, 0.15), "travel": 2}
    values = apc_ros.tune(**plant, u_max=10, rate_max=100, rate=200).parameters | {"u_max": u_max}

    def settling_time(**changes):
        errors, _ = run(values | changes, mass_on_car, [0.0] * 4, math.cos, 15.0)
        return np.flatnonzero(np.abs(errors) > 0.05)[-1] / 200

    assert settling_time() < min(1.1 * settling_time(l_u1=2.0), 12.0)
