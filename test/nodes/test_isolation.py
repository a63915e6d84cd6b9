"""A simulation beside a driver and a real loop, on one computer and in one domain."""

import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager

import pytest
from arm import trajectory
from plan_support import PLAN, scenario_file
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64, Float64MultiArray
from trajectory_msgs.msg import JointTrajectory

from apc_msgs.msg import ControllerState, MotionState, PlantState
from apc_ros.bringup.tools.client import Client
from apc_ros.errors import RunError

ROUTES = [
    "apc run",
    pytest.param(
        "ros2 launch",
        marks=pytest.mark.skipif(not shutil.which("ros2"), reason="ros2 launch is not installed"),
    ),
]
# What a simulation may publish under the name that a robot's loop would use.
TELEMETRY = ("/apc_controller/", "/ppo_observer/", "/plant_simulator/", "/diagnostics")
ROS_OWN = ("/rosout", "/parameter_events")
JOINTS = ("base", "shoulder", "elbow")


@contextmanager
def simulation(bench, route, file, **changes):
    """Yields the process. Unless it has ended by itself, it is interrupted afterwards."""
    changes = {"duration": 600, **changes}
    if route == "apc run":
        command = [sys.executable, "-m", "apc_ros.cli.main", "run", str(file), "--domain"]
        command += [str(bench.node.context.get_domain_id())]
        command += [f"--set={name}={value}" for name, value in changes.items()]
    else:
        command = ["ros2", "launch", "--noninteractive", "apc_ros", "wingrock_sim.launch.py"]
        command += [f"{name}:={value}" for name, value in {"params": file, **changes}.items()]
    with subprocess.Popen(command, cwd=bench.folder) as child:
        try:
            yield child
        finally:
            child.send_signal(signal.SIGINT)


def published_by_others(bench):
    node = bench.node
    return {
        topic
        for topic, _ in node.get_topic_names_and_types()
        for each in node.get_publishers_info_by_topic(topic)
        if each.node_name != node.get_name()
    }


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize(
    ("scenario", "changes", "kind", "topic"),
    [
        ("wingrock", {}, Float64, "command"),
        ("hobby_arm", {"command_type": "float64"}, Float64, "elbow/command"),
        (
            "hobby_arm",
            {"command_topic": "/arm/commands", "joint_states_topic": "/joint_states"},
            Float64MultiArray,
            "/arm/commands",
        ),
    ],
)
def test_a_driver_and_a_simulation_hear_nothing_of_each_other(
    bench, route, scenario, changes, kind, topic
):
    for subscription in list(bench.node.subscriptions):
        if subscription.topic_name == "/command":  # It is of another type than the wing rock's.
            bench.node.destroy_subscription(subscription)
    heard = bench.listen(kind, topic)
    error = bench.node.create_publisher(Float64, "error", 10)

    def has_run():
        bench.send([9.0] * 3, JOINTS)
        error.publish(Float64(data=9.0))
        return len(bench.states) > 30

    with simulation(bench, route, scenario, **changes):
        bench.wait(has_run)
        assert bench.set("u_max", 0.7).successful
        published = published_by_others(bench)
        assert not error.get_subscription_count() + bench.joint_states.get_subscription_count()
    assert heard == []
    assert f"/sim/{topic.lstrip('/')}" in published
    assert all(each.startswith(("/sim/", *TELEMETRY, *ROS_OWN)) for each in published), published
    assert max(abs(each) for state in bench.states for each in state.error) < 2.0


@pytest.mark.parametrize("route", ROUTES)
def test_a_simulations_plan_and_its_end_leave_a_real_loop_alone(bench, route, tmp_path):
    motion = bench.listen(MotionState, "ppo_observer/motion")
    plans = bench.listen(JointTrajectory, "apc_controller/joint_trajectory")
    bench.start()
    file = scenario_file(tmp_path, "hobby_arm", **PLAN)
    with simulation(bench, route, file, duration=2) as child:
        bench.wait(lambda: child.poll() is not None)
    assert child.returncode == 0
    assert plans == []
    assert max(each.plans for each in motion if "base" in each.name) == 1
    assert "trajectory" not in bench.log("apc_composed").replace("follow_joint_trajectory", "")
    assert bench.sample([0.0, 0.0]).tracking


@pytest.mark.parametrize("route", ROUTES)
def test_a_users_targets_and_plans_reach_a_simulation_under_their_usual_names(bench, route):
    plant = bench.listen(PlantState, "plant_simulator/state")
    with simulation(bench, route, "hobby_arm", reference="none", real_time_factor=3):
        bench.wait(lambda: len(bench.states) > 30)
        for topic, message, end in (
            ("joint_targets", JointState(name=["base"], position=[0.5]), 0.5),
            ("base/target", Float64(data=0.2), 0.2),
            ("joint_trajectory", trajectory([1], [[0.4, 0, 1]], names=JOINTS), 0.4),
            ("apc_controller/joint_trajectory", trajectory([1], [[0, 0, 1]], names=JOINTS), 0.0),
        ):
            bench.tell(topic, message)
            bench.wait(lambda end=end: plant and abs(plant[-1].output[0] - end) < 0.02)


def test_the_gazebo_demo_sends_nothing_while_a_second_controller_runs(bench):
    client = Client("demo")
    try:
        bench.node.create_publisher(ControllerState, "apc_controller/state", 1)
        bench.wait(lambda: client.node.count_publishers("apc_controller/state"))
        client.require_one_controller()
        bench.start()
        with pytest.raises(RunError, match="ROS_DOMAIN_ID of its own"):
            client.require_one_controller()
    finally:
        client.close()
