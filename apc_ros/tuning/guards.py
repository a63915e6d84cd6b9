"""The limits on an axis's reference, and the guards on its error, whatever drives the axis."""

import math
from typing import Any

from apc_ros.tuning.axis import MOTION_AMPLITUDE, MOTION_FREQUENCY, Axis

# These were chosen on simulated arms. Lengths are in radians, times `Axis.scale` for a slide.
_LEAST_LEAD = 0.025  # rad. With less, the reference would wait for a joint that follows well.
_LEAST_ERROR_MAX = 0.1  # rad. An ordinary knock must not be a fault.
MOST_ERROR_SHARE = 0.25  # Of the travel. A larger error is a failure, however soft the loop.
MOST_LEAD_SHARE = 1.0 / 3.0  # Of error_max. The reference waits at twice the lead, before a fault.
_GOAL_TOLERANCE = 0.01  # rad. Friction may leave a joint this far from its goal for a while.
START_ERROR = 0.015  # rad: how far the abrupt start of a raw step may put a joint off.
RISE_TIME = 0.2  # s. A brisk motion that does not jerk reaches its top speed in this time.
_STOP_EFFORT = 0.5  # Of the spare effort, for braking. The feedback needs the rest.
_STOP_ACCELERATION_RATIO = 2.5  # Times a step's acceleration. Harder braking makes the loop ring.


def effort_guards(axis: Axis, stiffness: float, expected_error: float) -> dict[str, Any]:
    """`guards` for an effort loop that gives `stiffness` of command for a unit of error."""
    spare = min(max(axis.u_max - axis.load, 0.1 * axis.u_max), axis.braking_effort)
    effort = min(0.5 * spare, 0.25 * largest_swing(axis, stiffness))
    # A soft loop rings after a hard start, so it gets no more than the standard motion needs.
    gentle = axis.scale * max(
        START_ERROR * stiffness / axis.inertia_max, 1.5 * MOTION_AMPLITUDE * MOTION_FREQUENCY**2
    )
    return guards(
        axis,
        expected_error=expected_error,
        saturation_error=axis.u_max / stiffness,
        step_acceleration=min(effort / axis.inertia_max, gentle),
        braking=_STOP_EFFORT * spare / axis.inertia_max,
    )


def largest_swing(axis: Axis, stiffness: float) -> float:
    """The largest swing of the command that r̄ can carry at the loop's natural frequency."""
    return axis.u_rate_max / math.sqrt(stiffness / axis.inertia_max)


def guards(
    axis: Axis,
    *,
    expected_error: float,
    saturation_error: float,
    step_acceleration: float,
    braking: float,
) -> dict[str, Any]:
    """The parameters that bound the reference and the error.

    Plans and streams get only the limits that the model or the user gave. `saturation_error` is
    the error at which the command reaches ū. `step_acceleration` is what the loop takes without
    ringing, and `braking` what the drive can deliver at its worst pose.
    """
    hard = axis.acceleration_max or math.inf
    speed = _below(axis.step_velocity_max, axis.velocity_max)
    gentle = _below(min(step_acceleration, speed / RISE_TIME), hard)
    lead = max(3.0 * expected_error, _LEAST_LEAD * axis.scale)
    travel = axis.travel if math.isfinite(axis.travel) else max(math.tau * axis.scale, 16.0 * lead)
    error_max = max(2.0 * lead + 2.0 * saturation_error, _LEAST_ERROR_MAX * axis.scale)
    if error_max > MOST_ERROR_SHARE * travel:
        error_max = MOST_ERROR_SHARE * travel
        lead = min(lead, MOST_LEAD_SHARE * error_max)
    values: dict[str, Any] = {"velocity_max": axis.velocity_max}
    if axis.acceleration_max:
        values["acceleration_max"] = axis.acceleration_max
    if axis.jerk_max:
        values["jerk_max"] = axis.jerk_max
    values |= {
        "step_velocity_max": speed,
        "step_acceleration_max": gentle,
        "stop_acceleration": _below(
            max(min(braking, _STOP_ACCELERATION_RATIO * gentle), gentle), hard
        ),
        "lead_max": lead,
        "error_max": error_max,
        "goal_tolerance": min(max(expected_error, _GOAL_TOLERANCE * axis.scale), lead),
    }
    if axis.scale != 1.0:
        values["length_scale"] = axis.scale
    if axis.continuous:
        values["continuous"] = True
    if math.isfinite(axis.lower):
        values["position_min"] = axis.lower
    if math.isfinite(axis.upper):
        values["position_max"] = axis.upper
    return values


def _below(value: float, limit: float) -> float:
    """`value` to four digits, and never above `limit`."""
    return min(float(f"{value:.4g}"), limit)
