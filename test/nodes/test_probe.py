"""`apc probe` on a driver that it finds over DDS."""

import math
import shlex
import subprocess
import sys

import pytest
from std_msgs.msg import Float64MultiArray
from support import ROOT

PROBE = [sys.executable, "-m", "apc_ros.cli.main", "probe"]


def test_probe_describes_a_driver_and_never_commands_it(bench):
    topic = "/forward_velocity_controller/commands"
    for subscription in list(bench.node.subscriptions):
        bench.node.destroy_subscription(subscription)
    bench.node.declare_parameter("joints", ["b", "a"])
    bench.node.declare_parameter("interface_name", "velocity")
    commands = bench.listen(Float64MultiArray, topic)
    step, publishers = math.tau / 2**14, []
    command = [*PROBE, "--seconds", "2", "--wait", "60"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as probe:
        while probe.poll() is None:
            bench.send([step * (len(publishers) // 3 % 2), 0.25, 0.0], ("a", "b", "finger"))
            publishers.append(bench.node.count_publishers(topic))
            bench.spin(0.002)
        output = probe.stdout.read()
    assert (probe.returncode, commands, set(publishers)) == (0, [], {0})
    assert "rate 500.0 Hz, jitter 0.000 ms" in output
    assert f"resolution {step:.3g}" in output
    assert f"* {topic}: Float64MultiArray, velocity" in output
    assert shlex.split(output.splitlines()[-1]) == [
        *("apc", "tune", "--model", "ROBOT.urdf", "--driver", "ros2_control"),
        *("--interface", "velocity", "--rate", "500", "--encoder-bits", "14"),
        *("--command-type", "float64_multi_array", "--joints", "b", "a"),
    ]


def test_probe_says_where_it_listened_in_vain(domain, refusal):
    command = [*PROBE, "--wait", "0.1", "--namespace", "lab"]
    result = subprocess.run(command, capture_output=True, text=True, timeout=60)
    errors = result.stderr
    assert (result.returncode, len(errors.splitlines())) == (1, 1)
    assert "under /lab" in errors
    assert f"ROS_DOMAIN_ID {domain}" in errors
    assert "namespace" in refusal("probe", "--namespace", "a b")
    assert "--topic" in refusal("probe", "--topic", "a b")


@pytest.mark.parametrize(
    ("driver", "heard"), [("tank", "Float64 readings: /output"), ("joint", "/joint_states")]
)
def test_probe_sees_each_example_driver_and_its_line_tunes(domain, apc, driver, heard):
    with subprocess.Popen([sys.executable, ROOT / f"examples/{driver}_driver.py"]) as child:
        try:
            command = [*PROBE, "--seconds", "1.5", "--wait", "60"]
            output = subprocess.run(command, capture_output=True, text=True, timeout=90).stdout
        finally:
            child.terminate()
    assert heard in output
    assert "* /command: Float64" in output
    blanks = {"DEGREE": 1, "LOW": 0.01, "HIGH": 0.02, "RANGE": 1, "LEAST": 0.02, "MOST": 0.03}
    blanks |= {"U_MAX": 2, "RATE_MAX": 200, "INTERFACE": "effort"}
    words = shlex.split(output.splitlines()[-1])[1:]
    assert apc(*(blanks.get(word, word) for word in words))[0] == 0
