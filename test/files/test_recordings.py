"""One recording, as loggers, PlotJuggler and rosbag2 would each store it."""

import math
import re

import numpy as np
import pytest
from support import ROOT, needs

from apc_ros import InputError
from apc_ros.recordings.bag import Bag
from apc_ros.recordings.bag_recording import read_bag_recording
from apc_ros.recordings.csv_recording import read_csv_recording
from apc_ros.recordings.message_types import typestore
from apc_ros.recordings.units import to_si

INPUTS = ROOT / "test/inputs"
# 500 Hz, a gain of 2.5 and 4 ms of delay.
SHAKE = np.loadtxt(INPUTS / "shake.csv", delimiter=",", skiprows=1)
FEW = SHAKE[:6]
LIMITS = ("--u-max", 20, "--rate-max", 500)


def assert_holds(recording, expected=FEW):
    found = np.column_stack([recording.t - recording.t[0], recording.position, recording.command])
    assert found[:, 0] == pytest.approx(expected[:, 0], abs=1e-6)
    assert found[:, 1:] == pytest.approx(expected[:, 1:], rel=1e-6)


@pytest.fixture
def write(tmp_path):
    def run(header, rows=FEW, end="\n"):
        lines = [header, *(",".join(map(str, row)) for row in rows)]
        (tmp_path / "log.csv").write_text("\n".join(lines) + end, encoding="utf-8")
        return tmp_path / "log.csv"

    return run


@pytest.mark.parametrize(
    "name", ["pj_dense", "cmd_and_effort", "degree_sign", "cp1252", "suffix_units", "savetxt_space"]
)
def test_a_sample_reads_like_the_clean_recording(name):
    assert_holds(read_csv_recording(INPUTS / f"{name}.csv"))


@pytest.mark.parametrize(
    ("header", "factors"),
    [
        ("Time (s),Position (rad),Torque (mNm)", (1, 1, 1e3)),
        ("t [ms],q [mrad],tau [N·cm]", (1e3, 1e3, 1e2)),
        ("time_us,pos_deg,torque_mNm", (1e6, 180 / math.pi, 1e3)),
        ("t/ms,y/mm,u/kN", (1e3, 1e3, 1e-3)),
        ("time in seconds,angle in turns,current in mA", (1, 1 / math.tau, 1e3)),
        ("time,position,torque\nms,deg,N m", (1e3, 180 / math.pi, 1)),
        ("t,hip.position (deg),hip.effort (N-mm)", (1, 180 / math.pi, 1e3)),
        ("t,y[hip] [deg],u[hip] [mNm]", (1, 180 / math.pi, 1e3)),
        ("t,y[m],u[m]", (1, 1, 1)),
    ],
)
def test_units_are_converted_however_they_are_written(write, header, factors):
    assert_holds(read_csv_recording(write(header, FEW * factors)))


@pytest.mark.parametrize(
    ("spellings", "factor"),
    [
        ("Nm,N m,N·m,N.m,N*m,N-m,NM,newton metres", 1.0),
        ("mNm,mN·m,N mm,millinewton-meter", 1e-3),
        ("µNm,μNm,uNm", 1e-6),
        ("kgf cm,kg·cm", 0.0980665),
        ("lbf ft,ft-lb", 1.355818),
        ("oz-in", 0.00706155),
    ],
)
def test_a_torques_spellings(spellings, factor):
    for unit in spellings.split(","):
        assert to_si("command", unit) == pytest.approx(factor), unit


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        ("t,y,Torque (furlongs)", "unknown unit 'furlongs'"),
        ("t,Position [ticks],u", "unknown unit 'ticks'"),
        ("t,y (Nm),u", "unknown unit 'Nm'"),
        ("t,y,u\ns,counts,Nm", "unknown unit 'counts'"),
        ("t,position_ticks,torque", "unknown unit"),
        ("t,position,torque_foo", "unknown unit"),
        ("t,position,velocity", "no column is a command"),
    ],
)
def test_a_unit_is_never_ignored(write, header, cause):
    with pytest.raises(InputError, match=cause):
        read_csv_recording(write(header))


