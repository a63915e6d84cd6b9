"""Feedback through the inertia matrix, which gives a rigid arm the same bandwidth in every pose.

A joint that is controlled alone must have a gain low enough for its lightest pose. With no rotor
inertia, that pose can be a hundred times lighter than the usual ones. So each joint's law acts on
its row of G·M(q)·e instead of its own error, where G is diag(plant_gain_max). The second derivative
of that signal is G times the efforts, so every joint looks as it does in its lightest pose.
"""

from collections.abc import Sequence

import numpy as np

from apc_ros.control.settings import ControllerSettings
from apc_ros.dynamics.rigid_body import RigidBody


class InertiaFeedback:
    """It uses the file's masses, since learned ones need not give a positive definite matrix."""

    def __init__(self, names: Sequence[str], settings: Sequence[ControllerSettings]) -> None:
        self._body = RigidBody(names, settings, np.zeros(3))
        self._rotors = np.diag([each.link_rotor for each in settings])
        self._positions = np.zeros(len(names))
        self._inertia = self._body.inertia(self._positions) + self._rotors
        self.configure(settings)

    def configure(self, settings: Sequence[ControllerSettings]) -> None:
        self._gains = np.array([[each.plant_gain_max] for each in settings])

    def move_to(self, positions: Sequence[float]) -> None:
        """Take the arm's pose. A joint that is not measured stays where it was."""
        self._positions = np.where(np.isfinite(positions), positions, self._positions)
        self._inertia = self._body.inertia(self._positions) + self._rotors

    def weigh(
        self, estimates: Sequence[Sequence[float]], free: Sequence[bool]
    ) -> list[list[float]]:
        """What each joint's law acts on. The `free` joints are out of the loop."""
        inertia, errors = self._inertia, np.array(estimates)
        if any(free):
            # They give way, which leaves the others less inertia to move.
            out = np.array(free)
            inertia = (
                inertia - inertia[:, out] @ np.linalg.pinv(inertia[out][:, out]) @ inertia[out]
            )
            errors[out] = 0.0
        return (self._gains * (inertia @ errors)).tolist()
