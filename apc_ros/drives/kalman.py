"""A Kalman filter with one measurement, in plain floats, for what each joint learns by itself."""


class Kalman:
    """The measurement is `row`·`state` plus noise. Between two, the owner lets the states drift."""

    def __init__(self, size: int) -> None:
        self._size = size
        self.state = [0.0] * size
        self.covariance = [[0.0] * size for _ in range(size)]

    def predict(self, row: list[float]) -> float:
        return _dot(row, self.state)

    def variance(self, row: list[float]) -> float:
        """That of `predict`, without the noise."""
        return _dot(row, [_dot(row, each) for each in self.covariance])

    def update(self, row: list[float], residual: float, noise: float) -> None:
        """Take a measurement that was `residual` above `predict`, with the variance `noise`."""
        gains = [_dot(row, each) for each in self.covariance]
        weight = 1.0 / (_dot(row, gains) + noise)
        for i in range(self._size):
            gain, own = gains[i], self.covariance[i]
            self.state[i] += gain * weight * residual
            for j in range(self._size):
                own[j] -= gain * gains[j] * weight  # In this order it stays exactly symmetric.

    def forget(self, index: int, variance: float) -> None:
        """Give one state this `variance`, and no tie to any other."""
        for i in range(self._size):
            self.covariance[i][index] = self.covariance[index][i] = 0.0
        self.covariance[index][index] = variance


def _dot(a: list[float], b: list[float]) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total
