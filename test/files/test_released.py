"""What release 0.1.0 wrote, and a program written against it, give the same results today."""

import json
import runpy

import numpy as np
import pytest
import yaml
from support import ROOT, needs, run

from apc_ros import JointGroup
from apc_ros.parameters import files
from apc_ros.recordings.bag import Bag
from apc_ros.recordings.bag_recording import read_bag_recording
from apc_ros.recordings.csv_recording import read_csv_recording
from apc_ros.recordings.trace import Trace

RELEASED = ROOT / "test/released"
JOINTS = ["shoulder", "elbow"]


def stored(name):
    return yaml.safe_load((RELEASED / name).read_text(encoding="utf-8"))


def leaves(tree, prefix=""):
    if not isinstance(tree, dict):
        return {prefix[:-1]: tuple(tree) if isinstance(tree, list) else tree}
    return {k: v for key, each in tree.items() for k, v in leaves(each, f"{prefix}{key}.").items()}


def test_a_tuned_file_opens_whole_and_passes_the_checks(apc):
    written = leaves(stored("tuned.yaml")["/**"]["ros__parameters"])
    assert files.load(RELEASED / "tuned.yaml") == written
    assert apc("check", RELEASED / "tuned.yaml")[0] == 0


def test_a_dump_of_every_parameter_means_what_the_tuned_file_does():
    dumped, tuned = (JointGroup.from_file(RELEASED / f"{n}.yaml") for n in ("param_dump", "tuned"))
    assert dumped.settings == tuned.settings


def test_a_trace_opens_whole():
    table = np.loadtxt(RELEASED / "trace.csv", delimiter=",", skiprows=1)
    trace = Trace.read_csv(RELEASED / "trace.csv", JOINTS)
    signals = np.stack(list(trace.signals.values()), axis=2).reshape(len(table), -1)
    assert np.array_equal(np.column_stack([trace.t, signals]), table)
    recording = read_csv_recording(RELEASED / "trace.csv")
    assert (recording.names, recording.notes) == (JOINTS, [])
    assert np.array_equal(recording.position, trace.signals["y"])
    assert np.array_equal(recording.command, trace.signals["u"])


@needs("mujoco")
def test_the_tuned_file_follows_its_reference_as_closely_as_in_that_trace():
    plant = {"plant": "robot", "model": str(RELEASED / "two_link.urdf"), "rotor_inertia": 0.1}
    step = {"reference": "step", "reference_amplitude": 0.2, "duration": 0.1}
    trace = run(str(RELEASED / "tuned.yaml"), **plant, **step)
    now, then = trace.signals, Trace.read_csv(RELEASED / "trace.csv", JOINTS).signals
    assert not trace.ended
    errors = [np.abs(each["error"]).max() for each in (now, then)]
    assert errors[0] <= errors[1]


@needs("rosbags")
def test_a_bag_opens_whole_and_gives_the_same_report(apc, tmp_path):
    metadata = stored("bag/metadata.yaml")["rosbag2_bagfile_information"]
    kinds = [each["topic_metadata"]["type"] for each in metadata["topics_with_message_count"]]
    bag = Bag(RELEASED / "bag")
    assert len(list(bag.messages(kinds))) == metadata["message_count"]
    assert read_bag_recording(bag).u_max == [40.0, 15.0]

    assert apc("report", bag.path, "--out", "o")[0] == 0
    now = json.loads((tmp_path / "o/metrics.json").read_text())
    then = json.loads((RELEASED / "report.json").read_text())
    assert not now["cut_short"]
    now, then = (leaves(each["controllers"][0]) for each in (now, then))
    assert now["advice"] == then.pop("advice")
    assert {key: now[key] for key in then} == pytest.approx(then)


def test_a_program_gives_the_same_results(capsys, monkeypatch):
    """With the changelog's step for a joint that is to keep the old defaults."""
    old = {"on_fault": "zero", "step_velocity_max": 0, "step_acceleration_max": 0}
    start = JointGroup.__init__
    monkeypatch.setattr(JointGroup, "__init__", lambda self, values: start(self, old | values))
    runpy.run_path(str(RELEASED / "program.py"), run_name="__main__")
    now = json.loads(capsys.readouterr().out)
    then = json.loads((RELEASED / "program.json").read_text())
    assert now["faults"] == then["faults"]
    for key in ("one_axis", "commands"):
        assert np.array(now[key]) == pytest.approx(np.array(then[key]), abs=1e-6), key
    now, then = np.array(now["two_joints"]), np.array(then["two_joints"])
    # A step now eases in, which costs the first joint up to 5 ms at its top speed of 1 rad/s.
    assert now[:, [0, 2]] == pytest.approx(then[:, [0, 2]], abs=0.005)
    assert now[-10:, ::2] == pytest.approx(then[-10:, ::2], abs=1e-6)
    # 0.1.0 followed a streamed target 0.2 mrad off. Only coming closer to it may differ.
    sine = 0.1 * (1.0 - np.cos(0.002 * np.arange(0, 2000, 100)))
    for column in (1, 3):
        assert np.abs(now[:, column] - sine).max() <= np.abs(then[:, column] - sine).max()
    assert now[:, 5] == pytest.approx(then[:, 5], abs=0.01)
