"""What the tuner finds in recordings of joints with friction, with a model and without."""

import math

import numpy as np
import pytest
from support import ROOT, needs

from apc_ros import InputError, JointGroup, tune
from apc_ros.plants.models.mujoco_model import load_robot
from apc_ros.plants.robot import RobotProcess
from apc_ros.plants.servo import ServoProcess
from apc_ros.plants.servo_arm import ServoArmProcess
from apc_ros.recordings.recording import Recording
from apc_ros.tuning.identification.joints import identify_joints
from apc_ros.tuning.identification.servos import identify_servos
from benchmarks.model.rig import Driver, Rig

MODEL, POSE = str(ROOT / "test/models/two_link.urdf"), np.array([0.3, 0.5])
ROTORS, FRICTIONS = [0.4, 0.1], [2.0, 0.6]


def wander(t):
    speeds = np.array([1.0, 1.23])
    return POSE + 0.25 * (1.0 - np.cos(2.1 * speeds * t)) + 0.03 * (1.0 - np.cos(7.0 * t / speeds))


def record(driver, command, rate, seconds):
    rows = []
    for t in np.arange(0.0, seconds, 1.0 / rate):
        readings = driver.read()
        rows.append([t, *readings, *(sent := list(command(t, readings)))])
        driver.advance(sent, 1.0 / rate)
    t, *others = np.transpose(rows)
    return Recording(["0", "1"][: len(sent)], t, *np.split(np.transpose(others), 2, axis=1))


def save(folder, recording):
    header = ",".join(["t", *(f"{s}[{name}]" for s in "yu" for name in recording.names)])
    rows = np.column_stack([recording.t, recording.position, recording.command])
    np.savetxt(folder / "log.csv", rows, delimiter=",", header=header, comments="")
    return folder / "log.csv"


def sine_errors(rig):
    """On the tuner's standard motion, once it is learned."""
    rig.run(0.5)
    start = np.array(rig.group.references)
    for t in np.arange(0.0, 2.25 * math.pi, rig.dt):
        rig.step((start + 0.2 - 0.2 * math.cos(2.0 * t)).tolist())
    assert not rig.group.fault
    return np.abs(rig["q"] - rig["reference"])[-round(math.pi / rig.dt) :].max(axis=0)


def geared_arm():
    arm = RobotProcess(load_robot(MODEL), list(POSE), rotor_inertia=ROTORS, friction=FRICTIONS)
    arm.damp(np.multiply(2.0, FRICTIONS))
    return arm


@pytest.fixture(scope="module")
def efforts():
    values = tune(model=MODEL, rate=250, rate_max=1000, rotor_inertia=ROTORS, encoder_bits=17)
    group, arm = JointGroup(values.parameters), geared_arm()
    driver = Driver(arm, bits=17, late=1, first=arm.holding_efforts())
    return record(driver, lambda t, q: group.step(q, wander(t).tolist()), 250, 10.0)


@needs("mujoco")
@needs("pinocchio")
def test_friction_does_not_lower_the_gain(efforts):
    found = identify_joints(efforts)
    inertia, _ = geared_arm().statics(efforts.position.mean(axis=0))
    assert np.diag(found.gain) == pytest.approx(np.diag(np.linalg.inv(inertia)), rel=0.2)


@needs("mujoco")
@needs("pinocchio")
def test_a_model_and_a_recording_give_the_motors_and_a_true_promise(tmp_path, efforts):
    result = tune(model=MODEL, recording=save(tmp_path, efforts), rate_max=1000)
    settings, arm = JointGroup(result.parameters).settings, geared_arm()
    assert [s.link_rotor for s in settings] == pytest.approx(ROTORS, rel=0.15)
    least, most = (
        np.diag([getattr(s, f"plant_gain_{end}") for s in settings]) for end in ("min", "max")
    )
    for elbow in np.linspace(-2.0, 2.0, 9):
        gain = np.linalg.inv(arm.statics(np.array([0.0, elbow]))[0])
        assert min(np.linalg.eigvalsh(most - gain)[0], np.linalg.eigvalsh(gain - least)[0]) > 0.0
    arm = geared_arm()
    rig = Rig(arm, result.parameters, bits=17, late=1, first=arm.holding_efforts())
    ratios = sine_errors(rig) / list(result.expected_errors.values())
    assert ((ratios > 0.5) & (ratios < 2.0)).all(), ratios


