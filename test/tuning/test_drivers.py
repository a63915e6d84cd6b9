"""The table of drivers, and what `apc probe` makes of what it hears."""

import math

import numpy as np
import pytest

from apc_ros.bringup.joint_stream import JointStream, sensor, timing
from apc_ros.bringup.probe_findings import Findings, Inlet, Survey
from apc_ros.errors import RunError

T = np.arange(1500) * 0.002
STEP = math.tau / 2**12
RANDOM = np.random.default_rng(0).normal(size=len(T))


def stream(values=0.0, t=T, topic="/joint_states", joints=("a", "b")):
    times = [10**18 + round(1e9 * each) for each in t]
    rows = np.broadcast_to(values, (len(joints), len(t))).T.tolist()
    return JointStream(topic, joints, times, list(times), rows)


def line(streams, inlets, topics=(), namespace="/", interface=""):
    survey = Survey(namespace, streams, inlets, topics)
    return " ".join(Findings(survey, interface).tune_command("arm.urdf")[4:])


def forward(interface, joints=("b", "a"), namespace=""):
    topic = f"{namespace}/forward_{interface}_controller/commands"
    return Inlet(topic, "float64_multi_array", joints)


def test_the_rate_and_jitter_are_not_fooled_by_lost_samples():
    found = timing(stream(t=(T + 5e-5 * RANDOM)[np.arange(len(T)) % 10 != 3]))
    assert found.nominal_rate == 500.0
    assert found.jitter == pytest.approx(5e-5 * math.sqrt(2), rel=0.1)
    assert found.missing == pytest.approx(0.1, abs=0.01)


def test_without_stamps_the_rate_is_that_of_arrival_even_in_bursts():
    bursts = stream(t=np.floor(T * 100 + 1e-9) / 100 + 1e-3 * T)
    bursts.stamps = [0] * len(T)
    assert (timing(bursts).stamped, timing(bursts).nominal_rate) == (False, 500.0)


@pytest.mark.parametrize(
    ("values", "step", "noise"),
    [
        (STEP * np.round(0.3 * RANDOM), STEP, None),
        (STEP * np.round(np.sin(3 * T) / STEP), STEP, None),
        ((STEP * np.round(2 + 5 * T / STEP)).astype(np.float32), STEP, None),
        (1.0 + 1e-4 * RANDOM, 0.0, 1e-4),
        (np.sin(T) + 1e-5 * RANDOM, 0.0, 1e-5),
        (0.1 * T, 0.0, 0.0),
        (1.0 * (T > 1), 0.0, 0.0),
        (0.5, 0.0, 0.0),
    ],
    ids=["flicker", "swing", "float32", "noise", "noisy swing", "ramp", "jump", "still"],
)
def test_a_resolution_is_found_only_where_there_is_one(values, step, noise):
    found = sensor(stream(values), "a")
    assert found.step == pytest.approx(step, rel=0.01)
    assert noise is None or found.noise == pytest.approx(noise, rel=0.15)


def test_frankas_fast_topic_wins_over_its_slow_copy_and_the_gripper():
    streams = [
        stream(t=T[::16], joints=("a", "b", "finger")),
        stream(t=T / 2, topic="/franka/joint_states"),
        stream(t=T[::10], topic="/franka_gripper/joint_states", joints=("finger",)),
    ]
    inlets = [forward("effort"), forward("position", ("finger",))]
    assert line(streams, inlets, [each.topic for each in streams]) == (
        "--driver franka --interface effort --rate-max RATE_MAX --rate 1000 "
        "--command-type float64_multi_array --joints b a"
    )


def test_of_several_interfaces_the_safest_is_taken_unless_one_is_asked_for():
    found = [stream()], [forward("effort"), forward("position")], ["/io_and_status_controller/x"]
    assert line(*found).startswith("--driver ur --interface position --rate")
    assert line(*found, interface="effort").startswith("--driver ur --interface effort")
    with pytest.raises(RunError, match="take effort, position"):
        line(*found, interface="velocity")


def test_a_trajectory_controller_on_efforts_keeps_its_pd():
    topic, gains = "/joint_trajectory_controller/joint_trajectory", ((600.0, 30.0), (50.0, 5.5))
    bare, tuned = (
        Inlet(topic, "joint_trajectory", ("a", "b"), "effort", pd=pd) for pd in ((), gains)
    )
    assert "impedance --stiffness 600 50 --damping 30 5.5 --rate-max" in line([stream()], [tuned])
    assert "--interface impedance --rate-max" in line([stream()], [bare])
    assert "--interface effort --rate-max" in line([stream()], [tuned], interface="effort")


def test_an_arm_is_paired_with_the_command_topic_of_its_own_namespace():
    inlets = [forward("position", namespace="/left"), forward("velocity", namespace="/right")]
    found = [stream(topic="/right/joint_states")], inlets
    assert "--command-topic right/forward_velocity_controller/commands" in line(*found)
    assert "-topic" not in line(*found, namespace="/right")


def test_a_topic_a_joint_becomes_one_template():
    inlets = [Inlet(f"/model/a/joint/{joint}/cmd_force", "float64") for joint in "ab"]
    found = line([stream(1e-4 * RANDOM, joints=("a", "b", "c"))], inlets, ["/clock"])
    assert found.startswith("--driver gazebo --interface effort")
    assert found.endswith("--command-topic model/a/joint/{joint}/cmd_force --joints a b")
    assert len(found.partition("--noise ")[2].partition(" --")[0].split()) == 2


def test_an_interface_that_nothing_names_is_left_blank():
    found = line([stream()], [Inlet("/joint_command", "joint_state")])
    assert found == (
        "--interface INTERFACE --rate 500 --command-type joint_state "
        "--command-topic joint_command --joints a b"
    )


@pytest.mark.parametrize("heard", [stream(t=T[:3]), stream(math.nan)])
def test_too_few_positions_are_no_finding(heard):
    with pytest.raises(RunError, match="/joint_states gave fewer"):
        line([heard], [])


def test_a_float64_driver_gets_a_line_for_its_plant_unless_there_is_an_arm():
    level, inlets = stream(topic="/output", joints=("",)), [Inlet("/pump_cmd", "float64")]
    assert line([level], inlets).endswith("--rate 500 --command-topic pump_cmd")
    assert line([level, stream(t=T[::10])], []).endswith("--joints a b")
