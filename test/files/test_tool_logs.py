"""Logs in the layouts of the tools that write them. The numbers are our own."""

import json

import numpy as np
import pandas as pd
import pytest
from support import needs

from apc_ros import InputError, tune
from apc_ros.tuning.from_recording import load
from apc_ros.tuning.options import Options
from apc_ros.tuning.source import Source

T = 0.02 * np.arange(8)
Q = np.column_stack([0.1 + T, 0.5 - 2.0 * T])
U = Q + [0.03, -0.04]


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(recording="log.csv", **options):
    source = Source(Options.read({"recording": recording, "interface": "position"} | options))
    load(source, may_be_other=False)
    return source.recording


def assert_holds(recording, names):
    assert list(recording.names) == names
    found = np.column_stack([recording.t - recording.t[0], recording.position, recording.command])
    assert found == pytest.approx(np.column_stack([T, Q, U]), abs=1e-6)


def write(name, columns, **how):
    pd.DataFrame(columns).to_csv(name, index=False, **how)


def spread(name, rows):
    return {f"{name}_{i}": column for i, column in enumerate(rows.T)}


@pytest.mark.parametrize("cell", [np.ndarray.tolist, np.array2string, lambda x: (*x.tolist(),)])
def test_a_list_in_one_cell(cell):
    lists = [[cell(row) for row in np.degrees(each)] for each in (Q, U)]
    write("log.csv", {"t": T, "position (deg)": lists[0], "position_cmd (deg)": lists[1]})
    assert_holds(read(), ["0", "1"])


def test_a_list_of_another_length_is_refused():
    write("log.csv", {"t": T, "q": [*Q[:-1].tolist(), [1.0]], "q_cmd": U.tolist()})
    with pytest.raises(InputError, match="line 9: .* not a list of 2"):
        read()


@pytest.mark.parametrize("late", [0.0, 5000.0])
def test_commands_in_a_file_of_their_own(late):
    write("log.csv", {"type": "STATE", "timestamp": 1e6 * T, "positions": Q.tolist()})
    write("sent.csv", {"type": "CONTROL", "timestamp": 1e6 * T + late, "positions": U.tolist()})
    assert_holds(read(command_file="sent.csv", time_unit="us", joints=["a", "b"]), ["a", "b"])
    with pytest.raises(InputError, match="--time-unit us"):
        read(command_file="sent.csv")
    with pytest.raises(InputError, match="--command-file"):
        read()


def test_two_files_with_no_time_need_a_rate_and_the_same_rows():
    write("log.csv", spread("Joint", Q))
    write("sent.csv", spread("Joint", U))
    named = {"command_file": "sent.csv", "output_column": "Joint", "command_column": "Joint"}
    assert_holds(read(**named, rate=50), ["0", "1"])
    with pytest.raises(InputError, match="no column is a time.*--rate"):
        read(**named)
    write("sent.csv", spread("Joint", U[1:]))
    with pytest.raises(InputError, match="8 rows and sent.csv has 7"):
        read(**named, rate=50)


@pytest.mark.parametrize("how", [{}, {"sep": ";", "decimal": ","}, {"sep": " "}, {"sep": "\t"}])
def test_a_file_with_no_header(how):
    write("log.csv", np.column_stack([1e3 * T, np.degrees(Q), np.degrees(U)]), header=False, **how)
    columns = ["t (ms)", "y[a]", "y[b]", "u[a]", "u[b]"]
    assert_holds(read(columns=columns, output_unit="deg"), ["a", "b"])
    with pytest.raises(InputError, match="no row with the 3 values of --columns"):
        read(columns=["t", "y", "u"])


def test_clock_times_run_on_past_midnight():
    times = pd.Timestamp("2026-01-01T23:59:59.95+01:00") + pd.to_timedelta(T, "s")
    write("log.csv", {"time": times, **spread("q", Q), **spread("q_cmd", U)})
    assert_holds(read(), ["0", "1"])


def test_urs_recorder_gives_positions_and_no_efforts():
    others = spread("target_qd", 2.0 * U) | spread("target_current", U) | spread("actual_qd", Q)
    columns = {"timestamp": T, **spread("target_q", U), **others, **spread("actual_q", Q)}
    write("log.csv", columns, sep=" ")
    assert_holds(read(), ["0", "1"])
    assert read(interface="velocity").command == pytest.approx(2.0 * U)
    with pytest.raises(InputError, match="no true effort command"):
        read(interface="effort", u_max=20, rate_max=500)


def test_numbered_joints_are_not_guessed():
    write("log.csv", {"t": T, "q": np.hstack([Q, Q]).tolist(), "q_cmd": np.hstack([U, U]).tolist()})
    assert_holds(read(joints=["2", "3"]), ["2", "3"])
    with pytest.raises(InputError, match="4 numbered joints"):
        read(joints=["a", "b"])


def write_dataset(folder, states, actions, commands=U):
    (folder / "meta").mkdir()
    (folder / "data/chunk-000").mkdir(parents=True)
    features = {"observation.state": {"names": states}, "action": {"names": actions}}
    (folder / "meta/info.json").write_text(json.dumps({"features": features}))
    rows = [0, 1, 2, *range(8)]
    columns = {"observation.state": Q[rows], "action": commands[rows]}
    frame = pd.DataFrame({key: list(np.degrees(x, dtype="f4")) for key, x in columns.items()})
    frame = frame.assign(timestamp=T[rows].astype("f4"), episode_index=[0] * 3 + [1] * 8)
    frame.to_parquet(folder / "data/chunk-000/file-000.parquet")


@needs("pyarrow")
@pytest.mark.parametrize("names", [["a.pos", "b.pos"], {"motors": ["a", "b"]}])
def test_a_lerobot_dataset_gives_its_longest_episode_once_its_unit_is_known(tmp_path, names):
    write_dataset(tmp_path, names, names)
    for path in (tmp_path, "data/chunk-000/file-000.parquet"):
        assert_holds(read(path, output_unit="deg"), ["a", "b"])
    with pytest.raises(InputError, match="radians, degrees or shares"):
        read(tmp_path)
    (tmp_path / "data/chunk-000/file-000.parquet").write_text("version https://git-lfs")
    with pytest.raises(InputError, match="cannot read"):
        read(tmp_path, output_unit="deg")


@needs("pyarrow")
@pytest.mark.parametrize(
    ("actions", "commands"), [(["x", "y"], U), (["a", "b"], Q), (["a", "b"], np.roll(Q, -1, 0))]
)
def test_a_dataset_with_no_true_command_is_refused(tmp_path, actions, commands):
    write_dataset(tmp_path, ["a", "b"], actions, commands)
    with pytest.raises(InputError, match="no true command"):
        tune(recording=tmp_path, interface="position", output_unit="deg", u_max=3)


def test_json_is_refused_as_such(tmp_path):
    (tmp_path / "log.csv").write_text(json.dumps({"entries": [{"t": 0.0, "y": 0.1, "u": 0.2}]}))
    with pytest.raises(InputError, match="is JSON"):
        read()
