"""What one axis's reference may do, with every 0 of the settings resolved."""

from dataclasses import dataclass
from math import inf

from apc_ros.control.settings import ObserverSettings

# With no acceleration given at all, braking takes this long, s, from the top speed or from 1.
_BRAKING_TIME = 0.1
# With no acceleration_max, a velocity may jump by this share of velocity_max.
_KINK = 0.25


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

    @classmethod
    def of(cls, p: ObserverSettings) -> "Limits":
        velocity, acceleration = p.velocity_max or inf, p.acceleration_max or inf
        own = p.stop_acceleration or p.acceleration_max or p.step_acceleration_max or inf
        own = min(own, acceleration)
        kink = inf if own == inf else _KINK * min(velocity, own)
        return cls(
            velocity,
            acceleration,
            min(p.step_velocity_max or inf, velocity),
            min(p.step_acceleration_max or inf, acceleration),
            own,
            own if own < inf else (p.velocity_max or 1.0) / _BRAKING_TIME,
            0.0 if p.acceleration_max else kink,
            p.lead_max or inf,
            p.position_min,
            p.position_max,
        )
