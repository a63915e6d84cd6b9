"""What the tuner needs to know of one axis, wherever it was learnt."""

import math
from dataclasses import dataclass, field
from typing import Any

MOTION_AMPLITUDE = 0.2  # rad. Accuracy is stated for a sine of this size on every joint.
MOTION_FREQUENCY = 2.0  # rad/s: that sine's, as in an ordinary move.
SLIDE_SHARE = 1.0 / 3.0  # Of a slide's travel: what a radian stands for, as a joint turns by 3.
_LONGEST_SCALE = 0.5  # m. A radian stands for no more, as a long rail needs no less accuracy.
LONGEST_LAG = 2.0  # s. No servo is slower, so a larger figure is likely in milliseconds.
ASSUMED_LAG = 0.03  # s: an industrial arm's position servo.
_WEAKEST_SIDE = 0.1  # Of the amplitude. A weaker side is of use only with a load to help it.
ASSUMED_TRAVEL = 0.3  # m: a small stage, where nothing tells a slide's travel.


@dataclass
class Axis:
    """An axis with inertia × acceleration = command + load.

    On a plant that is no joint, the inertia is 1/gain, and the acceleration is the output's
    derivative of order `degree`.
    """

    name: str
    u_max: float = 0.0
    u_rate_max: float = 0.0
    inertia_min: float = 1.0
    inertia_max: float = 1.0
    # The measurement's standard deviation, quantisation included.
    noise: float = 0.0
    # The largest steady load, and the amplitude of the effort that the motion above needs.
    load: float = 0.0
    motion_effort: float = 0.0
    # The top speed of any motion, or 0 while it is unknown.
    velocity_max: float = 0.0
    speed_is_assumed: bool = False
    lower: float = -math.inf
    upper: float = math.inf
    continuous: bool = False
    direction: int = 1
    # The top acceleration of any motion, or 0 for none, and the top speed toward a raw step.
    acceleration_max: float = 0.0
    jerk_max: float = 0.0
    step_velocity_max: float = 1.0
    slides: bool = False
    # A slide's travel, for when `lower` and `upper` do not tell it.
    stroke: float = math.inf
    # The effort that dry friction takes.
    friction: float = 0.0
    # A servo's time constant, s, and its dead band in the command's units, if that was measured.
    lag: float = 0.0
    dead_band: float = 0.0
    # What goes into the file as it is: the link's model, and the limits of an uneven actuator.
    parameters: dict[str, Any] = field(default_factory=dict)
    is_joint: bool = True
    degree: int = 2
    # The plant's own `plant_coefficients` where they are known, and the unit of its output.
    coefficients: tuple[float, ...] = ()
    output_unit: str = ""
    # Whether the damping in `coefficients` lasts at rest, as drag would not.
    is_linear: bool = False
    # The frequency of the motion that `motion_effort` is for, rad/s.
    frequency: float = MOTION_FREQUENCY
    # The λ, and the crossover, from which the loop still recovers after saturation, 1/s.
    fastest_surface: float = math.inf
    fastest_crossover: float = math.inf
    # Whether a joint's trim may be as fast as λ, which settles sooner but rings after a knock.
    must_settle: bool = False

    @property
    def label(self) -> str:
        return self.name or "the axis"

    @property
    def travel(self) -> float:
        return math.tau if self.continuous else min(self.upper - self.lower, self.stroke)

    @property
    def driving_effort(self) -> float:
        """An uneven actuator's stronger side. A one-sided one pushes from its mid-range."""
        low = self.parameters.get("u_min", 0.0)
        return max(-low, self.parameters["u_max"]) if low < 0.0 else self.u_max

    @property
    def braking_effort(self) -> float:
        """What a stop can count on: an uneven actuator's weaker side.

        A one-sided actuator brakes by its load, which is taken to be at mid-range.
        """
        low = self.parameters.get("u_min", 0.0)
        if low >= 0.0:
            return self.u_max
        return max(min(-low, self.parameters["u_max"]), _WEAKEST_SIDE * self.u_max)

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
    return min(SLIDE_SHARE * (ASSUMED_TRAVEL if math.isinf(travel) else travel), _LONGEST_SCALE)


def encoder_noise(bits: float, span: float = math.tau) -> float:
    """The standard deviation of rounding to that many bits over `span`."""
    return span / 2.0**bits / math.sqrt(12.0)
