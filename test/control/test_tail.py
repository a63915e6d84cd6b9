"""Every command as a trajectory that starts with it and ends at rest."""

import numpy as np
import pytest
from rig import INTERFACES, quintic, rig_on
from scipy.interpolate import CubicHermiteSpline
from servo_support import FAST, HOME, servos, tuned

from apc_ros import JointGroup


@pytest.mark.parametrize("interface", INTERFACES)
def test_a_trajectory_starts_with_the_command_and_brakes_within_the_limits(interface):
    rig = rig_on(interface, trajectories=True, position_max=0.8)
    group = rig.group
    group.follow(*quintic([0, 0], [0.8, -0.4], 1.6))
    for _ in range(round(3.0 / rig.dt)):
        rig.step()
        commands, tail = group.supervisor.commands, group.trajectory
        t, q, v = np.array(tail.times), np.array(tail.positions), np.array(tail.velocities)
        first = {"position": q[0] + rig.dt * v[0], "velocity": v[0], "effort": tail.efforts[:1]}
        assert np.ravel(first[interface]) == pytest.approx(commands)
        assert not v[-1].any()
        assert np.diff(q, axis=0) == pytest.approx(0.5 * (v[1:] + v[:-1]) * np.diff(t)[:, None])
        most = 10.0 if interface == "effort" else group.settings[0].u_rate_max
        assert np.abs(np.diff(v, axis=0) / np.diff(t)[:, None]).max() <= most * (1 + 1e-9)
        assert interface != "position" or q.max() <= 0.8 + 1e-12
    if interface == "effort":
        assert tail.efforts[-1] == pytest.approx(4.0 * np.cos(rig.joints.q), abs=0.5)


@pytest.mark.parametrize("interface", INTERFACES)
def test_apc_tune_prints_the_controllers_configuration(apc, interface):
    plant = ("--inertia", 0.4, 0.6, "--rate-max", 500) if interface == "effort" else ()
    flags = ("--interface", interface, *plant, "--rate", 100, "--u-max", 2, "--joints", "a")
    status, output, _ = apc("tune", *flags, "--command-type", "joint_trajectory")
    assert status == 0
    assert f"command_interfaces: [{interface}]" in output
    assert ("ff_velocity_scale: 1.0" in output) == (interface == "velocity")
    assert apc("check", "apc.yaml")[0] == 0


@pytest.mark.parametrize("way", [-1.0, 1.0])
@pytest.mark.parametrize("sag", [0.0, 0.01])
@pytest.mark.parametrize("lag", [0.01, 0.02, 0.03, 0.05])
def test_an_arm_that_was_put_back_after_a_move_is_held_where_it_is(lag, sag, way):
    group = JointGroup(tuned("position", **FAST), trajectories=True)
    world = servos("position", **FAST | {"lag": lag, "sag": sag})
    tail = group.pipeline.commander.tail

    def run(seconds):
        for _ in range(round(seconds / world.dt)):
            commands = group.step(world.measured)
            world.advance(commands)
        return commands

    held, rested = run(2.0), list(world.measured)
    group.follow(*quintic(rested, np.add(rested, way), 1.5))
    run(0.8)
    tail.finish()
    for drive, position in zip(group.supervisor.drives, rested, strict=True):
        drive.resume(position)
        assert drive.command == pytest.approx(held.pop(0), abs=0.001)


@pytest.mark.parametrize("load", [-0.02, 0.01, 0.03])
@pytest.mark.parametrize("lag", [0.02, 0.03, 0.05])
@pytest.mark.parametrize(("way", "share"), [(0.03, 0.4), (0.15, 0.8), (-0.15, 0.8)])
def test_an_arm_that_took_a_load_before_a_hang_goes_on_with_it(load, lag, way, share):
    group = JointGroup(tuned("position", **FAST), trajectories=True)
    tail, dt = group.pipeline.commander.tail, FAST["period"]
    sent = [np.array(HOME)] * 4

    def run(q, sags):
        for sag in sags:
            sent.append(np.array(group.step(list(q))))
            q = q + (sent[-5] - sag - q) * -np.expm1(-dt / lag)
        return q

    q = run(sent[0], [0.0] * 1000)
    group.follow(*quintic(list(q), q + way, 3.0))
    run(q, load * np.minimum(np.arange(3.0 * share / dt) * dt / 0.6, 1.0))
    tail.finish()
    for drive, held in zip(group.supervisor.drives, tail.positions[-1], strict=True):
        drive.resume(held - load)
        assert drive.command == pytest.approx(held, abs=0.002)


@pytest.mark.parametrize("seconds", [0.0, 0.005, 0.02, 0.045, 0.07, 3.0])
@pytest.mark.parametrize("interface", INTERFACES)
def test_what_is_left_of_a_trajectory_lies_on_it(interface, seconds):
    rig = rig_on(interface, trajectories=True)
    rig.group.follow(*quintic([0, 0], [0.8, -0.4], 1.6))
    tail = rig.run(0.8).group.pipeline.commander.tail
    whole, end = CubicHermiteSpline(tail.times, tail.positions, tail.velocities), tail.times[-1]
    holding = tail.efforts[-1:]
    tail.skip(seconds)
    left = CubicHermiteSpline(tail.times, tail.positions, tail.velocities)
    t = np.linspace(0.0, tail.times[-1])
    assert left(t) == pytest.approx(whole(np.minimum(t + seconds, end)), abs=1e-5)
    assert not any(tail.velocities[-1])
    assert tail.efforts[-1:] == holding


@pytest.mark.parametrize("jerk", [20.0, 3750.0])
@pytest.mark.parametrize("interface", INTERFACES)
def test_a_tail_keeps_jerk_max(interface, jerk):
    rig = rig_on(interface, trajectories=True, jerk_max=jerk)
    rig.group.follow(*quintic([0, 0], [0.8, -0.4], 1.6))
    for _ in range(8):
        tail = rig.run(0.2).group.trajectory
        curve = CubicHermiteSpline(tail.times, tail.positions, tail.velocities)
        t, dt = np.linspace(-0.01, tail.times[-1] + 0.01, 2000, retstep=True)
        accelerations = curve(t.clip(0.0), 2) * (t < tail.times[-1])[:, None]
        assert np.abs(np.diff(accelerations, axis=0)).max() <= jerk * dt * (1 + 1e-6)
        assert not any(tail.velocities[-1])
