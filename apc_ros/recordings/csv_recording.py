"""Read a CSV of commands and positions, as loggers and spreadsheets save it."""

import dataclasses
import itertools
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from apc_ros.errors import InputError
from apc_ros.parameters.text import read_text
from apc_ros.recordings import plotjuggler
from apc_ros.recordings.csv_columns import (
    ROLES,
    Column,
    Layout,
    find_layout,
    named_layout,
    time_column,
    why_not,
)
from apc_ros.recordings.csv_table import DELIMITERS, Table
from apc_ros.recordings.recording import CARRIED, Hints, Recording
from apc_ros.recordings.topic_recording import Series, answers, pair_topics
from apc_ros.recordings.units import is_angle, is_length, is_other_output

MAX_BYTES = 256 * 2**20  # Its text and its numbers are all held in memory.
_HEADER_LINES = 50  # A logger writes fewer lines of its own above the headings.
# In the files of Universal Robots' RTDE recorder: the measured angles, and each interface's target.
_RTDE_OUTPUT = "actual_q"
_RTDE_COMMANDS = {"position": "target_q", "velocity": "target_qd"}


class _Signals(NamedTuple):
    """The `columns` of one file in SI units, with their `values` at the times `t`."""

    t: NDArray[np.float64]
    values: NDArray[np.float64]
    columns: list[Column]
    time_unit_known: bool
    notes: list[str]

    def of(self, role: str) -> dict[str, int]:
        """By joint, the place of each column with that role."""
        return {each.joint: i for i, each in enumerate(self.columns) if each.role == role}


def read_csv_recording(path: Path, joints: Sequence[str] = (), **given: Any) -> Recording:
    """Columns are `t`, then `y` and `u`, or `y[JOINT]` and `u[JOINT]`. Others are ignored.

    The keywords are those of `Hints`.
    """
    hints = Hints(**given)
    table, layout = _find_header(path, ROLES[:1] if hints.command_file else ROLES, hints)
    if not layout:
        return _from_topics(table, joints, hints)
    states = commands = _read(table, layout, hints)
    notes = states.notes
    if hints.command_file:
        other, own = _find_header(Path(hints.command_file), ROLES[1:], hints)
        assert own
        commands = _read(other, own, hints)
        notes = list(dict.fromkeys(notes + commands.notes))
        if not (layout.time and own.time) and len(states.t) != len(commands.t):
            raise InputError(
                f"{path} has {len(states.t)} rows and {other.path} has {len(commands.t)}. Without "
                "a time column in both, they must have a row for each sample"
            )
        if not (layout.time and own.time):
            commands = commands._replace(t=states.t)
    recording = _pair(states, commands)
    return dataclasses.replace(recording, notes=notes, limits=_carried_limits(table, layout))


def _find_header(path: Path, roles: Sequence[str], hints: Hints) -> tuple[Table, Layout | None]:
    """The table that has these roles, and where. An export from PlotJuggler has no layout."""
    lines = read_text(path, MAX_BYTES).rstrip("\0\x1a").split("\n")
    if lines[0].lstrip("[ ").startswith("{"):
        raise InputError(f"{path} is JSON; write its samples as a CSV, with columns such as t,y,u")
    nearly, has_rows = "", False
    for index, delimiter in itertools.product(range(min(len(lines), _HEADER_LINES)), DELIMITERS):
        table = Table(path, lines, index, delimiter, hints.columns)
        if hints.columns and not table.starts_with_data:
            continue
        cells, has_rows = table.headings, True
        if roles == ROLES and plotjuggler.series_places(cells) and time_column(cells):
            return table, None
        with table.blaming(index):
            if layout := _layout(cells, roles, hints):
                return table, layout
        if not nearly and roles == ROLES and (lack := why_not(cells, hints.interface)):
            nearly = f"; on line {index + 1}, {lack}"
    if not has_rows:
        raise InputError(f"{path} has no row with the {len(hints.columns)} values of --columns")
    wanted = " and ".join(f"a {role}" for role in roles)
    if hints.columns:
        raise InputError(f"--columns must name {wanted}, as in --columns t y u{nearly}")
    raise InputError(
        f"{path} has no header in its first {_HEADER_LINES} lines that names {wanted}, such as "
        f"t,y,u or t,y[elbow],u[elbow]{nearly}. For other headings, give --output-column and "
        "--command-column. For a file with none, give --columns, and for commands in a file of "
        "their own, --command-file"
    )


def _layout(cells: Sequence[str], roles: Sequence[str], hints: Hints) -> Layout | None:
    given = dict(zip(ROLES, (hints.state_topic, hints.command_topic), strict=True))
    names = {role: given[role] for role in roles if given[role]}
    if len(names) == len(roles):
        return named_layout(cells, names)
    if f"{_RTDE_OUTPUT}_0" in cells and roles == ROLES and not names:
        return _rtde_layout(cells, hints.interface)
    layout = find_layout(cells, hints.interface, roles)
    if layout and names:
        raise InputError(
            "it has plain columns, and no topics to pick from. To name its columns, give both "
            "--output-column and --command-column"
        )
    if layout or roles != ROLES[1:] or hints.interface != "position":
        return layout
    # The positions in a file of commands are the commanded ones.
    if layout := find_layout(cells, hints.interface, ROLES[:1]):
        layout.columns[:] = [dataclasses.replace(each, role="command") for each in layout.columns]
    return layout


