"""Feedback through the inertia matrix, which gives a rigid arm the same bandwidth in every pose.

A joint that is controlled alone must have a gain low enough for its lightest pose. With no rotor
inertia, that pose can be a hundred times lighter than the usual ones. So each joint's law acts on
its row of G·M(q)·e instead of its own error, where G is diag(plant_gain_max). The second derivative
of that signal is G times the efforts, so every joint looks as it does in its lightest pose.

That holds only while every joint gives its share: a push that the others do not match whips the
light joints about. So the catches' increments are scaled together, before any one saturates.
"""

from collections.abc import Sequence

import numpy as np

from apc_ros.drives.model.rigid_body import RigidBody
from apc_ros.parameters.settings import Settings

# A position error beyond this share of lead_max is a joint that is held back. The others must not
# move to make up for it.
_SHARED_ERROR = 0.25


class InertiaFeedback:
    """It uses the file's masses, since learned ones need not give a positive definite matrix."""

    def __init__(self, names: Sequence[str], settings: Sequence[Settings]) -> None:
        self._body = RigidBody(names, settings, np.zeros(3))
        self._rotors = np.diag([each.link_rotor for each in settings])
        self._positions = np.zeros(len(names))
        self.configure(settings)
        self.move_to(self._positions.tolist())

    def configure(self, settings: Sequence[Settings]) -> None:
        period = settings[0].sample_period
        self._gains = np.array([[each.plant_gain_max] for each in settings])
        # The change of speed that each command can answer in one step.
        self._reach = np.array(
            [
                max(s.rate_horizon, period) * s.u_rate_max * s.rho_u_inf / (s.k_u * s.delta)
                for s in settings
            ]
        )
        self._shared = _SHARED_ERROR * np.array([s.lead_max or np.inf for s in settings])

    def move_to(self, positions: Sequence[float]) -> None:
        """Take the arm's pose. A joint that is not measured stays where it was."""
        self._positions = np.where(np.isfinite(positions), positions, self._positions)
        self._inertia = self._body.inertia(self._positions) + self._rotors

    def weigh(
        self, estimates: Sequence[Sequence[float]], free: Sequence[bool]
    ) -> list[list[float]]:
        """What each joint acts on, from its error, rate and shortfall of speed.

        The `free` joints are out of the loop.
        """
        inertia, errors = self._inertia, np.array(estimates)
        if any(free):
            # They give way, which leaves the others less inertia to move.
            out = np.array(free)
            inertia = (
                inertia - inertia[:, out] @ np.linalg.pinv(inertia[out][:, out]) @ inertia[out]
            )
            errors[out] = 0.0
        own = errors[:, 0] - np.minimum(np.maximum(errors[:, 0], -self._shared), self._shared)
        errors[:, 0] -= own
        wanted = self._gains * (inertia @ errors)
        wanted[:, 0] += own
        wanted[:, 2] /= max(float((np.abs(wanted[:, 2]) / self._reach).max()), 1.0)
        return wanted.tolist()
