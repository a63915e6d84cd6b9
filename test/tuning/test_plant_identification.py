"""The degree, gain, delay and noise of any plant, from steps or from a shake in a closed loop."""

import numpy as np
import pytest
from other_plants import (
    car,
    heater_recording,
    oven,
    record,
    save,
    stepped,
    stiffening_spring,
    thruster,
    valve,
)
from rig import tuned

from apc_ros import JointGroup
from apc_ros.bringup.excitation import Excitation
from apc_ros.errors import InputError
from apc_ros.parameters import files
from apc_ros.recordings.recording import Recording
from apc_ros.tuning.identification.plants import identify_plants

LIMITS = ("--u-max", 100, "--rate-max", 1000)


def identified(rows):
    return identify_plants(Recording([""], rows[:, 0], rows[:, 1:2], rows[:, 2:]))[0]


@pytest.mark.parametrize(
    ("gain", "denominator", "dt", "count", "late", "noise"),
    [
        (20, [1, 2], 0.01, 1200, 2, 0.01),
        (-20, [1, 50], 0.001, 60_000, 2, 1e-3),
        (2, [1, 0.1], 0.001, 100_000, 0, 1e-3),
        (1e-3, [1, 0], 100.0, 240, 1, 1e-3),
        (5, [1, 0, 0], 0.01, 900, 1, 1e-4),
        (9, [1, 1, 9], 0.02, 1500, 1, 1e-3),
        (6, [1, 3, 2, 0], 0.01, 3000, 0, 1e-5),
        (24, [1, 10, 35, 50, 24], 0.01, 3000, 3, 1e-5),
    ],
)
def test_steps_give_the_plant(gain, denominator, dt, count, late, noise):
    rows = stepped([gain], denominator, dt, count, late=late, noise=noise)
    found = identified(rows)
    assert found.degree == len(denominator) - 1
    assert found.gain == pytest.approx(gain, rel=0.1)
    assert found.delay == pytest.approx(late * dt, abs=max(dt, 3e-4 * count * dt))
    assert found.noise == pytest.approx(noise * np.ptp(rows[:, 1]), rel=0.3)


@pytest.mark.parametrize("noise", [0.0, 3e-4])
@pytest.mark.parametrize(
    ("plant", "state", "dt", "steps", "hold", "gain"),
    [
        (thruster, [0, 0], 0.05, [0, 15, 40, 5, 25, -10], 200, 1 / 6),
        (oven, [20, 20], 1.0, [20, 50, 80, 30, 60, 20], 500, 5e-4),
        (valve, [10], 0.1, [0, 30, 70, 50, 90, 20], 200, 0.27),
        (car, [15, 240], 0.1, [6, 40, 0, 25, -10, 30], 200, 1 / 15),
        (car, [15, 240], 0.1, [6, -10, 20, 10, 0, 40], 160, 1 / 15),
        (stiffening_spring, [0, 0], 0.02, [0, 3, 8, -2, 5, -6], 300, 2.0),
    ],
)
def test_steps_give_a_nonlinear_plants_degree_and_gain(plant, state, dt, steps, hold, gain, noise):
    found = identified(record(plant, state, dt, np.repeat(steps, hold), noise))
    assert (found.degree, found.gain) == (len(state), pytest.approx(gain, rel=0.15))
    assert 0.8 < found.explained < 1.0


@pytest.mark.parametrize("degree", [1, 2, 3])
def test_a_shake_in_a_closed_loop_gives_an_unstable_plant(degree):
    rough = ("--relative-degree", degree, "--gain", 1, 4, "--rate", 100, "--noise", 1e-6)
    group = JointGroup(tuned(*rough, "--u-max", 10, "--rate-max", 500))
    shake, x, rows = Excitation(group.settings, 0.1, 6.0), np.zeros(degree), []
    for k, noise in enumerate(np.random.default_rng(0).normal(0.0, 1e-6, 800)):
        (u,) = group.step([x[0] + noise], feedforward=shake.at(0.01 * k))
        rows.append((0.01 * k, x[0] + noise, u))
        for _ in range(20):
            x = x + 0.0005 * np.append(x[1:], 0.5 * np.sin(x[0]) + 0.3 + 2.0 * u)
    found = identified(np.array(rows))
    assert (found.degree, found.gain) == (degree, pytest.approx(2.0, rel=0.1))


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (stepped([-1, 1], [1, 3, 2], 0.02, 2400), "first moves the wrong way"),
        (stepped([1], [1, 1], 0.1, 1200, late=50), "mostly dead time"),
        (stepped([100], [1, 100], 0.1, 600, late=1), "mostly dead time"),
        (stepped([1], [1, 1], 0.1, 600, noise=1.0), "too little motion"),
        (stepped([1], [1, 1], 0.1, 600) * [1, 1, 0], "too little motion"),
        (stepped([1], [1, 1], 0.1, 30), "at least 40"),
    ],
    ids=["inverse", "late", "static", "noisy", "unmoved", "short"],
)
def test_what_the_method_or_the_data_cannot_do_is_refused(refusal, tmp_path, rows, cause):
    assert cause in refusal("tune", "--recording", save(tmp_path / "r.csv", rows), *LIMITS)
    assert [each.name for each in tmp_path.iterdir()] == ["r.csv"]


