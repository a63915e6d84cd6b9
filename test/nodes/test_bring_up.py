"""Our launch files inside someone else's, under the real `ros2 launch`, where there is one."""

import os
import re
import shutil
import signal
import subprocess
import textwrap
from contextlib import suppress

import pytest
from bench import VALUES
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray
from support import needs_example_robots

from apc_msgs.msg import ControllerState
from apc_ros.parameters import files

pytestmark = pytest.mark.skipif(
    not shutil.which("ros2"), reason="ros2 launch is not installed, and pip has none"
)
PARENT = """
from ament_index_python import get_package_share_directory
from launch import LaunchDescription
from launch.actions import *
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import PushRosNamespace, SetParameter, SetParametersFromFile

FILE = get_package_share_directory("apc_ros") + "/launch/joints.launch.py"
SOURCE = PythonLaunchDescriptionSource(FILE)

def ours(**arguments):
    arguments = {"params": "robot.yaml", "composed": "true", **arguments}
    return IncludeLaunchDescription(SOURCE, launch_arguments=arguments.items())

def table():
    return OpaqueFunction(function=lambda c: print("TABLE", c.launch_configurations, flush=True))

def generate_launch_description():
    return LaunchDescription([%s])
"""


class Launch:
    def __init__(self, folder, arguments):
        self._log = folder / "launch.log"
        with self._log.open("w") as log:
            self.process = subprocess.Popen(
                ["ros2", "launch", *arguments],
                cwd=folder,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )

    @property
    def log(self):
        return self._log.read_text()

    def pid(self, name):
        return int(re.search(rf"\[{name}-\d+\]: process started with pid \[(\d+)", self.log)[1])

    def interrupt(self):
        """Ctrl-C, which a terminal sends to every process. Returns the exit status."""
        os.killpg(self.process.pid, signal.SIGINT)
        return self.process.wait(60)


@pytest.fixture
def start(bench, tmp_path):
    """Launches a parent file made of the given actions, or with none, the arguments."""
    launches = []

    def run(actions, *arguments, **changes):
        (tmp_path / "robot.yaml").write_text(files.dump({**VALUES, **changes}))
        if actions:
            (tmp_path / "parent.launch.py").write_text(PARENT % textwrap.dedent(actions))
            arguments = ("./parent.launch.py", *arguments)
        launches.append(Launch(tmp_path, arguments))
        return launches[-1]

    yield run
    for each in launches:
        print(each.log)
        with suppress(ProcessLookupError):
            os.killpg(each.process.pid, signal.SIGKILL)
        each.process.wait()


def setting(bench, name, node="apc_controller"):
    """A parameter, once the node has declared it."""
    bench.wait(lambda: bench.get(name, node) is not None)
    return bench.get(name, node)


def test_the_parents_arguments_and_parameters_stay_its_own(start, bench, tmp_path):
    (tmp_path / "all.yaml").write_text(
        "/**: {ros__parameters: {wheels: 4}}\n"
        "/robot1/apc_controller: {ros__parameters: {start_from_effort: false}}"
    )
    launch = start(
        """
        DeclareLaunchArgument("timeout", default_value="30"),
        DeclareLaunchArgument("use_namespace", default_value="true"),
        DeclareLaunchArgument("namespace"),
        SetParameter("robot_name", "ur5"),
        SetParameter("use_feedforward", True),
        SetParameter("use_sim_time", True),
        SetParametersFromFile("all.yaml"),
        GroupAction([PushRosNamespace(LaunchConfiguration("namespace")), ours()]),
        """,
        "namespace:=robot1",
        timeout=0.1,
    )
    names = ("timeout", "use_feedforward", "use_sim_time", "start_from_effort")
    values = [setting(bench, name, "/robot1/apc_controller") for name in names]
    assert values == [0.1, False, True, False]
    assert "leaves timeout to the including file" in launch.log
    assert launch.interrupt() == 0


def test_two_includes_leak_neither_into_each_other_nor_into_the_parent(start, bench):
    launch = start(
        """
        DeclareLaunchArgument("params", default_value="mine"),
        SetParameter("robot_name", "ur5"),
        ours(namespace="left", u_max="5"),
        ours(namespace="right"),
        DeclareLaunchArgument("namespace", default_value="lab"),
        DeclareLaunchArgument("record", default_value="maybe"),
        table(),
        """
    )
    limits = [setting(bench, "u_max", f"/{side}/apc_controller") for side in ("left", "right")]
    assert limits == [5.0, VALUES["u_max"]]
    table = {"params": "mine", "global_params": [("robot_name", "ur5")]}
    assert f"TABLE {table | {'namespace': 'lab', 'record': 'maybe'}}" in launch.log
    assert "two controllers" not in launch.log
    assert launch.interrupt() == 0


