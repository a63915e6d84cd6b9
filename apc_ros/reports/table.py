"""Results as tables."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

Cell = str | float | None


@dataclass(frozen=True)
class Table:
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]

    def markdown(self) -> str:
        cells = [list(self.columns), *([_text(cell) for cell in row] for row in self.rows)]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        cells.insert(1, ["-" * width for width in widths])
        lines = (" | ".join(map(str.ljust, row, widths)) for row in cells)
        return f"## {self.title}\n\n" + "".join(f"| {line} |\n" for line in lines)

    def write_csv(self, path: Path) -> None:
        with path.open("w", newline="", encoding="utf-8-sig") as file:
            rows = ([_inert(cell) for cell in row] for row in (self.columns, *self.rows))
            csv.writer(file, lineterminator="\n").writerows(rows)


def _inert(cell: Cell) -> Cell:
    """Text that no spreadsheet takes for a formula."""
    is_formula = isinstance(cell, str) and re.match(r"[=+@]|-(?![\d.e+-]+$)", cell)
    return f"'{cell}" if is_formula else cell


def _text(cell: Cell) -> str:
    return "none" if cell is None else cell if isinstance(cell, str) else f"{cell:.4g}"
