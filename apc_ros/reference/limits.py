"""What one axis's reference may do, with every 0 of the settings resolved."""

from dataclasses import dataclass
from math import inf

from apc_ros.parameters.settings import BRAKING_TIME, Settings

# With no acceleration_max, a velocity may jump by this share of velocity_max.
_KINK = 0.25
# A motor is taken to give at least this many times stop_acceleration, which is set with a margin.
_LEAST_STRENGTH = 4.5


@dataclass(frozen=True)
class Limits:
    """A limit that is not set is infinite."""

    velocity: float
    acceleration: float
    step_velocity: float
    step_acceleration: float
    # The acceleration of what we add to a motion, and the same but always finite, for braking.
    own: float
    brake: float
    # The largest jump in the user's own velocity that is passed on.
    kink: float
    lead: float
    low: float
    high: float
    continuous: bool = False
    # With no acceleration_max, the most acceleration that a plan may ask of the motor, and the
    # jerk that u_rate_max gives.
    strength: float = inf
    jerk: float = inf

    @classmethod
    def of(cls, p: Settings) -> "Limits":
        velocity, acceleration = p.velocity_max or inf, p.acceleration_max or inf
        own = p.stop_acceleration or p.acceleration_max or p.step_acceleration_max or inf
        own = min(own, acceleration)
        kink = inf if own == inf else _KINK * min(velocity, own)
        strength = jerk = inf
        if p.takes_effort and p.joint_guards and p.plant_gain_min and acceleration == inf:
            strength = max(p.u_max * p.plant_gain_min, _LEAST_STRENGTH * own)
            jerk = p.u_rate_max * p.plant_gain_min
        return cls(
            velocity,
            acceleration,
            min(p.step_velocity_max or inf, velocity),
            min(p.step_acceleration_max or inf, acceleration),
            own,
            own if own < inf else (p.velocity_max or 1.0) / BRAKING_TIME,
            0.0 if p.acceleration_max else kink,
            p.lead_max or inf,
            p.position_min,
            p.position_max,
            p.continuous,
            strength,
            jerk,
        )
