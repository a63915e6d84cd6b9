"""The numbers under a CSV's header, whatever its delimiter and decimal mark."""

import csv
import io
import itertools
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from apc_ros.errors import InputError

DELIMITERS = ",;\t| "
MAX_COLUMNS = 50_000  # PlotJuggler's export of a whole humanoid has a few thousand.
_MISSING = ("", "na", "n/a", "#n/a", "null", "none", "nan", "-nan")
_NUMBER = re.compile(r"[-+−]?[.,]?\d")
_LIST = re.compile(r"\s*[\[(]\s*[-+]?\.?\d[^\[\]()]*[\])]\s*")
_UNIT = re.compile(r"(?=\s*\(|\s+\[|\s*$)")


class Table:
    """What follows `lines[index]` if that is the header, or starts there under given `headings`.

    A column with a list in each cell counts as one for each item: `q[0]`, `q[1]`, and so on.
    """

    def __init__(
        self,
        path: Path,
        lines: Sequence[str],
        index: int,
        delimiter: str,
        headings: Sequence[str] = (),
    ) -> None:
        self.path, self.start = path, index if headings else index + 1
        self.notes: list[str] = []
        self._lines, self._delimiter = lines, delimiter
        own = list(headings)
        for cell in [] if headings else self._cells([lines[index].lstrip("#%")]):
            if delimiter == " " and own and cell.startswith(("(", "[")):
                own[-1] += f" {cell}"
            else:
                own.append(cell)
        self._width = len(own)
        self._first = self._cells(itertools.islice(lines, self.start, None))
        # For each heading: its cell in a row, and its item in that cell's list.
        self._sources: list[tuple[int, int | None]] = []
        self.headings: list[str] = []
        for place, (heading, cell) in enumerate(
            zip(own, self._first + [""] * len(own), strict=False)
        ):
            items = range(len(_items(cell))) if _LIST.fullmatch(cell) else [None]
            self._sources += [(place, i) for i in items]
            self.headings += [
                heading if i is None else _UNIT.sub(f"[{i}]", heading, count=1) for i in items
            ]
        if len(self.headings) > MAX_COLUMNS:
            raise InputError(f"{path}, line {index + 1}: past the limit of {MAX_COLUMNS:,} columns")

    @property
    def starts_with_data(self) -> bool:
        """Whether the first row has a cell for each heading, and they are mostly numbers."""
        numbers = sum(bool(_NUMBER.match(cell.lstrip("[( "))) for cell in self._first)
        others = set(DELIMITERS) - set(", ")
        is_split = len(self._first) == self._width and not others & set("".join(self._first))
        return is_split and 2 * numbers > self._width

    @contextmanager
    def blaming(self, index: int) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"{self.path}, line {index + 1}: {error}") from None

    def take_units(self, places: Sequence[int]) -> list[str]:
        """A row of units under the header, if there is one."""
        with suppress(IndexError):
            cells = self._cells([self._lines[self.start].lstrip("#")])
            units = [cells[self._sources[place][0]].strip(" ()[]") for place in places]
            if units[0] and not re.search(r"\d", "".join(units)) and max(map(len, units)) < 16:
                self.start += 1
                return units
        return []

    def read(
        self, time: int | None, places: Sequence[int], *, lenient: bool = False
    ) -> NDArray[np.float64]:
        """The time, or else the row's number, and then those columns.

        If `lenient`, text in them counts as missing.
        """
        timed = time is not None
        places = [time, *places] if time is not None else places
        if (plain := self._plain_numbers(places, timed)) is not None:
            return plain if timed else np.column_stack([np.arange(len(plain)), plain])
        texts = self._texts(places)
        clock = _clock(texts.iloc[:, 0]) if timed else None
        columns = [_numbers(texts[place]) for place in texts]
        if clock is not None:
            columns[0] = clock
        numbers = np.column_stack(columns)
        unread = np.isnan(numbers)
        missing = pd.Series(texts.to_numpy()[unread], dtype=object).str.strip().str.lower()
        wrong = np.zeros_like(unread)
        wrong[unread] = ~missing.isin(_MISSING).to_numpy() & (not lenient)
        if timed:
            wrong[:, 0] = ~np.isfinite(numbers[:, 0])

        # Only a last line without its line end can have been cut.
        if len(texts) > 1 and texts.index[-1] == len(self._lines) - 1 and unread[-1].any():
            self.notes.append(f"Line {len(self._lines)} is cut short, and was left out.")
            texts, numbers, wrong = texts.iloc[:-1], numbers[:-1], wrong[:-1]
        self._refuse(texts, wrong, "{} is not a number")
        self._check_marks(texts.where(np.isfinite(numbers), "").iloc[:, int(clock is not None) :])
        if not timed:
            return np.column_stack([np.arange(len(numbers)), numbers])
        early = np.diff(numbers[:, :1], axis=0, prepend=-np.inf) < 0.0
        self._refuse(texts, early, "the time {} does not follow the one before")
        return numbers

    def _plain_numbers(self, places: Sequence[int], timed: bool) -> NDArray[np.float64] | None:
        """Those columns of a flawless table, in a fraction of the time and memory, or else None."""
        rows, mark = self._lines[self.start : None if self._lines[-1] else -1], self._delimiter
        if mark == " " or not rows or len(self.headings) != self._width:
            return None
        if any(row.count(mark) != self._width - 1 or row[:1] == "#" or '"' in row for row in rows):
            return None
        with suppress(ValueError):
            numbers = np.loadtxt(rows, delimiter=mark, usecols=places, comments=None, ndmin=2)
            if np.isfinite(numbers).all() and not (timed and (np.diff(numbers[:, 0]) < 0.0).any()):
                return numbers
        return None

    def _cells(self, lines: Iterator[str] | Sequence[str]) -> list[str]:
        """Those of the first row."""
        with suppress(csv.Error):
            rows = map(self._tidy, lines)
            return next(csv.reader(rows, delimiter=self._delimiter, skipinitialspace=True), [])
        return []

    def _tidy(self, line: str) -> str:
        return line.strip().replace("\t", " ") if self._delimiter == " " else line

    def _texts(self, places: Sequence[int]) -> pd.DataFrame:
        """Those columns, without empty rows and comments. A row's label is its line's index."""
        width, sources = self._width, [self._sources[place] for place in places]
        cells = {cell for cell, _ in sources}
        kept = {
            index: self._tidy(line)
            for index, line in enumerate(self._lines[self.start :], self.start)
            if line.strip(DELIMITERS + '"')
            and not (line.startswith("#") and _is_comment(self._cells([line]), 0 in cells))
        }
        # A spare column catches a row that has more values than there are headings.
        header = self._delimiter.join(map(str, range(width + 1)))
        try:
            frame = pd.read_csv(
                io.StringIO("\n".join([header, *kept.values()])),
                sep=self._delimiter,
                usecols=[*cells, width],
                dtype=object,
                na_filter=False,
                index_col=False,
                skipinitialspace=True,
            )
        except pd.errors.ParserError as error:
            raise InputError(f"{self.path} is not a CSV file: {error}") from None
        frame.index = list(kept)[: len(frame)]
        if len(extra := frame.index[frame[str(width)] != ""]):
            with self.blaming(extra[0]):
                raise InputError(
                    f"{len(self._cells([kept[extra[0]]]))} values under {width} headings; with "
                    "decimal commas, separate the columns by semicolons, and quote a list"
                )
        lists = {cell: self._split(frame[str(cell)], cell) for cell in cells}
        return pd.DataFrame(
            {i: lists[cell][item or 0] for i, (cell, item) in enumerate(sources)}, dtype=object
        )

    def _split(self, column: pd.Series, cell: int) -> pd.DataFrame:
        """A column for each item of the cells' lists."""
        items = [item for own, item in self._sources if own == cell]
        if items == [None]:
            return column.to_frame(0)
        rows = [_items(text) or [""] * len(items) for text in column]
        odd = np.array([[len(row) != len(items)] for row in rows])
        self._refuse(column.to_frame(), odd, f"{{}} is not a list of {len(items)} numbers")
        return pd.DataFrame(rows, index=column.index, dtype=object)

    def _check_marks(self, texts: pd.DataFrame) -> None:
        if all(mark in "".join(texts.to_numpy().ravel()) for mark in ".,"):
            firsts = (texts.sum(axis=1).str.contains(mark, regex=False).idxmax() for mark in ".,")
            with self.blaming(max(firsts)):
                raise InputError("both . and , occur in numbers, so either may be the decimal mark")

    def _refuse(self, texts: pd.DataFrame, wrong: NDArray[np.bool_], message: str) -> None:
        """Name the first cell that is `wrong`, if there is one."""
        for row, column in np.argwhere(wrong)[:1]:
            with self.blaming(texts.index[row]):
                raise InputError(message.format(repr(texts.iat[row, column].strip()[:40])))


