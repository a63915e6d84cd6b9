"""The tuner's search, for a plant that is no joint: its standard motion, funnels and shaping.

A joint's constants are in radians and seconds. Here every time scale comes from the plant.
"""

import math

import numpy as np

from apc_ros.parameters.declaration import LARGEST, SMALLEST
from apc_ros.tuning.axis import Axis
from apc_ros.tuning.search import Design, gentlest, law_parameters
from apc_ros.tuning.shapes import Margins
from apc_ros.tuning.tuner import Tuning

# The standard motion is a sine over the whole travel. `_bandwidth` is what the actuator allows.
_MOTION_FREQUENCY = 0.1  # Bandwidths: slow enough to leave most of the command for the load.
LOAD_SHARE = 0.25  # Of the command's amplitude: a load that changes with that motion.
_MOST_BANDWIDTH = 0.1  # Over the loop's dead time. No loop could follow a faster plant.
_ACCURACY = 0.02  # Of the travel, noise aside: the usual settling band. No margin is spent on less.
# These plants often get raw steps, so they start with more phase margin than joints do.
_LEVELS = (
    Margins(2.5, 40, 40, 0.02, 0.25),
    Margins(2.2, 30, 25, 0.06, 0.3),
    Margins(2.1, 25, 20, 0.12, 0.4),
)
# A first-order plant takes its steps unshaped, so only its phase margin bounds the overshoot.
_FIRST_ORDER_LEVELS = (Margins(2.5, 55, 65, 0.02, 0.25), Margins(2.5, 40, 55, 0.02, 0.25), *_LEVELS)
# A recorded one gets more, since friction or a dead band hides a part of its gain from the fit.
_RECORDED_FIRST_ORDER = Margins(2.5, 65, 65, 0.02, 0.25)
_FIRST_ORDER_ACCURACY = 0.08  # Of the travel. For less, it is not worth overshooting every step.
# The rest was chosen on simulated plants of each degree.
# The greatest λ in bandwidths. A longer chain of integrators recovers less well from saturation.
# At degree 2, a saturated return from half the travel brakes in time up to 2√2.
_SURFACE_BANDWIDTHS = {1: math.inf, 2: 2.8, 3: 1.2, 4: 0.8}
# A command at its rate limit lags by up to ū/r̄, which can sustain a swing.
_SURFACE_SLEWS = 0.3  # Times r̄/ū: the sum of all λ, up to which that swing dies out.
# Times r̄/ū: the crossover, up to which that swing dies out, or a raw step brakes in time.
_CROSSOVER_SLEWS = {1: 2.0, 2: 3.0, 3: 3.0, 4: 3.0}
_RUNAWAY_SLEWS = 0.1  # Times r̄/ū. A slower unstable pole is as good as an integrator.
# A funnel that snaps shut makes the law a relay, whose rate-limited command sustains a swing. One
# that stays wide is a low gain, which a longer chain of integrators does not survive.
# Times λ: how fast the funnel closes while all of the command is to spare.
_CLOSING_RATES = {1: 5.0, 2: 5.0, 3: 30.0, 4: 30.0}
_STEP_SHARE = 0.5  # Of the command's amplitude, for a shaped step. The feedback needs the rest.
_RISE_RATE = 5.0  # Times λ: how fast the output's acceleration can rise in such a step.
_VELOCITY_STEP = 2.0  # Travels times bandwidths. A target whose speed jumps by less is not shaped.
_RELEASE_SHARE = 0.03  # Of the command's amplitude. More would let a wheel slip far on a slope.
_RELEASE_NOISES = 2.5  # Standard deviations of the command's noise, which must not pass for a load.
_SELF_BRAKING = 0.05  # Of λ. A second-order plant with no slower pole needs no braking.


def prepare_plant(axis: Axis, dead_time: float) -> None:
    """Give an axis that is no joint its standard motion, and the limits on its loop's speed."""
    axis.is_joint = False
    axis.frequency = _MOTION_FREQUENCY * min(
        _bandwidth(axis, axis.u_max), _MOST_BANDWIDTH / dead_time
    )
    polynomial = _polynomial(axis)
    impedance = float(abs(np.polyval(polynomial, 1j * axis.frequency))) * axis.inertia_max
    axis.motion_effort = 0.5 * axis.travel * impedance + LOAD_SHARE * axis.u_max
    axis.fastest_surface = min(_followed_surface(axis), _surface_without_swing(axis))
    slew = axis.u_rate_max / axis.driving_effort
    axis.fastest_crossover = _CROSSOVER_SLEWS[axis.degree] * slew + max(polynomial[1], 0.0)


def _polynomial(axis: Axis) -> list[float]:
    """The plant's denominator, highest power first: integrators, unless more is known."""
    return [1.0, *(axis.coefficients[::-1] or [0.0] * axis.degree)]


def default_accuracy(axis: Axis) -> float:
    share = _FIRST_ORDER_ACCURACY if axis.degree == 1 else _ACCURACY
    return share * axis.travel + 2.0 * axis.noise


def plant_levels(axis: Axis) -> tuple[Margins, ...]:
    if axis.degree > 1:
        return _LEVELS
    return (
        (_RECORDED_FIRST_ORDER, *_FIRST_ORDER_LEVELS) if axis.coefficients else _FIRST_ORDER_LEVELS
    )


