"""Learns the masses and the friction of an arm that takes efforts.

u = Y(q, q̇, q̈)·π + rotor·q̈ + viscous·q̇ + (dry + wear·|τ|)·sign q̇ + offset, where π holds the
links' inertial parameters and τ = Y·π is the effort that the gear passes on.
"""

from collections import deque
from collections.abc import Sequence

import numpy as np

from apc_ros.drives.model.fit import GRIP, Fit, Residual
from apc_ros.drives.model.rigid_body import LINK_SIZE, Array, RigidBody
from apc_ros.drives.model.window import Means
from apc_ros.parameters.settings import Settings

ROTOR, VISCOUS, DRY, WEAR, OFFSET = range(LINK_SIZE, LINK_SIZE + 5)
SIZE = OFFSET + 1
# How unknown those five are at first, as shares of ū. The wear is a share of the load.
_UNKNOWN = (0.01, 0.08, 0.06, 0.08, 0.02)
# Dry friction starts at this share of ū. Taken for weight, it would drive a blind joint on.
_FIRST_FRICTION = 0.025
# The masses may be wrong by these shares: all alike, each link's, and each of its parameters.
_ALL_LINKS, _EACH_LINK, _SHAPE = 0.3, 0.3, 0.15
# A payload may weigh this share of the arm, and no link counts as shorter than this share of it.
_PAYLOAD, _SHORTEST = 0.1, 0.1
# Once there is a surprise, it may weigh this many times that.
_NEW_PAYLOAD = 5.0
# Saved values start with this share of the first uncertainty.
_SAVED = 0.2
# In √s of motion, everything drifts by this share of it, and the payload by this share of its own.
_DRIFT, _PAYLOAD_DRIFT = 0.01, 0.02
# Dry friction goes as tanh(speed / this).
FRICTION_SPEED = 0.002
# The equation is good to this share of ū.
NOISE = 0.01
# A joint that may be stuck says this much less than its friction would suggest, as its windows
# all miss in the same way.
_STUCK = 4.0
_RIPPLE = 0.01  # The share of its command by which a motor's effort is uncertain.
# The least contact that counts, as shares of ū: a sudden one, and a lasting one.
_LEAST_CONTACT = (0.035, 0.012)
# The correction is taken over this many windows, so that the start of a contact is left out.
_RECENT = 9


