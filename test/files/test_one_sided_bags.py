"""A bag of a one-sided actuator is reported, and tuned from, with its real lower limit."""

import numpy as np
import pytest
from other_plants import heater_recording, save
from support import needs

from apc_ros.parameters import files
from apc_ros.recordings.bag import Bag
from apc_ros.recordings.bag_traces import read_traces

pytestmark = needs("rosbags")
HEATER = """
from apc_ros.plants import Plant

class Heater(Plant):
    initial_state = (21.0, 21.0)

    def derivative(self, t, x, u):
        return (x[1] - x[0]) / 140.0, (21.0 + 0.6 * u - x[1]) / 17.0

def steps(t):
    return (50.0, 35.0, 60.0, 40.0)[min(int(t / 400.0), 3)]

def below_the_room(t):
    return 21.0 if t < 100.0 else 10.0
"""


@pytest.fixture
def record(apc, tmp_path, undrawn):
    (tmp_path / "heater.py").write_text(HEATER)
    limits = ("--u-min", 0, "--u-max", 100, "--rate-max", 100)
    apc("tune", "--recording", save(tmp_path / "r.csv", heater_recording(120)), *limits)

    def run(reference):
        plant = ("--set", "plant=heater.py:Heater", "--set", f"reference=heater.py:{reference}")
        assert apc("simulate", "apc.yaml", *plant, "--duration", 1600, "--bag", "bag")[0] == 0
        return tmp_path / "bag"

    return run


def test_a_heater_that_is_asked_to_cool_is_reported_at_its_lower_limit(apc, record, tmp_path):
    (log,) = read_traces(Bag(record("below_the_room")))
    assert not np.any(log.limits(0)[0])
    assert log.at_limit[-1000:].all()
    assert apc("report", "bag", "--out", "report")[0] == 0
    assert "lower u_min (now 0 " in (tmp_path / "report/metrics.json").read_text()


def test_saturating_on_the_way_to_each_new_target_is_healthy(apc, record):
    assert apc("report", record("steps"))[1].startswith("The run went well")


def test_a_file_that_is_tuned_from_its_bag_stays_one_sided(apc, record):
    assert apc("tune", "--recording", record("steps"), "--out", "again.yaml")[0] == 0
    values = files.load("again.yaml")
    assert (values["u_min"], values["u_max"]) == (0.0, 100.0)


def test_a_recording_with_no_negative_command_needs_u_min(refusal, tmp_path):
    path = save(tmp_path / "r.csv", heater_recording(120))
    assert "--u-min 0" in refusal("tune", "--recording", path, "--u-max", 100, "--rate-max", 100)
