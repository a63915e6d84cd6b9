"""What the tuner says of each axis that it has tuned."""

import math

from apc_ros.checks.stability import respond
from apc_ros.parameters.settings import Settings
from apc_ros.tuning.axis import MOTION_AMPLITUDE, MOTION_FREQUENCY, Axis
from apc_ros.tuning.guards import MOST_ERROR_SHARE
from apc_ros.tuning.source import Source
from apc_ros.tuning.tuner import Tuning

_SIMULATED = (
    "Each axis was simulated alone, as a rigid body or its fitted model, at both ends of its range "
    "and with the delay, noise and friction above."
)
_SIMULATED_SERVO = (
    "Each joint was simulated alone, as a first-order servo with half to twice its lag. A real "
    "servo's sag, backlash and stiction are not in that."
)


def describe_axis(axis: Axis, settings: Settings, tuning: Tuning, aim: float) -> str:
    if tuning.proof:
        return f"{axis.name or 'The file'} {tuning.proof}."
    error = tuning.expected_error
    if axis.is_joint:
        small = f"m{axis.unit}"
        expect = "" if tuning.is_guess else f"expect {1e3 * error:.3g} {small}, "
        text = (
            f"{axis.name or 'axis'}: {_joint(axis, settings)}; "
            f"{expect}e∞ {1e3 * settings.error_bound:.3g} {small}"
        )
        if tuning.first_error:
            text += f"; {1e3 * tuning.first_error:.3g} {small} until learned"
        poor = min(0.5 * MOTION_AMPLITUDE * axis.scale, settings.lead_max)
        outcome = "will hardly follow, and may fault"
    else:
        unit = f" {axis.output_unit}".rstrip()
        text = (
            f"{axis.name or 'output'}: relative degree {axis.degree}; expect {error:.3g}{unit}, "
            f"e∞ {settings.error_bound:.3g}{unit}; {_margins(settings)}"
        )
        poor, outcome = (
            MOST_ERROR_SHARE * axis.travel,
            "will hardly follow, and a load may carry it away",
        )
    if error > aim:
        text += f"; limited by {tuning.limited_by}"
    return f"{text}. Warning: a loop this soft {outcome}" if error > poor else text


def meaning(source: Source) -> str:
    """What the figures of `describe_axis` are for."""
    if source.options.has_spec:
        return _SIMULATED if source.options.takes_effort else _SIMULATED_SERVO
    motions = " or ".join(dict.fromkeys(map(_motion, source.axes)))
    if source.is_joint:
        pose = ", on the plant that was fitted" if source.recording else " at the worst pose"
        motions += f" at {MOTION_FREQUENCY:g} rad/s{pose}"
    else:
        motions += ", under a changing load"
    text = f"Expected errors are for {motions}."
    if not (source.options.takes_effort or source.recording):
        text = "No servo was measured, so no error is predicted; a --recording gives one."
    return f"{text} e∞ is the bound on the error in any motion that does not saturate the actuator."


def _motion(axis: Axis) -> str:
    if axis.is_joint:
        return f"±{MOTION_AMPLITUDE * axis.scale:.3g} {axis.unit}"
    size = f"±{0.5 * axis.travel:.3g} {axis.output_unit}".rstrip()
    return f"a sine of {size} at {axis.frequency:.2g} rad/s"


def _joint(axis: Axis, settings: Settings) -> str:
    if not settings.takes_effort:
        return (
            f"lag {1e3 * axis.lag:.3g} ms, commands up to "
            f"{axis.u_max:.3g} {axis.unit}/s and {axis.u_rate_max:.3g} {axis.unit}/s²"
        )
    return (
        f"{'mass' if axis.slides else 'inertia'} {axis.inertia_min:.3g} to {axis.inertia_max:.3g}"
    )


def _margins(settings: Settings) -> str:
    response = respond(settings, settings.loop_delay)
    gains = settings.plant_gain_min, settings.plant_gain_max
    phase = min(response.crossover(gain)[1] for gain in gains)
    return (
        f"gain margin {response.stable_gains()[1] / gains[1]:.1f}, "
        f"phase margin {math.degrees(phase):.0f}°"
    )