@needs("mujoco")
@needs("pinocchio")
@pytest.mark.parametrize(
    ("factors", "cause"), [((57.3, 1.0), "output_unit"), ((1.0, 0.02), "less inertia")]
)
def test_a_recording_in_other_units_than_the_model_is_refused(tmp_path, efforts, factors, cause):
    scaled = (
        factor * x for factor, x in zip(factors, (efforts.position, efforts.command), strict=True)
    )
    path = save(tmp_path, Recording(efforts.names, efforts.t, *scaled))
    with pytest.raises(InputError, match=cause):
        tune(model=MODEL, recording=path, rate_max=1000)


def soft_servos():
    arm = RobotProcess(load_robot(MODEL), list(POSE), rotor_inertia=0.05, friction=FRICTIONS)
    plant = ServoArmProcess(
        arm, stiffness=[200.0, 60.0], damping=[20.0, 6.0], effort_max=[99.0] * 2
    )
    plant.advance(0.0, POSE, 1.0)
    return plant


@needs("mujoco")
@needs("pinocchio")
def test_a_recording_of_soft_servos_halves_the_first_moves_error(tmp_path):
    hardware = {"bits": 12, "late": 1, "first": POSE}
    recording = record(Driver(soft_servos(), **hardware), lambda t, q: wander(t), 50, 8.0)
    options = {"model": MODEL, "interface": "position", "u_max": 3}
    cold = tune(**options, rate=50, encoder_bits=12)
    assert "expect" not in cold.summary and "No servo was measured" in cold.summary
    assert np.isnan(list(cold.expected_errors.values())).all()
    errors = []
    for result in (cold, tune(**options, recording=save(tmp_path, recording))):
        rig = Rig(soft_servos(), result.parameters, **hardware)
        rig.run(2.0)
        errors.append(max(np.abs(rig.follow(move)).max() for move in rig.moves()[:2]))
    assert errors[1] < 0.5 * errors[0]


def sticky_servo(band):
    return ServoProcess("position", [0.3], lag=[0.06], dead_band=[band], sag=[0.02])


@pytest.mark.parametrize("band", [0.0, 0.03])
def test_a_recorded_servo_gives_the_error_that_was_promised(tmp_path, band):
    hardware = {"bits": 12, "late": 2, "first": [0.3]}
    recording = record(Driver(sticky_servo(band), **hardware), lambda t, q: wander(t)[:1], 50, 8.0)
    result = tune(recording=save(tmp_path, recording), interface="position", u_max=3)
    (error,) = sine_errors(Rig(sticky_servo(band), result.parameters, **hardware))
    assert 0.5 < error / result.expected_errors["0"] < 2.0


def test_a_slow_ramp_gives_the_dead_band_and_no_lag():
    driver = Driver(sticky_servo(0.03), bits=12, late=2, first=[0.3])
    recording = record(driver, lambda t, q: [0.04 * abs(t - 7.5)], 50, 20.0)
    (fit,) = identify_servos(recording, "position")[1]
    assert fit.dead_band == pytest.approx(0.03, rel=0.15)
    assert not fit.shows_lag


def test_a_motion_that_hides_a_lag_gives_no_delay_of_under_a_sample():
    driver = Driver(sticky_servo(0.03), bits=12, late=0, first=[0.3])
    recording = record(driver, lambda t, q: [0.3 + 0.06 * math.sin(2.0 * t)], 50, 20.0)
    (fit,) = identify_servos(recording, "position")[1]
    assert not fit.shows_lag and fit.delay >= 0.02
