"""Learns how far each position servo trails its command.

For each joint, u − q = lag·q̇ + inertia·q̈ + compliance·τ + friction·sign q̇ − integral·∫(u − q) +
offset, where τ is the model's effort. The compliance also absorbs a wrong mass.
"""

from collections.abc import Sequence

import numpy as np

from apc_ros.drives.model.fit import GRIP, Fit, Residual
from apc_ros.drives.model.rigid_body import Array, RigidBody
from apc_ros.drives.model.window import Means
from apc_ros.parameters.settings import Settings

TERMS = ("lag", "inertia", "compliance", "friction", "integral", "offset")
# How unknown each term is at first: in s, s² and 1/s, and the lengths as shares of windup_max. The
# compliance is that much for the joint's largest load. None is taken past this many times that.
_UNKNOWN = (0.2, 0.004, 2.0, 0.15, 2.0, 0.3)
_LENGTHS, _MOST = [2, 3, 5], 5.0
# Saved values start with this share of that, and all drift by these shares in √s of motion.
_SAVED = 0.1
_DRIFT = (0.003, 0.01, 0.003, 0.01, 0.003, 0.03)
# A new load changes them by these shares.
_NEW_LOAD = (0.0, 0.1, 0.25, 0.25, 0.0, 0.5)
# Any other change may be this share.
_CHANGE = 0.3
# At rest, the integral of a servo has settled after this long, s.
_SETTLED = 2.0
# The equation is good to this share of the lead, and to this share of windup_max.
_ROUGHNESS, _FLOOR = 0.02, 0.002
# A brisk acceleration, for the size of a load.
_BRISK = 10.0
# The least contact that counts, in what the equation is good to: a sudden one, and a lasting one.
_LEAST_CONTACT = (5.0, 3.5)
# A compliance tells an effort once it is this many times its own standard deviation.
_KNOWN = 3.0
# A servo has an integral of its own if that is quicker than this, 1/s.
_HAS_INTEGRAL = 0.5


