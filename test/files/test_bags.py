"""Reading needs no ROS, so these bags are written by `rosbags`. test/nodes records real ones."""

import dataclasses
import json
import tracemalloc

import numpy as np
import pytest
from support import needs, run

from apc_ros.errors import InputError
from apc_ros.recordings.bag import Bag
from apc_ros.recordings.bag_traces import read_traces
from apc_ros.recordings.message_types import typestore

pytestmark = needs("rosbags")
STATE = "apc_msgs/msg/ControllerState"
BLOB = "std_msgs/msg/String"


def write_bag(folder, storage, trace, *, topic="/lab/left/ctl", camera=0, compressed=False):
    from rosbags import rosbag2

    store = typestore()
    types = store.types
    plugin = rosbag2.StoragePlugin[storage]
    writer = rosbag2.Writer(folder, version=8, storage_plugin=plugin)
    if compressed:
        writer.set_compression(rosbag2.CompressionMode.STORAGE, rosbag2.CompressionFormat.ZSTD)
    with writer:
        states = writer.add_connection(topic, STATE, typestore=store)
        frames = writer.add_connection("/camera", BLOB, typestore=store)
        for k, t in enumerate(trace.t):
            stamp = 10**9 + round(t * 1e9)
            time = types["builtin_interfaces/msg/Time"](*divmod(stamp, 10**9))
            row = {name: values[k] for name, values in trace.signals.items()}
            fixed = {
                "trim": 0.0,
                "u_max": 2.0,
                "u_rate_max": 25.0,
                "rho_u_inf": 0.05,
                "error_bound": 0.025,
            }
            message = types[STATE](
                header=types["std_msgs/msg/Header"](time, ""),
                name=["roll"],
                position=row["y"],
                reference=row["y_ref"],
                **{name: row[name] for name in ("error", "s", "rho_u", "rho_r", "u", "u_d")},
                **{name: np.array([value]) for name, value in fixed.items()},
                amplitude_saturated=np.abs(row["u_d"]) > 2.0,
                rate_saturated=np.array([False]),
                sample_period=0.002,
                tracking=True,
                fault="",
            )
            writer.write(states, stamp, store.serialize_cdr(message, STATE))
            if camera and not k % 10:
                writer.write(frames, stamp, store.serialize_cdr(types[BLOB]("x" * camera), BLOB))
    return folder


@pytest.fixture(params=["MCAP", "SQLITE3"])
def storage(request):
    return request.param


def test_a_report_finds_its_topic_by_type_and_matches_the_run(apc, tmp_path, storage):
    trace = run("wingrock", duration=4)
    status, output, _ = apc("report", write_bag(tmp_path / "bag", storage, trace), "--out", "o")
    assert status == 0
    assert "chatters" not in output
    summary = json.loads((tmp_path / "o/metrics.json").read_text())
    (controller,) = summary["controllers"]
    assert (summary["cut_short"], controller["topic"]) == (False, "/lab/left/ctl")
    assert controller["joints"]["roll"]["max_abs_u"] == np.abs(trace["u"]).max()
    assert (tmp_path / "o/report.png").stat().st_size > 10_000


@pytest.mark.long
def test_following_the_advice_on_chatter_ends_it(apc, tmp_path):
    def report(name, **overrides):
        trace = run("wingrock", duration=6, delay=0.012, **overrides)
        return apc("report", write_bag(tmp_path / name, "MCAP", trace))[1]

    assert "raise rho_u_inf to 0.1 " in report("before").partition("roll chatters at")[2]
    assert "chatters" not in report("after", rho_u_inf=0.1)


