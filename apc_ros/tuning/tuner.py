"""Choose every parameter of a joint from its limits, inertia range, noise and delay."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from apc_ros.drives.chatter import SWING as CHATTER_SWING
from apc_ros.tuning.axis import Axis
from apc_ros.tuning.guards import effort_guards, largest_swing
from apc_ros.tuning.search import LEVELS, Design, gentlest, law_parameters

DEFAULT_ACCURACY = 5e-4


# Under inertia feedback every pose has the least margin, so only the wider ones are used. They hold
# up to this many times the model's inertia.
_RIGID_LEVELS = LEVELS[:2]
_PAYLOAD_ROOM = 2.0
# These were chosen on simulated arms, by trials with knocks, payloads and blocked joints.
# k_u as a share of ū. Less makes e∞ tighter, but the gain near saturation too high.
_K_U = 0.5
# The funnel inflates within about this time, s, and closes at least at this rate, 1/s. Closing
# faster would feed the swing that inflated it.
_INFLATION_TIME = 0.002
_CLOSING_RATE = 3.0
_RATE_HORIZON = 0.005
# A joint that stands still may be pushed with a share of ū in this range, or this many times its
# friction. Less would hold back the start of an ordinary move.
_LEAST_STALL, _MOST_STALL = 0.3, 0.5
_STALL_FRICTIONS = 3.0
# Chatter swings by at least this many standard deviations of the command's noise.
_CHATTER_NOISES = 8.0


@dataclass(frozen=True)
class Tuning:
    values: dict[str, Any]
    # On the standard motion, at the worst pose.
    expected_error: float
    limited_by: str
    # The same before the friction has been learned, or 0 if that makes no difference.
    first_error: float = 0.0


def tune_axis(axis: Axis, period: float, delay: float, accuracy: float) -> Tuning:
    """The gentlest design that reaches `accuracy`, or else the most accurate one."""
    return _tuning(axis, period, gentlest(axis, period, delay, accuracy, LEVELS))


def tune_rigid_arm(
    axes: Sequence[Axis], period: float, delay: float, accuracy: float
) -> dict[str, Tuning]:
    """One design for all joints, under inertia feedback. `accuracy` is that of a turning joint.

    The design is for a unit of inertia with the weakest joint's limits. Each joint gets it times
    its least inertia, and the inertia matrix then scales that up to the pose.
    """
    strength = min(axis.u_max / axis.inertia_max / axis.scale for axis in axes)
    unit = Axis(
        "the arm",
        u_max=strength,
        u_rate_max=strength * min(axis.u_rate_max / axis.u_max for axis in axes),
        inertia_min=1.0,
        inertia_max=_PAYLOAD_ROOM,
        noise=max(axis.noise / axis.scale for axis in axes),
        load=0.0,
        motion_effort=max(
            (axis.motion_effort + axis.friction) / _usual_inertia(axis) / axis.scale
            for axis in axes
        ),
    )
    design = gentlest(unit, period, delay, accuracy, _RIGID_LEVELS)
    tunings = {}
    for axis in axes:
        inertia = _usual_inertia(axis)
        load = (axis.motion_effort + axis.friction) / inertia / unit.motion_effort
        own = replace(
            design,
            error=design.error * load,
            damping=design.damping * inertia,
            noise=design.noise * axis.inertia_max * axis.scale,
        )
        tunings[axis.name] = tuning = _tuning(axis, period, own)
        tuning.values["delta"] *= axis.inertia_min / inertia
    return tunings


def _usual_inertia(axis: Axis) -> float:
    return math.sqrt(axis.inertia_min * axis.inertia_max)


def _tuning(axis: Axis, period: float, best: Design) -> Tuning:
    # At a reversal the friction changes by twice its size, too fast for the trim.
    reversal = 2.0 * axis.friction / (best.damping * (best.lambda_ + best.trim_rate))
    first_error = best.error + reversal if reversal else 0.0
    return Tuning(_parameters(axis, period, best), best.error, best.limited_by, first_error)


def _parameters(axis: Axis, period: float, design: Design) -> dict[str, Any]:
    stiffness = design.damping * (design.lambda_ + design.trim_rate)
    k_u = _K_U * axis.u_max
    r_inf = min(max(0.002, 20.0 * axis.noise), 0.5)
    l_u0 = min(_CLOSING_RATE, 0.5 * design.lambda_)
    stall = min(largest_swing(axis, stiffness), _MOST_STALL * axis.u_max)

    return {
        **law_parameters(axis, period, design, k_u=k_u, rho_u=k_u * _INFLATION_TIME, r_inf=r_inf),
        "l_u0": l_u0,
        "l_u1": l_u0 / axis.u_max,
        "rate_horizon": max(_RATE_HORIZON, 3.0 * period),
        "stall_effort": max(stall, _LEAST_STALL * axis.u_max, _STALL_FRICTIONS * axis.friction),
        "learning_rate": 1.0,
        "chatter_swing": max(CHATTER_SWING * axis.u_max, _CHATTER_NOISES * design.noise),
        **effort_guards(axis, stiffness, design.error),
    }