def test_a_length_marks_a_slide(write):
    assert read_csv_recording(write("t,lift/position (mm),lift/force (N)")).slides == ["lift"]


def test_a_joint_that_is_left_out_is_named(write):
    recording = read_csv_recording(write("t,y[a],u[a],y[b],u[B]", FEW[:, [0, 1, 2, 1, 2]]))
    assert recording.names == ["a"]
    assert "Left out y[b] and u[B]" in recording.notes[0]


@pytest.mark.parametrize("end", ["0.0", "0.012,0.00", "0.012,0.1,-", "0.012,0.1,3e"])
def test_a_last_line_cut_short_is_left_out(write, end):
    recording = read_csv_recording(write("t,y,u", end=f"\n{end}"))
    assert_holds(recording.usable())
    assert recording.notes == ["Line 8 is cut short, and was left out."]


def test_a_column_without_values_is_named(write):
    with pytest.raises(InputError, match="'effort' has no values"):
        read_csv_recording(write("t,y,effort", [(t, y, "") for t, y, _ in FEW]))


@pytest.mark.parametrize(
    ("header", "factors", "cause"),
    [
        ("time,position,effort", (1e3, 1, 1), r"0.5 Hz.* time \(ms\)"),
        ("time,position,effort", (1e9, 1, 1), r"time \(ns\)"),
        ("t (ms),y,u", (1, 1, 1), "check the unit of its times"),
        ("t,y,u", (1, 1, 1e3), r"against a --u-max of 20.* \(mNm\)"),
        ("t,y (µm),u (kNm)", (1, 1, 1e-3), "a gain of .* is implausible"),
    ],
)
def test_an_absurd_result_is_refused(write, refusal, tmp_path, header, factors, cause):
    path = write(header, SHAKE[:1000] * factors)
    assert re.search(cause, refusal("tune", "--recording", path, *LIMITS))
    assert not (tmp_path / "apc.yaml").exists()


def export(write, time, commands, *, late):
    """Each topic has rows of its own, and only its own cells are filled."""
    state = ("elbow/effort", "elbow/position", "header/stamp/nanosec", "header/stamp/sec")
    header = [time, *commands, *(f"/joint_states/{each}" for each in state), "/rosout/msg"]
    rows = []
    for k, (t, y, u) in enumerate(FEW):
        arrived = 1766370000.0 + t + 1e-4 * (k % 3)
        gap = [""] * len(commands)
        rows.append([f"{arrived:.6f}", *gap, 0.9 * u, y, round(1e9 * t), 17, '"a, b."'])
        rows.append([f"{arrived + late:.6f}", *[u] * len(commands), *[""] * 5])
    return write(",".join(header), rows)


@pytest.mark.parametrize(
    ("time", "command", "late"),
    [
        ("__time", "/effort_controller/commands/data[0]", 3e-4),
        ("__time", "/effort_controller/commands/data.0", 1.5e-3),
        ("time", "/elbow/cmd_force/data", 3e-4),
        ("time", "/joint_command/elbow/effort", 3e-4),
    ],
)
def test_a_sparse_export_pairs_each_sample_with_its_command(write, time, command, late):
    recording = read_csv_recording(export(write, time, [command], late=late))
    assert recording.names == ["elbow"]
    assert_holds(recording)


def test_an_export_with_two_command_topics_names_the_flag(write):
    path = export(write, "__time", ["/a/command/data", "/b/command/data"], late=3e-4)
    with pytest.raises(InputError, match="--command-topic. Topics seen: .*/b/command"):
        read_csv_recording(path)
    assert_holds(read_csv_recording(path, command_topic="/b/command"))


