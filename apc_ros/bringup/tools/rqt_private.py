"""Every private name of rqt_plot that we rely on. A new release of it may break these alone."""

from typing import Any


def set_start_time(widget: Any, seconds: float) -> None:
    """The stamp that a `PlotWidget` draws at time 0, for the fields that the user adds."""
    widget._start_time = seconds


def matplotlib_canvas(plot: Any) -> Any:
    """A `DataPlot`'s canvas, or None if another library draws it."""
    return getattr(plot._data_plot_widget, "_canvas", None)