@pytest.mark.parametrize("kept", [0.3, 0.8])
def test_a_bag_cut_short_gives_what_it_holds(apc, tmp_path, storage, kept):
    trace = run("wingrock", duration=4)
    folder = write_bag(tmp_path / "bag", storage, trace)
    (folder / "metadata.yaml").unlink()
    (file,) = folder.iterdir()
    data = file.read_bytes()[: round(kept * file.stat().st_size)]
    file.write_bytes(data)
    (log,) = read_traces(Bag(folder))
    assert len(log.t) > 0.7 * kept * len(trace.t)
    assert np.array_equal(log.signals["u"][:, 0], trace["u"][: len(log.t)])
    assert "cut short" in apc("report", folder)[1]
    assert [each.read_bytes() for each in folder.iterdir()] == [data]


def test_a_compressed_chunk_that_is_cut_gives_what_it_holds(tmp_path):
    trace = run("wingrock", duration=4)
    (file,) = write_bag(tmp_path / "bag", "MCAP", trace, compressed=True).glob("*.mcap")
    file.write_bytes(file.read_bytes()[: file.stat().st_size // 2])
    (log,) = read_traces(bag := Bag(file))
    assert bag.damaged and 0.2 * len(trace.t) < len(log.t) < len(trace.t)
    assert np.array_equal(log["u"], trace["u"][: len(log.t)])


def test_a_camera_topic_is_never_held_in_memory(tmp_path, storage):
    folder = write_bag(tmp_path / "bag", storage, run("wingrock", duration=4), camera=300_000)
    tracemalloc.start()
    (log,) = read_traces(Bag(folder))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(log.t) == 2001
    assert peak < 0.2 * sum(file.stat().st_size for file in folder.iterdir())


def test_what_is_not_a_bag_is_refused(refusal, tmp_path):
    (tmp_path / "noise.mcap").write_bytes(b"no bag" * 50)
    (tmp_path / "empty").mkdir()
    assert "there is no bag" in refusal("report", "absent")
    assert "not a rosbag2" in refusal("report", "empty")
    assert "damaged" in refusal("report", "noise.mcap")


@pytest.mark.parametrize("pattern", ["run_{}", "{}_run_2026_05_23-10_00_0{}", "2026_run_{}"])
def test_split_files_are_read_in_order_wherever_their_number_stands(tmp_path, pattern):
    trace, numbers = run("wingrock", duration=0.004), (0, 1, 2, 10)
    (tmp_path / "bag").mkdir()
    for number, second in zip(numbers, (7, 1, 9, 3), strict=True):
        part = dataclasses.replace(trace, t=trace.t + number)
        (file,) = write_bag(tmp_path / str(number), "MCAP", part).glob("*.mcap")
        file.rename(tmp_path / "bag" / f"{pattern.format(number, second)}.mcap")
    times = [time for _, _, time, _ in Bag(tmp_path / "bag").messages([STATE])]
    assert times == sorted(times) and len(times) == 4 * len(trace.t)


def test_a_bag_of_too_many_messages_is_refused_as_soon_as_that_is_known(tmp_path, storage):
    folder = write_bag(tmp_path / "bag", storage, run("wingrock", duration=1), camera=1)
    (file,) = folder.glob("bag*")
    assert len(list(Bag(folder).messages([STATE], 501))) == 501
    for bag in (Bag(folder), Bag(file)):
        with pytest.raises(InputError, match="limit of 500 messages"):
            next(bag.messages([STATE], 500))
    file.write_bytes(file.read_bytes()[:-5000])
    with pytest.raises(InputError, match="limit of 100 messages"):
        list(Bag(file).messages([STATE], 100))


def test_a_bag_of_too_many_bytes_is_refused(refusal, tmp_path, monkeypatch):
    monkeypatch.setattr("apc_ros.recordings.bag.MAX_BYTES", 10)
    (tmp_path / "big.mcap").write_bytes(bytes(11))
    assert "past the limit" in refusal("report", "big.mcap")


def test_a_file_that_the_metadata_lists_is_missed(tmp_path):
    folder = write_bag(tmp_path / "bag", "MCAP", run("wingrock", duration=0.004))
    next(folder.glob("*.mcap")).rename(folder / "other.mcap")
    bag = Bag(folder)
    assert len(list(bag.messages([STATE]))) == 3 and bag.damaged
