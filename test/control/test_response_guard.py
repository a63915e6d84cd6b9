"""The guard for an output that does not do what the command asks."""

import functools
import math
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
from other_plants import advanced, chain, record, save
from rig import Joints, Rig, Servos, tuned
from support import run

from apc_ros import JointGroup
from apc_ros.simulation.scenario import load_scenario

TARGET, ROOM = 50.0, 20.0


class Heater(NamedTuple):
    """°C for each percent, the block's and the sensor's lags in s, and the reading."""

    gain: float
    block: float
    sensor: float
    noise: float
    resolution: float
    dt: float

    @property
    def warm_up(self):
        return (TARGET - ROOM) * self.block / (100.0 * self.gain)


HEATERS = {
    "block": Heater(2.0, 140.0, 15.0, 0.05, 0.01, 1.0),
    "coarse": Heater(0.6, 140.0, 17.0, 0.04, 0.32, 1.0),
    "nozzle": Heater(3.0, 80.0, 4.0, 0.1, 0.01, 0.25),
    "oven": Heater(2.5, 900.0, 40.0, 0.1, 0.25, 4.0),
}
each_heater = pytest.mark.parametrize("heater", HEATERS.values(), ids=HEATERS)


@functools.cache
def file_for(heater):
    def plant(t, x, u):
        return (x[1] - x[0]) / heater.sensor, (heater.gain * u + ROOM - x[1]) / heater.block

    steps = np.repeat([10, 40, 15, 35, 5], round(2.0 * heater.block / heater.dt))
    rows = record(plant, [ROOM, ROOM], heater.dt, steps, 0.0)
    noise = np.random.default_rng(0).normal(0.0, heater.noise, len(rows))
    rows[:, 1] = heater.resolution * np.round((rows[:, 1] + noise) / heater.resolution)
    with tempfile.TemporaryDirectory() as folder:
        path = save(Path(folder, "steps.csv"), rows, "time (s),temperature (°C),heater (%)")
        return tuned("--recording", path, "--u-min", 0, "--u-max", 100, "--rate-max", 100)


def heat(heater, event=("", 0), at=0.0, *, values=None, seed=0, seconds=None, **world):
    """The block's highest temperature, the last command and the fault."""
    group, (kind, size) = JointGroup(values or file_for(heater)), event
    target, room = world.get("target", lambda t: TARGET), world.get("room", lambda t: ROOM)
    block = sensor = hottest = world.get("start", ROOM)
    count = round((seconds or at + 10.0 * heater.block) / heater.dt)
    stuck = None
    for k, noise in enumerate(np.random.default_rng(seed).normal(0.0, heater.noise, count)):
        t = k * heater.dt
        now = kind if t >= at else ""
        stuck = stuck or (sensor + size if now else None)
        reading = stuck if now == "sticks, but is noisy" else sensor + size * (now == "slips")
        reading = heater.resolution * round((reading + noise) / heater.resolution)
        if now in ("sticks", "drops") or (now == "blinks" and t < at + size * heater.dt):
            reading = stuck if now == "sticks" else -20.0
        (power,) = group.step([reading], [target(t)])
        lag = heater.block * world.get("mass", 1.0)
        block += heater.dt * (heater.gain * power + room(t) - block) / lag
        touched, lag = (
            (ROOM, size * heater.sensor) if now == "falls off" else (block, heater.sensor)
        )
        sensor += heater.dt * (touched - sensor) / lag
        hottest = max(hottest, block)
        if group.fault and not power:
            break
    return hottest, power, group.fault


def moments(heater):
    return [share * heater.warm_up for share in (0.3, 0.7, 1.2)] + [6.0 * heater.block]


@each_heater
@pytest.mark.parametrize(
    ("event", "most"),
    [
        (("drops", 0), 10.0),
        (("slips", -15.0), 10.0),
        (("falls off", 0.3), 20.0),
        (("falls off", 1.0), 20.0),
        (("falls off", 3.0), 20.0),
        (("sticks", -0.2), 20.0),
        (("sticks", -1.0), 20.0),
        (("sticks", -5.0), 20.0),
        (("sticks, but is noisy", -1.5), 20.0),
    ],
    ids=str,
)
def test_a_heater_with_a_failed_sensor_is_switched_off_in_time(heater, event, most):
    from_the_start = [0.0] * (event[0] != "slips")  # An offset that was always there is unseen.
    for seed, at in enumerate(from_the_start + moments(heater)):
        hottest, power, fault = heat(heater, event, at, seed=seed)
        assert hottest < TARGET + (most if at else 20.0), at  # From the start, there is no jump.
        assert fault and power == 0.0, at


