"""Learns how far each position servo trails its command.

For each joint, u − q = lag·q̇ + inertia·q̈ + compliance·τ + friction·sign q̇ + offset, where τ is
the model's effort. The compliance also absorbs a wrong mass.
"""

from collections.abc import Sequence

import numpy as np

from apc_ros.control.settings import ControllerSettings
from apc_ros.dynamics.fit import Fit
from apc_ros.dynamics.rigid_body import Array, RigidBody
from apc_ros.dynamics.window import Means

TERMS = ("lag", "inertia", "compliance", "friction", "offset")
# How unknown each term is at first: in s, in s², and the rest as shares of windup_max. The
# compliance is that much for the joint's largest load.
_UNKNOWN = (0.2, 0.004, 2.0, 0.15, 0.3)
# Saved values start with this share of that, and all drift by these shares in √s of motion.
_SAVED = 0.1
_DRIFT = (0.003, 0.01, 0.003, 0.01, 0.03)
# A new load changes them by these shares.
_NEW_LOAD = (0.0, 0.1, 0.25, 0.25, 0.5)
# The equation is good to this share of the lead, and to this share of windup_max.
_ROUGHNESS, _FLOOR = 0.02, 0.002
# A brisk acceleration, for the size of a load.
_BRISK = 10.0


class ServoFit(Fit):
    """`values` has a row of the five `TERMS` for each joint."""

    def __init__(
        self, body: RigidBody, settings: Sequence[ControllerSettings], stride: float
    ) -> None:
        self._body, count = body, len(settings)
        windup = np.array([each.windup_max for each in settings])
        sizes = np.tile(_UNKNOWN, (count, 1))
        sizes[:, 2:] *= windup[:, None]
        sizes[:, 2] /= _largest_loads(body, settings)
        self._unknown = sizes[:, :, None] ** 2 * np.eye(len(TERMS))
        self._drift = stride * self._unknown * np.square(_DRIFT)
        self._floor = (_FLOOR * windup) ** 2 + np.array([s.rest_band for s in settings]) ** 2
        values = np.array([s.link_learned or (s.lag, 0.0, 0.0, 0.0, 0.0) for s in settings])
        known = np.array([_SAVED**2 if each.link_learned else 1.0 for each in settings])
        super().__init__(values, self._unknown * known[:, None, None], count, stride)

    def _predict(self, means: Means) -> tuple[Array, Array]:
        self._moves = moves = np.abs(means.direction)
        effort = self._body.efforts(means.q, means.v, means.a)
        self._rows = rows = np.array([means.v, means.a, effort, means.direction, moves]).T
        rows *= moves[:, None]
        lead = (means.command - means.q) * moves
        self._noise = self._floor + (_ROUGHNESS * lead) ** 2
        spread = np.einsum("ji,jik,jk->j", rows, self._covariance, rows) + self._noise
        return lead - (rows * self.values).sum(axis=1), spread

    def _update(self, miss: Array) -> None:
        covariance = self._covariance + self._drift * self._moves[:, None, None]
        links = (covariance @ self._rows[:, :, None])[:, :, 0]
        spread = (links * self._rows).sum(axis=1) + self._noise
        self.values = self.values + links * (miss / spread)[:, None]
        self._covariance = covariance - links[:, :, None] * links[:, None] / spread[:, None, None]

    def _expect_change(self, joints: Array, lasts: bool) -> None:
        change = self._unknown * np.square(_SAVED if lasts else _NEW_LOAD)
        self._covariance = self._covariance + change * joints[:, None, None]


def _largest_loads(body: RigidBody, settings: Sequence[ControllerSettings]) -> Array:
    """Roughly the largest effort that each joint has to give."""
    poses = np.random.default_rng(0).uniform(-2.0, 2.0, (32, len(settings)))
    poses *= [0.1 if each.link_slides else 1.0 for each in settings]
    still = np.zeros(len(settings))
    loads = [
        np.abs(body.efforts(q, still, still)) + _BRISK * np.diag(body.inertia(q)) for q in poses
    ]
    return np.maximum(np.max(loads, axis=0), 0.1 * np.max(loads) + 1e-9)
