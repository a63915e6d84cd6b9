"""Untouched files from `apc tune --relative-degree`, on plants that are no joints."""

import math

import numpy as np
import pytest
from other_plants import (
    NONLINEAR,
    Heater,
    chain,
    heater_recording,
    linear,
    record,
    run,
    save,
    thruster,
)
from rig import tuned
from support import assert_within_limits

from apc_ros import JointGroup, Settings
from apc_ros.checks.findings import check_values
from apc_ros.parameters import files
from apc_ros.plants.flexible_joint import FlexibleJoint
from apc_ros.plants.wingrock import WingRock

HEATER_LIMITS = ("--u-min", 0, "--u-max", 100, "--rate-max", 100)


def tune(degree, gains, u_max, rate_max, rate, *flags):
    limits = ("--u-max", u_max, "--rate-max", rate_max, "--rate", rate)
    return tuned("--relative-degree", degree, "--gain", *gains, *limits, *flags)


@pytest.mark.parametrize(("degree", "plant"), NONLINEAR)
def test_a_nonlinear_plant_follows_a_slow_sine_and_settles_after_a_step(degree, plant):
    values = tune(degree, (1, 2.5), 10, 500, 500, "--noise", 1e-7, "--travel", 2)
    start = [0.0] * degree
    errors, commands = run(values, plant, start, lambda t: math.sin(0.3 * t), 30.0, noise=1e-7)
    assert np.abs(errors[-10_000:]).max() < 0.01 * 2.0
    assert_within_limits(commands, 10.0, 500.0 * 0.002)
    errors, _ = run(values, plant, start, lambda t: float(t > 0.5), 14.0, noise=1e-7)
    assert np.abs(errors[-500:]).max() < 0.01


