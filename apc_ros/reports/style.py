"""What all figures share. None of it needs a screen."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from apc_ros.reports.ticks import SignedDecades, WholeNumbers

BLUE, ORANGE, GREEN, RED, PURPLE, GREY = (
    "#0072b2",
    "#e69f00",
    "#009e73",
    "#d55e00",
    "#cc79a7",
    "#555555",
)
COLOURS = (BLUE, ORANGE, GREEN, RED, PURPLE)
_LIMIT: dict[str, Any] = {"color": GREY, "ls": "--", "lw": 0.9}
_LEGEND: dict[str, Any] = {
    **{"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0, "frameon": False},
    **{"fontsize": 8, "columnspacing": 1, "handlelength": 1.5},
}
_MARGIN = 0.8  # Inches of a pane's width that its ticks and its label take.


def grid(rows: int, columns: int, title: str, size: tuple[float, float] = (5.0, 2.8)) -> Any:
    """A figure and its 2-D array of axes, each `size` inches."""
    figure = Figure(figsize=(size[0] * columns, size[1] * rows + 0.4), layout="constrained")
    figure.suptitle(title, parse_math=False)
    axes = figure.subplots(rows, columns, squeeze=False)
    for each in axes.flat:
        prepare(each)
    return figure, axes


def prepare(axes: Axes) -> None:
    axes.grid(alpha=0.25)
    axes.margins(x=0)
    axes.locator_params("x", nbins=5, steps=[1, 2, 5, 10])
    axes.yaxis.set_major_formatter(WholeNumbers())


def label(axes: Axes, title: str, x: str = "time, s", *, legend: bool = True) -> None:
    """The legend goes under the title, where it hides no data."""
    handles, texts = axes.get_legend_handles_labels()
    rows = 0
    if texts and legend:
        place: Any = axes.get_subplotspec()
        ratios, figure = place.get_gridspec().get_width_ratios(), axes.figure
        share = sum(ratios[i] for i in place.colspan) / sum(ratios)
        width = share * figure.bbox.width - _MARGIN * figure.dpi
        rows = fit_legend(axes, handles, texts, width, **_LEGEND)
    axes.set_title(title, fontsize=10, loc="left", pad=6 + 14 * rows, parse_math=False)
    axes.set_xlabel(x, fontsize=9)


def fit_legend(owner: Any, handles: Any, texts: Sequence[str], width: float, **look: Any) -> int:
    """Give axes or a figure a legend with the fewest rows that fit `width` pixels. Returns them."""
    for rows in range(1, len(texts) + 1):
        legend = owner.legend(handles, texts, ncols=math.ceil(len(texts) / rows), **look)
        for text in legend.get_texts():
            text.set_parse_math(False)
        if rows == len(texts) or legend.get_window_extent().width <= width:
            break
        legend.remove()
    return rows


def band(axes: Axes, t: Any, half_width: Any, name: str) -> None:
    """Shade a funnel."""
    axes.fill_between(t, -half_width, half_width, color=GREEN, alpha=0.2, lw=0.8, label=name)


def limits(axes: Axes, value: float, name: str, low: float | None = None) -> None:
    axes.axhline(value, label=name, **_LIMIT)
    axes.axhline(-value if low is None else low, **_LIMIT)


def signed_log(axes: Axes, linear: float) -> None:
    """A logarithmic scale for both signs, straight up to the power of ten nearest to `linear`."""
    linear = 10.0 ** round(math.log10(linear))
    axes.set_yscale("symlog", linthresh=linear)
    axes.yaxis.set_major_locator(SignedDecades(linear))
    axes.tick_params("y", which="minor", left=False)


def save(figure: Figure, path: Path) -> None:
    figure.savefig(path, dpi="figure")
