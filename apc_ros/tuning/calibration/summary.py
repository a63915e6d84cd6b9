"""What a calibration will do, and what it has found, in words."""

from collections.abc import Sequence
from math import isfinite

from apc_ros.errors import InputError
from apc_ros.parameters.interface import command_interface
from apc_ros.parameters.settings import Settings
from apc_ros.reference.tour import Tour
from apc_ros.reference.tour_log import TourLog
from apc_ros.tuning.calibration.measuring import Measurement, recording
from apc_ros.tuning.identification.servos import identify_servos

_MUCH_LATER = 2.0  # Times the file's dead time. The tuner's margins hold up to that.

# A column's heading, its field of `Measured`, the factor on that, and its unit.
_ERRORS = (
    ("noise", "noise", 1e3, "m{x}"),
    ("error before", "before", 1e3, "m{x}"),
    ("error after", "after", 1e3, "m{x}"),
)
_TIMES = ("delay", "delay", 1e3, "ms"), ("lag", "lag", 1e3, "ms")
_COLUMNS = {
    "position": (
        *_TIMES,
        ("stiffness", "stiffness", 1.0, "{f}/{x}"),
        ("friction and backlash", "dead_band", 1e3, "m{x}"),
    ),
    "velocity": (*_TIMES, ("dead band", "dead_band", 1e3, "m{x}/s")),
    "effort": (
        ("inertia", "inertia", 1.0, "{m}"),
        ("gain", "gain", 1.0, "/{m}"),
        ("dry friction", "friction", 1.0, "{f}"),
        ("viscous", "viscous", 1.0, "{f}·s/{x}"),
    ),
}


def units(settings: Settings) -> dict[str, str]:
    """Those of a position, an effort and an inertia."""
    if settings.link_slides or settings.length_scale != 1.0:
        return {"x": "m", "f": "N", "m": "kg"}
    return {"x": "rad", "f": "N·m", "m": "kg·m²"}


def describe_tour(tour: Tour, scaling: float) -> str:
    """Where each joint will go, and for how long."""
    rows = [["joint", "now", "moves from", "to", "at up to"]]
    for i, name in enumerate(tour.names):
        poses, unit = tour.poses[:, i], units(tour.settings[i])["x"]
        now, *ends = (f"{each:.3f} {unit}" for each in (poses[0], poses.min(), poses.max()))
        motion = [*ends, f"{scaling * tour.top_speeds[i]:.2g} {unit}/s"]
        rows.append([name or "the axis", now, *(motion if i in tour.moved else ["stays", "", ""])])
    return (
        f"The joints will move together for {tour.times[-1] / scaling:.0f} s, and end where they "
        f"are now.\n{_table(rows)}\nNothing looks for collisions, so clear that space. Ctrl-C "
        "brakes the arm."
    )


def describe_results(measurement: Measurement) -> str:
    """A row a joint. A dash stands for a figure that the motion did not show."""
    tour = measurement.log.tour
    columns = (*_COLUMNS[command_interface(tour.settings[0].interface)], *_ERRORS)
    rows = [["joint", *(column[0] for column in columns)]]
    for i, joint in measurement.joints.items():
        cells = [tour.names[i] or "the axis"]
        for _, field, factor, unit in columns:
            value = factor * getattr(joint, field)
            # Less than a tenth of a dead band's unit is the fit's own error.
            rounded = float(f"{round(value, 1) if field == 'dead_band' else value:.3g}")
            text = f"{rounded:g} {unit.format(**units(tour.settings[i]))}"
            cells.append(text if isfinite(value) else "-")
        rows.append(cells)
    return _table(rows)


def advise_after_failure(log: TourLog) -> str:
    """Servos far slower than their file make a loop swing, which a part of the tour may show."""
    first = log.tour.settings[0]
    if first.takes_effort:
        return ""
    try:
        fits = identify_servos(recording(log), first.interface)[1]
    except InputError:
        return ""
    if fits[0].delay < _MUCH_LATER * (first.loop_delay + first.sample_period):
        return ""
    return (
        f". If nothing hindered the joints, the cause may be that they answer {fits[0].delay:.2g} "
        f"s late, where loop_delay is {first.loop_delay:g}. Then tune again with --delay "
        f"{fits[0].delay:.2g}, and calibrate that file"
    )


def _table(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(f"  {'  '.join(map(str.ljust, row, widths))}".rstrip() for row in rows)
