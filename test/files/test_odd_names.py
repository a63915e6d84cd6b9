"""A joint's name stays text in everything that we write."""

import json
from pathlib import Path

import yaml
from support import needs

from apc_ros.parameters import files
from apc_ros.parameters.saving import save
from apc_ros.recordings.csv_recording import read_csv_recording

NAMES = ["x\ny", "x\u2028y", "x\x85y"]
NAMES += ["y", "On", "1e3", "0x1F", "nan", "null", "<<", 'a, "b": #c', "it's \\ $\\frac$", "=é*"]
TUNE = ("tune", "--interface", "velocity", "--lag", 0.02, "--rate", 500, "--joints", *NAMES)
LIMITS = range(1, len(NAMES) + 1)


def read_by_ros(path, node):
    import rclpy

    from apc_ros.bringup.processes import private_domain
    from apc_ros.nodes.process.runtime import ros_context

    with private_domain() as domain, ros_context(["--ros-args", "--params-file", path], domain):
        node = rclpy.create_node(node)
        node.destroy_node()
        return {name: each.value for name, each in node._parameter_overrides.items()}


@needs("rclpy")
def test_ros_reads_the_names_in_our_yaml(apc):
    status, output, _ = apc(*TUNE, "--u-max", *LIMITS, "--command-type", "joint_trajectory")
    assert status == 0
    block = output[output.index("controller_manager:") : output.rindex("wrote ")]
    Path("block.yaml").write_text(block, encoding="utf-8")
    theirs = read_by_ros("block.yaml", "joint_trajectory_controller")
    launched = yaml.safe_load(block)["joint_trajectory_controller"]["ros__parameters"]
    assert theirs["joints"] == launched["joints"] == list(launched["gains"]) == NAMES

    save("apc.yaml", {f"{name}.lag": 0.03 for name in NAMES})
    ours = files.load("apc.yaml")
    Path("dump.yaml").write_text(files.dump(ours), encoding="utf-8")
    for values in (ours, *(read_by_ros(f, "apc_controller") for f in ("apc.yaml", "dump.yaml"))):
        assert list(values["joints"]) == NAMES
        assert [values[f"{name}.u_max"] for name in NAMES] == list(LIMITS)


@needs("rosbags")
def test_the_results_keep_the_names(apc):
    names = [*NAMES[-3:], "x\r\ny"]
    assert apc(*TUNE[: -len(NAMES)], *names, "--u-max", 1)[0] == 0
    run = ("--set", "plant=servo", "--duration", 0.1, "--bag", "bag", "--out", "out")
    assert apc("simulate", "apc.yaml", *run)[0] == apc("report", "bag")[0] == 0
    assert read_csv_recording(Path("out/trace.csv"), interface="velocity").names == [
        *names[:-1],
        r"x\r\ny",
    ]
    assert list(json.loads(Path("out/metrics.json").read_text())["joints"]) == names
