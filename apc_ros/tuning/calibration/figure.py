"""A calibration's figure: each joint's fit, beside its error before and after."""

from pathlib import Path

from apc_ros.parameters.interface import command_interface
from apc_ros.reports import style
from apc_ros.tuning.calibration.measuring import Measurement
from apc_ros.tuning.calibration.summary import units

# What each kind of command has to supply, and its unit.
_SUPPLIED = {
    "position": ("command less position", "{x}"),
    "velocity": ("command less velocity", "{x}/s"),
    "effort": ("effort", "{f}"),
}


def draw_calibration(measurement: Measurement, path: Path) -> None:
    log, tour = measurement.log, measurement.log.tour
    title = "The fit in the last moves, and the error in the same moves before and after"
    figure, axes = style.grid(len(measurement.joints), 2, title, (6.0, 2.2))
    t, _, positions, targets, _ = log.columns()
    times, supplied, fitted = measurement.fit_curves()
    what, unit = _SUPPLIED[command_interface(tour.settings[0].interface)]
    trials = list(zip(log.trials(), ("before", "after"), (style.RED, style.BLUE), strict=True))
    for (fit, error), i in zip(axes, measurement.joints, strict=True):
        name, own = tour.names[i] or "The axis", units(tour.settings[i])
        fit.plot(times, supplied[:, i], color=style.ORANGE, lw=2.5, label="measured")
        fit.plot(times, fitted[:, i], color=style.BLUE, lw=1.0, label="fitted, while moving")
        fit.set_ylabel(unit.format(**own))
        for rows, label, colour in trials:
            errors = 1e3 * (positions[rows, i] - targets[rows, i])
            text = f"{label}: up to {abs(errors).max():.3g}"
            error.plot(t[rows] - t[rows[0]], errors, color=colour, lw=1.0, label=text)
        error.set_ylabel(f"m{own['x']}")
        style.label(fit, f"{name}: {what}")
        style.label(error, f"{name}: error")
    style.save(figure, path)
