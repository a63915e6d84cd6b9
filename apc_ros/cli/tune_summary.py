"""What `apc tune` says of each axis that it has tuned."""

import math

from apc_ros.cli.tune_sources import Source
from apc_ros.parameters.settings import Settings
from apc_ros.tuning.axis import MOTION_AMPLITUDE, MOTION_FREQUENCY, Axis
from apc_ros.tuning.stability import respond
from apc_ros.tuning.tuner import Tuning

# A plant hardly follows if its error is this share of its travel.
_POOR = 0.25


def describe_axis(source: Source, index: int, tuning: Tuning, aim: float) -> str:
    axis, error = source.axes[index], tuning.expected_error
    settings = Settings(sample_period=source.period, **tuning.values)
    limit = f"; limited by {tuning.limited_by}" if error > aim else ""
    if axis.is_joint:
        small = f"m{axis.unit}"
        text = (
            f"{axis.name or 'axis'}: {_joint(source, index)}; "
            f"expect {1e3 * error:.3g} {small}, e∞ {1e3 * settings.error_bound:.3g} {small}"
            + f"; {1e3 * tuning.first_error:.3g} {small} until learned"
            * bool(tuning.first_error)
        )
        poor = min(0.5 * MOTION_AMPLITUDE * axis.scale, tuning.values["lead_max"])
        outcome = "will hardly follow, and may fault"
    else:
        unit = f" {axis.output_unit}".rstrip()
        text = (
            f"{axis.name or 'output'}: relative degree {axis.degree}; expect {error:.3g}{unit}, "
            f"e∞ {settings.error_bound:.3g}{unit}; {_margins(settings, source.delay)}"
        )
        poor, outcome = _POOR * axis.travel, "will hardly follow, and a load may carry it away"
    return text + limit + f". Warning: a loop this soft {outcome}" * (error > poor)


def meaning(source: Source) -> str:
    """What the figures of `describe_axis` are for."""
    motions = " or ".join(dict.fromkeys(map(_motion, source.axes)))
    if source.axes[0].is_joint:
        motions += f" at {MOTION_FREQUENCY:g} rad/s" + " at the worst pose" * (not source.lags)
    else:
        motions += ", under a changing load"
    return (
        f"Expected errors are for {motions}. e∞ is the bound on the error in any motion "
        "that does not saturate the actuator."
    )


def _motion(axis: Axis) -> str:
    if axis.is_joint:
        return f"±{MOTION_AMPLITUDE * axis.scale:.3g} {axis.unit}"
    size = f"±{0.5 * axis.travel:.3g} {axis.output_unit}".rstrip()
    return f"a sine of {size} at {axis.frequency:.2g} rad/s"


def _joint(source: Source, index: int) -> str:
    axis = source.axes[index]
    if source.lags:
        return (
            f"lag {1e3 * source.lags[index]:.3g} ms, commands up to "
            f"{axis.u_max:.3g} {axis.unit}/s and {axis.u_rate_max:.3g} {axis.unit}/s²"
        )
    return (
        f"{'mass' if axis.slides else 'inertia'} {axis.inertia_min:.3g} to {axis.inertia_max:.3g}"
    )


def _margins(settings: Settings, delay: float) -> str:
    response = respond(settings, delay)
    gains = settings.plant_gain_min, settings.plant_gain_max
    phase = min(response.crossover(gain)[1] for gain in gains)
    return (
        f"gain margin {response.stable_gains()[1] / gains[1]:.1f}, "
        f"phase margin {math.degrees(phase):.0f}°"
    )
