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

# The standard motion is a sine over the whole travel, at this share of the plant's pace. The load
# changes with it by this share of the command's amplitude.
_SLOW, _LOAD = 0.1, 0.25
# That pace is at most this, over the loop's dead time.
_MOST_PACE = 0.1
# The margins are given up only until the error is within this share of the travel, noise aside.
_ACCURACY = 0.02
# These plants often get raw steps, so they start with more phase margin than joints do.
_LEVELS = (
    Margins(2.5, 40, 40, 0.02, 0.25),
    Margins(2.2, 30, 25, 0.06, 0.3),
    Margins(2.1, 25, 20, 0.12, 0.4),
)
# The rest was chosen on simulated plants of each degree.
# The greatest λ, in paces. A longer chain of integrators recovers less readily from saturation.
_SURFACE_PACES = {1: math.inf, 2: 4.0, 3: 1.2, 4: 0.8}
# A command at its rate limit lags by up to ū/r̄. All λ together, and the crossover, are kept within
# these multiples of r̄/ū, or that lag would sustain a swing.
_SURFACE_SLEWS, _CROSSOVER_SLEWS = 0.3, 3.0
# An unstable pole that is slower than this multiple of r̄/ū is as good as an integrator.
_RUNAWAY_SLEWS = 0.1
# A wide funnel is a low gain, which a chain of integrators does not survive. So once the command
# leaves saturation, the funnel closes at up to this rate, in 1/period.
_CLOSING = 50.0
# A shaped step may take this share of the command's amplitude, while the output's acceleration
# rises at up to this many times λ.
_STEP_SHARE, _RISE = 0.5, 5.0
# A target whose speed jumps by up to this many travels a pace is still followed as it is.
_KINK = 2.0
# A second-order plant needs no braking if its slower pole is above this share of λ.
_SELF_BRAKING = 0.05


def prepare_plant(axis: Axis, dead_time: float) -> None:
    """Give an axis that is no joint its standard motion, and the limits on its loop's speed."""
    axis.is_joint = False
    axis.frequency = _SLOW * min(_pace(axis), _MOST_PACE / dead_time)
    polynomial = _polynomial(axis)
    impedance = float(abs(np.polyval(polynomial, 1j * axis.frequency))) * axis.inertia_max
    axis.motion_effort = 0.5 * axis.travel * impedance + _LOAD * axis.u_max
    axis.fastest_surface = min(_followed_surface(axis), _surface_without_swing(axis))
    slew = axis.u_rate_max / axis.u_max
    axis.fastest_crossover = _CROSSOVER_SLEWS * slew + max(polynomial[1], 0.0)


def _polynomial(axis: Axis) -> list[float]:
    """The plant's denominator, highest power first: integrators, unless more is known."""
    return [1.0, *(axis.coefficients[::-1] or [0.0] * axis.degree)]


def default_accuracy(axis: Axis) -> float:
    return _ACCURACY * axis.travel + 2.0 * axis.noise


def tune_plant(axis: Axis, period: float, delay: float, accuracy: float) -> Tuning:
    """The design with the widest margins that reaches `accuracy`, or else the most accurate."""
    design = gentlest(axis, period, delay, accuracy, _LEVELS)
    k_u, r_inf = axis.u_max, _observer_bound(axis, design)
    rho_u = _funnel_width(k_u * period, design.damping / k_u)
    values = law_parameters(axis, period, design, k_u=k_u, rho_u=rho_u, r_inf=r_inf)
    values |= {
        "l_u0": 0.9 * (design.lambda_ or 1.0 / (delay + period)),
        "l_u1": min(_CLOSING / period / axis.u_max, LARGEST),
        "joint_guards": False,
    }
    if axis.degree <= 2:
        values["rate_horizon"] = 3.0 * period
    if axis.coefficients:
        values["plant_coefficients"] = list(axis.coefficients)
    is_held_back = axis.fastest_surface < min(design.lambda_ / 0.99, _followed_surface(axis))
    limited_by = "the rate limit" if is_held_back else design.limited_by
    return Tuning(values | _shaping(axis, design), design.error, limited_by)


def _pace(axis: Axis) -> float:
    """The rate, 1/s, at which the actuator can carry the output over its travel at the least."""
    return float((axis.u_max / axis.inertia_max / axis.travel) ** (1.0 / axis.degree))


def _followed_surface(axis: Axis) -> float:
    """The greatest λ that the actuator's amplitude lets the plant follow."""
    return _SURFACE_PACES[axis.degree] * _pace(axis) + max(_polynomial(axis)[1], 0.0) / axis.degree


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


def _shaping(axis: Axis, design: Design) -> dict[str, float]:
    """A plant that must be braked is led to a new target no faster than it can follow."""
    values = {
        name: getattr(axis, name) for name in ("velocity_max", "acceleration_max", "jerk_max")
    }
    values = {name: value for name, value in values.items() if value}
    poles = np.roots(_polynomial(axis))
    brakes = axis.degree == 2 and poles.real.max() < -_SELF_BRAKING * design.lambda_
    if axis.degree == 1 or brakes:
        return values
    rise, pace = min(design.damping / axis.inertia_min, _RISE * design.lambda_), _pace(axis)
    strength = _STEP_SHARE * axis.u_max / axis.inertia_max
    return values | {
        "step_acceleration_max": max(strength / rise ** (axis.degree - 2), SMALLEST),
        # The shaper passes a jump in speed of a quarter of this.
        "stop_acceleration": 4.0 * _KINK * axis.travel * pace * max(1.0, 0.05 * pace),
        "shaping_bandwidth": 2.0 * design.lambda_,
    }