def write_bag(folder, *, joints=("hip",), efforts=False, command="", size=1, rows=FEW, **options):
    from rosbags import rosbag2

    store, none = typestore(), np.array([])
    state, array = "sensor_msgs/msg/JointState", "std_msgs/msg/Float64MultiArray"
    types = store.types
    layout = types["std_msgs/msg/MultiArrayLayout"]([], 0)
    plugin = rosbag2.StoragePlugin[options.get("storage", "MCAP")]
    writer = rosbag2.Writer(folder, version=8, storage_plugin=plugin)
    if mode := options.get("zstd"):
        writer.set_compression(rosbag2.CompressionMode[mode], rosbag2.CompressionFormat.ZSTD)
    with writer:
        states = writer.add_connection("/joint_states", state, typestore=store)
        writer.add_connection("/robot_description", "std_msgs/msg/String", typestore=store)
        commands = command and writer.add_connection(command, array, typestore=store)
        for t, y, u in rows:
            ns = 10**9 + round(t * 1e9)
            stamp = types["builtin_interfaces/msg/Time"](*divmod(ns, 10**9))
            header, ones = types["std_msgs/msg/Header"](stamp, ""), np.ones(len(joints))
            message = types[state](header, list(joints), y * ones, none, u * efforts * ones)
            writer.write(states, ns, store.serialize_cdr(message, state))
            if command:
                message = types[array](layout, np.full(size, u))
                writer.write(commands, ns + 300_000, store.serialize_cdr(message, array))
    return folder


@needs("rosbags")
def test_a_drivers_efforts_serve_where_there_are_no_commands(apc, tmp_path):
    bag = write_bag(tmp_path / "bag", efforts=True, rows=SHAKE)
    status, output, _ = apc("tune", "--recording", bag, *LIMITS, "--delay", 0.002)
    assert status == 0 and "Took the efforts on /joint_states" in output
    found = re.search(r"and (\S+) ms.*hip: gain (\S+),", output, re.DOTALL)
    assert list(map(float, found.groups())) == pytest.approx([4.0, 2.5], rel=0.02)


@needs("rosbags")
@pytest.mark.parametrize(
    ("contents", "cause", "cure"),
    [
        (
            {"joints": ("finger", "hip"), "command": "/arm/commands"},
            "list its 1 joint, in order, with --joints",
            {"joints": ["hip"]},
        ),
        (
            {"command": "/arm/drive"},
            r"no commands.*--command-topic.*/arm/drive \(1 unnamed\)",
            {"command_topic": "/arm/drive"},
        ),
    ],
)
def test_a_bags_refusal_lists_what_it_has_and_the_flag_that_helps(tmp_path, contents, cause, cure):
    bag = write_bag(tmp_path / "bag", **contents)
    with pytest.raises(InputError, match=cause) as refused:
        read_bag_recording(Bag(bag))
    assert re.search(r"/joint_states \(positions of .*hip.*/robot_description", str(refused.value))
    assert_holds(read_bag_recording(Bag(bag), **cure))


@needs("rosbags")
def test_a_topic_named_for_its_torques_is_taken_with_a_note(tmp_path):
    recording = read_bag_recording(Bag(write_bag(tmp_path / "bag", command="/arm/torques")))
    assert_holds(recording)
    assert "Took /arm/torques" in recording.notes[0]


@needs("rosbags")
@pytest.mark.parametrize("storage", ["MCAP", "SQLITE3"])
@pytest.mark.parametrize("zstd", ["FILE", "MESSAGE"])
def test_a_compressed_bag_reads_with_or_without_its_metadata(tmp_path, storage, zstd):
    folder = write_bag(tmp_path / "bag", command="/command", storage=storage, zstd=zstd)
    assert_holds(read_bag_recording(Bag(folder)))
    (folder / "metadata.yaml").unlink()
    (file,) = folder.iterdir()
    for bag in (Bag(folder), Bag(file)):
        assert_holds(read_bag_recording(bag))
        assert not bag.damaged
    assert list(folder.iterdir()) == [file]
