"""The checks that only an axis with a velocity or position command needs."""

import math

from apc_ros.parameters.settings import Settings
from apc_ros.tuning.stability import respond


def check_servo(p: Settings, least_margin: float) -> tuple[list[str], list[str]]:
    """Warnings and facts."""
    facts = [
        f"the command is a {p.interface}, with a speed of at most {p.u_max:.4g} and an "
        f"acceleration of at most {p.u_rate_max:.4g}"
    ]
    warnings = []
    gain = p.plant_gain_max or 1.0
    setting = f"a lag of {1e3 * p.lag:.3g} ms and {1e3 * p.loop_delay:.3g} ms of delay"
    margin, *misstated = (_gain_margin(p.replace(lag=k * p.lag), gain) for k in (1.0, 0.5, 2.0))
    crossover, phase = respond(p, p.loop_delay).crossover(gain)
    facts.append(
        f"with {setting}, the gain margin is {margin:.2f} and the phase margin "
        f"{math.degrees(phase):.0f}° at {crossover:.3g} rad/s; at half or twice the lag, the gain "
        f"margin is {min(misstated):.2f}"
    )
    if not margin:
        warnings.append(f"the loop is unstable with {setting}. Lower trim_rate, or raise lambdas.")
    elif margin < least_margin:
        warnings.append(
            f"the loop {'is unstable and will' if margin < 1.0 else 'is likely to'} chatter: with "
            f"{setting} its gain margin is {margin:.2f}, and should be {least_margin:g} or more. "
            f"Raise rho_u_inf to {1.05 * p.rho_u_inf * least_margin / margin:.3g}."
        )
    elif min(misstated) < 1.0:
        warnings.append(
            "the loop is unstable if the lag is wrong by a factor of two. Measure it with apc "
            "excite, or raise rho_u_inf."
        )
    for name, limit, of in (
        ("velocity_max", p.u_max, "u_max"),
        ("acceleration_max", p.u_rate_max, "u_rate_max"),
        ("stop_acceleration", p.u_rate_max, "u_rate_max"),
    ):
        if getattr(p, name) > limit:
            warnings.append(
                f"{name} ({getattr(p, name):g}) is above {of} ({limit:g}), so the reference can "
                f"outrun the command. Lower {name}."
            )
    if 0.0 < p.goal_tolerance < p.rest_band:
        warnings.append(
            f"rest_band ({p.rest_band:g}) is wider than goal_tolerance ({p.goal_tolerance:g}), so "
            "a goal may never be reached. Raise goal_tolerance."
        )
    return warnings, facts


def _gain_margin(p: Settings, gain: float) -> float:
    """0 if no smaller gain would do either."""
    response = respond(p, p.loop_delay)
    least, most = response.stable_gains()
    if least >= min(most, gain):
        return 0.0
    # With little lag, the derivative term keeps the gain up past the first crossing.
    lagging = (response.phase <= -math.pi) & (
        response.omega > response.omega[response.phase.argmax()]
    )
    return min(most, 1.0 / response.magnitude[lagging].max(initial=1e-300)) / gain