def _items(text: str) -> list[str]:
    return text.strip("[]() ").replace(",", " ").split()


def _numbers(texts: pd.Series) -> NDArray[np.float64]:
    """NaN stands for whatever is no number."""
    try:
        return texts.to_numpy(float)
    except ValueError:
        plain = texts.str.strip().str.replace(",", ".").str.replace("−", "-")
        # The first conversion loses a digit, so it only finds the numbers.
        return plain.where(pd.to_numeric(plain, errors="coerce").notna()).to_numpy(float)


def _clock(texts: pd.Series) -> NDArray[np.float64] | None:
    """The seconds, if the first time is a date and time or a time of day."""
    if not len(texts) or ":" not in texts.iloc[0]:
        return None
    plain = texts.str.strip().str.replace(",", ".")
    dated = plain.where(plain.str.match(r"\d{4}-"), "1970-01-01 " + plain)
    times = pd.to_datetime(dated, format="ISO8601", errors="coerce", utc=True)
    return (times - pd.Timestamp(0, tz="UTC")).dt.total_seconds().to_numpy(float)


def _is_comment(cells: Sequence[str], reads_first: bool) -> bool:
    """A row of data can begin with # too: with a spreadsheet's #DIV/0!, or a label such as #12."""
    first = "".join(cells[:1])
    disabled = reads_first and _NUMBER.match(first[1:])
    has_values = any(_NUMBER.match(cell) or cell.startswith("#") for cell in cells[1:])
    return bool(not first[1:2].strip() or disabled or not has_values)