@pytest.mark.parametrize("seconds", [2, 4, 12])
def test_one_short_step_shows_a_wrong_way(seconds):
    rows = stepped([-1, 1], [1, 3, 2], 0.02, 300 * seconds)[50 * seconds - 10 : 100 * seconds]
    with pytest.raises(InputError, match="first moves the wrong way"):
        identified(rows)


@pytest.mark.parametrize("noise", [1e-4, 1e-3, 3e-3])
@pytest.mark.parametrize("hold", [1, 2, 3, 6])
@pytest.mark.parametrize("plant", [([-0.4, 0.1], [1, 1, 0]), ([-3, 1], [5, 6, 1])], ids=str)
def test_steps_too_short_to_show_the_turn_do_not_reverse_the_direction(plant, hold, noise):
    with pytest.raises(InputError, match="the wrong way"):
        identified(stepped(*plant, 0.05, 120 * hold, noise=noise))


@pytest.mark.parametrize("seed", range(4))
def test_an_output_that_ignores_its_command_is_refused(refusal, tmp_path, seed):
    rows = stepped([1], [1, 1], 1.0, 900)
    rows[:, 1] = np.random.default_rng(seed).normal(size=len(rows)).cumsum()
    assert "cannot tell" in refusal("tune", "--recording", save(tmp_path / "r.csv", rows), *LIMITS)


@pytest.mark.parametrize(
    ("header", "minute", "flags"),
    [
        ("t,y,u", 1.0, ()),
        ("time (min),temp [degC],power (W)", 60.0, ()),
        ("Time,T1,Q1", 1.0, ("--output-column", "T1", "--command-column", "Q1")),
    ],
)
def test_a_heaters_log_is_read_under_its_usual_headings(
    apc, tmp_path, undrawn, header, minute, flags
):
    path = save(tmp_path / "r.csv", heater_recording(120) / [minute, 1, 1], header)
    assert apc("tune", "--recording", path, "--u-min", 0, *LIMITS, *flags)[0] == 0
    values = files.load("apc.yaml")
    assert (values["sample_period"], values["command_topic"]) == (1.0, "command")
    assert values["plant_gain_min"] < 0.6 / 17 / 140 < values["plant_gain_max"]


def test_a_motors_speed_at_a_joints_rate_is_not_taken_for_a_joint(apc, tmp_path, undrawn):
    path = save(tmp_path / "r.csv", stepped([400], [1, 20], 0.001, 3000, late=1))
    assert apc("tune", "--recording", path, *LIMITS)[0] == 0
    assert (len(files.load("apc.yaml")["gammas"]), files.load("apc.yaml")["joint_guards"]) == (
        1,
        False,
    )


@pytest.mark.parametrize(("inertia", "damping", "hold"), [(0.2, 0.1, 5), (0.02, 2.0, 1)])
def test_a_joints_log_is_still_a_joints(apc, tmp_path, inertia, damping, hold):
    """It is logged faster than it is commanded, or is strongly damped."""
    random, (q, v, u), rows = np.random.default_rng(0), np.zeros(3), []
    tones = 2.0 * np.pi * np.array([1.3, 3.1, 7.0, 11.0])
    for k in range(3000):
        if not k % hold:
            u = -20.0 * q - 2.0 * v * (damping < 1.0) + np.sin(0.002 * k * tones).sum()
        rows.append((0.002 * k, q + random.normal(0.0, 2e-5), u))
        for _ in range(20):
            v += 1e-4 * (u - damping * v - np.cos(q)) / inertia
            q += 1e-4 * v
    path = save(tmp_path / "r.csv", np.array(rows), "time (s),position (rad),torque (Nm)")
    assert apc("tune", "--recording", path, "--u-max", 20, "--rate-max", 1000)[0] == 0
    values = files.load("apc.yaml")
    assert (values["on_fault"], values["control_direction"]) == ("stop", 1)
