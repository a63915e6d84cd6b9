"""What sets a real position servo apart from a spring and a damper."""

from dataclasses import dataclass

import numpy as np

from apc_ros.plants.gears import Array

# The extra friction of a joint at rest fades over this speed, rad/s or m/s.
_BREAKAWAY_SPEED = 0.05


@dataclass(frozen=True)
class ServoFlaws:
    """Each has an entry a joint, or one for all. 0 leaves that flaw out.

    Attributes:
        load_friction: The share of a joint's load that adds to its dry friction.
        stiction: The share by which dry friction is larger at rest, which makes it stick and slip.
        backlash: How far the reading may lie to either side of the servo's shaft, rad or m.
        speed_max: The top speed at which the servo's own setpoint goes to a command.
        acceleration_max: The top acceleration of that setpoint.
    """

    load_friction: Array | float = 0.0
    stiction: Array | float = 0.0
    backlash: Array | float = 0.0
    speed_max: Array | float = 0.0
    acceleration_max: Array | float = 0.0

    def friction(self, dry: Array, load: Array, velocity: Array) -> Array:
        """The dry friction of a joint that has `dry` when it slides with no load."""
        sticking = 1.0 + self.stiction * np.exp(-np.abs(velocity) / _BREAKAWAY_SPEED)
        return (dry + self.load_friction * np.abs(load)) * sticking

    def reading(self, last: Array, shaft: Array) -> Array:
        """The reading stays until the shaft has crossed the backlash."""
        return np.minimum(np.maximum(last, shaft - self.backlash), shaft + self.backlash)

    def setpoint_speed(self, gap: Array, speed: Array, dt: float) -> Array:
        """The setpoint's next speed, from which it can still stop within the `gap` to go."""
        top, step = _unlimited(self.speed_max), _unlimited(self.acceleration_max) * dt
        room = np.abs(gap) / dt
        stoppable = 2.0 * room / (1.0 + np.sqrt(1.0 + 2.0 * room / step))
        wanted = np.sign(gap) * np.minimum(stoppable, top)
        return np.minimum(np.maximum(wanted, speed - step), speed + step)


def _unlimited(limit: Array | float) -> Array:
    return np.where(limit, limit, np.inf)
