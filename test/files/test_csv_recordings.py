import numpy as np
import pytest

from apc_ros import InputError
from apc_ros.recordings.csv_recording import read_csv_recording
from apc_ros.recordings.trace import Trace

CLEAN = "t,y,u\n0.0,0.5,-1.25\n0.001,0.625,2.0\n0.002,0.75,1e-3\n"


@pytest.fixture
def read(tmp_path):
    def run(content):
        path = tmp_path / "recording.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        recording = read_csv_recording(path)
        return np.column_stack([recording.t, recording.position, recording.command])

    return run


@pytest.mark.parametrize(
    "variant",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", ", "),
        "Joint 3, Tuesday\n\n" + CLEAN,
        CLEAN.replace("\n", "\n,,\n\n"),
        "".join('"' + line.replace(",", '","').replace(".", ",") + '"\n' for line in CLEAN.split()),
        "Time (ms),note,Effort [Nm],Position\n0,a,-1.25,0.5\n1,b,2,0.625\n2,c,0.001,0.75",
    ],
)
def test_an_ordinary_file_reads_like_a_clean_one(read, variant):
    assert read(variant).tolist() == [[0.0, 0.5, -1.25], [0.001, 0.625, 2.0], [0.002, 0.75, 0.001]]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (CLEAN.replace(".", ","), "line 2: 6 values under 3 headings; with decimal commas"),
        (CLEAN.replace(",", ";").replace("2.0", "1,200"), "line 3: both . and ,"),
        (CLEAN.replace("2.0", "two"), "line 3: 'two' is not a number"),
        (CLEAN.replace("0.002", "0.0005"), "line 4: the time"),
        (CLEAN.replace("t,y,u", "a,b,c"), "no header"),
        (CLEAN.replace("t,", "t (fortnights),"), "line 1: unknown unit"),
    ],
)
def test_an_ambiguous_file_is_refused_with_the_cause_and_the_line(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


@pytest.mark.parametrize(
    "row", ["#DIV/0!,1,2", "#WERT!,1,2", "#N/A,1,2", "#####,-1,2", "#REF!,#REF!,#REF!"]
)
def test_a_spreadsheets_error_in_the_first_column_is_no_comment(read, row):
    with pytest.raises(InputError, match=f"line 5: .*{row[:4]}"):
        read(f"{CLEAN}{row}\n0.004,1,2\n")


@pytest.mark.parametrize("comment", ["# gain, 2, 3", "#paused, then resumed", "#0.003,1,2", "#"])
def test_a_comment_is_skipped(read, comment):
    assert read(f"{CLEAN}{comment}\n").tolist() == read(CLEAN).tolist()


def test_a_label_that_begins_with_a_hash_keeps_its_row(read):
    assert read("run,t,y,u\n#1,0,1,2\n#N/A,1,3,4\n").tolist() == [[0, 1, 2], [1, 3, 4]]


def test_too_many_columns_are_refused(read):
    with pytest.raises(InputError, match="line 1: past the limit of 50,000 columns"):
        read("t,y,u" + ",x" * 50_000)


@pytest.mark.parametrize("interface", ["effort", "velocity", "position"])
@pytest.mark.parametrize("signals", ["y u", "y y_ref error u rho_u rho_r s u_d target"])
@pytest.mark.parametrize(
    "names", [[""], ["a"], ["deg", "a[0]", "lift (m)", "a in b", 'x,"y"', "#1; $2", " z" * 200]]
)
def test_every_trace_of_ours_is_read(tmp_path, names, signals, interface):
    random = np.random.default_rng(0)
    values = {name: random.random((3, len(names))) for name in signals.split()}
    Trace(names, np.arange(3.0), values).write_csv(tmp_path / "trace.csv")
    recording = read_csv_recording(tmp_path / "trace.csv", interface=interface)
    assert (recording.names, recording.notes) == (names, [])
    assert np.array_equal(recording.position, values["y"])
    assert np.array_equal(recording.command, values["u"])
    assert np.array_equal(Trace.read_csv(tmp_path / "trace.csv", names).signals["u"], values["u"])
