"""What the tuner needs to know of one axis, wherever it was learnt."""

import math
from dataclasses import dataclass

# Accuracy is stated for a sine of this amplitude, rad, and frequency, rad/s, on every joint.
MOTION_AMPLITUDE = 0.2
MOTION_FREQUENCY = 2.0


@dataclass(frozen=True)
class Axis:
    """A second-order axis: inertia × acceleration = command + load."""

    name: str
    u_max: float
    u_rate_max: float
    inertia_min: float
    inertia_max: float
    # The measurement's standard deviation, quantisation included.
    noise: float
    # The largest steady load, and the amplitude of the effort that the motion above needs.
    load: float
    motion_effort: float
    # The top speed of any motion, or 0 while it is unknown.
    velocity_max: float = 1.0
    lower: float = -math.inf
    upper: float = math.inf
    continuous: bool = False
    direction: int = 1
    # The top acceleration of any motion, or 0 for none, and the top speed toward a raw step.
    acceleration_max: float = 0.0
    step_velocity_max: float = 1.0


def guess_loads(u_max: float, inertia_max: float) -> tuple[float, float]:
    """`load` and `motion_effort` with no model: a link whose weight takes 40% of ū."""
    load = 0.4 * u_max
    effort = MOTION_AMPLITUDE * (load + inertia_max * MOTION_FREQUENCY**2)
    return load, effort


def encoder_noise(bits: float) -> float:
    return math.tau / 2.0**bits / math.sqrt(12.0)
