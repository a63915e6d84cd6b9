"""Elastic gears: each motor is a rotor of its own, tied to its link by a damped spring."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def typical_gearing(u_max: Sequence[float], *, elastic: bool = False) -> dict[str, list[float]]:
    """Simulator parameters for strain-wave drives with these effort limits: assumed, not measured.

    >>> typical_gearing([100.0])
    {'rotor_inertia': [1.0], 'damping': [5.0], 'friction': [5.0], 'torque_lag': [0.001]}
    """
    shares = {"rotor_inertia": 0.01, "damping": 0.05, "friction": 0.05}
    if elastic:
        shares["gear_stiffness"] = 100.0
    values = {name: [share * limit for limit in u_max] for name, share in shares.items()}
    return {**values, "torque_lag": [0.001] * len(u_max)}


class Rotors:
    """The motors' side of the gears, which has the friction. Angles are as seen from the links."""

    def __init__(
        self, inertia: Array, damping: Array, friction: Array, stiffness: Array, ratio: float
    ) -> None:
        self.inertia, self.damping, self.friction = inertia, damping, friction
        self.stiffness = stiffness
        self.gear_damping = 2.0 * ratio * np.sqrt(stiffness * inertia)
        self.position = np.zeros(len(inertia))
        self.velocity = np.zeros(len(inertia))

    @property
    def longest_step(self) -> float:
        """A step that resolves every rotor's ringing on its spring."""
        return 0.2 / math.sqrt(float(np.max(self.stiffness / self.inertia)))

    def step(self, torque: Array, link: Array, link_velocity: Array, dt: float) -> Array:
        """Advance the rotors. Returns the torques on the links, but for the gears' drag on them."""
        spring = self.stiffness * (self.position - link)
        free = self.inertia * self.velocity
        free += dt * (torque - spring + self.gear_damping * link_velocity)
        # Dry friction takes up to this much momentum, and so stops a rotor dead or holds it.
        grip = dt * self.friction
        free -= np.minimum(np.maximum(free, -grip), grip)
        self.velocity = free / (self.inertia + dt * (self.damping + self.gear_damping))
        self.position += dt * self.velocity
        return spring + self.gear_damping * self.velocity