@pytest.mark.parametrize(
    ("heater", "lags", "at"),
    [
        pytest.param(
            *(Heater(6.0, 100.0, 10.0, 0.05, 0.01, 0.5), 4.0, 3.5),
            marks=pytest.mark.xfail(strict=True, reason="the block is far ahead of its reading"),
        ),
        (Heater(3.0, 200.0, 60.0, 0.05, 0.06, 2.0), 10.0, 100.0),
    ],
    ids=["strong", "slow sensor"],
)
def test_a_sensor_that_slowly_comes_off_in_a_steep_warm_up_is_found_in_time(heater, lags, at):
    assert heat(heater, ("falls off", lags), at)[0] < TARGET + 20.0


@pytest.mark.parametrize("event", [("drops", 0), ("falls off", 1.0), ("sticks", -1.0)], ids=str)
def test_a_file_that_holds_its_last_command_does_not_hold_the_runaway(event):
    heater = HEATERS["block"]
    hottest, _, fault = heat(heater, event, 800.0, values=file_for(heater) | {"on_fault": "hold"})
    assert hottest < TARGET + 20.0 and fault


def test_a_reading_that_sticks_too_high_is_a_fault_too():
    heater = HEATERS["block"]
    assert "stuck" in heat(heater, ("sticks", 1.0), 800.0)[2]


@each_heater
def test_a_heater_that_is_slow_saturated_or_loaded_is_left_to_work(heater):
    top, late = ROOM + 100.0 * heater.gain, 4.0 * heater.block
    worlds = {
        "out of reach": {"target": lambda t: 2.0 * top},
        "below the room": {"target": lambda t: TARGET if t < late else 0.0},
        "steps": {"target": lambda t: (0.9 * top, 30.0)[int(t / heater.block) % 2]},
        "hot from the start": {"target": lambda t: 0.85 * top, "start": 0.85 * top},
        "three times the mass": {"mass": 3.0},
        "a room that cools": {"room": lambda t: ROOM - 10.0 * max(t / heater.block - 3.0, 0.0)},
        "a draught": {"room": lambda t: ROOM - 45.0 * heater.gain * (t > late)},
        "an overload": {"room": lambda t: ROOM - 100.0 * heater.gain * (t > late)},
        "sunshine": {"room": lambda t: ROOM + 60.0 * (t > late)},
    }
    assert {name: heat(heater, **world)[2] for name, world in worlds.items()} == dict.fromkeys(
        worlds, ""
    )


@pytest.mark.parametrize("samples", [1, 2, 8])
def test_a_reading_that_drops_out_for_a_moment_is_no_fault(samples):
    hottest, _, fault = heat(HEATERS["block"], ("blinks", samples), 800.0)
    assert hottest < TARGET + 6.0 and not fault


@pytest.mark.parametrize("name", ["error_max", "stall_timeout"])
def test_an_explicit_zero_turns_the_guard_off(name):
    heater = HEATERS["block"]
    values = file_for(heater) | {name: 0}
    assert heat(heater, ("drops", 0), 800.0, values=values)[1:] == (100.0, "")


def without_a_model(heater):
    return {k: v for k, v in file_for(heater).items() if not k.startswith(("plant_", "joint_"))}


@pytest.mark.parametrize("event", [("drops", 0), ("falls off", 1.0), ("sticks", -5.0)], ids=str)
def test_a_file_with_no_model_guards_a_heater_that_holds_its_target(event):
    heater = HEATERS["block"]
    hottest, power, fault = heat(heater, event, 800.0, values=without_a_model(heater))
    assert hottest < TARGET + 20.0 and fault and power == 0.0


@pytest.mark.xfail(strict=True, reason="with no model, nothing says how soon the output must move")
def test_a_file_with_no_model_guards_a_heater_whose_sensor_was_never_on():
    heater = HEATERS["block"]
    assert heat(heater, ("sticks", 0), values=without_a_model(heater))[0] < TARGET + 20.0


SHORT = {"joints": ["a", "b"], "sample_period": 0.001, "u_max": 20, "u_rate_max": 500}


