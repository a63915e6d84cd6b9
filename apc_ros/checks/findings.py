"""Say whether a set of parameters can work. `apc check` and the nodes run the same checks."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from apc_ros.checks import sector
from apc_ros.checks.stability import Response, respond, toppling_gain
from apc_ros.errors import InputError
from apc_ros.law.transform import clamp, transform
from apc_ros.parameters import topics
from apc_ros.parameters.settings import ControllerSettings, Settings
from apc_ros.parameters.values import axis_settings, observer_settings
from apc_ros.parameters.wiring import LoopWiring
from apc_ros.reference.shaping import Shaper

Part = Literal["observer", "controller", "both"]

# The law's gain at half its funnel is 2.75 times its gain at zero error, so less room than this
# is used up by ordinary loads.
_LEAST_GAIN_MARGIN = 2.0
_NARROW_SECTOR = 0.5  # Of r(t). An ordinary knock takes the estimation error this far.


@dataclass
class Findings:
    """Errors are raised instead. `facts` are what the user gets."""

    warnings: list[str] = field(default_factory=list)
    facts: list[str] = field(default_factory=list)


def check_values(
    values: Mapping[str, Any], part: Part = "both", first_errors: Sequence[Sequence[float]] = ()
) -> Findings:
    """Check one node's share of `values`, or all. `first_errors` is e(0) of each axis, if known."""
    wiring = LoopWiring.from_values(values)
    settings = observer_settings(values) if part == "observer" else axis_settings(Settings, values)
    if part != "controller" and wiring.takes_position and wiring.source == "error":
        raise InputError("a position command needs positions: set joints, or input to output")
    findings = Findings()
    for index, (name, p) in enumerate(zip(wiring.names, settings, strict=True)):
        errors = first_errors[index] if first_errors else ()
        found = check_axis(name, p, *guards_of(values, wiring, name), part, errors)
        findings.warnings += found.warnings
        findings.facts += found.facts
    if part != "observer":
        topics.command_topics(wiring)
        if not wiring.timeout and not wiring.reliable_input:
            findings.warnings.append(
                "timeout is 0, so a driver that falls silent keeps the last command. Set 0.1."
            )
    return findings


def guards_of(values: Mapping[str, Any], wiring: LoopWiring, name: str) -> tuple[bool, bool]:
    """Whether an axis has `joint_guards`, and whether it is a driver's joint as well."""
    joint_guards = values.get(f"{name}.joint_guards", values.get("joint_guards", True))
    return joint_guards, joint_guards and wiring.source == "joint_states"


def check_axis(
    name: str,
    p: Settings,
    joint_guards: bool,
    is_joint: bool,
    part: Part = "both",
    first_errors: Sequence[float] = (),
) -> Findings:
    found = Findings()
    if part != "controller":
        _check_observer(p, joint_guards, is_joint, found)
    if part != "observer":
        _check_law(p, is_joint, found)
        (_check_margin if p.takes_effort else _check_servo)(p, found)
    if first_errors:
        _check_start(p, first_errors, found)
    prefix = f"{name}: " if name else ""
    return Findings(*([prefix + text for text in each] for each in (found.warnings, found.facts)))


def _check_observer(p: Settings, joint_guards: bool, drives_joints: bool, found: Findings) -> None:
    rates = np.abs(np.roots([1.0, *p.gammas])) / p.r_inf
    nyquist = math.pi / p.sample_period
    found.facts.append(
        f"the observer's poles lie from {rates.min():.3g} to {rates.max():.3g} rad/s; "
        f"sampling at {1.0 / p.sample_period:.4g} Hz resolves up to {nyquist:.4g} rad/s"
    )
    if rates.min() > nyquist:
        found.warnings.append(
            "the observer is faster than the samples, so it passes all their noise. "
            f"Raise r_inf above {p.r_inf * rates.min() / nyquist:.3g}."
        )
    if p.r_inf >= 1.0 and joint_guards:  # Other outputs have other units.
        found.warnings.append("the paper needs r_inf below 1. Lower it, and scale gammas to match.")
    if p.r0 < p.r_inf:
        found.warnings.append(f"r0 is below r_inf, so {p.r_inf:g} is used. Raise r0.")
    widest = sector.widest_sector(p.gammas)
    found.facts.append(
        f"the sector condition, which makes the observer converge, holds for estimation errors "
        f"up to {int(widest * 100)}% of their bound r(t)"
    )
    if widest < _NARROW_SECTOR:
        found.warnings.append(
            f"the observer's sector condition holds only up to {widest:.0%} of r(t), so a large "
            "estimation error may not die out. Choose gammas whose roots are real."
        )
    if drives_joints and not Shaper(p).enabled:
        found.warnings.append(
            "targets are not shaped by any limit, so a step will jerk the joint. Set "
            "velocity_max and acceleration_max."
        )


