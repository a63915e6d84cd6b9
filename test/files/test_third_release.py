"""What was stored in format version 3 opens whole, and so does the second release's bag."""

import json

import numpy as np
import pytest
import yaml
from support import ROOT, needs
from test_released import JOINTS, leaves

from apc_ros import JointGroup
from apc_ros.parameters import files
from apc_ros.recordings.bag import Bag
from apc_ros.recordings.csv_recording import read_csv_recording
from apc_ros.recordings.trace import Trace

STORED = ROOT / "test/released/third"


@needs("pinocchio")
@pytest.mark.parametrize("name", ["effort", "position", "heater"])
def test_a_file_opens_whole_and_passes_the_checks(apc, name):
    path = STORED / f"{name}.yaml"
    written = yaml.safe_load(path.read_text(encoding="utf-8"))["/**"]["ros__parameters"]
    assert files.load(path) == leaves(written)
    assert apc("check", path)[0] == 0


@needs("pinocchio")
def test_a_dump_of_every_parameter_means_what_the_tuned_file_does():
    dumped, tuned = (JointGroup.from_file(STORED / f"{n}.yaml") for n in ("param_dump", "effort"))
    assert dumped.settings == tuned.settings


def test_a_stored_heater_is_switched_off_when_its_reading_sticks():
    group = JointGroup.from_file(STORED / "heater.yaml")
    powers = [group.step([20.0], [50.0])[0] for _ in range(300)]
    assert (max(powers), powers[-1], "stuck" in group.fault) == (100.0, 0.0, True)


def test_a_trace_opens_whole():
    table = np.genfromtxt(STORED / "trace.csv", delimiter=",", names=True, deletechars="")
    trace = Trace.read_csv(STORED / "trace.csv", JOINTS)
    for i, joint in enumerate(JOINTS):
        for name, values in trace.signals.items():
            assert np.array_equal(values[:, i], table[f"{name}[{joint}]"], equal_nan=True)
    recording = read_csv_recording(STORED / "trace.csv", interface="position")
    assert np.array_equal(recording.command, trace.signals["u"])


@needs("rosbags")
@pytest.mark.parametrize(
    ("release", "messages"),
    [("second", ["MotionState", "AdaptationState"]), ("third", ["CommandLimits"])],
)
def test_a_bag_opens_whole_and_gives_the_same_report(apc, tmp_path, release, messages):
    stored = STORED.with_name(release)
    text = (stored / "bag/metadata.yaml").read_text(encoding="utf-8")
    metadata = yaml.safe_load(text)["rosbag2_bagfile_information"]
    kinds = [each["topic_metadata"]["type"] for each in metadata["topics_with_message_count"]]
    assert {f"apc_msgs/msg/{name}" for name in messages} <= set(kinds)
    assert len(list(Bag(stored / "bag").messages(kinds))) == metadata["message_count"]
    assert apc("report", stored / "bag", "--out", "o")[0] == 0
    now, then = (
        leaves(json.loads(path.read_text(encoding="utf-8"))["controllers"][0])
        for path in (tmp_path / "o/metrics.json", stored / "report.json")
    )
    # A note's words are free to change.
    assert len(now["notes"]) == len(then.pop("notes"))
    for key, value in then.items():
        assert now[key] == (pytest.approx(value) if isinstance(value, float) else value), key