class ServoFit(Fit):
    """`values` has a row of the six `TERMS` for each joint."""

    def __init__(self, body: RigidBody, settings: Sequence[Settings], stride: float) -> None:
        self._body, count = body, len(settings)
        windup = np.array([each.windup_max for each in settings])
        sizes = np.tile(_UNKNOWN, (count, 1))
        sizes[:, _LENGTHS] *= windup[:, None]
        sizes[:, 2] /= _largest_loads(body, settings)
        self._unknown = sizes[:, :, None] ** 2 * np.eye(len(TERMS))
        self._drift = stride * self._unknown * np.square(_DRIFT)
        self._floor = (_FLOOR * windup) ** 2 + np.array([s.rest_band for s in settings]) ** 2
        self.least_contact = np.outer(_LEAST_CONTACT, np.sqrt(self._floor))
        values = np.array([s.link_learned or (s.lag, *[0.0] * 5) for s in settings])
        self._most = _MOST * sizes
        values = np.clip(values, -self._most, self._most)
        self._integral = self._step = np.zeros(count)
        self._rested = 0.0
        known = np.array([_SAVED**2 if each.link_learned else 1.0 for each in settings])
        covariance = self._unknown * known[:, None, None]
        # A servo with an integral starts with its load in that.
        load = _UNKNOWN[2] * windup * (values[:, 4] > _HAS_INTEGRAL)
        covariance[:, 5, 5] = self._unknown[:, 5, 5] + load**2
        super().__init__(values, covariance, count, stride)

    @property
    def saved(self) -> Array:
        """The likeliest values with no offset, as the next start has none.

        About one pose an offset and a sag look alike, and a start needs the whole sag. Only a
        servo with an integral really has an offset, which holds that integral.
        """
        rows = np.zeros_like(self.values)
        rows[:, 4], rows[:, 5] = -self._integral, 1.0
        links = (self._covariance @ rows[:, :, None])[:, :, 0]
        spread = (links * rows).sum(axis=1) + self._floor
        offsets = (rows * self.values).sum(axis=1) * (self.values[:, 4] < _HAS_INTEGRAL)
        return (self.values - links * (offsets / spread)[:, None]) * (np.arange(len(TERMS)) < 5)

    @property
    def terms(self) -> Array:
        """The values that a command may be built on."""
        return np.minimum(np.maximum(self.values, -self._most), self._most)

    def predict(self, means: Means) -> None:
        self._rested = 0.0 if means.direction.any() else self._rested + self._stride
        step = 0.5 * self._stride * (means.command - means.q) * (self._rested < _SETTLED)
        self._integral, self._step = self._integral + self._step + step, step
        super().predict(means)

    def learn(self, means: Means) -> None:
        super().learn(means)
        if np.abs(self._integral).max() > 1.0:
            self._fold_integral()

    def residual(self, means: Means) -> Residual:
        rows = self._regressor(means)
        miss = means.command - means.q - (rows * self.values).sum(axis=1)
        variance = np.einsum("ji,jik,jk->j", rows, self._covariance, rows)
        friction = np.sqrt(self.values[:, 3] ** 2 + np.abs(self._covariance[:, 3, 3]))
        return Residual(miss, GRIP * friction * (means.direction == 0.0), np.sqrt(np.abs(variance)))

    def outside_efforts(self, misses: Array) -> Array:
        compliance = self.values[:, 2]
        is_known = compliance > _KNOWN * np.sqrt(np.abs(self._covariance[:, 2, 2]))
        return -misses / np.where(is_known, compliance, np.nan)

    def note_rest(self) -> None:
        """A surprise that comes with one move after another is the servos' own."""
        before = self.surprising_moves
        super().note_rest()
        if self.surprising_moves > max(before, 1):
            self._past.clear()
            self._expect_change(np.ones(len(self.values)), True)

    def _fold_integral(self) -> None:
        """Move the integral so far into the offset, so that it cannot grow without end."""
        change = np.tile(np.eye(len(TERMS)), (len(self.values), 1, 1))
        change[:, 5, 4], self._integral = -self._integral, 0.0 * self._integral
        self.values = (change @ self.values[:, :, None])[:, :, 0]
        self._covariance = change @ self._covariance @ change.transpose(0, 2, 1)
        self._past.clear()

    def _is_no_contact(self, surprises: Array, means: Means) -> bool:
        """A contact holds a joint back. One that is ahead has a quicker servo than was learned."""
        return bool((surprises * means.direction < 0.0).any())

    def _regressor(self, means: Means) -> Array:
        """What each joint's `TERMS` are multiplied by."""
        effort, ones = self._body.efforts(means.q, means.v, means.a), np.ones(len(means.q))
        return np.array([means.v, means.a, effort, means.direction, -self._integral, ones]).T

    def _predict(self, means: Means) -> tuple[Array, Array]:
        self._moves = moves = np.abs(means.direction)
        self._rows = rows = self._regressor(means) * moves[:, None]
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

    def _expect_change(self, joints: Array, anything: bool) -> None:
        change = self._unknown * np.square(_CHANGE if anything else _NEW_LOAD)
        self._covariance = self._covariance + change * joints[:, None, None]


def _largest_loads(body: RigidBody, settings: Sequence[Settings]) -> Array:
    """Roughly the largest effort that each joint has to give."""
    poses = np.random.default_rng(0).uniform(-2.0, 2.0, (32, len(settings)))
    poses *= [0.1 if each.link_slides else 1.0 for each in settings]
    still = np.zeros(len(settings))
    loads = [
        np.abs(body.efforts(q, still, still)) + _BRISK * np.diag(body.inertia(q)) for q in poses
    ]
    return np.maximum(np.max(loads, axis=0), 0.1 * np.max(loads) + 1e-9)
