"""What all figures share. None of it needs a screen."""

from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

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


def grid(rows: int, columns: int, title: str, size: tuple[float, float] = (5.0, 2.8)) -> Any:
    """A figure and its 2-D array of axes, each `size` inches."""
    figure = Figure(figsize=(size[0] * columns, size[1] * rows + 0.4), layout="constrained")
    figure.suptitle(title, parse_math=False)
    axes = figure.subplots(rows, columns, squeeze=False)
    for each in axes.flat:
        each.grid(alpha=0.25)
        each.margins(x=0)
    return figure, axes


def label(axes: Axes, title: str, x: str = "time, s", legend: str | None = "upper right") -> None:
    axes.set_title(title, fontsize=10, loc="left", parse_math=False)
    axes.set_xlabel(x, fontsize=9)
    if legend and axes.get_legend_handles_labels()[0]:
        axes.legend(loc=legend, fontsize=8, framealpha=0.9)  # type: ignore[call-overload]


def band(axes: Axes, t: Any, half_width: Any, name: str) -> None:
    """Shade a funnel."""
    axes.fill_between(t, -half_width, half_width, color=GREEN, alpha=0.2, lw=0.8, label=name)


def limits(axes: Axes, value: float, name: str, low: float | None = None) -> None:
    axes.axhline(value, label=name, **_LIMIT)
    axes.axhline(-value if low is None else low, **_LIMIT)


def signed_log(axes: Axes, linear: float) -> None:
    """A logarithmic scale for both signs, straight within ±`linear`."""
    axes.set_yscale("symlog", linthresh=linear)
    axes.locator_params("y", numticks=7)


def save(figure: Figure, path: Path) -> None:
    figure.savefig(path, dpi=100)
