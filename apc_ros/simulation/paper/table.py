"""Results as Markdown tables."""

from collections.abc import Sequence
from dataclasses import dataclass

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


def _text(cell: Cell) -> str:
    return "none" if cell is None else cell if isinstance(cell, str) else f"{cell:.4g}"