class EffortFit(Fit):
    """`rows` has the ten parameters of each joint's link, and then its own five."""

    def __init__(self, body: RigidBody, settings: Sequence[Settings], stride: float) -> None:
        self._body, count = body, len(settings)
        u_max = np.array([each.u_max for each in settings])
        rows = np.zeros((count, SIZE))
        rows[:, :LINK_SIZE], rows[:, ROTOR] = body.nominal, [s.link_rotor for s in settings]
        # A rigid arm has no gears, and its wrist may need a hundredth of that guess to move at all.
        # The fit would take the difference out of the links' masses.
        rows[:, DRY] = 0.0 if settings[0].inertia_feedback else _FIRST_FRICTION * u_max
        unknown, self._payload = _uncertainty(body, rows, settings)
        self._drift = stride * (_DRIFT**2 * unknown + _PAYLOAD_DRIFT**2 * self._payload)
        self._floor = (NOISE * u_max) ** 2
        self.least_contact = np.outer(_LEAST_CONTACT, u_max)
        self._nominal, self._unknown = rows, unknown
        if all(each.link_learned for each in settings):
            rows = rows + [each.link_learned for each in settings]
            unknown = _SAVED**2 * unknown
        self._joints, self._grip = np.arange(count), np.zeros(count)
        super().__init__(rows.ravel(), unknown + self._payload, count, stride)
        self._first = self.values
        self._recent: deque[tuple[Array, Array, Array]] = deque(maxlen=_RECENT)

    @property
    def rows(self) -> Array:
        return self.values.reshape(-1, SIZE)

    @property
    def saved(self) -> Array:
        """What has been added to the file's values."""
        return self.rows - self._nominal

    @property
    def unexplained(self) -> Array:
        """The last miss, without what the friction of a joint at rest may account for."""
        return np.sign(self.last_miss) * np.maximum(np.abs(self.last_miss) - GRIP * self._grip, 0.0)

    @property
    def correction(self) -> Array:
        """The median of what the present values miss in the last few windows."""
        if not self._recent:
            return 0.0 * self._grip
        matrices, commands, grips = map(np.array, zip(*self._recent, strict=True))
        misses = commands - matrices @ self.values
        # At rest, a miss that friction can explain may be that, or the model's. Half suits both.
        misses *= 1.0 - 0.5 * (np.abs(misses) < GRIP * grips)
        return np.sort(misses, axis=0)[len(misses) // 2]

    @property
    def first_guess(self) -> Array:
        """The last window's efforts, by the values that the fit started from."""
        return self._matrix @ self._first

    def learn(self, means: Means) -> None:
        super().learn(means)
        self._recent.append((self._matrix, means.command, self._grip))

    def residual(self, means: Means) -> Residual:
        matrix, grip = self._regressor(means, means.direction)
        miss = means.command - matrix @ self.values
        deviation = np.sqrt(self._variance(matrix)) + _RIPPLE * np.abs(means.command)
        return Residual(miss, GRIP * grip, deviation)

    def _predict(self, means: Means) -> tuple[Array, Array]:
        sliding = np.where(means.direction, means.direction, np.tanh(means.v / FRICTION_SPEED))
        self._matrix, self._grip = matrix, grip = self._regressor(means, sliding)
        self._noise = self._floor + (_STUCK * grip) ** 2
        return means.command - matrix @ self.values, self._variance(matrix) + self._noise

    def _variance(self, matrix: Array) -> Array:
        return np.abs(((matrix @ self._covariance) * matrix).sum(axis=1))

    def _regressor(self, means: Means, sliding: Array) -> tuple[Array, Array]:
        """The matrix that turns `values` into efforts, and any stuck joint's friction."""
        count, rows = len(means.q), self.rows
        blocks = np.zeros((count, count, SIZE))
        links = self._body.regressor(means.q, means.v, means.a)
        blocks[:, :, :LINK_SIZE] = links.reshape(count, count, LINK_SIZE)
        load = np.abs(links @ rows[:, :LINK_SIZE].ravel())
        own = [means.a, means.v, sliding, sliding * load, np.ones(count)]
        blocks[self._joints, self._joints, LINK_SIZE:] = np.array(own).T
        doubt = self._covariance.diagonal()[DRY::SIZE]
        grip = (rows[:, DRY] + rows[:, WEAR] * load) ** 2 + doubt
        return blocks.reshape(count, -1), np.sqrt(grip) * (means.direction == 0.0)

    def _update(self, miss: Array) -> None:
        covariance = self._covariance + self._drift
        links = self._matrix @ covariance
        gains = np.linalg.solve(links @ self._matrix.T + np.diag(self._noise), links)
        self.values = self.values + miss @ gains
        covariance -= links.T @ gains
        self._covariance = 0.5 * (covariance + covariance.T)

    def _expect_change(self, joints: Array, anything: bool) -> None:
        change = _NEW_PAYLOAD**2 * self._payload + _SAVED**2 * self._unknown * anything
        self._covariance = self._covariance + change


def _uncertainty(body: RigidBody, rows: Array, settings: Sequence[Settings]) -> tuple[Array, Array]:
    """The covariance of the parameters as the file gives them, and that of a payload."""
    masses, reach = body.nominal[:, 0], body.lengths.sum() or 1.0
    links = np.zeros_like(rows)
    links[:, :LINK_SIZE] = body.nominal
    unknown, payload = _ALL_LINKS**2 * np.outer(links, links), np.zeros_like(rows)
    for i, link in enumerate(links):
        length = max(body.lengths[i], _SHORTEST * reach)
        # A link with no mass in the file is taken to be like the others.
        mass = masses[i] if masses[i] > 0.02 * masses.mean() else masses.mean() / _SHAPE
        own = settings[i].u_max * np.array(_UNKNOWN)
        own[WEAR - LINK_SIZE] = _UNKNOWN[WEAR - LINK_SIZE]
        if gain := settings[i].plant_gain_min:  # The loop is tuned for no more than this inertia.
            own[0] = min(own[0], 1.0 / gain)
        own[0] += rows[i, ROTOR]
        sizes = np.concatenate([_SHAPE * _link_sizes(mass, length), own])
        block = slice(SIZE * i, SIZE * (i + 1))
        unknown[block, block] += np.diag(sizes**2) + _EACH_LINK**2 * np.outer(link, link)
        if i in body.tips:
            payload[i, :LINK_SIZE] = _link_sizes(_PAYLOAD * masses.sum(), 0.5 * length)
    return unknown, np.diag(payload.ravel() ** 2)


def _link_sizes(mass: float, length: float) -> Array:
    return mass * np.array([1.0, *[length] * 3, *[length**2] * 6])
