"""The numbers under a CSV's header, whatever its delimiter and decimal mark."""

import csv
import itertools
import math
import re
from array import array
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from apc_ros.errors import InputError

DELIMITERS = ",;\t| "
MAX_COLUMNS = 50_000  # PlotJuggler's export of a whole humanoid has a few thousand.
_MISSING = ("", "na", "n/a", "#n/a", "null", "none")
_NUMBER = re.compile(r"[-+−]?[.,]?\d")
_CLOCK = re.compile(r"(?:(\d{4}-\d\d-\d\d)[T ])?(\d\d?):(\d\d):(\d\d(?:\.\d+)?)(?:Z|[+-][\d:]+)?")


class Table:
    """What follows `lines[index]`, if that is the header."""

    def __init__(self, path: Path, lines: Sequence[str], index: int, delimiter: str) -> None:
        self.path, self.start = path, index + 1
        self.notes: list[str] = []
        self._lines, self._delimiter = lines, delimiter
        self._marks: set[str] = set()
        self._first_day = 0
        self.headings: list[str] = []
        with suppress(csv.Error):
            for cell in next(self._reader([lines[index].lstrip("#%")]), []):
                if delimiter == " " and self.headings and cell.startswith(("(", "[")):
                    self.headings[-1] += f" {cell}"
                else:
                    self.headings.append(cell)
        if len(self.headings) > MAX_COLUMNS:
            raise InputError(f"{path}, line {index + 1}: past the limit of {MAX_COLUMNS:,} columns")

    @contextmanager
    def blaming(self, index: int) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"{self.path}, line {index + 1}: {error}") from None

    def take_units(self, places: Sequence[int]) -> list[str]:
        """A row of units under the header, if there is one."""
        with suppress(csv.Error, IndexError):
            cells: list[str] = next(self._reader([self._lines[self.start].lstrip("#")]), [])
            units = [cells[place].strip(" ()[]") for place in places]
            if units[0] and not re.search(r"\d", "".join(units)) and max(map(len, units)) < 16:
                self.start += 1
                return units
        return []

    def read(self, places: Sequence[int], *, lenient: bool = False) -> NDArray[np.float64]:
        """Those columns, the time first. If `lenient`, text in the others counts as missing."""
        reader = self._reader(itertools.islice(self._lines, self.start, None))
        numbers, last = array("d"), -math.inf
        try:
            for cells in reader:
                if not "".join(cells).strip() or _is_comment(cells, places):
                    continue
                line = self.start + reader.line_num
                # Only a last line without its line end can have been cut.
                may_be_cut = line == len(self._lines) and bool(numbers)
                try:
                    row = self._row(cells, places, lenient)
                    if row[0] < last:
                        raise InputError(f"the time {cells[places[0]]!r} does not follow {last:g}")
                except InputError as error:
                    if may_be_cut and len(cells) < len(self.headings) + _ends_early(cells[-1]):
                        self.notes.append(f"Line {line} is cut short, and was left out.")
                        break
                    raise InputError(f"{self.path}, line {line}: {error}") from None
                last = row[0]
                numbers.extend(row)
        except csv.Error as error:
            raise InputError(f"{self.path} is not a CSV file: {error}") from None
        return np.array(numbers).reshape(-1, len(places))

    def _reader(self, lines: Iterable[str]) -> Any:
        if self._delimiter == " ":
            lines = (line.strip().replace("\t", " ") for line in lines)
        return csv.reader(lines, delimiter=self._delimiter, skipinitialspace=True)

    def _row(self, cells: Sequence[str], places: Sequence[int], lenient: bool) -> list[float]:
        width = len(self.headings)
        if len(cells) <= max(places) or "".join(cells[width:]).strip():
            hint = "; with decimal commas, separate the columns by semicolons" * (
                len(cells) > width
            )
            raise InputError(f"{len(cells)} values under {width} headings{hint}")
        row: list[float] = []
        for place in places:
            text = cells[place].strip().replace("−", "-")
            try:
                row.append(self._number(text, is_time=not row))
            except ValueError:
                if not (lenient and row):
                    raise InputError(f"{text[:40]!r} is not a number") from None
                row.append(math.nan)
            else:
                self._marks.update(mark for mark in ".," if mark in text)
        if len(self._marks) > 1:
            raise InputError("both . and , occur in numbers, so either may be the decimal mark")
        if not math.isfinite(row[0]):
            raise InputError(f"the time must be a number, got {cells[places[0]]!r}")
        return row

    def _number(self, text: str, *, is_time: bool) -> float:
        text = text.replace(",", ".")
        if is_time and (match := _CLOCK.fullmatch(text)):
            day = date.fromisoformat(match[1]).toordinal() if match[1] else 0
            self._first_day = self._first_day or day
            hours = 24 * (day - self._first_day) + int(match[2])
            return 60.0 * (60 * hours + int(match[3])) + float(match[4])
        return math.nan if text.lower() in _MISSING else float(text)


def _is_comment(cells: Sequence[str], places: Sequence[int]) -> bool:
    """A row of data can begin with # too: with a spreadsheet's #DIV/0!, or a label such as #12."""
    if not cells[0].startswith("#"):
        return False
    disabled = 0 in places and _NUMBER.match(cells[0][1:])
    has_values = any(_NUMBER.match(cell) or cell.startswith("#") for cell in cells[1:])
    return bool(not cells[0][1:2].strip() or disabled or not has_values)


def _ends_early(text: str) -> bool:
    """Whether this is the start of a number, such as `-` or `2.5e`."""
    return bool(re.fullmatch(r"[-+]?[.,]?|[-+]?[\d.,]+[eE][-+]?", text.strip()))
