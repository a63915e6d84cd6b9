"""A long bag goes through temporary files, and gives the figures that it would in memory."""

import numpy as np
import pytest
from plan_support import RUSHED
from report_support import Recorded, summarise_log
from support import needs

from apc_ros.errors import InputError
from apc_ros.recordings import scratch, streams
from apc_ros.recordings.bag import Bag
from apc_ros.recordings.bag_traces import MOTION, read_traces
from apc_ros.reports.advice import assess

pytestmark = needs("rosbags")


@pytest.fixture
def make_long(monkeypatch):
    def make():
        monkeypatch.setattr(scratch, "LONG", 20)
        monkeypatch.setattr(streams, "_BLOCK", 7)

    return make


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("hobby_arm", RUSHED),
        ("velocity_arm", {"delay": 0.04, "duration": 2}),
        ("wingrock", {"duration": 1}),
    ],
)
def test_files_change_no_figure(name, changes, make_long):
    bag = Recorded(name, **changes)
    bag[:] = [each for k, each in enumerate(bag) if each[1] != MOTION or k % 7]
    (short,) = read_traces(bag)
    expected = assess(short)
    make_long()
    (long,) = read_traces(bag)
    result = assess(long)
    assert scratch._mapped
    for key, values in short.signals.items():
        assert np.array_equal(long.signals[key], values, equal_nan=True)
    assert result == expected
    assert summarise_log(long, result) == summarise_log(short, expected)


def test_a_temporary_folder_that_cannot_be_written_is_named(make_long, monkeypatch, tmp_path):
    make_long()
    monkeypatch.setenv("TMPDIR", str(tmp_path / "absent"))
    with pytest.raises(InputError, match="absent failed .* Set TMPDIR"):
        read_traces(Recorded("wingrock", duration=0.2))


@pytest.mark.parametrize("cut", [False, True])
def test_a_long_bag_shows_progress(cut, apc, monkeypatch, tmp_path, undrawn):
    assert apc("simulate", "wingrock", "--duration", 5, "--bag", "bag", "--out", "s")[0] == 0
    if cut:
        (file,) = (tmp_path / "bag").glob("*.mcap")
        file.write_bytes(file.read_bytes()[: file.stat().st_size * 9 // 10])
    bag, shares = Bag(tmp_path / "bag"), []
    bag.on_progress = shares.append
    read_traces(bag)
    assert shares == sorted(shares) and 0.5 < shares[-1] <= 1.0

    monkeypatch.setattr("apc_ros.cli.report._LONG_BAG", 0)
    status, output, errors = apc("report", "bag")
    assert status == 0 and "GB read" in errors and "100%" in errors
    assert output.startswith("The part of the run that the bag holds" if cut else "The run went")
