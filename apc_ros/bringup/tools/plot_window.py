"""A window of rqt_plot's plots, one for each pane of a `Picture`."""

from collections.abc import Callable
from typing import Any

from python_qt_binding.QtCore import Qt, QTimer
from python_qt_binding.QtWidgets import QSplitter
from rqt_plot.data_plot import DataPlot
from rqt_plot.plot_widget import PlotWidget

from apc_ros.bringup.tools.plot_curves import HISTORY, Pane, Picture
from apc_ros.bringup.tools.rqt_private import matplotlib_canvas, set_start_time

# Milliseconds of rest after each redraw: a slow machine draws less often, and never falls behind.
_REST = 200
_WIDTH = 10.0  # s on the time axis, until the user zooms.
# Pixels, for labels such as -0.00025.
_MARGIN = 90
_BUTTONS = {"subscribe_topic": "+", "remove_topic": "-", "pause": "Pause", "clear": "Clear"}


class PlotWindow(QSplitter):
    """Closes itself once `done` is true."""

    def __init__(self, node: Any, picture: Picture, title: str, done: Callable[[], bool]) -> None:
        super().__init__(Qt.Vertical)
        self._picture, self._title, self._done = picture, title, done
        self._plots = [_PanePlot(node, pane) for pane in picture.panes]
        for plot in self._plots:
            self.addWidget(plot.widget)
        self.resize(1000, min(960, round(0.9 * self.screen().availableGeometry().height())))
        self._refresh()

    def _refresh(self) -> None:
        if self._done():
            self.close()
            return
        self.setWindowTitle(" ".join(filter(None, ("rqt_plot:", self._title, self._picture.joint))))
        # All are fed before any is drawn, or each pane would be a redraw ahead of the one above.
        for plot in [each for each in self._plots if each.feed(self._picture.origin)]:
            plot.redraw()
        QTimer.singleShot(_REST, self._refresh)


class _PanePlot:
    """rqt_plot subscribes once a curve and only ever widens its scale, so we feed and scale it."""

    def __init__(self, node: Any, pane: Pane) -> None:
        self._pane = pane
        self.widget = PlotWidget(node)
        self._plot = plot = DataPlot(self.widget)
        plot.set_autoscale(x=False, y=False)
        self.widget.switch_data_plot_widget(plot)
        plot.set_xlim([0.0, _WIDTH])  # Only now: a redraw with no data resets it.
        for name, text in _BUTTONS.items():
            button = getattr(self.widget, f"{name}_button")
            if button.icon().isNull():  # No icon theme, as in a container.
                button.setText(text)
        for name in pane.names:
            plot.add_curve(name, name, [], [])
        for series in pane.series:
            self.widget.clear_button.clicked.connect(lambda _, series=series: series.clear())
        self.widget.clear_button.clicked.connect(lambda _: plot.set_xlim([0.0, _WIDTH]))

    def feed(self, origin: int | None) -> bool:
        """Take the pane's latest curves. Returns whether there is anything to redraw."""
        if origin is None or self.widget.pause_button.isChecked():
            return False
        # So that a field which the user adds lines up with ours.
        set_start_time(self.widget, 1e-9 * origin)
        plot, seconds = self._plot, HISTORY
        if self.widget.autoscroll_checkbox.isChecked():
            left, right = plot.get_xlim()
            seconds = right - left
            if height := self._pane.height():
                plot.set_ylim([-height, height])
        curves = self._pane.curves(seconds)
        if not any(len(t) for t, _ in curves):
            return False
        for name, (t, values) in zip(self._pane.names, curves, strict=True):
            plot.clear_values(name)
            plot.update_values(name, t, values, sort_data=False)
        return True

    def redraw(self) -> None:
        # Matplotlib's margins are fitted on a resize alone, and would cut off a finer scale.
        if canvas := matplotlib_canvas(self._plot):
            canvas.figure.subplots_adjust(left=min(_MARGIN / canvas.width(), 0.5), right=0.98)
        self._plot.redraw()
