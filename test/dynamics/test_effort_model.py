"""The arm model under efforts: starts, blind stops, and models that are wrong."""

import numpy as np
import pytest
from modelled import HOME, LOST, U_MAX, arm, check_commands, effort_rig, errors, mujoco

BLIND = "good enough to brake blind"


def half_way(rig, seed=1):
    move = rig.moves(seed)[0]
    rig.group.follow(*move.waypoints())
    rig.run(0.5 * move.seconds)
    return move


def learned_rig(**changes):
    rig = effort_rig(**changes)
    errors(rig, 5)
    return rig


def test_the_model_follows_more_closely_from_the_first_move_on():
    rig, plain = effort_rig(), errors(effort_rig(arm_model=False))
    assert rig.group.model_report[1][BLIND] == "not yet"
    found = errors(rig)
    assert found[0] < min(plain[0], 0.002)
    assert max(found[3:]) < max(plain[3:])
    assert rig.group.model_report[1][BLIND] == "yes"
    check_commands(rig)


def test_the_first_command_carries_the_weight():
    sags = [
        np.abs(effort_rig(arm(0.0, 0.0), measured=False, arm_model=on).positions - np.array(HOME))
        for on in (True, False)
    ]
    assert sags[0].max() < 0.1 * sags[1].max()


@pytest.mark.parametrize("frozen", [False, True])
def test_an_arm_that_cannot_be_measured_brakes_along_its_path(frozen):
    rig = learned_rig()
    move = half_way(rig)
    blind = rig.run(2.0, rig.read() if frozen else LOST)
    assert rig.group.state == "blind"
    assert move.distance(blind).max() < 0.02
    assert np.ptp(blind[len(blind) // 4 :], axis=0).max() < 1e-3
    assert np.abs(rig.run(0.5) - blind[-1]).max() < 0.003
    assert rig.group.state == "holding"
    check_commands(rig)


@pytest.mark.parametrize("seconds", [0.01, 0.04, 0.09])
def test_a_short_outage_is_bridged_on_the_model(seconds):
    rig = learned_rig()
    move = half_way(rig)
    path = np.vstack([rig.run(seconds, LOST), rig.run(1.5)])
    assert not rig.group.fault
    assert move.distance(path).max() < 0.003


def test_the_tail_of_a_trajectory_stops_the_arm_with_no_feedback_at_all():
    rig = learned_rig(trajectories=True)
    move = half_way(rig)
    tail = rig.group.trajectory
    for t in np.arange(1, 750) * rig.dt:
        rig.step(command=[np.interp(t, tail.times, each) for each in np.transpose(tail.efforts)])
    assert rig.positions[-1] == pytest.approx(tail.positions[-1], abs=0.03)
    assert move.distance(np.array(rig.positions[-750:])).max() < 0.03


@pytest.mark.parametrize("model", [True, False])
@pytest.mark.parametrize("blocked", [True, False])
def test_a_contact_or_a_fault_teaches_nothing(model, blocked):
    rig = learned_rig(arm_model=model)
    before = rig.group.learned
    half_way(rig)
    friction = rig.plant.model.dof_frictionloss
    friction[1] += 1000.0 if blocked else 8.0
    rig.run(1.5)
    assert bool(rig.group.fault) == blocked
    after = rig.group.learned
    for joint, limit in zip(rig.group.names, U_MAX, strict=True):
        name = f"{joint}.learned_friction"
        assert after[name] == pytest.approx(before[name], abs=0.01 * limit)
        if model:
            name = f"{joint}.link_learned"
            assert after[name][10:] == pytest.approx(before[name][10:], abs=0.005 * limit)


def test_a_payload_is_learned():
    rig = learned_rig()
    rig.plant.model.body_mass[-1] += 1.5
    mujoco.mj_setConst(rig.plant.model, mujoco.MjData(rig.plant.model))
    rig.run(1.0)
    errors(rig, 6, seed=2)
    assert rig.group.model_report[1][BLIND] == "yes"
    assert half_way(rig).distance(rig.run(1.5, LOST)).max() < 0.03


@pytest.mark.parametrize("mass", [1.0, -0.4])
def test_joints_at_rest_keep_holding_a_payload_that_the_model_has_not_seen(mass):
    rig = learned_rig()
    rig.plant.model.body_mass[-1] += mass
    mujoco.mj_setConst(rig.plant.model, mujoco.MjData(rig.plant.model))
    rig.run(1.5)
    rig.group.follow([1.5], [[1.0]], [[0.0]], joints=["pan"])
    rig.run(0.7)
    assert np.abs(rig.run(1.5, LOST)[:, 1:] - HOME[1:]).max() < 0.02


def test_a_rough_stream_is_not_sped_up_when_the_readings_stop():
    rig, noise = learned_rig(), np.random.default_rng(0)
    move = rig.moves(1)[0]
    for k in range(round(0.5 * move.seconds / rig.dt)):
        rig.step(targets=None if k % 5 else move.at(k * rig.dt) + noise.normal(0.0, 0.002, 3))
    assert move.distance(rig.run(1.5, LOST)).max() < 0.15


def test_a_driver_that_adds_gravity_is_noticed():
    plant = arm()
    plant.model.opt.gravity[:] = 0.0
    rig = effort_rig(plant)
    errors(rig, 3)
    (warning,) = rig.group.model_report[0]
    assert warning.startswith("lift") and "driver_adds_gravity" in warning


@pytest.mark.long
def test_a_model_that_cannot_fit_is_switched_off_and_names_the_joint(caplog):
    rigs = []
    for on in (True, False):
        plant = arm()
        plant.model.opt.gravity[:] = 9.81, 0.0, 0.0
        rigs.append(effort_rig(plant, arm_model=on))
    wrong, none = (errors(rig, 20) for rig in rigs)
    assert "switched off, because it cannot explain the effort of pan" in caplog.text
    assert max(wrong) < 1.1 * max(none)
    assert "pan.link_learned" not in rigs[0].group.learned


@pytest.mark.parametrize("changes", [{}, {"arm_model": False}])
def test_a_plans_inverse_dynamics_do_not_count_twice(changes):
    plain, rig = effort_rig(**changes), effort_rig(**changes)
    move, model = rig.moves()[0], rig.plant.model
    data, efforts = mujoco.MjData(model), []
    for data.qpos[:], data.qvel[:], data.qacc[:] in zip(*move.waypoints()[1:], strict=True):
        mujoco.mj_inverse(model, data)
        efforts.append(data.qfrc_inverse + data.qfrc_constraint)
    plain.group.follow(*move.waypoints())
    rig.group.follow(*move.waypoints(), efforts=efforts)
    assert rig.run(1.5) == pytest.approx(plain.run(1.5), abs=1e-9)


def test_with_no_model_a_start_that_saturates_the_rate_is_caught():
    """The weight takes r̄ 0.1 s to reach, which would set the joint swinging ever wider."""
    rig = effort_rig(arm(0.0, 0.0), measured=False, settle=3.0, arm_model=False, u_rate_max=150.0)
    assert not rig.group.fault
    assert rig.positions[-1] == pytest.approx(HOME, abs=0.005)


@pytest.mark.parametrize("seed", range(4))
def test_commands_keep_their_limits_whatever_was_saved_and_whatever_happens(seed):
    random = np.random.default_rng(seed)
    scale = 10.0 ** (2 * seed - 3)
    names = ("pan", "lift", "elbow")
    rig = effort_rig(
        **{f"{n}.link_learned": (scale * random.normal(size=15)).tolist() for n in names}
    )
    for move in rig.moves(seed, 4):
        rig.group.reset()
        rig.run(0.02)
        if not rig.group.fault:
            rig.group.follow(*move.waypoints())
        rig.run(random.uniform(0.1, 0.6))
        rig.run(random.uniform(0.01, 0.3), LOST if random.random() < 0.5 else rig.read())
    check_commands(rig)


def test_the_model_brakes_within_limits_that_were_lowered_live():
    rig = learned_rig(trajectories=True)
    limits = {f"{name}.u_max": 12.0 for name in rig.group.names}
    rig.group.set(limits | {"loop_delay": 0.004})
    half_way(rig)
    assert np.abs(rig.group.trajectory.efforts).max() <= 12.0
    assert rig.group.supervisor.modelling.model.delay == 0.004
