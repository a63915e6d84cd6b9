"""Every result is written whole or not at all."""

import errno
import json
import os
import signal
from pathlib import Path

import pytest

from apc_ros.atomic import replacing
from apc_ros.errors import InputError
from apc_ros.simulation.world import World

SIMULATE = ("simulate", "wingrock", "--duration", "0.1", "--out", "out")
TUNE = ("tune", "--interface", "position", "--joints", "a", "--u-max", "2", "--rate", "500")


def contents(folder):
    return {
        str(each.relative_to(folder)): each.is_file() and each.read_bytes()
        for each in folder.rglob("*")
    }


@pytest.fixture
def results(tmp_path):
    """An earlier result has a and b, beside the user's notes. The new one will have b and c."""
    for name in ("a", "b", "notes"):
        (tmp_path / name).write_text(f"old {name}")
    return [tmp_path / name for name in "abc"]


def write(paths, force=True):
    with replacing(*paths, force=force) as drafts:
        for draft in drafts[-2:]:
            draft.write_text("new")


def test_a_result_replaces_all_of_the_earlier_one_and_nothing_else(tmp_path, results):
    write(results)
    assert contents(tmp_path) == {"b": b"new", "c": b"new", "notes": b"old notes"}


@pytest.mark.parametrize("error", [KeyboardInterrupt, OSError])
@pytest.mark.parametrize("renamed", [False, True])
@pytest.mark.parametrize("step", range(4))
def test_a_failure_at_any_rename_leaves_the_earlier_result(
    tmp_path, results, monkeypatch, error, renamed, step
):
    before, rename, seen = contents(tmp_path), os.replace, []

    def failing(*move):
        seen.append({each.read_text()[:3] for each in results if each.exists()})
        fails = len(seen) == step + 1
        if renamed or not fails:
            rename(*move)
        if fails:
            raise error

    monkeypatch.setattr(os, "replace", failing)
    with pytest.raises(error):
        write(results)
    assert contents(tmp_path) == before
    assert {"old", "new"} not in seen


def test_links_and_modes_are_kept_and_a_stale_link_spares_its_file(tmp_path, results):
    links = [tmp_path / "to_a", tmp_path / "to_b", tmp_path / "new/c"]
    links[0].symlink_to("a")
    links[1].symlink_to("b")
    results[1].chmod(0o640)
    write(links)
    assert not links[0].is_symlink() and results[0].read_text() == "old a"
    assert links[1].is_symlink() and results[1].read_text() == "new"
    assert results[1].stat().st_mode & 0o777 == 0o640
    assert links[2].stat().st_mode == results[0].stat().st_mode


@pytest.mark.parametrize(
    ("make", "force", "reason"),
    [
        (lambda path: path.touch(0o444), True, "read-only"),
        (Path.mkdir, True, "is a folder"),
        (os.mkfifo, True, "not a regular file"),
        (lambda path: path.symlink_to(path), True, "not a regular file"),
        (lambda path: path.symlink_to("nowhere"), False, "--force"),
    ],
)
def test_one_path_that_cannot_be_replaced_stops_them_all(tmp_path, make, force, reason):
    make(tmp_path / "b")
    with pytest.raises(InputError, match=reason):
        write([tmp_path / "a", tmp_path / "b"], force)
    assert os.listdir(tmp_path) == ["b"]


def test_a_file_that_appears_during_the_work_is_not_overwritten(tmp_path):
    with pytest.raises(InputError), replacing(tmp_path / "a", force=False) as (draft,):
        draft.write_text("ours")
        (tmp_path / "a").write_text("theirs")
    assert contents(tmp_path) == {"a": b"theirs"}


@pytest.mark.parametrize("command", [SIMULATE, ("report", "bag", "--out", "out"), TUNE])
def test_a_full_disk_changes_nothing(apc, refusal, tmp_path, monkeypatch, undrawn, command):
    apc(*SIMULATE[:-1], "first", "--bag", "bag")

    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    for _ in ("a new result", "over an earlier one"):
        before = contents(tmp_path)
        with monkeypatch.context() as patch:
            patch.setattr(Path, "write_text", full)
            assert "No space left on device; nothing was changed" in refusal(*command, "--force")
        assert contents(tmp_path) == before
        assert apc(*command, "--force")[0] == 0


def test_sigterm_takes_a_half_written_result_back(apc, tmp_path, monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda _: signal.raise_signal(signal.SIGTERM))
    assert apc(*TUNE)[0] == 143
    assert contents(tmp_path) == {}


def test_figures_of_an_earlier_result_do_not_stay_beside_the_new(apc, tmp_path, undrawn):
    apc(*SIMULATE[:-1], "first", "--bag", "bag")
    for name in ("apc_fit.png", "report-2.png", "report-2-details.png", "report-2024.png"):
        (tmp_path / name).touch()
    assert apc(*TUNE, "--force")[0] == apc("report", "bag", "--out", ".", "--force")[0] == 0
    assert [each.name for each in tmp_path.glob("*.png")] == ["report-2024.png"]


@pytest.mark.parametrize(("number", "at"), [(signal.SIGINT, 0), (signal.SIGTERM, 20)])
def test_an_interrupted_simulation_keeps_what_it_has(apc, monkeypatch, undrawn, number, at):
    advance = World.advance

    def interrupting(world, commands):
        if world.index == at:
            signal.raise_signal(number)
        advance(world, commands)

    monkeypatch.setattr(World, "advance", interrupting)
    assert apc(*SIMULATE)[0] == 128 + number
    metrics = json.loads(Path("out/metrics.json").read_text())
    assert (metrics["ended"], metrics["samples"]) == ("interrupted", at + 2)
    assert len(Path("out/trace.csv").read_text().splitlines()) == 1 + at + 2
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