@pytest.mark.parametrize("target", [0.05, -0.3, 2.0])
@pytest.mark.parametrize("dry", [0.0, 0.2, 2.0])
def test_a_joint_of_the_wrong_sign_faults_before_it_is_fast(target, dry):
    rig = Rig(Joints(gravity=0.0, viscous=0.5, dry=dry, sign=-1.0), values=SHORT)
    rig.run(4.0, [target, 0.0])
    assert "control_direction" in rig.group.fault
    assert np.abs(rig["q"]).max() < 3.0


def test_a_velocity_servo_of_the_wrong_sign_is_stopped():
    values = SHORT | {"interface": "velocity", "u_max": 1, "u_rate_max": 10, "gammas": [1]}
    rig = Rig(Servos("velocity"), values=values | {"control_direction": -1}).run(6.0, [0.3, 0.0])
    assert "control_direction" in rig.group.fault
    assert np.abs(rig["q"]).max() < 1.5 and not rig["u"][-1].any()


@pytest.mark.parametrize("gap", [0.004, 0.03, 0.08])
@pytest.mark.parametrize("is_stamped", [True, False])
def test_lost_samples_in_a_move_are_no_jump(gap, is_stamped):
    rig = Rig(values=SHORT).run(1.2, [2.5, 0.0])
    if is_stamped:
        rig.run(gap, readings=[math.nan] * 2)
    else:
        for _ in range(round(gap / rig.dt)):
            rig.joints.advance(rig.joints.efforts, rig.dt)
    assert rig.run(4.0).group.fault == ""
    assert rig.joints.q[0] == pytest.approx(2.5, abs=0.05)


@pytest.mark.parametrize("at", [1.2, 5.0])
def test_a_joint_whose_reading_slips_is_held_where_it_is(at):
    rig = Rig(values=SHORT).run(at, [1.0, 0.0])
    here = rig.joints.q[0]
    rig.run(3.0, readings=lambda t: np.add(rig.joints.read(), [0.3, 0.0]).tolist())
    assert "jumped" in rig.group.fault
    assert rig.joints.q[0] == pytest.approx(here, abs=0.15)


def freeze_in_mid_move(seconds):
    rig = Rig(values=SHORT).run(1.2, [1.0, 0.0])
    frozen = rig.joints.read()[0]
    rig.run(seconds, readings=lambda t: [frozen, rig.joints.read()[1]])
    return rig.group.fault, rig.joints.q[0] - frozen


def test_a_reading_that_freezes_in_mid_move_is_a_fault_at_once():
    assert "stopped dead" in freeze_in_mid_move(0.2)[0]


@pytest.mark.xfail(strict=True, reason="nothing brakes a blind joint that has no friction or model")
def test_a_joint_whose_reading_freezes_in_mid_move_comes_to_rest():
    assert abs(freeze_in_mid_move(5.0)[1]) < 3.0


@pytest.mark.parametrize("event", ["a table", "a downdraft", "slow rotors"])
def test_a_drone_keeps_its_thrust(event):
    limits = ("--u-min", 0, "--u-max", 20, "--rate-max", 200, "--rate", 100, "--travel", 10)
    values = tuned("--relative-degree", 2, "--gain", 0.7, 1.3, *limits, "--noise", 0.002)

    def fly(**changes):
        group, height, speed, thrusts = JointGroup(values | changes), 0.0, 0.0, []
        for k, noise in enumerate(np.random.default_rng(0).normal(0.0, 0.002, 3000)):
            t = 0.01 * k
            seen = height + noise - (event == "a table" and 20.0 < t < 20.5)
            thrusts += group.step([seen], [5.0])
            thrust = thrusts[-1] * min(t / 3.0 if event == "slow rotors" else 1.0, 1.0)
            speed += 0.01 * (thrust - 9.81 - 10.5 * (event == "a downdraft" and 20.0 < t < 24.0))
            height, speed = max(height + 0.01 * speed, 0.0), speed * (height > 0.0 or speed > 0.0)
        return thrusts, group.fault

    assert fly() == fly(error_max=0)


def test_a_slow_plant_that_has_a_name_is_not_hurried_like_a_joint():
    limits = {"sample_period": 0.1, "u_max": 100, "u_rate_max": 100}
    group, y = JointGroup({"joints": ["peltier"], "gammas": [1], **limits}), 20.0
    for _ in range(2000):
        y += 0.1 * (20.0 + 0.3 * group.step([round(4.0 * y) / 4.0], [25.0])[0] - y) / 100.0
    assert group.fault == "" and y == pytest.approx(25.0, abs=0.3)