def _check_law(p: ControllerSettings, drives_joints: bool, found: Findings) -> None:
    slowest = min(p.lambdas, default=math.inf)
    found.facts.append(
        f"while nothing saturates, the error falls at {min(p.l_u0, slowest):.3g} 1/s or faster, "
        f"to within the bound e∞ = {p.error_bound:.3g}"
    )
    if p.l_u0 >= slowest:
        found.warnings.append(
            f"l_u0 ({p.l_u0:g}) is not below the least of lambdas ({slowest:g}), so the paper does "
            "not promise that rate for the error. Lower l_u0 or raise lambdas."
        )
    for name, first, final in (("u", p.rho_u0, p.rho_u_inf), ("r", p.rho_r0, p.rho_r_inf)):
        if first < final:
            found.warnings.append(
                f"rho_{name}0 is below rho_{name}_inf, so {final:g} is used. Raise rho_{name}0."
            )
    if drives_joints and not p.error_max:
        found.warnings.append(
            "error_max is 0, so nothing stops a joint with the wrong control_direction. Remove it."
        )


def _check_margin(p: Settings, found: Findings) -> None:
    if not p.plant_gain_max:
        found.warnings.append(
            "stability is unchecked, since the plant's gain is unknown. Set plant_gain_min and "
            "plant_gain_max, which are 1/inertia for a joint."
        )
        return
    response = respond(p, p.loop_delay)
    least, most = response.stable_gains()
    low, high = p.felt_gain_min or p.plant_gain_max, p.plant_gain_max
    setting = f"a gain of {low:.3g} to {high:.3g} and {1e3 * p.loop_delay:.3g} ms of delay"
    if least >= most:
        found.warnings.append(
            f"no plant gain makes the loop stable with {1e3 * p.loop_delay:.3g} ms of delay. "
            "Lower lambdas and trim_rate, lower r_inf, or cut the delay."
        )
        return
    margin = most / high
    found.facts.append(_describe_margins(setting, margin, *response.crossover(high)))
    if margin < _LEAST_GAIN_MARGIN:
        found.warnings.append(f"{_chatter(p, setting, margin)}, lower r_inf, or sample faster.")
    if low < least * _LEAST_GAIN_MARGIN:
        found.warnings.append(
            f"the loop {'is unstable and will' if low < least else 'may'} swing slowly: it needs a "
            f"plant gain above {least:.3g}, and should have twice that, but may get {low:.3g}. "
            "Lower lambdas or trim_rate."
        )
    if low < toppling_gain(p):
        found.warnings.append(
            "the loop is unstable, since the law is too soft to hold the plant up. Lower "
            f"rho_u_inf to {p.rho_u_inf * low / toppling_gain(p) / _LEAST_GAIN_MARGIN:.3g}."
        )


