"""`apc tune --driver`, and the line that `apc probe` ends with."""

import shlex

import pytest
from support import ROOT, needs

from apc_ros.bringup.drivers import DRIVERS
from apc_ros.bringup.joint_stream import JointStream
from apc_ros.bringup.jtc_config import TOPIC
from apc_ros.bringup.plan import plan_joints
from apc_ros.bringup.probe_findings import Findings, Inlet, Survey
from apc_ros.parameters.topics import command_topics

SERVO = shlex.split("tune --interface velocity --u-max 2 --lag 0.02")
EFFORT = shlex.split("tune --inertia 0.3 1 --u-max 20 --rate-max 500")
TWO_LINK = ROOT / "test/models/two_link.urdf"


def written():
    return plan_joints("apc.yaml", {})


@pytest.mark.parametrize(
    ("driver", "rate", "states", "kind", "topic"),
    [
        ("ros2_control", 100, "", "joint_trajectory", TOPIC),
        ("ur", 500, "", "joint_trajectory", TOPIC),
        ("ur_cb3", 125, "", "joint_trajectory", TOPIC),
        ("franka", 1000, "franka/", "joint_trajectory", TOPIC),
        ("gazebo", 1000, "", "float64", "model/arm/joint/a/cmd_vel"),
        ("isaac_sim", 60, "", "joint_state", "joint_command"),
    ],
)
def test_a_driver_gives_the_topics_and_the_rate(apc, driver, rate, states, kind, topic):
    status, output, _ = apc(*SERVO, "--driver", driver, "--joints", "a")
    wiring, values = written().wiring, written().values
    assert (status, values["sample_period"]) == (0, 1 / rate)
    assert (wiring.joint_states_topic, wiring.command_type) == (f"{states}joint_states", kind)
    assert command_topics(wiring) == [topic]
    assert values.get("use_sim_time", False) == (driver in ("gazebo", "isaac_sim"))
    assert f"usual {rate} Hz" in output


@pytest.mark.parametrize(
    ("flags", "starts"),
    [
        ("ros2_control --no-driver-adds-gravity", True),
        ("ros2_control --driver-adds-gravity", False),
        ("ur", False),
    ],
)
def test_a_driver_that_adds_gravity_does_not_start_from_its_effort(apc, flags, starts):
    route = ("--command-type", "float64_multi_array")
    output = apc(*EFFORT, "--driver", *flags.split(), *route, "--joints", "a", "--rate", 250)[1]
    assert written().wiring.start_from_effort == starts
    assert written().wiring.command_topic == "forward_effort_controller/commands"
    assert (written().values["sample_period"], "usual" in output) == (0.004, False)


def test_nobody_guesses_who_carries_the_arms_weight(refusal):
    assert "--no-driver-adds-gravity" in refusal(
        *EFFORT, "--driver", "ros2_control", "--joints", "a"
    )


def test_a_forward_controllers_topic_chooses_that_route_only_for_positions(apc, refusal):
    flags = (*SERVO, "--driver", "ur", "--joints", "a", "--command-topic", "mine/commands")
    assert "--command-type float64_multi_array" in refusal(*flags)
    assert apc(*flags, "--interface", "position")[0] == 0
    assert written().wiring.command_type == "float64_multi_array"


@needs("mujoco")
@pytest.mark.parametrize(
    "inlets",
    [
        [Inlet("/arm/mine/commands", "float64_multi_array", ("elbow", "shoulder"), "position")],
        [Inlet(f"/arm/{joint}/cmd_vel", "float64") for joint in ("shoulder", "elbow")],
        [Inlet("/arm/velocity_command", "joint_state")],
    ],
    ids=["array", "a topic a joint", "by name"],
)
def test_the_probes_line_writes_a_file_for_what_was_heard(apc, inlets):
    stamps = [5_000_000 * i for i in range(1, 50)]
    stream = JointStream("/arm/states", ("shoulder", "elbow"), stamps, stamps, [[0.0, 0.0]] * 49)
    line = Findings(Survey("/", [stream], inlets, [])).tune_command(str(TWO_LINK))
    assert apc(*(word.replace("LAG", "0.02") for word in line[1:]))[0] == 0
    plan = written()
    assert [plan.resolve(each) for each in command_topics(plan.wiring)] == [i.topic for i in inlets]
    assert (plan.wiring.command_type, plan.wiring.interface) == (
        inlets[0].command_type,
        inlets[0].takes,
    )
    assert tuple(plan.wiring.joints) == (inlets[0].joints or stream.joints)
    assert plan.resolve(plan.wiring.joint_states_topic) == stream.topic
    assert plan.values["sample_period"] == 0.005


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--driver ur", "give --joints"),
        ("--driver ur_cb3 --interface effort --joints a", "takes no effort command"),
        ("--driver ur --joints a --command-topic 'a b'", "--command-topic 'a b'"),
        ("--driver ur --joints a --state-topic 1st", "--state-topic '1st'"),
        ("--driver gazebo --joints a --command-type joint_state", "needs --command-type float64"),
        ("--driver gazebo --joints a b --command-topic /force", "needs {joint}"),
    ],
)
def test_wiring_that_cannot_work_is_refused(refusal, tmp_path, flags, cause):
    assert cause in refusal(*SERVO, *shlex.split(flags))
    assert not (tmp_path / "apc.yaml").exists()


def test_the_manual_has_each_drivers_rate():
    rows = (ROOT / "docs/drivers.md").read_text(encoding="utf-8").splitlines()
    for name, driver in DRIVERS.items():
        assert any(row.startswith(f"| `{name}` | {driver.rate:g} Hz |") for row in rows), name
