"""What one axis's reference may do, with every 0 of the settings resolved."""

from dataclasses import dataclass
from math import inf

from apc_ros.parameters.settings import BRAKING_TIME, Settings

# With no acceleration_max, a velocity may jump by this share of velocity_max.
_KINK = 0.25
# It may jump by no more than our own acceleration gives in this time, s.
_KINK_TIME = 0.25
# Two positions count as the same place within this many of length_scale.
_NEAR = 0.01
# A motor is taken to give at least this many times stop_acceleration, which is set with a margin.
_LEAST_STRENGTH = 4.5


@dataclass(frozen=True)
class Limits:
    """A limit that is not set is infinite."""

    velocity: float
    acceleration: float
    jerk: float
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
    # The length that stands for a radian, and the distance that counts as the same place.
    scale: float
    near: float
    continuous: bool = False
    # With no acceleration_max, the most acceleration that a plan may ask of the motor, and the
    # jerk that u_rate_max gives.
    strength: float = inf
    motor_jerk: float = inf

    @classmethod
    def of(cls, p: Settings) -> "Limits":
        velocity, acceleration = p.velocity_max or inf, p.acceleration_max or inf
        own = p.stop_acceleration or p.acceleration_max or p.step_acceleration_max or inf
        own = min(own, acceleration)
        kink = inf if own == inf else min(_KINK * velocity, _KINK_TIME * own)
        strength = motor_jerk = inf
        if p.takes_effort and p.joint_guards and p.plant_gain_min and acceleration == inf:
            strength = max(p.u_max * p.plant_gain_min, _LEAST_STRENGTH * own)
            motor_jerk = p.u_rate_max * p.plant_gain_min
        return cls(
            velocity,
            acceleration,
            p.jerk_max or inf,
            min(p.step_velocity_max or inf, velocity),
            min(p.step_acceleration_max or inf, acceleration),
            own,
            own if own < inf else (p.velocity_max or p.length_scale) / BRAKING_TIME,
            0.0 if p.acceleration_max else kink,
            p.lead_max or inf,
            p.position_min,
            p.position_max,
            p.length_scale,
            _NEAR * p.length_scale,
            p.continuous,
            strength,
            motor_jerk,
        )
