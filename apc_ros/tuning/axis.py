"""What the tuner needs to know of one axis, wherever it was learnt."""

import math
from dataclasses import dataclass, field

# Accuracy is stated for a sine of this amplitude, rad, and frequency, rad/s, on every joint.
MOTION_AMPLITUDE = 0.2
MOTION_FREQUENCY = 2.0
# For a slide, a radian stands for this share of its travel, but for no more than this, m.
_SLIDE_SHARE = 1.0 / 3.0
_LONGEST_SCALE = 0.5
ASSUMED_TRAVEL = 0.3


@dataclass(frozen=True)
class Axis:
    """An axis with inertia × acceleration = command + load.

    On a plant that is no joint, the inertia is 1/gain, and the acceleration is the output's
    derivative of order `degree`.
    """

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
    slides: bool = False
    # A slide's travel, for when `lower` and `upper` do not tell it.
    stroke: float = math.inf
    # The effort that dry friction takes.
    friction: float = 0.0
    # `u_min` and `u_max` for the file, where the actuator is uneven.
    limits: dict[str, float] = field(default_factory=dict, hash=False)
    is_joint: bool = True
    degree: int = 2
    # The plant's own `plant_coefficients` where they are known, and the unit of its output.
    coefficients: tuple[float, ...] = ()
    output_unit: str = ""
    # The frequency of the motion that `motion_effort` is for, rad/s.
    frequency: float = MOTION_FREQUENCY
    # The λ, and the crossover, from which the loop still recovers after saturation, 1/s.
    fastest_surface: float = math.inf
    fastest_crossover: float = math.inf

    @property
    def travel(self) -> float:
        return math.tau if self.continuous else min(self.upper - self.lower, self.stroke)

    @property
    def scale(self) -> float:
        """What a length in radians is multiplied by, to suit this axis."""
        return length_scale(self.slides, self.travel)

    @property
    def unit(self) -> str:
        return "m" if self.slides else "rad"


def length_scale(slides: bool, travel: float) -> float:
    if not slides:
        return 1.0
    return min(_SLIDE_SHARE * (ASSUMED_TRAVEL if math.isinf(travel) else travel), _LONGEST_SCALE)


def guess_loads(u_max: float, inertia_max: float) -> tuple[float, float]:
    """`load` and `motion_effort` with no model: a link whose weight takes 40% of ū."""
    load = 0.4 * u_max
    effort = MOTION_AMPLITUDE * (load + inertia_max * MOTION_FREQUENCY**2)
    return load, effort


def encoder_noise(bits: float) -> float:
    return math.tau / 2.0**bits / math.sqrt(12.0)
