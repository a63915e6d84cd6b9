"""A Kalman filter on one joint's effort: u = J·q̈ + b·q̇ + F·sign q̇ + load."""

from math import sqrt

from apc_ros.drives.kalman import Kalman
from apc_ros.parameters.settings import Settings

_INERTIA, _VISCOUS, _FRICTION, _SLOPE, _LOAD = 0, 1, 2, 3, 4
_SIZE = 5
# Variances are relative to the effort's own noise, so none depends on the joint's size. For the
# three coefficients: with nothing known, which they never pass, and their growth a second.
_UNKNOWN = (20.0, 200.0, 100.0)
_DRIFT = (4.0, 25.0, 4.0)
# Values from a file start with this share of that.
_SAVED = 0.2
_UNKNOWN_SLOPE = 1e4
_UNKNOWN_LOAD = 1e6
# The load is followed at this rate, rad/s.
_LOAD_RATE = 20.0
# Below this speed its slope is followed ever more slowly.
_SLOPE_SPEED = 0.3
# Bounds, as shares of ū: for a unit of acceleration, of speed and of distance, and dry friction.
_MOST_INERTIA = 1.0
_MOST_VISCOUS = 2.0
_MOST_SLOPE = 2.0
_MOST_FRICTION = 0.3


class EffortModel:
    """Tells the three coefficients from a load that changes smoothly along the path.

    Gravity and the other joints make that load. Without a state for it, and one for its slope,
    the friction would take its place on every long move.
    """

    def __init__(self, settings: Settings) -> None:
        self._filter = Kalman(_SIZE)
        self._state, self._covariance = self._filter.state, self._filter.covariance
        self.configure(settings)
        self.start_from(saved_values(settings))
        self.forget_load()

    @property
    def coefficients(self) -> tuple[float, float, float]:
        state = self._state
        return state[_INERTIA], state[_VISCOUS], state[_FRICTION]

    @property
    def slope(self) -> float:
        """The load's change for a unit of distance."""
        return self._state[_SLOPE]

    def configure(self, settings: Settings) -> None:
        u_max = settings.u_max
        heaviest = 2.0 / settings.plant_gain_min if settings.plant_gain_min else 0.0
        bounds = (heaviest or _MOST_INERTIA * u_max, _MOST_VISCOUS * u_max, _MOST_FRICTION * u_max)
        self._most = [max(pair) for pair in zip(bounds, saved_values(settings), strict=True)]
        self._most_slope = _MOST_SLOPE * u_max
        self._drift = [each * settings.learning_rate**2 for each in _DRIFT]
        self.return_to(self.coefficients)

    def start_from(self, coefficients: tuple[float, float, float]) -> None:
        self.return_to(coefficients)
        for i in range(3):
            self._filter.forget(i, _UNKNOWN[i] * (_SAVED if coefficients[i] else 1.0))

    def return_to(self, coefficients: tuple[float, float, float]) -> None:
        for i in range(3):
            self._state[i] = min(coefficients[i], self._most[i])

    def set_load(self, load: float) -> None:
        self.forget_load()
        self._state[_LOAD] = load
        self._covariance[_LOAD][_LOAD] = _LOAD_RATE

    def shift_load(self, change: float) -> None:
        self._state[_LOAD] += change

    def forget_load(self) -> None:
        """The next update finds the load again, and says nothing of the coefficients."""
        self._state[_SLOPE] = 0.0
        self._filter.forget(_SLOPE, _UNKNOWN_SLOPE)
        self._filter.forget(_LOAD, _UNKNOWN_LOAD)

    def travel(self, distance: float) -> None:
        state, covariance = self._state, self._covariance
        state[_LOAD] += distance * state[_SLOPE]
        load, slope = covariance[_LOAD], covariance[_SLOPE]
        for i in range(_SIZE):
            load[i] += distance * slope[i]
        for row in covariance:
            row[_LOAD] += distance * row[_SLOPE]

    def residual(self, row: list[float], effort: float) -> float:
        """What is left of `effort`, for the `row` of a motion."""
        return effort - self._filter.predict(row)

    def uncertainty(self, row: list[float], span: float) -> float:
        """By what factor the model's own uncertainty widens the residuals of `span` seconds."""
        return sqrt(1.0 + span * abs(self._filter.variance(row)))

    def update(self, row: list[float], miss: float, span: float, slope_bandwidth: float) -> None:
        """Take the means over `span` seconds, whose `residual` was `miss`."""
        state, covariance, speed = self._state, self._covariance, row[_VISCOUS]
        for i in range(3):
            if covariance[i][i] < _UNKNOWN[i]:
                covariance[i][i] += span * self._drift[i]
        slope_drift = slope_bandwidth**4 / (speed * speed + _SLOPE_SPEED**2)
        covariance[_SLOPE][_SLOPE] += span * slope_drift
        covariance[_LOAD][_LOAD] += span * _LOAD_RATE**2

        self._filter.update(row, miss, 1.0 / span)
        for i in range(3):
            if not 0.0 <= state[i] <= self._most[i]:
                # What a coefficient may not take goes to the load.
                kept = self._most[i] if state[i] > 0.0 else 0.0
                state[_LOAD] += (state[i] - kept) * row[i]
                state[i] = kept
        state[_SLOPE] = max(-self._most_slope, min(state[_SLOPE], self._most_slope))


def motion_row(acceleration: float, speed: float, direction: float) -> list[float]:
    """What the states are multiplied by."""
    return [acceleration, speed, direction, 0.0, 1.0]


def saved_values(settings: Settings) -> tuple[float, float, float]:
    return settings.learned_inertia, settings.learned_viscous, settings.learned_friction
