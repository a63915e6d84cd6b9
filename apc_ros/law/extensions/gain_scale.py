"""The gains of a loop that has backed off."""

from math import sqrt

from apc_ros.parameters.settings import ControllerSettings

# A trim is stable below the derivative gain over the inertia, and stays within this share of that.
_TRIM_SHARE = 0.5


def scaled(settings: ControllerSettings, scale: float) -> tuple[float, float, float]:
    """The factors on `delta`, on `lambdas` and on `trim_rate`, at `scale` times the gain.

    It is a joint's derivative gain that chatters, so the rest falls less, and the joint stays stiff
    enough to follow. Any other plant keeps its shape, and becomes slower.
    """
    s = settings
    if len(s.lambdas) != 1:
        return scale, scale, scale
    root = sqrt(scale)
    stable = _TRIM_SHARE * scale * s.felt_gain_min * s.k_u * s.delta / s.rho_u_inf
    return scale, root, max(scale, min(root, stable / (s.trim_rate or 1.0)))