def test_a_blocked_joint_faults_unless_it_is_a_gripper():
    def squeeze(**changes):
        rig = Rig(Joints(gravity=0.0), values=SHORT, **changes)
        rig.joints.blocked = {0}
        return rig.run(10.0, [0.5, 0.0]).group.fault, rig["u"][-1, 0]

    assert squeeze(stall_timeout=0, error_max=0) == ("", pytest.approx(20.0))
    fault, effort = squeeze()
    assert "blocked" in fault and abs(effort) < 1.0


@pytest.mark.parametrize("speed", [-3.0, 1.0, 6.0])
@pytest.mark.parametrize("at", [0.0, 0.3, 2.5])
def test_a_knock_or_a_load_is_not_taken_for_a_wrong_sign(speed, at):
    rig = Rig(Joints(dry=0.3), values=SHORT, settle=0.0).run(at, [0.5, 0.0])
    rig.joints.v[0] += speed
    rig.joints.push[1] = -2.0 * speed
    assert rig.run(3.0, [0.5, 0.0]).group.fault == ""


@pytest.mark.parametrize("degree", [1, 3, 4])
def test_a_chain_of_the_wrong_sign_is_stopped_within_a_few_travels(degree):
    limits = ("--u-max", 10, "--rate-max", 500, "--rate", 500, "--noise", 1e-6, "--travel", 2)
    group = JointGroup(tuned("--relative-degree", degree, "--gain", 1, 2.5, *limits))
    plant, x = chain(lambda x, u: -1.5 * u), np.zeros(degree)
    while not group.fault and abs(x[0]) < 8.0:
        x = advanced(plant, 0.0, x, group.step([x[0]], [0.5])[0], 0.002)
    assert "control_direction" in group.fault


@pytest.mark.parametrize("has_model", [True, False])
@pytest.mark.parametrize("target", [5.0, -40.0])
def test_a_plant_that_settles_on_the_wrong_side_is_stopped(has_model, target):
    def speed(t, x, u):
        return ((100.0 * u - x[0]) / 2.0,)

    rows = record(speed, [0.0], 0.02, np.repeat([0.4, 0.9, -0.5, -0.8, 0.6], 500), 1e-3)
    with tempfile.TemporaryDirectory() as folder:
        flags = ("--relative-degree", 1, "--u-max", 1, "--rate-max", 10)
        values = tuned("--recording", save(Path(folder, "r.csv"), rows), *flags)
    group = JointGroup({k: v for k, v in values.items() if has_model or "plant_" not in k})
    x = np.zeros(1)
    for noise in np.random.default_rng(0).normal(0.0, 0.1, 20_000):
        x = advanced(speed, 0.0, x, -group.step([x[0] + noise], [target])[0], 0.02)
    assert "control_direction" in group.fault and abs(x[0]) < 1.0


@pytest.mark.parametrize("friction", [0.05, 0.2])
def test_a_motor_that_sticks_at_rest_is_no_fault(friction):
    def motor(t, x, u):
        drive = u - friction * (np.sign(x[0]) if abs(x[0]) > 1e-3 else np.clip(u / friction, -1, 1))
        return ((100.0 * drive - x[0]) / 0.2,)

    rows = record(motor, [0.0], 0.002, np.repeat([0.4, 0.9, -0.5, -0.8, 0.6], 500), 1e-3)
    with tempfile.TemporaryDirectory() as folder:
        path = save(Path(folder, "r.csv"), rows)
        flags = ("--relative-degree", 1, "--u-max", 1, "--rate-max", 100)
        group = JointGroup(tuned("--recording", path, *flags))
    x = np.zeros(1)
    for k in range(10_000):
        target = 2.0 * math.sin(0.001 * k)
        x = advanced(motor, 0.0, x, group.step([round(x[0], 1)], [target])[0], 0.002)
    assert group.fault == ""


@pytest.mark.parametrize("name", ["wingrock", "mimo", "flexible_joint", "ship", "ship_noise"])
@pytest.mark.parametrize("share", [1.0, 0.3, 0.1])
def test_the_papers_scenarios_never_meet_the_guard_however_weak_the_actuator(name, share):
    u_max = share * load_scenario(name).settings[0].u_max
    guarded, plain = run(name, u_max=u_max), run(name, u_max=u_max, error_max=0)
    assert guarded.ended == plain.ended
    assert np.array_equal(guarded.signals["u"], plain.signals["u"])


def test_the_wing_rock_of_the_wrong_sign_faults():
    assert "control_direction" in run("wingrock", control_direction=-1).ended
