"""The arm model on the nodes: the look ahead between them, the diagnostics, and `apc save`."""

import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from arm import trajectory
from modelled import EFFORTS, effort_rig, errors, servo_flags, servo_rig, tuned
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState

from apc_msgs.msg import MotionState
from apc_ros.nodes.messages.qos_and_stamps import set_stamp
from apc_ros.parameters import files
from benchmarks.contact import DIRECTIONS, Table

LAYOUTS = [["apc_composed"], ["apc_controller", "ppo_observer"]]


class Driver:
    """Puts the plant of `rig` under the nodes, a sample at a time."""

    def __init__(self, bench, rig, flags, nodes, **changes):
        self.bench, self.rig = bench, rig
        bench.period, bench.base = round(1e9 * rig.dt), tuned(flags) | {"timeout": 0.0} | changes
        self._motion = bench.listen(MotionState, "ppo_observer/motion")
        self._fields = {"names": rig.group.names, "effort": rig.efforts or []}
        self._clock = bench.node.create_publisher(Clock, "/clock", 10)
        bench.launch(*nodes)
        bench.wait(lambda: bench.send(rig.read(), **self._fields) or self._is_up())
        self._plans = bench.tell("apc_controller/joint_trajectory", trajectory([], []))

    def _is_up(self):
        return self._motion and any(each.tracking for each in self.bench.states)

    def run(self, seconds):
        for _ in range(count := round(seconds / self.rig.dt)):
            before = len(self.bench.arrays)
            self.tick(1)
            self.bench.sample(self.rig.read(), **self._fields)
            self.bench.wait(lambda before=before: len(self.bench.arrays) > before, 0.0)
            self.rig.step(command=self.bench.arrays[-1].data.tolist())
        return np.array(self.rig.positions[-count:])

    def tick(self, periods):
        """Say that this many periods have passed since the last sample."""
        message = Clock()
        set_stamp(message.clock, self.bench.stamp + periods * self.bench.period)
        self._clock.publish(message)

    def send(self, move):
        self._plans.publish(trajectory(*move.waypoints(), names=self.rig.group.names))
        self.bench.spin(0.3)


@pytest.mark.long
@pytest.mark.parametrize("nodes", LAYOUTS)
def test_the_nodes_learn_the_servos_and_it_can_be_saved(bench, nodes):
    rig = servo_rig()
    driver = Driver(bench, rig, servo_flags(), nodes)
    driver.run(1.5)
    for move in rig.moves(0, 5):
        driver.send(move)
        path = driver.run(move.seconds + 0.3)
    assert move.distance(path).max() < 0.004
    bench.wait(lambda: "lift compliance" in str(bench.diagnostics[-1:]))

    path = bench.folder / "parameters.yaml"
    subprocess.run([sys.executable, "-m", "apc_ros.cli.main", "save", path], check=True)
    assert files.load(path)["lift.link_learned"][0] == pytest.approx(0.08, rel=0.15)


@pytest.mark.long
@pytest.mark.parametrize("nodes", LAYOUTS)
def test_the_nodes_brake_blind_when_the_driver_falls_silent(bench, nodes):
    teacher, rig = effort_rig(), effort_rig()
    errors(teacher)
    driver = Driver(
        bench, rig, EFFORTS, nodes, use_sim_time=True, timeout=0.1, **teacher.group.learned
    )
    driver.run(0.3)
    driver.send(move := rig.moves(1)[0])
    driver.run(0.5 * move.seconds)
    # The nodes get the time from /clock, so a slow machine does not change the stop.
    start, count = len(rig.positions), 0
    while count < round(1.0 / rig.dt):
        driver.tick(count := count + 1)
        bench.spin(0.003)
        rig.step(command=bench.arrays[-1].data.tolist())
    path = np.array(rig.positions[start:])
    assert move.distance(path).max() < 0.06
    assert np.ptp(path[-100:], axis=0).max() < 1e-3


@pytest.mark.long
@pytest.mark.parametrize("nodes", LAYOUTS)
def test_the_nodes_go_back_from_a_contact(bench, nodes):
    teacher, rig = effort_rig(), effort_rig()
    errors(teacher, 4)
    outside = bench.listen(JointState, "apc_controller/outside_effort")
    driver = Driver(bench, rig, EFFORTS, nodes, stop_on_contact=True, **teacher.group.learned)
    driver.run(0.3)
    table = Table(rig)
    driver.send(SimpleNamespace(waypoints=lambda: table.approach(DIRECTIONS[0], 0.1)))
    driver.run(1.5)
    assert "has met a force" in bench.states[-1].fault
    assert 0.0 < max(table.forces) < 60.0
    assert max(table.forces[-300:]) == 0.0
    assert np.nanmax(np.abs([each.effort for each in outside])) > 2.0
