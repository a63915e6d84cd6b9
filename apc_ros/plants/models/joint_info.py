"""What a robot model says of one joint."""

import math
from dataclasses import dataclass

# Exporters write numbers such as 1e16 to mean "no limit".
UNLIMITED = 1e7


@dataclass(frozen=True)
class JointInfo:
    """A joint's limits in the model. One that is unknown is 0, or for a range, inf."""

    name: str
    effort: float
    velocity: float
    lower: float
    upper: float
    slides: bool
    # False for a hinge whose range is merely not given.
    may_wrap: bool = True
    acceleration: float = 0.0
    jerk: float = 0.0

    @property
    def continuous(self) -> bool:
        return self.may_wrap and not self.slides and self.lower == -self.upper == -math.inf


def usable_range(lower: float, upper: float) -> tuple[float, float]:
    return (lower if lower > -UNLIMITED else -math.inf, upper if upper < UNLIMITED else math.inf)
