"""Feedback through the inertia matrix, which gives a rigid arm the same bandwidth in every pose.

A joint that is controlled alone must have a gain low enough for its lightest pose. With no rotor
inertia, that pose can be a hundred times lighter than the usual ones. So each joint's law acts on
its row of G·M(q)·e instead of its own error, where G is diag(plant_gain_max). The second derivative
of that signal is G times the efforts, so every joint looks as it does in its lightest pose.

That holds only while every joint gives its share: a push that the others do not match whips the
light joints about. So the shares are scaled and rate limited together, before any one saturates.
"""

from collections.abc import Sequence

import numpy as np

from apc_ros.drives.model.rigid_body import RigidBody
from apc_ros.parameters.settings import Settings

# The feedback may take these shares of ū and r̄. The law is nearly linear up to the first.
_EFFORT_SHARE, _RATE_SHARE = 0.2, 0.7
# A position error beyond this share of lead_max is a joint that is held back. The others must not
# move to make up for it.
_SHARED_ERROR = 0.25


class InertiaFeedback:
    """It uses the file's masses, since learned ones need not give a positive definite matrix.

    `share` is the part of the gain that is in force. Like a funnel, it gives way at once and comes
    back at `l_u0`.
    """

    def __init__(self, names: Sequence[str], settings: Sequence[Settings]) -> None:
        self._body = RigidBody(names, settings, np.zeros(3))
        self._rotors = np.diag([each.link_rotor for each in settings])
        self._positions = np.zeros(len(names))
        self.configure(settings)
        self.restart(self._positions.tolist())

    def configure(self, settings: Sequence[Settings]) -> None:
        period = settings[0].sample_period
        self._gains = np.array([[each.plant_gain_max] for each in settings])
        # From the two terms of an error to the law's push.
        self._law = np.array(
            [np.multiply(s.surface_weights, s.k_u / s.rho_u_inf) for s in settings]
        )
        self._most = _EFFORT_SHARE * np.array([max(s.u_max, -s.u_low) for s in settings])
        self._step = _RATE_SHARE * period * np.array([each.u_rate_max for each in settings])
        self._reach = self._step * [max(each.rate_horizon / period, 1.0) for each in settings]
        self._shared = _SHARED_ERROR * np.array([s.lead_max or np.inf for s in settings])
        self._closing = 1.0 / (1.0 + period * min(each.l_u0 for each in settings))

    def restart(self, positions: Sequence[float]) -> None:
        self.share, self._weighted = 1.0, np.zeros((len(positions), 2))
        self.move_to(positions)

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
        own = errors[:, 0] - np.minimum(np.maximum(errors[:, 0], -self._shared), self._shared)
        errors[:, 0] -= own
        wanted = self._gains * (inertia @ errors)
        wanted[:, 0] += own
        pushes, last = (self._law * wanted).sum(axis=1), (self._law * self._weighted).sum(axis=1)
        if not np.isfinite(pushes).all():
            return [list(each) for each in estimates]
        # The room in each joint's own direction: what the command can reach soon, within its limit.
        room = np.minimum(self._most, self._reach + np.maximum(last * np.sign(pushes), 0.0))
        width = 1.0 + (1.0 / self.share - 1.0) * self._closing
        self.share = 1.0 / max(width, float((np.abs(pushes) / room).max()))
        lateness = float((np.abs(self.share * pushes - last) / self._step).max())
        self._weighted = self._weighted + (self.share * wanted - self._weighted) / max(
            lateness, 1.0
        )
        return self._weighted.tolist()