def _check_servo(p: Settings, found: Findings) -> None:
    warnings, gain = found.warnings, p.plant_gain_max or 1.0
    setting = f"a lag of {1e3 * p.lag:.3g} ms and {1e3 * p.loop_delay:.3g} ms of delay"
    responses = [respond(p.replace(lag=k * p.lag), p.loop_delay) for k in (1.0, 0.5, 2.0)]
    margin, *misstated = (_servo_gain_margin(each, gain) for each in responses)
    found.facts += [
        f"the command is a {p.interface}, with a speed of at most {p.u_max:.4g} and an "
        f"acceleration of at most {p.u_rate_max:.4g}",
        f"{_describe_margins(setting, margin, *responses[0].crossover(gain))}; at half or twice "
        f"the lag, the gain margin is {min(misstated):.2f}",
    ]
    if not margin:
        warnings.append(f"the loop is unstable with {setting}. Lower trim_rate, or raise lambdas.")
    elif margin < _LEAST_GAIN_MARGIN:
        warnings.append(f"{_chatter(p, setting, margin)}.")
    elif min(misstated) < 1.0:
        warnings.append(
            "the loop is unstable if the lag is wrong by a factor of two. Measure it with apc "
            "excite, or raise rho_u_inf."
        )
    for name, value, of, limit in (
        ("velocity_max", p.velocity_max, "u_max", p.u_max),
        ("acceleration_max", p.acceleration_max, "u_rate_max", p.u_rate_max),
        ("stop_acceleration", p.stop_acceleration, "u_rate_max", p.u_rate_max),
    ):
        if value > limit:
            warnings.append(
                f"{name} ({value:g}) is above {of} ({limit:g}), so the reference can outrun the "
                f"command. Lower {name}."
            )
    if 0.0 < p.goal_tolerance < p.rest_band:
        warnings.append(
            f"rest_band ({p.rest_band:g}) is wider than goal_tolerance ({p.goal_tolerance:g}), so "
            "a goal may never be reached. Raise goal_tolerance."
        )


def _servo_gain_margin(response: Response, gain: float) -> float:
    """0 if no smaller gain would do either."""
    least, most = response.stable_gains()
    if least >= min(most, gain):
        return 0.0
    # With little lag, the derivative term keeps the gain up past the first crossing.
    peak = response.phase.argmax()
    lagging = response.magnitude[peak:][response.phase[peak:] <= -math.pi]
    return min(most, 1.0 / lagging.max(initial=1e-300)) / gain


def _describe_margins(setting: str, margin: float, crossover: float, phase: float) -> str:
    return (
        f"with {setting}, the gain margin is {margin:.2f} and the phase margin "
        f"{math.degrees(phase):.0f}° at {crossover:.3g} rad/s"
    )


def _chatter(p: Settings, setting: str, margin: float) -> str:
    return (
        f"the loop {'is unstable and will' if margin < 1.0 else 'is likely to'} chatter: with "
        f"{setting} its gain margin is {margin:.2f}, and should be {_LEAST_GAIN_MARGIN:g} or "
        f"more. Raise rho_u_inf to {1.05 * p.rho_u_inf * _LEAST_GAIN_MARGIN / margin:.3g}"
    )


def _check_start(p: Settings, errors: Sequence[float], found: Findings) -> None:
    s = sum(w * e for w, e in zip(p.surface_weights, errors, strict=True))
    if abs(s) >= (1.0 - p.xi_s) * p.rho_u0:
        found.warnings.append(
            f"the error starts outside its funnel: |s(0)| = {abs(s):.3g}. The funnel will inflate "
            f"at once, under a saturated command. Raise rho_u0 to {2.0 * abs(s):.3g}."
        )
    from_zero = p.observer_start == "zero" and p.feedback == "output"
    seen = s if p.feedback == "state" else 0.0 if from_zero else p.surface_weights[0] * errors[0]
    wanted = abs(clamp(p.k_u * transform(clamp(seen / p.rho_u0, 1.0 - p.xi_s)), p.u_max))
    if wanted >= p.rho_r0:
        found.warnings.append(
            f"the command starts {wanted:.3g} from its goal, outside its funnel. "
            f"Raise rho_r0 to {2.0 * wanted:.3g}."
        )
    if from_zero and errors[0]:
        allowed = sector.initial_margin(p.gammas)
        found.facts.append(
            f"the observer's initial condition holds for a first error up to {allowed * p.r0:.3g}; "
            f"it is {abs(errors[0]):.3g}"
        )
        if abs(errors[0]) > allowed * p.r0:
            found.warnings.append(
                "the observer starts too far from the error for the paper's initial condition. "
                "Raise r0, or set observer_start to measurement."
            )
