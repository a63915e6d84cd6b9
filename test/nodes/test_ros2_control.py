"""From `apc probe` to a followed plan, on the real ros2_control and its mock hardware."""

import shlex
import signal
import subprocess
import sys

import numpy as np
import pytest
import yaml
from arm import trajectory
from rclpy.action import ActionClient
from rig import quintic
from sensor_msgs.msg import JointState
from std_msgs.msg import String

from apc_ros.bringup.processes import node_command
from apc_ros.nodes.messages.qos_and_stamps import LATCHED

REASON = "ros2_control is not installed, and pip has none"
pytest.importorskip("controller_manager", reason=REASON)
Action = pytest.importorskip("control_msgs.action", reason=REASON).FollowJointTrajectory
index = pytest.importorskip("ament_index_python", reason=REASON)

START = {"a": 0.3, "b": -1.2}
JOINT = """<link name="{0}_link"/><joint name="{0}" type="revolute">
  <parent link="base"/><child link="{0}_link"/><limit lower="-2" upper="2" effort="9" velocity="2"/>
</joint>"""
MOCK = """<joint name="{0}">
  <command_interface name="position"/><command_interface name="velocity"/>
  <state_interface name="position"><param name="initial_value">{1}</param></state_interface>
  <state_interface name="velocity"/>
</joint>"""
URDF = f"""<robot name="mock"><link name="base"/>{"".join(map(JOINT.format, START))}
<ros2_control name="mock" type="system">
  <hardware>
    <plugin>mock_components/GenericSystem</plugin><param name="calculate_dynamics">true</param>
  </hardware>
  {"".join(map(MOCK.format, START, START.values()))}
</ros2_control></robot>"""


def start_driver(bench, interface):
    """A forward controller whose order of joints is not the model's."""
    name = f"forward_{interface}_controller"
    types = {
        "joint_state_broadcaster": "joint_state_broadcaster/JointStateBroadcaster",
        name: "forward_command_controller/ForwardCommandController",
    }
    sections = {
        "controller_manager": {"update_rate": 50, **{k: {"type": v} for k, v in types.items()}},
        name: {"joints": ["b", "a"], "interface_name": interface},
    }
    path = bench.folder / "controllers.yaml"
    path.write_text(yaml.safe_dump({k: {"ros__parameters": v} for k, v in sections.items()}))
    bench.node.create_publisher(String, "robot_description", LATCHED).publish(String(data=URDF))
    folder = f"{index.get_package_prefix('controller_manager')}/lib/controller_manager"
    spawn(bench, "driver", [f"{folder}/ros2_control_node", "--ros-args", "--params-file", path])
    spawner = [sys.executable, "-c", "from controller_manager.spawner import main; main()"]
    subprocess.run([*spawner, *types], check=True, timeout=120)


def spawn(bench, name, command):
    with (bench.folder / f"{name}.log").open("w") as log:
        bench.children[name] = subprocess.Popen(command, stderr=log)
    return bench.children[name]


@pytest.mark.parametrize("interface", ["position", "velocity"])
def test_the_probes_line_tunes_a_loop_that_follows_a_plan(bench, apc, tmp_path, interface):
    start_driver(bench, interface)
    (tmp_path / "ROBOT.urdf").write_text(URDF)
    probe = [sys.executable, "-m", "apc_ros.cli.main", "probe", "--wait", "60"]
    with subprocess.Popen(probe, stdout=subprocess.PIPE, text=True) as probing:
        # The bench subscribes to a command too, so it is asked for its joints.
        bench.wait(lambda: probing.poll() is not None)
        line = probing.stdout.read().splitlines()[-1]
    assert f"--driver ros2_control --interface {interface}" in line
    assert apc(*shlex.split(line)[1:])[0] == 0

    # A busy machine may stall the driver.
    command = [*node_command("apc_composed", tmp_path / "apc.yaml"), "-p", "timeout:=5.0"]
    ours = spawn(bench, "apc_composed", command)
    heard = bench.listen(JointState, "joint_states")
    client = ActionClient(bench.node, Action, "apc_controller/follow_joint_trajectory")
    bench.wait(lambda: bench.states and bench.states[-1].tracking and client.server_is_ready())
    begin = np.array(list(START.values()))
    end = begin + [0.4, -0.2]
    sent = client.send_goal_async(Action.Goal(trajectory=trajectory(*quintic(begin, end, 2.0))))
    bench.wait(sent.done)
    ended = sent.result().get_result_async()
    bench.wait(ended.done)
    assert (ended.result().result.error_code, ended.result().result.error_string) == (0, "")

    ours.send_signal(signal.SIGINT)
    bench.wait(lambda: ours.poll() is not None)
    count = len(heard)
    bench.wait(lambda: len(heard) > count + 50)
    path = np.array([[each.position[each.name.index(j)] for j in START] for each in heard])
    assert ours.returncode == 0
    assert path[-1] == pytest.approx(end, abs=0.01)
    assert path[-1].tolist() == path[-20].tolist()
    # Neither a start nor a stop sends the joints anywhere else, such as to zero.
    assert np.abs(path - (begin + end) / 2).max(axis=0) == pytest.approx([0.2, 0.1], abs=0.02)
