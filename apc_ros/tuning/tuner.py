"""Choose every parameter of a joint from its limits, inertia range, noise and delay."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from apc_ros.drives.chatter import SWING as CHATTER_SWING
from apc_ros.tuning.axis import Axis
from apc_ros.tuning.guards import effort_guards, largest_swing
from apc_ros.tuning.search import LEVELS, Design, gentlest, law_parameters

DEFAULT_ACCURACY = 5e-4  # rad: half a millimetre at the end of a metre's arm.
# Under inertia feedback every pose has the least margin, so only the wider ones are used.
_RIGID_LEVELS = LEVELS[:2]
_PAYLOAD_ROOM = 2.0  # Times the model's inertia: how far those margins hold, for a payload.
# These were chosen on simulated arms, by trials with knocks, payloads and blocked joints.
K_U_SHARE = 0.5  # k_u/ū. Less makes e∞ tighter, but the gain near saturation too high.
INFLATION_TIME = 0.002  # s. The funnel widens within about this time, to stay ahead of a knock.
_CLOSING_RATE = 3.0  # 1/s. A funnel that closed faster would feed the swing that inflated it.
_RATE_HORIZON = 0.005  # s. A shorter one would take noise for saturation of the rate.
LEAST_STALL_SHARE = 0.3  # Of ū, on a joint that stands still. Less would hold back a move's start.
_MOST_STALL_SHARE = 0.5  # Of ū. More would make a blocked joint leap when it is freed.
_STALL_FRICTIONS = 3.0  # Times the dry friction: enough to break a joint loose.
_CHATTER_NOISES = 8.0  # Standard deviations of the command's noise. A smaller swing is no chatter.


@dataclass(frozen=True)
class Tuning:
    values: dict[str, Any]
    # On the standard motion, at the worst pose.
    expected_error: float
    limited_by: str
    # The same before the friction has been learned, or 0 if that makes no difference.
    first_error: float = 0.0
    # Whether `expected_error` is only that of an ideal plant, which a real one may be far from.
    is_guess: bool = False
    # With a spec: what its simulations showed, in words.
    proof: str = ""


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


def _tuning(axis: Axis, period: float, design: Design) -> Tuning:
    stiffness = design.damping * (design.lambda_ + design.trim_rate)
    k_u = K_U_SHARE * axis.u_max
    r_inf = min(max(0.002, 20.0 * axis.noise), 0.5)
    l_u0 = min(_CLOSING_RATE, 0.5 * design.lambda_)
    stall = min(largest_swing(axis, stiffness), _MOST_STALL_SHARE * axis.u_max)

    values = {
        **law_parameters(axis, period, design, k_u=k_u, rho_u=k_u * INFLATION_TIME, r_inf=r_inf),
        "l_u0": l_u0,
        "l_u1": l_u0 / axis.u_max,
        "rate_horizon": max(_RATE_HORIZON, 3.0 * period),
        "stall_effort": max(
            stall, LEAST_STALL_SHARE * axis.u_max, _STALL_FRICTIONS * axis.friction
        ),
        "learning_rate": 1.0,
        "chatter_swing": max(CHATTER_SWING * axis.u_max, _CHATTER_NOISES * design.noise),
        **effort_guards(axis, stiffness, design.error),
    }
    # At a reversal the friction changes by twice its size, too fast for the trim.
    first_error = design.error + 2.0 * axis.friction / stiffness if axis.friction else 0.0
    return Tuning(values, design.error, design.limited_by, first_error)
