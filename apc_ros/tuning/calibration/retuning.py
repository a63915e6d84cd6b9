"""A joint's gains for what was measured. Its limits and its guards stay as the user has them."""

from math import isfinite, prod
from typing import Any

from apc_ros.checks.stability import is_unstable
from apc_ros.law.extensions.gain_scale import scaled
from apc_ros.parameters.interface import command_interface
from apc_ros.parameters.settings import Settings
from apc_ros.tuning.api import tune
from apc_ros.tuning.axis import SLIDE_SHARE
from apc_ros.tuning.calibration.measuring import Measured

# The parameters that give the loop its dynamics, beside delta.
_GAINS = ("lambdas", "gammas", "r_inf", "r0", "l_u0", "l_u1")
# Those of extensions, which stay off if they are off.
_EXTENSIONS = ("trim_rate", "rate_horizon", "chatter_swing", "rest_band")
_POSE_SPREAD = 1.5  # An inertia was seen about one pose only, so a range must pass it by this.
_LEAST_NOISE = 1e-9  # rad. A simulator's readings may have none, and the tuner needs some.


def retune_joint(settings: Settings, measured: Measured, gain_scale: float) -> dict[str, Any]:
    """The parameters to change. `gain_scale` is below 1 if the joint chattered on the tour."""
    design = _for_inertia if settings.takes_effort else _for_servo
    values = design(settings, measured) if isfinite(measured.noise) else {}
    if gain_scale < 1.0:  # No design may pass the gain at which the chatter ended.
        softer = _backed_off(settings, gain_scale)
        if _chatter_gain(settings.replace(**softer)) < _chatter_gain(settings.replace(**values)):
            values = {k: v for k, v in values.items() if k not in _GAINS} | softer
    return values


def is_out_of_range(settings: Settings, inertia: float) -> bool:
    """Whether an `inertia` has been measured, and the file was tuned for a range without it."""
    low, high = settings.plant_gain_min, settings.plant_gain_max
    return low > 0.0 and inertia > 0.0 and not low <= 1.0 / inertia <= high


def _for_servo(settings: Settings, measured: Measured) -> dict[str, Any]:
    if not isfinite(measured.delay):
        return {}
    # A delay of under a sample is easily mistaken, and one late command undoes it.
    delay = max(measured.delay, min(settings.loop_delay, settings.sample_period))
    return _tuned(settings, measured, lag=measured.lag, delay=delay)


def _for_inertia(settings: Settings, measured: Measured) -> dict[str, Any]:
    """The file's range is for every pose, so one pose can only widen it."""
    s, inertia = settings, measured.inertia
    if s.inertia_feedback or not is_out_of_range(s, inertia):
        return {}
    least = min(1.0 / s.plant_gain_max, inertia / _POSE_SPREAD)
    most = max(1.0 / s.plant_gain_min, inertia * _POSE_SPREAD)
    options = {"inertia": (least, most), "friction": measured.friction, "delay": s.loop_delay}
    gains = {"plant_gain_min": 1.0 / most, "plant_gain_max": 1.0 / least}
    values = _tuned(s, measured, **options)
    # The tour has not shown that the gears bear more damping, so only a need may raise it.
    if values["delta"] > s.delta and not is_unstable(s.replace(**gains)):
        values = {}
    if not s.arm_model:  # The learner was bounded by the file's range.
        values["learned_inertia"] = inertia
    return values | gains


def _tuned(settings: Settings, measured: Measured, **options: Any) -> dict[str, Any]:
    s = settings
    if s.length_scale != 1.0:
        options["travel"] = s.length_scale / SLIDE_SHARE
    parameters = tune(
        interface=command_interface(s.interface),
        rate=1.0 / s.sample_period,
        u_max=min(s.u_max, -s.u_low),
        rate_max=s.u_rate_max,
        noise=max(measured.noise, _LEAST_NOISE),
        **options,
    ).parameters
    new = Settings.from_values(parameters)
    values = {name: getattr(new, name) for name in _GAINS}
    values |= {name: getattr(new, name) for name in _EXTENSIONS if getattr(s, name)}
    # The funnel and k_u are kept, so delta alone gives the new stiffness.
    stiffness = new.k_u / new.error_bound
    return values | {"delta": stiffness * s.rho_u_inf / (s.k_u * prod(new.lambdas))}


def _chatter_gain(settings: Settings) -> float:
    """A joint under efforts chatters by its damping, and a servo by its stiffness."""
    return settings.delta if settings.takes_effort else 1.0 / settings.error_bound


def _backed_off(settings: Settings, scale: float) -> dict[str, Any]:
    delta, rates, trim = scaled(settings, scale)
    return {
        "delta": delta * settings.delta,
        "lambdas": [rates * each for each in settings.lambdas],
        "trim_rate": trim * settings.trim_rate,
    }