@pytest.mark.parametrize("noise", [0.0, 1e-6])
@pytest.mark.parametrize(
    ("plant", "flags", "target"),
    [
        (WingRock(), (2, (1, 3), 2, 25, 500), lambda t: 0.5 * math.sin(2.0 * t)),
        (FlexibleJoint(), (4, (6.667, 6.667), 10, 500, 1000), lambda t: 1.5 * math.sin(t)),
    ],
    ids=["wingrock", "flexible_joint"],
)
def test_the_papers_plants_end_within_their_funnels(plant, flags, target, noise):
    values = tune(*flags, "--noise", noise)
    errors, _ = run(values, plant.derivative, plant.initial_state, target, 16.0, noise=noise)
    assert np.abs(errors[-len(errors) // 3 :]).max() < Settings.from_values(values).error_bound


@pytest.mark.parametrize("degree", [1, 2, 3, 4])
@pytest.mark.parametrize(("second", "unit"), [(1e4, 1.0), (1.0, 3000.0), (0.05, 1e-3)])
def test_any_scale_of_time_and_output_gives_a_sound_file(degree, second, unit):
    gains = [each * unit / second**degree for each in (1.0, 2.0)]
    scale = ("--travel", unit, "--noise", 1e-7 * unit)
    values = tune(degree, gains, 10, 500 / second, 200 / second, *scale)
    assert check_values(values).warnings == []
    assert not {"error_max", "stall_timeout", "lead_max", "stall_effort"} & set(values)


@pytest.mark.parametrize("degree", [1, 2, 3, 4])
@pytest.mark.parametrize("delay", [0.0, 0.01, 0.05])
def test_a_plant_with_little_delay_gets_a_file_that_passes_its_check(degree, delay):
    values = tune(degree, (0.01, 0.02), 50, 200, 10, "--delay", delay, "--noise", 1e-9)
    assert check_values(values).warnings == []


def test_a_heater_from_five_steps_is_as_close_as_a_pi_and_quieter(apc, tmp_path):
    save(tmp_path / "steps.csv", heater_recording(), "Time,Temperature (°C),Heater (%)")
    status, output, _ = apc("tune", "--recording", "steps.csv", *HEATER_LIMITS)
    assert status == 0
    assert "relative degree 2" in output
    assert " °C, e∞ " in output
    assert (tmp_path / "apc_fit.png").stat().st_size > 10_000
    assert apc("check", "apc.yaml")[0] == 0
    group, integral = JointGroup.from_file("apc.yaml"), 0.0

    def pi(y, target):
        nonlocal integral
        wanted = 12.5 * (target - y) + integral
        integral += 12.5 / 80.0 * (target - y) * (0.0 < wanted < 100.0)
        return min(max(wanted, 0.0), 100.0)

    def score(law):
        heater, error, commands = Heater(), 0.0, []
        for target in np.repeat([50.0, 35.0, 60.0], 600):
            commands.append(law(heater.read(), target))
            heater.advance(commands[-1])
            error += abs(heater.sensor - target)
        assert 0.0 <= min(commands) <= max(commands) <= 100.0
        return error, np.abs(np.diff(commands)).mean()

    ours, theirs = score(lambda y, target: group.step([y], [target])[0]), score(pi)
    assert ours[0] <= theirs[0]
    assert ours[1] < theirs[1]


def test_a_thruster_with_drag_holds_its_speeds_from_one_recording(apc, tmp_path, undrawn):
    rows = record(thruster, [0, 0], 0.05, np.repeat([0, 15, 40, 5, 25, -10], 200), 1e-3)
    limits = ("--u-min", -30, "--u-max", 50, "--rate-max", 200)
    assert apc("tune", "--recording", save(tmp_path / "r.csv", rows), *limits)[0] == 0
    for speed in (-0.5, 0.3, 1.8):
        errors, _ = run(files.load("apc.yaml"), thruster, [0, 0], lambda t, v=speed: v, 15.0)
        assert np.abs(errors[-100:]).max() < 0.003


@pytest.mark.parametrize("stroke_time", [10, 30])
@pytest.mark.parametrize(
    "poles", [(1 / 30, 0.2, 0.4), (1 / 30, 0.05, 0.1, 0.2), (0, 0.1, 0.3)], ids=str
)
def test_a_slow_actuator_leaves_a_damped_plant_a_firm_loop(
    apc, tmp_path, undrawn, poles, stroke_time
):
    plant, start = linear(np.poly(np.negative(poles))), [0.0] * len(poles)
    rows = record(plant, start, 1.0, np.repeat([0, 0.5, -0.5, 0.2, -0.2], 150), 1e-6)
    limits = ("--u-max", 1, "--rate-max", 1 / stroke_time)
    status, output, _ = apc("tune", "--recording", save(tmp_path / "r.csv", rows), *limits)
    assert (status, "Warning" in output) == (0, False)
    errors, _ = run(files.load("apc.yaml"), plant, start, lambda t: 0.6, 600.0)
    assert np.abs(errors[-100:]).max() < 0.006


def test_a_level_that_only_rose_and_rested_gets_a_firm_loop_too(apc, tmp_path, undrawn):
    plant = linear([1, 0.2, 0])
    rows = record(plant, [0, 0], 1.0, np.repeat([0, 0.5, 0, 0.2, 0], 150), 1e-5)
    limits = ("--u-min", -1, "--u-max", 1, "--rate-max", 1 / 30)
    assert apc("tune", "--recording", save(tmp_path / "r.csv", rows), *limits)[0] == 0
    errors, _ = run(files.load("apc.yaml"), plant, [0, 0], lambda t: 0.6, 200.0)
    assert np.abs(errors[-100:]).max() < 0.006


@pytest.mark.parametrize("stroke_time", [3, 10, 30])
@pytest.mark.parametrize("steps", [(0, 0.5, 1, 0.3, 0.8, 0.4), (0, 0.5, -1, 0.3, -0.8, 0.4)])
def test_drag_is_not_counted_on_to_stop_a_boat_swinging(apc, tmp_path, undrawn, steps, stroke_time):
    boat = chain(lambda x, u: 0.5 * (u - x[1] * abs(x[1])))
    rows = record(boat, [0, 0], 0.25, np.repeat(steps, 150), 1e-4)
    limits = ("--u-min", -1, "--u-max", 1, "--rate-max", 1 / stroke_time)
    assert apc("tune", "--recording", save(tmp_path / "r.csv", rows), *limits)[0] == 0
    errors, _ = run(files.load("apc.yaml"), boat, [0, 0], lambda t: 20.0, 1500.0)
    assert np.abs(errors[-800:]).max() < 0.2


@pytest.mark.parametrize(
    ("lag", "stroke_time"),
    [
        (0.25, 10),
        (4.0, 10),
        pytest.param(4.0, 30, marks=pytest.mark.xfail(strict=True, reason="it swings by 0.5 m")),
    ],
)
def test_a_boat_that_was_recorded_cruising_comes_to_rest(apc, tmp_path, undrawn, lag, stroke_time):
    def boat(t, x, u):
        return x[1], 0.5 * (x[2] - x[1] * abs(x[1])), (u - x[2]) / lag

    rows = record(boat, [0, 0.7, 0.5], 0.25, np.repeat([0.5, 0.7, 0.4, 0.6, 0.8, 0.5], 150), 1e-4)
    limits = ("--u-min", -1, "--u-max", 1, "--rate-max", 1 / stroke_time)
    assert apc("tune", "--recording", save(tmp_path / "r.csv", rows), *limits)[0] == 0
    errors, _ = run(files.load("apc.yaml"), boat, [0, 0, 0], lambda t: 20.0, 1500.0)
    assert np.abs(errors[-800:]).max() < 0.2


def test_a_slow_actuator_is_named_where_it_leaves_a_soft_loop(apc, tmp_path, undrawn):
    """Two integrators would swing ever wider under a firm one."""
    plant, start = linear([1, 0.2, 0, 0]), [0.0] * 3
    rows = record(plant, start, 1.0, np.repeat([0, 1, -1, -1, 1], 60) / 400, 1e-6)
    limits = ("--u-max", 0.0025, "--rate-max", 0.0025 / 30, "--travel", 1)
    _, output, _ = apc("tune", "--recording", save(tmp_path / "r.csv", rows), *limits)
    assert "limited by the rate limit. Warning" in output
    errors, _ = run(files.load("apc.yaml"), plant, start, lambda t: 1.0, 3000.0)
    assert np.abs(errors[-300:]).max() < 0.1


@pytest.mark.parametrize("interface", ["effort", "velocity", "position"])
def test_a_joint_may_be_uneven_too(apc, interface):
    flags = ("--inertia", 0.4, 0.6, "--rate-max", 500) * (interface == "effort")
    limits = ("--u-min", -1, "--u-max", 3, "--rate", 200, "--interface", interface)
    assert apc("tune", *flags, *limits)[0] == 0
    values = files.load("apc.yaml")
    assert (values["u_min"], values["u_max"], values["on_fault"]) == (-1.0, 3.0, "stop")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--relative-degree 1", "with --gain MIN MAX"),
        ("--relative-degree auto --gain 1 2", "or give a --recording"),
        ("--relative-degree 2 --inertia 1 2", "--inertia is for a joint"),
        ("--relative-degree 1 --gain 1 2 --u-min 5", "must be below --u-max"),
        ("--relative-degree 1 --gain 1 2 --rate 0.001", "from 0.01"),
        ("--relative-degree 1 --gain 1 2 --interface velocity", "leave --interface out"),
        ("--interface velocity --u-min 0", "--u-min must be negative"),
        ("--relative-degree 4 --gain 1 1e6", "no design"),
    ],
)
def test_flags_that_do_not_fit_are_refused(refusal, tmp_path, flags, cause):
    assert cause in refusal("tune", "--u-max", 5, "--rate-max", 50, "--rate", 100, *flags.split())
    assert not list(tmp_path.iterdir())
