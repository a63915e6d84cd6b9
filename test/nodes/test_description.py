"""`apc tune` takes its model from a running robot."""

import subprocess
import sys

import pytest
from support import ROOT, needs

from apc_ros.bringup.processes import private_domain

pytestmark = needs("rclpy", "apc_msgs", "mujoco")
# Publishes once and latches, as robot_state_publisher does.
PUBLISHER = """
import pathlib, sys, rclpy
from std_msgs.msg import String
from apc_ros.nodes.messages.qos_and_stamps import LATCHED
rclpy.init()
node = rclpy.create_node("robot_state_publisher", namespace="left")
publisher = node.create_publisher(String, "robot_description", LATCHED)
publisher.publish(String(data=pathlib.Path(sys.argv[1]).read_text()))
print(flush=True)
sys.stdin.read()
"""


@pytest.fixture(scope="module")
def robot():
    with private_domain() as domain, pytest.MonkeyPatch.context() as patch:
        patch.setenv("ROS_DOMAIN_ID", str(domain))
        command = [sys.executable, "-c", PUBLISHER, ROOT / "test/inputs/ros2_control_limits.urdf"]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
            process.stdout.readline()
            yield


def test_a_latched_description_is_tuned(robot, apc, tmp_path, monkeypatch):
    monkeypatch.setattr("apc_ros.bringup.tools.description.WAIT", 60.0)
    model = ("--model", "topic:/left/robot_description")
    assert apc("tune", *model, "--rate", 1000, "--rate-max", 500)[0] == 0
    assert "u_max: 20.0\n" in (tmp_path / "apc.yaml").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("model", "cause"),
    [("/robot_description", "no model came on /robot_description"), ("topic:a b", "topic's name")],
)
def test_a_topic_without_a_model_is_refused(robot, refusal, monkeypatch, model, cause):
    monkeypatch.setattr("apc_ros.bringup.tools.description.WAIT", 0.2)
    assert cause in refusal("tune", "--model", model, "--rate", 1000, "--rate-max", 500)
