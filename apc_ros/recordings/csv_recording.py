"""Read a CSV of commands and positions, as loggers and spreadsheets save it."""

import dataclasses
import itertools
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from apc_ros.errors import InputError
from apc_ros.parameters.text import read_text
from apc_ros.recordings import plotjuggler
from apc_ros.recordings.csv_columns import Layout, find_layout, named_layout, time_column, why_not
from apc_ros.recordings.csv_table import DELIMITERS, Table
from apc_ros.recordings.recording import CARRIED, Recording
from apc_ros.recordings.topic_recording import Series, answers, pair_topics
from apc_ros.recordings.units import is_angle, is_length, is_other_output

MAX_BYTES = 256 * 2**20  # Its text and its numbers are all held in memory.
_HEADER_LINES = 50  # A logger writes fewer lines of its own above the headings.


def read_csv_recording(
    path: Path,
    joints: Sequence[str] = (),
    *,
    state_topic: str = "",
    command_topic: str = "",
    interface: str = "effort",
) -> Recording:
    """Columns are `t`, then `y` and `u`, or `y[JOINT]` and `u[JOINT]`. Others are ignored.

    The other arguments pick among the topics of an export from PlotJuggler.
    """
    lines = read_text(path, MAX_BYTES).rstrip("\0\x1a").split("\n")
    nearly = ""
    for index, delimiter in itertools.product(range(min(len(lines), _HEADER_LINES)), DELIMITERS):
        table = Table(path, lines, index, delimiter)
        if (places := plotjuggler.series_places(table.headings)) and time_column(table.headings):
            return _from_topics(table, places, joints, state_topic, command_topic, interface)
        if named := state_topic and named_layout(table.headings, state_topic, command_topic):
            return _from_columns(table, named)
        with table.blaming(index):
            layout = find_layout(table.headings, interface)
        if layout:
            if state_topic or command_topic:
                raise InputError(
                    f"{path} has plain columns, and no topics to pick from. To name its "
                    "columns, give both --output-column and --command-column"
                )
            return _from_columns(table, layout)
        if not nearly and (lack := why_not(table.headings, interface)):
            nearly = f"; on line {index + 1}, {lack}"
    raise InputError(
        f"{path} has no header in its first {_HEADER_LINES} lines that names a time, a position "
        f"and a command, such as t,y,u or t,y[elbow],u[elbow]{nearly}. For other headings, give "
        "--output-column and --command-column"
    )


def _from_columns(table: Table, layout: Layout) -> Recording:
    names, columns = layout.names, layout.columns
    if units := table.take_units([column.place for column in columns]):
        pairs = zip(columns, units, strict=True)
        columns = [dataclasses.replace(each, unit=each.unit or unit) for each, unit in pairs]
    with table.blaming(table.start - 1):
        factors = [column.factor for column in columns]
    numbers = table.read([column.place for column in columns]) * factors
    for column, values in zip(columns, numbers.T, strict=True):
        if len(values) and np.isnan(values).all():
            raise InputError(f"{table.path}: the column {column.heading!r} has no values")
    t, position, command = numbers[:, 0], *np.split(numbers[:, 1:], 2, axis=1)
    sampled, sent = np.isfinite(position).all(axis=1), np.isfinite(command)
    # Some loggers give each signal rows of its own.
    if sent.any(axis=0).all() and (sampled & sent.all(axis=1)).sum() < 0.5 * sampled.sum():
        command = np.column_stack([answers(t[sampled], _series(t, each)) for each in command.T])
        t, position = t[sampled], position[sampled]
    return Recording(
        names,
        t,
        position,
        command,
        time_unit_known=bool(columns[0].unit),
        slides=[each.joint for each in columns if each.role == "position" and is_length(each.unit)],
        notes=[*layout.notes, *table.notes],
        angles=[each.joint for each in columns[1:][: len(names)] if is_angle(each.unit)],
        units={
            each.joint: each.unit
            for each in columns[1:][: len(names)]
            if is_other_output(each.unit)
        },
        limits=_carried_limits(table, layout),
    )


def _carried_limits(table: Table, layout: Layout) -> dict[str, dict[str, float]] | None:
    # An earlier release recorded no jerk_max.
    has_jerk = any(heading.startswith("jerk_max") for heading in table.headings)
    keys = [key for key in CARRIED if has_jerk or key != "jerk_max"]
    wanted = [f"{key}[{name}]" if name else key for name in layout.names for key in keys]
    if not set(wanted) <= set(table.headings):
        return None
    rows = table.read([layout.columns[0].place, *map(table.headings.index, wanted)])
    values = iter(rows[0, 1:].tolist()) if len(rows) else itertools.repeat(0.0)
    return {name: {key: next(values) for key in keys} for name in layout.names}


def _from_topics(
    table: Table,
    places: list[int],
    joints: Sequence[str],
    state_topic: str,
    command_topic: str,
    interface: str,
) -> Recording:
    time = time_column(table.headings)
    assert time
    with table.blaming(table.start - 1):
        factor = time.factor
    numbers = table.read([time.place, *places], lenient=True)
    t = (numbers[:, 0] - numbers[:1, 0]) * factor
    columns = {
        table.headings[place].strip(): series
        for place, values in zip(places, numbers[:, 1:].T, strict=True)
        if len(series := _series(t, values))
    }
    try:
        topics = plotjuggler.as_topics(columns, joints)
        recording = pair_topics(topics, joints, state_topic, command_topic, interface)
    except InputError as error:
        raise InputError(f"{table.path}: {error}") from None
    return dataclasses.replace(recording, notes=[*recording.notes, *table.notes])


def _series(t: NDArray[np.float64], values: NDArray[np.float64]) -> Series:
    return np.column_stack([t, values])[np.isfinite(values)]