def _rtde_layout(cells: Sequence[str], interface: str) -> Layout:
    if interface not in _RTDE_COMMANDS:
        raise InputError(
            "this RTDE log has no true effort command: target_current and target_moment are only "
            "what the robot's own model predicts. Give --interface position or --interface velocity"
        )
    target = _RTDE_COMMANDS[interface]
    if not (layout := named_layout(cells, {"position": _RTDE_OUTPUT, "command": target})):
        raise InputError(f"this RTDE log has no commands; add {target} to the recorder's fields")
    note = (
        f"Warning: {target} is what the robot's controller made of its commands, so it hides the "
        "driver's delay. Give the whole delay with --delay."
    )
    time = layout.time and dataclasses.replace(layout.time, unit="s")
    return dataclasses.replace(layout, time=time, notes=[note])


def _read(table: Table, layout: Layout, hints: Hints) -> _Signals:
    """A unit in the file wins over one that the user has given."""
    notes = list(layout.notes)
    if not (layout.time or hints.rate):
        raise InputError(
            f"{table.path}: no column is a time. Head one t, or give the rows' rate with --rate"
        )
    columns = [layout.time, *layout.columns] if layout.time else layout.columns
    usual = {"time": hints.time_unit, "position": hints.output_unit}
    usual["command"] = hints.output_unit if hints.interface == "position" else ""
    units = table.take_units([each.place for each in columns]) or [""] * len(columns)
    columns = [
        dataclasses.replace(each, unit=each.unit or unit or usual[each.role])
        for each, unit in zip(columns, units, strict=True)
    ]
    with table.blaming(table.start - 1):
        factors = [column.factor for column in columns]
    if layout.time:
        time, *columns = columns
    else:
        factors.insert(0, 1.0 / hints.rate)
        notes.append(f"With no time column, the rows were taken to come at {hints.rate:g} Hz.")
    places = [column.place for column in columns]
    numbers = table.read(layout.time.place if layout.time else None, places) * factors
    for column, values in zip(columns, numbers[:, 1:].T, strict=True):
        if len(values) and np.isnan(values).all():
            raise InputError(f"{table.path}: the column {column.heading!r} has no values")
    known = not layout.time or bool(time.unit)
    return _Signals(numbers[:, 0], numbers[:, 1:], columns, known, notes + table.notes)


def _pair(states: _Signals, commands: _Signals) -> Recording:
    """Give each sample its commands, which may have rows or a file of their own."""
    outputs, inputs = states.of("position"), commands.of("command")
    if not (names := [name for name in outputs if name in inputs]):
        headings = [repr(each.columns[0].heading) for each in (states, commands)]
        raise InputError(f"{' and '.join(headings)} are for different joints")
    t, position = states.t, states.values[:, [outputs[name] for name in names]]
    command = commands.values[:, [inputs[name] for name in names]]
    sampled, sent = np.isfinite(position).all(axis=1), np.isfinite(command)
    shares_rows = np.array_equal(t, commands.t) and (
        (sampled & sent.all(axis=1)).sum() >= 0.5 * sampled.sum()
    )
    if not shares_rows:
        if not (sampled.any() and len(command)):
            raise InputError("the recording has no positions, or no commands")
        t, position = t[sampled], position[sampled]
        command = np.column_stack([answers(t, _series(commands.t, each)) for each in command.T])
    units = {name: states.columns[outputs[name]].unit for name in names}
    return Recording(
        names,
        t,
        position,
        command,
        time_unit_known=states.time_unit_known,
        slides=[name for name in names if is_length(units[name])],
        angles=[name for name in names if is_angle(units[name])],
        units={name: unit for name, unit in units.items() if is_other_output(unit)},
    )


def _carried_limits(table: Table, layout: Layout) -> dict[str, dict[str, float]] | None:
    # An earlier release recorded no jerk_max.
    has_jerk = any(heading.startswith("jerk_max") for heading in table.headings)
    keys = [key for key in CARRIED if has_jerk or key != "jerk_max"]
    wanted = [f"{key}[{name}]" if name else key for name in layout.names for key in keys]
    if not set(wanted) <= set(table.headings):
        return None
    rows = table.read(None, list(map(table.headings.index, wanted)))
    values = iter(rows[0, 1:].tolist()) if len(rows) else itertools.repeat(0.0)
    return {name: {key: next(values) for key in keys} for name in layout.names}


def _from_topics(table: Table, joints: Sequence[str], hints: Hints) -> Recording:
    places = plotjuggler.series_places(table.headings)
    time = time_column(table.headings)
    assert time
    with table.blaming(table.start - 1):
        factor = time.factor
    numbers = table.read(time.place, places, lenient=True)
    t = (numbers[:, 0] - numbers[:1, 0]) * factor
    columns = {
        table.headings[place].strip(): series
        for place, values in zip(places, numbers[:, 1:].T, strict=True)
        if len(series := _series(t, values))
    }
    try:
        topics = plotjuggler.as_topics(columns, joints)
        recording = pair_topics(
            topics, joints, hints.state_topic, hints.command_topic, hints.interface
        )
    except InputError as error:
        raise InputError(f"{table.path}: {error}") from None
    return dataclasses.replace(recording, notes=[*recording.notes, *table.notes])


def _series(t: NDArray[np.float64], values: NDArray[np.float64]) -> Series:
    return np.column_stack([t, values])[np.isfinite(values)]
