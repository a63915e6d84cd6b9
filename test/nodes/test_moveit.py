"""The Gazebo example under the real `ros2 launch`, and the real MoveIt's plans on it."""

import os
import shutil
import signal
import subprocess

import numpy as np
import pytest
from rig import INTERFACES
from sensor_msgs.msg import JointState
from std_msgs.msg import String
from trajectory_msgs.msg import JointTrajectory

from apc_ros.bringup import gazebo

missing = gazebo.missing_packages(gazebo.PACKAGES + gazebo.MOVEIT_PACKAGES)
if missing or not shutil.which("ros2"):
    pytest.skip(
        "Gazebo, ros2_control or MoveIt is missing, and pip has none", allow_module_level=True
    )

from moveit_msgs.action import MoveGroup  # noqa: E402
from moveit_msgs.msg import Constraints, JointConstraint, MoveItErrorCodes  # noqa: E402
from rclpy.action import ActionClient  # noqa: E402

from benchmarks.gazebo.cell import why_not  # noqa: E402

pytestmark = pytest.mark.skipif(bool(why_not()), reason=why_not())
JOINTS = ["pan", "lift", "elbow", "wrist"]
LAUNCH = ["ros2", "launch", "apc_ros", "gazebo_arm.launch.py", "headless:=true"]


class Example:
    def __init__(self, bench, *arguments):
        self._overheard = [
            bench.listen(JointState, "joint_states"),
            bench.listen(JointTrajectory, "joint_trajectory_controller/joint_trajectory"),
        ]
        self.bench, self.states = bench, bench.listen(JointState, "sim/joint_states")
        with (bench.folder / "launch.log").open("w") as log:
            self._launch = subprocess.Popen(
                [*LAUNCH, *arguments, "--noninteractive"], stdout=log, stderr=log
            )
        self._client = ActionClient(bench.node, MoveGroup, "move_action")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._launch.send_signal(signal.SIGINT)
        self._launch.wait(60)
        assert "Traceback" not in self.log
        assert self._overheard == [[], []]

    @property
    def log(self):
        return self.bench.log("launch")

    def positions(self, start=-1):
        return np.array(
            [[m.position[m.name.index(name)] for name in JOINTS] for m in self.states[start:]]
        )

    def wait_for(self, text, times=1):
        for _ in range(120):
            if self.log.count(text) >= times:
                return
            self.bench.spin(0.5)
        pytest.fail(self.log[-3000:])

    def move(self, target):
        """Have MoveIt plan to `target` and execute that. Returns the future of its result."""
        goal = MoveGroup.Goal()
        request = goal.request
        request.group_name, request.allowed_planning_time = "arm", 5.0
        request.max_velocity_scaling_factor, request.max_acceleration_scaling_factor = 0.5, 1.0
        request.start_state.is_diff = True
        near = {"tolerance_above": 1e-4, "tolerance_below": 1e-4, "weight": 1.0}
        joints = [
            JointConstraint(joint_name=name, position=q, **near)
            for name, q in zip(JOINTS, target, strict=True)
        ]
        request.goal_constraints = [Constraints(joint_constraints=joints)]
        self.bench.wait(self._client.server_is_ready)
        sent = self._client.send_goal_async(goal)
        self.bench.wait(sent.done, 0.0)
        return sent.result().get_result_async()

    def reach(self, target):
        """Returns the simulated time that the move took over the time that was planned."""
        start, ended = len(self.states), self.move(target)
        self.bench.wait(ended.done, 0.0)
        result = ended.result().result
        assert result.error_code.val == MoveItErrorCodes.SUCCESS, self.log[-3000:]
        path, stamps = self.positions(start), [m.header.stamp for m in self.states[start:]]
        way = np.subtract(target, path[0])
        aside = path - path[0] - np.outer((path - path[0]) @ way / (way @ way), way)
        planned = result.planned_trajectory.joint_trajectory.points[-1].time_from_start
        a, b, c = (each.sec + 1e-9 * each.nanosec for each in (stamps[0], stamps[-1], planned))
        print(f"{1e3 * np.abs(aside).max():.1f} mrad off the path, in {b - a:.2f} s for {c:.2f}")
        assert np.abs(aside).max() < 0.025
        assert path[-1] == pytest.approx(target, abs=0.02)
        return (b - a) / c


@pytest.mark.parametrize("interface", INTERFACES)
def test_moveit_executes_cancels_plans_again_and_waits_for_a_slowed_plan(bench, interface):
    with Example(bench, f"interface:={interface}", "demo:=false", "moveit:=true") as example:
        stop = bench.node.create_publisher(String, "trajectory_execution_event", 1)
        example.wait_for("the arm is ready")
        example.wait_for("You can start planning now")
        assert example.reach([1.5, 0.6, -0.8, 1.0]) < 1.5

        ended = example.move([-2.5, -0.5, 0.6, -1.0])
        bench.wait(lambda: example.positions()[0, 0] < 0.5, 0.0)
        stop.publish(String(data="stop"))  # As MoveGroupInterface's stop() does.
        bench.wait(ended.done, 0.0)
        example.wait_for("execution with status PREEMPTED")
        assert -0.5 < example.positions()[0, 0] < 0.5
        assert example.reach([1.0, 0.0, 0.5, 0.0]) < 1.5

        assert bench.set("speed_scaling", 0.25).successful
        assert example.reach([-0.5, 0.5, -0.5, 0.5]) > 3.0


def test_the_demo_runs_and_starts_again_after_a_reset_of_the_world(bench):
    with Example(bench, "interface:=effort") as example:
        example.wait_for("one round is done")
        assert ("controller_manager", "/") not in bench.node.get_node_names_and_namespaces()
        assert not bench.node.count_publishers("robot_description")
        reset = ["gz", "service", "-s", "/world/lab/control", "--req", "reset: {all: true}"]
        types = ["--reqtype", "gz.msgs.WorldControl", "--reptype", "gz.msgs.Boolean"]
        subprocess.run([*reset, *types, "--timeout", "30000"], check=True)
        example.wait_for("the arm is ready", 2)
        example.wait_for("one round is done", example.log.count("one round is done") + 1)
        assert np.abs(example.positions(0)).max() < 0.8


def test_a_missing_package_is_named(domain):
    prefixes = os.environ["AMENT_PREFIX_PATH"].split(os.pathsep)
    ours = [each for each in prefixes if os.path.isdir(f"{each}/share/apc_ros")]
    environment = os.environ | {"AMENT_PREFIX_PATH": ours[0]}
    result = subprocess.run(LAUNCH, env=environment, capture_output=True, text=True, timeout=60)
    assert result.returncode
    assert "-gz-ros2-control " in result.stdout + result.stderr
