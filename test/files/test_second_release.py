"""What the second release wrote, and programs written against it, work as they did."""

import json
import runpy

import numpy as np
import pytest
import yaml
from support import ROOT, needs
from test_released import leaves

from apc_ros import JointGroup
from apc_ros.parameters import files
from apc_ros.recordings.bag import Bag

STORED = ROOT / "test/released/second"
PROGRAM = runpy.run_path(str(STORED / "follow_plan.py"))
THEN = json.loads((STORED / "program.json").read_text())
every_interface = pytest.mark.parametrize("interface", THEN)


@pytest.mark.parametrize("name", [*THEN, "saved"])
def test_a_file_opens_whole_and_passes_the_checks(apc, name):
    path = STORED / f"{name}.yaml"
    written = yaml.safe_load(path.read_text(encoding="utf-8"))["/**"]["ros__parameters"]
    assert files.load(path) == leaves(written)
    assert apc("check", path)[0] == 0


def test_a_saved_file_starts_from_what_was_learned():
    assert JointGroup.from_file(STORED / "saved.yaml").learned["a.learned_inertia"] > 0.1


@every_interface
def test_a_program_follows_its_plan_as_it_did(interface):
    now, then = PROGRAM["results"](interface), THEN[interface]
    assert np.array(now["rows"]) == pytest.approx(np.array(then["rows"]), abs=1e-9)
    assert now["status"] == then["status"]


@needs("rosbags")
def test_a_bag_opens_whole_and_gives_the_same_report(apc, tmp_path):
    text = (STORED / "bag/metadata.yaml").read_text(encoding="utf-8")
    metadata = yaml.safe_load(text)["rosbag2_bagfile_information"]
    kinds = [each["topic_metadata"]["type"] for each in metadata["topics_with_message_count"]]
    assert {"apc_msgs/msg/MotionState", "apc_msgs/msg/AdaptationState"} <= set(kinds)
    assert len(list(Bag(STORED / "bag").messages(kinds))) == metadata["message_count"]
    assert apc("report", STORED / "bag", "--out", "o")[0] == 0
    now, then = (
        leaves(json.loads(path.read_text(encoding="utf-8"))["controllers"][0])
        for path in (tmp_path / "o/metrics.json", STORED / "report.json")
    )
    for key, value in then.items():
        assert now[key] == (pytest.approx(value) if isinstance(value, float) else value), key