def tune_plant(axis: Axis, period: float, delay: float, accuracy: float) -> Tuning:
    """The design with the widest margins that reaches `accuracy`, or else the most accurate."""
    design = gentlest(axis, period, delay, accuracy, plant_levels(axis))
    # The law stiffens as its push nears k_u, so a stronger side would use up the gain margin.
    k_u, r_inf = axis.driving_effort, _observer_bound(axis, design)
    rho_u = _funnel_width(k_u * period, design.damping / k_u)
    values = law_parameters(axis, period, design, k_u=k_u, rho_u=rho_u, r_inf=r_inf)
    rate = design.lambda_ or 1.0 / (delay + period)
    values |= {
        "l_u0": 0.9 * rate,
        "l_u1": min(_CLOSING_RATES[axis.degree] * rate / axis.u_max, LARGEST),
        "joint_guards": False,
    }
    if axis.degree <= 2:
        values["rate_horizon"] = 3.0 * period
    if axis.coefficients:
        values["plant_coefficients"] = list(axis.coefficients)
    if axis.degree == 1 and axis.coefficients and axis.coefficients[0] > 0.0:
        # The command that holds such an output follows the applied one at the plant's own rate.
        values["trim_tracking"] = min(axis.coefficients[0] / design.trim_rate, 1.0)
    for name in ("velocity_max", "acceleration_max", "jerk_max"):
        if limit := getattr(axis, name):
            values[name] = limit
    if _needs_braking(axis, design):
        values |= _shaping(axis, design) | _feedforward(axis)
    else:
        values["stop_release"] = max(_RELEASE_SHARE * axis.u_max, _RELEASE_NOISES * design.noise)
    return Tuning(values, design.error, _limited_by(axis, design))


def _limited_by(axis: Axis, design: Design) -> str:
    if design.lambda_ < 0.99 * axis.fastest_surface:
        return design.limited_by
    if axis.fastest_surface < _followed_surface(axis):
        return "the rate limit"
    return f"the amplitude limit over the whole travel, and by {design.limited_by}"


def _bandwidth(axis: Axis, effort: float) -> float:
    """The rate, 1/s, at which `effort` can carry the output over its travel at the least."""
    return float((effort / axis.inertia_max / axis.travel) ** (1.0 / axis.degree))


def _followed_surface(axis: Axis) -> float:
    """The greatest λ that the actuator's amplitude lets the plant follow."""
    driven = _SURFACE_BANDWIDTHS[axis.degree] * _bandwidth(axis, axis.braking_effort)
    damped = max(_polynomial(axis)[1], 0.0) / axis.degree
    # At degree 2 the surface takes a deceleration of λ·(λ − a₁)·e from the actuator.
    return damped + (math.hypot(driven, damped) if axis.degree == 2 else driven)


def _surface_without_swing(axis: Axis) -> float:
    """The greatest λ at which a command at its rate limit cannot keep the plant swinging.

    A swing needs two lags of the plant beside that of the command. So unless the plant runs away,
    λ may be higher by the rate at which the second slowest of them dies out. Drag
    vanishes at rest, so on a plant that is not linear only the slowest can be counted on.
    """
    slew = axis.u_rate_max / axis.u_max
    decays = np.sort(-np.roots(_polynomial(axis)).real)
    settles = len(decays) > 1 and -decays[0] < _RUNAWAY_SLEWS * slew
    settling = max(float(decays[1 if axis.is_linear else 0]), 0.0) if settles else 0.0
    return _SURFACE_SLEWS * slew / max(axis.degree - 1, 1) + settling


def _funnel_width(wanted: float, delta_per_width: float) -> float:
    """ρ_u∞. The surface's scale is free, so it gives way to keep δ within a parameter's range."""
    return (
        float(np.clip(wanted * delta_per_width, 1e2 * SMALLEST, 1e-2 * LARGEST)) / delta_per_width
    )


def _observer_bound(axis: Axis, design: Design) -> float:
    """r∞: well above the noise, and such that γ stays within a parameter's range."""
    reach = 10.0 ** (6.0 / axis.degree)
    wanted = max(20.0 * axis.noise, 0.002 * axis.travel)
    return float(np.clip(wanted * design.observer, 1.0 / reach, reach) / design.observer)


def _needs_braking(axis: Axis, design: Design) -> bool:
    """Whether the output coasts, as a position does. A speed or a temperature does not."""
    if axis.degree != 2:
        return axis.degree > 2
    return bool(np.roots(_polynomial(axis)).real.max() >= -_SELF_BRAKING * design.lambda_)


def _shaping(axis: Axis, design: Design) -> dict[str, float]:
    """Lead a plant to a new target no faster than it can follow."""
    rise = min(design.damping / axis.inertia_min, _RISE_RATE * design.lambda_)
    bandwidth = _bandwidth(axis, axis.u_max)
    strength = _STEP_SHARE * axis.braking_effort / axis.inertia_max
    return {
        "step_acceleration_max": max(strength / rise ** (axis.degree - 2), SMALLEST),
        # The shaper passes a jump in speed of a quarter of this.
        "stop_acceleration": 4.0
        * _VELOCITY_STEP
        * axis.travel
        * bandwidth
        * max(1.0, 0.05 * bandwidth),
        "shaping_bandwidth": 2.0 * design.lambda_,
    }


def _feedforward(axis: Axis) -> dict[str, float]:
    """The effort of the reference's acceleration. A trim that gave it would overshoot."""
    if not axis.coefficients:
        # The least inertia drives no plant of the range ahead of its reference.
        return {"learned_inertia": min(axis.inertia_min, LARGEST)} if axis.degree == 2 else {}
    inertia = _polynomial(axis)[-3] * math.sqrt(axis.inertia_min * axis.inertia_max)
    return {"learned_inertia": min(max(inertia, 0.0), LARGEST)}