def test_a_parent_in_xml_passes_arguments_and_two_arms_on_one_topic_are_told(
    start, bench, tmp_path
):
    include = """<group><push_ros_namespace namespace="{}"/>
      <include file="$(find-pkg-share apc_ros)/launch/joints.launch.py">
        <arg name="params" value="robot.yaml"/><arg name="a.u_max" value="{}"/>
        <arg name="composed" value="true"/>
      </include></group>"""
    arms = include.format("left", 3) + include.format("right", 4)
    (tmp_path / "parent.launch.xml").write_text(f"<launch>{arms}</launch>")
    launch = start(None, "./parent.launch.xml", command_topic="/command")
    limits = [setting(bench, "a.u_max", f"/{side}/apc_controller") for side in ("left", "right")]
    assert limits == [3.0, 4.0]
    assert "two controllers publish on /command" in launch.log


def test_a_dead_observer_ends_our_nodes_safely_and_leaves_the_driver_running(start, bench):
    driver = 'ExecuteProcess(cmd=["sleep", "600"], name="driver")'
    launch = start(f'{driver}, ours(composed="false", on_fault="zero")')
    bench.resume(efforts=[4.0, 2.0])
    os.kill(launch.pid("ppo_observer"), signal.SIGKILL)
    bench.wait(lambda: re.search(r"apc_controller-\d\]: process has (finished|died)", launch.log))
    bench.spin(0.5)
    assert bench.commands[-1] == [0.0, 0.0]
    assert launch.process.poll() is None
    assert "process[driver" not in launch.log
    assert launch.interrupt() == 1
    assert "ppo_observer ended by signal 9" in launch.log


@pytest.mark.parametrize("composed", ["true", "false"])
def test_a_fault_that_was_not_reset_fails_the_launch(start, bench, composed):
    launch = start(f'ours(composed="{composed}", timeout="2")')
    bench.resume()
    bench.wait(lambda: bench.states[-1].fault)
    assert launch.process.poll() is None
    assert launch.interrupt() == 1
    assert "fault that was not reset" in launch.log


def test_a_parents_show_args_lists_only_what_it_passes_on(start):
    launch = start('DeclareLaunchArgument("robot", default_value="ur5"), ours()', "--show-args")
    assert launch.process.wait(60) == 0
    assert re.findall(r"^    '(\w+)':", launch.log, re.MULTILINE) == ["robot"]


def test_show_args_gives_defaults_and_choices(start):
    launch = start(None, "apc_ros", "wingrock_sim.launch.py", "--show-args")
    assert launch.process.wait(60) == 0
    assert re.search(r"'u_max':\n.*\n +\(default: '2.0'\)", launch.log)
    assert "['output', 'state']" in launch.log


@needs_example_robots
def test_the_two_arm_example_moves_both_arms(start, bench):
    arms = [bench.listen(ControllerState, f"/{s}/apc_controller/state") for s in ("left", "right")]
    launch = start(None, "apc_ros", "two_arms.launch.py")
    for states in arms:
        bench.wait(lambda s=states: s and abs(s[-1].position[0]) > 0.1, 0.2)
        assert (states[-1].tracking, states[-1].fault) == (True, "")
    assert "two controllers" not in launch.log
    assert launch.interrupt() == 0


def test_the_two_arm_example_commands_each_driver_in_its_own_namespace(start, bench):
    sides = ("left", "right")
    commands = [bench.listen(Float64MultiArray, f"/{side}/command") for side in sides]
    bench.joint_states = bench.node.create_publisher(JointState, "/right/joint_states", 10)
    given = [f"{side}_params:=robot.yaml" for side in sides]
    start(None, "apc_ros", "two_arms.launch.py", "simulated:=false", *given)
    bench.wait(lambda: bench.send([0.0, 0.0], effort=[4.0, 2.0]) or commands[1])
    assert not any(any(each.data) for each in commands[0])
    bench.wait(lambda: bench.send([0.0, 0.0], effort=[4.0, 2.0]) or any(commands[1][-1].data))
