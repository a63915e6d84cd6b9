"""`apc calibrate` on running nodes, with this process as the driver of two servos."""

import signal
import subprocess
import sys
from contextlib import contextmanager

import numpy as np
import pytest

from apc_ros import JointGroup
from apc_ros.parameters import files
from apc_ros.plants.servo import ServoProcess
from benchmarks.rig import Driver, tuned

HOME, PERIOD = [0.3, -0.2], 0.04
FLAGS = "--interface position --rate 25 --encoder-bits 14 --u-max 2 --joints a b"


class Arm:
    """Each sample waits for the nodes' answer, so a busy machine only slows it."""

    def __init__(self, bench):
        self.bench, self.file = bench, bench.folder / "parameters.yaml"
        bench.base, bench.period = tuned(FLAGS), round(1e9 * PERIOD)
        bench.start(positions=HOME, command_type="float64_multi_array", timeout=0.0)
        servos = ServoProcess("position", HOME, lag=[0.1] * 2, dead_band=[0.0] * 2, sag=[0.0] * 2)
        self.driver, self.path = Driver(servos, bits=14, late=1, first=HOME), []
        self.text = self.file.read_text()

    def run_until(self, condition):
        bench = self.bench
        while not condition():
            assert len(self.path) < 20_000
            sent = len(bench.arrays)
            bench.sample(self.driver.read())
            bench.wait(lambda sent=sent: len(bench.arrays) > sent, 0.0)
            self.driver.advance(bench.arrays[-1].data.tolist(), PERIOD)
            self.path.append(self.driver.q)
            bench.spin(0.005)

    def run_until_it_moves(self, child):
        self.run_until(lambda: abs(self.driver.q[0] - HOME[0]) > 0.02 or child.poll() is not None)

    def finish(self, child):
        self.run_until(lambda: child.poll() is not None)
        assert np.abs(np.subtract(self.path, HOME)).max() < 0.3
        return child.returncode, child.stdout.read()

    def rests(self):
        end = len(self.path) + 100
        self.run_until(lambda: len(self.path) == end)
        return np.ptp(self.path[-75:], axis=0).max() < 0.002

    @contextmanager
    def calibrating(self, answer):
        command = [sys.executable, "-m", "apc_ros.cli.main", "calibrate", self.file, "--wait", "30"]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        with subprocess.Popen(command, cwd=self.bench.folder, text=True, **pipes) as child:
            child.stdin.write(answer)
            child.stdin.close()
            try:
                yield child
            finally:
                child.kill()


@pytest.mark.long
def test_it_asks_first_and_then_measures_saves_and_draws(bench):
    arm = Arm(bench)
    with arm.calibrating("no\n") as child:
        status, text = arm.finish(child)
    assert status == 1 and "Nothing has moved" in text, text
    assert np.ptp(arm.path, axis=0).max() < 0.001 and arm.file.read_text() == arm.text

    with arm.calibrating("y\n") as child:
        status, text = arm.finish(child)
    assert status == 0 and "100%" in text, text
    for joint in JointGroup.from_file(arm.file).settings:
        assert joint.lag + joint.loop_delay == pytest.approx(0.1 + PERIOD, rel=0.15)
    results = bench.folder / "results/calibration"
    assert (results / "before.yaml").read_text() == arm.text
    assert (results / "calibration.png").stat().st_size


@pytest.mark.long
@pytest.mark.parametrize("event", ["ctrl-c", "fault"])
def test_in_mid_tour_the_arm_stops_and_nothing_is_written(bench, event):
    arm = Arm(bench)
    with arm.calibrating("y\n") as child:
        arm.run_until_it_moves(child)
        if event == "fault":
            arm.driver.process.advance = lambda *_: None  # The motors lose their power.
        else:
            child.send_signal(signal.SIGINT)
        status, text = arm.finish(child)
    assert status == (1 if event == "fault" else 130) and "is unchanged" in text, text
    assert ("the controller faulted" in text) == (event == "fault")
    assert arm.rests()
    assert arm.file.read_text() == arm.text and not (bench.folder / "results").exists()


def test_a_file_that_cannot_be_written_is_refused_before_any_motion(tmp_path, refusal):
    path = tmp_path / "arm.yaml"
    path.write_text(files.dump(tuned(FLAGS)))
    path.chmod(0o444)
    assert "read-only" in refusal("calibrate", path, "--yes")
