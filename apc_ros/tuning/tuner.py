"""Choose every parameter of one axis from its limits, inertia range, noise and delay."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from apc_ros.control.chatter import SWING as CHATTER_SWING
from apc_ros.errors import InputError
from apc_ros.tuning.axis import Axis
from apc_ros.tuning.guards import effort_guards, largest_swing
from apc_ros.tuning.shapes import RATE_LAG, observer_gammas, shapes

DEFAULT_ACCURACY = 5e-4


@dataclass(frozen=True)
class Margins:
    gain: float
    # Phase margins in degrees, at the least and at the greatest inertia.
    light: int
    heavy: int
    # The share of ū, and of r̄, that measurement noise may take.
    noise: float
    rate_noise: float


# The first of these that reaches the accuracy is used. Even the last survives half or twice the
# inertia, or one more sample of delay.
_LEVELS = (
    Margins(4.0, 45, 35, 0.005, 0.1),
    Margins(3.0, 38, 25, 0.01, 0.15),
    Margins(2.5, 30, 15, 0.015, 0.25),
    Margins(2.2, 22, 8, 0.02, 0.35),
)
# Under inertia feedback every pose has the least margin, so only the wider ones are used. They hold
# up to this many times the model's inertia.
_RIGID_LEVELS = _LEVELS[:2]
_PAYLOAD_ROOM = 2.0
_MARGIN_IF_LATER = 1.3
_LOW_GAIN_MARGIN = 2.1
# A swing of this share of ū at the heaviest pose's natural frequency must stay within r̄.
_SWING = 0.125
# The rest was chosen on simulated arms, by trials with knocks, payloads and blocked joints.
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


@dataclass(frozen=True)
class _Design:
    error: float
    damping: float
    observer: float
    lambda_: float
    trim_rate: float
    limited_by: str
    # The standard deviation of the command.
    noise: float


def tune_axis(axis: Axis, period: float, delay: float, accuracy: float) -> Tuning:
    """The gentlest design that reaches `accuracy`, or else the most accurate one."""
    return _tuning(axis, period, _gentlest(axis, period, delay, accuracy, _LEVELS))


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
    design = _gentlest(unit, period, delay, accuracy, _RIGID_LEVELS)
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


def _gentlest(
    axis: Axis, period: float, delay: float, accuracy: float, levels: Sequence[Margins]
) -> _Design:
    designs = []
    for margins in levels:
        if design := _most_accurate(axis, period, delay, margins):
            designs.append(design)
            if design.error <= accuracy:
                break
    if not designs:
        raise InputError(
            f"no design for {axis.name or 'the axis'} is stable at every inertia from "
            f"{axis.inertia_min:.3g} to {axis.inertia_max:.3g} with these limits and this noise; "
            "narrow the range"
        )
    return min(designs, key=lambda each: each.error)


def _tuning(axis: Axis, period: float, best: _Design) -> Tuning:
    # At a reversal the friction changes by twice its size, too fast for the trim.
    reversal = 2.0 * axis.friction / (best.damping * (best.lambda_ + best.trim_rate))
    first_error = best.error + reversal if reversal else 0.0
    return Tuning(_parameters(axis, period, best), best.error, best.limited_by, first_error)


def _most_accurate(axis: Axis, period: float, delay: float, margins: Margins) -> _Design | None:
    """Give each shape the most gain it can take, and keep the stiffest. Try slower ones too."""
    best = None
    for slowdown in (1.0, 6.0, 36.0, 216.0):
        grid = shapes(period, delay, slowdown)
        noise = max(axis.noise, 1e-15)
        swing_rate = axis.u_rate_max / (_SWING * axis.u_max)
        stable = np.minimum(
            grid.most_stable / margins.gain, grid.most_stable_if_later / _MARGIN_IF_LATER
        )
        ceilings = {
            "the sample rate and delay, at the least inertia": axis.inertia_min
            * np.minimum(stable, grid.most_damped[:, margins.light]),
            "measurement noise": np.minimum(
                margins.noise * axis.u_max / (noise * grid.noise),
                margins.rate_noise * axis.u_rate_max / (noise * grid.rate_noise),
            ),
            "the rate limit": axis.inertia_max * swing_rate**2 / (grid.lambda_ + grid.trim_rate),
        }
        damping = np.min(list(ceilings.values()), axis=0)
        floor = np.maximum(
            _LOW_GAIN_MARGIN * grid.least_stable, grid.least_damped[:, margins.heavy]
        )
        stiffness = np.where(damping >= axis.inertia_max * floor, damping * grid.stiffness, 0.0)
        i = int(stiffness.argmax())
        if stiffness[i]:
            error = (axis.motion_effort + axis.friction) / stiffness[i] + 2.0 * axis.noise
            if best and error >= best.error:
                break
            # Several are usually close: a faster observer trades noise for delay.
            causes = [name for name, most in ceilings.items() if most[i] < 1.15 * damping[i]]
            observer, rate, trim = (
                float(c[i]) for c in (grid.observer, grid.lambda_, grid.trim_rate)
            )
            jitter = float(damping[i] * noise * grid.noise[i])
            best = _Design(
                float(error), float(damping[i]), observer, rate, trim, " and ".join(causes), jitter
            )
            if grid.observer[i] > grid.observer.min() and grid.lambda_[i] > grid.lambda_.min():
                break
    return best


def _parameters(axis: Axis, period: float, design: _Design) -> dict[str, Any]:
    """The law's parameters for the linear loop u = −damping·(s + λ)(s + trim_rate)/s · e."""
    stiffness = design.damping * (design.lambda_ + design.trim_rate)
    k_u = _K_U * axis.u_max
    rho_u = k_u * _INFLATION_TIME
    rho_r = RATE_LAG * period * axis.u_rate_max
    r_inf = min(max(0.002, 20.0 * axis.noise), 0.5)
    l_u0 = min(_CLOSING_RATE, 0.5 * design.lambda_)
    stall = min(largest_swing(axis, stiffness), _MOST_STALL * axis.u_max)

    return {
        "u_max": axis.u_max,
        "u_rate_max": axis.u_rate_max,
        "control_direction": axis.direction,
        "lambdas": [design.lambda_],
        "delta": design.damping * rho_u / k_u,
        "k_u": k_u,
        "rho_u_inf": rho_u,
        "rho_u0": rho_u,
        "l_u0": l_u0,
        "l_u1": l_u0 / axis.u_max,
        "k_r": axis.u_rate_max,
        "rho_r_inf": rho_r,
        "rho_r0": rho_r,
        "l_r0": 0.5 / period,
        "l_r1": 0.0,
        "gammas": observer_gammas(design.observer, r_inf),
        "r_inf": r_inf,
        "r0": r_inf,
        "rate_horizon": max(_RATE_HORIZON, 3.0 * period),
        "stall_effort": max(stall, _LEAST_STALL * axis.u_max, _STALL_FRICTIONS * axis.friction),
        "trim_rate": design.trim_rate,
        "learning_rate": 1.0,
        "chatter_swing": max(CHATTER_SWING * axis.u_max, _CHATTER_NOISES * design.noise),
        **effort_guards(axis, stiffness, design.error),
        "plant_gain_min": 1.0 / axis.inertia_max,
        "plant_gain_max": 1.0 / axis.inertia_min,
    }
