"""Read a CSV of commands and positions, as loggers and spreadsheets save it."""

import csv
import itertools
import math
import re
from array import array
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from apc_ros.errors import InputError
from apc_ros.parameters.text import read_text
from apc_ros.reporting.recording import Recording

MAX_BYTES = 256 * 2**20
_HEADER_LINES = 50
_ROLES = {
    "time": "t|time|timestamp|stamp",
    "position": "y|q|pos|position|output",
    "command": "u|cmd|command|effort|torque",
}
_UNITS = {
    "time": {"": 1.0, "s": 1.0, "sec": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "ns": 1e-9},
    "position": {"": 1.0, "rad": 1.0, "m": 1.0, "deg": math.pi / 180.0, "mm": 1e-3},
}
_ANY_UNIT = "s|sec|ms|us|µs|ns|rad|m|deg|mm|N|N[·. ]?m"

# A column's place, and the factor to SI units, by (role, joint).
_Columns = dict[tuple[str, str], tuple[int, float]]


def read_csv_recording(path: Path) -> Recording:
    """Columns are `t`, then `y` and `u`, or `y[JOINT]` and `u[JOINT]`. Others are ignored."""
    lines = read_text(path, MAX_BYTES).split("\n")
    try:
        start, delimiter, width, columns = _find_header(path, lines)
        names = [
            joint for role, joint in columns if role == "position" and ("command", joint) in columns
        ]
        keys = [("time", ""), *((role, name) for role in ("position", "command") for name in names)]
        places, factors = zip(*(columns[key] for key in keys), strict=True)
        numbers = array("d")
        for row in _rows(path, lines, start, delimiter, width, places):
            numbers.extend(row)
    except csv.Error as error:
        raise InputError(f"{path} is not a CSV file: {error}") from None
    table = np.array(numbers).reshape(-1, len(keys)) * factors
    return Recording(names, table[:, 0], table[:, 1 : 1 + len(names)], table[:, 1 + len(names) :])


def _find_header(path: Path, lines: Sequence[str]) -> tuple[int, str, int, _Columns]:
    for (index, line), delimiter in itertools.product(enumerate(lines[:_HEADER_LINES]), ",;\t|"):
        cells = next(csv.reader([line.lstrip("#")], delimiter=delimiter, skipinitialspace=True), [])
        columns: _Columns = {}
        twice = ""
        for place, cell in enumerate(cells):
            if meaning := _meaning(cell):
                role, joint, unit = meaning
                if role in _UNITS and unit.lower() not in _UNITS[role]:
                    raise InputError(f"{path}, line {index + 1}: unknown unit in {cell!r}")
                twice = cell if (role, joint) in columns else twice
                columns[role, joint] = (place, _UNITS.get(role, {}).get(unit.lower(), 1.0))
        paired = any(
            role == "position" and ("command", joint) in columns for role, joint in columns
        )
        if ("time", "") in columns and paired:
            if twice:
                raise InputError(
                    f"{path}, line {index + 1}: another column means the same as {twice!r}"
                )
            return index + 1, delimiter, len(cells), columns
    raise InputError(
        f"{path} has no header in its first {_HEADER_LINES} lines that names a time, a position "
        "and a command, such as t,y,u or t,y[elbow],u[elbow]"
    )


def _meaning(cell: str) -> tuple[str, str, str] | None:
    """(role, joint, unit) from `y`, `Position (rad)`, `y[elbow]` or `elbow/position`."""
    text, unit = cell.strip(), ""
    if match := re.fullmatch(rf"(.*?)\s*(?:\(([^()]*)\)|\[({_ANY_UNIT})\])", text):
        text, unit = match[1], (match[2] or match[3] or "").strip()
    for role, words in _ROLES.items():
        if re.fullmatch(words, text, re.IGNORECASE):
            return role, "", unit
        for pattern in (
            () if role == "time" else (rf"(?:{words})\[(.+)\]", rf"(.+)[/._ ](?:{words})")
        ):
            if match := re.fullmatch(pattern, text, re.IGNORECASE):
                return role, match[1], unit
    return None


def _rows(
    path: Path, lines: Sequence[str], start: int, delimiter: str, width: int, places: Sequence[int]
) -> Iterator[list[float]]:
    reader = csv.reader(
        itertools.islice(lines, start, None), delimiter=delimiter, skipinitialspace=True
    )
    marks: set[str] = set()
    last = -math.inf
    for cells in reader:
        if not "".join(cells).strip() or cells[0].startswith("#"):
            continue
        where = f"{path}, line {start + reader.line_num}"
        if len(cells) <= max(places) or "".join(cells[width:]).strip():
            hint = "; with decimal commas, separate the columns by semicolons" * (
                len(cells) > width
            )
            raise InputError(f"{where}: {len(cells)} values under {width} headings{hint}")
        texts = [cells[place].strip().replace("−", "-") for place in places]
        marks.update(mark for mark in ".," if mark in "".join(texts))
        if len(marks) > 1:
            raise InputError(
                f"{where}: both . and , occur in numbers, so either may be the decimal mark"
            )
        row = []
        for text in texts:
            try:
                row.append(float(text.replace(",", ".") or "nan"))
            except ValueError:
                raise InputError(f"{where}: {text[:40]!r} is not a number") from None
        if not math.isfinite(row[0]):
            raise InputError(f"{where}: the time must be a number, got {texts[0]!r}")
        if row[0] < last:
            raise InputError(f"{where}: the time {texts[0]!r} does not follow {last:g}")
        last = row[0]
        yield row
