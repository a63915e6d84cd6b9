import numpy as np
import pytest

from apc_ros import InputError
from apc_ros.recordings.csv_recording import read_csv_recording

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
