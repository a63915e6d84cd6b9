"""Fit a linear model with a delay to one output and one command, by its prediction error.

With w = z − 1, the model is A(w)·y = B(w)·u(t − delay) + c + F(w)·noise. The stable filter F lets
this work on steps made by hand, in a closed loop, and on plants that integrate or are unstable.
For a given F and delay the rest is linear, so only those two are searched. Time is in samples.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares
from scipy.signal import lfilter, sosfilt

from apc_ros.tuning.identification.samples import Array

_LONGEST_DELAY = 0.15  # Of the recording. A longer delay leaves too little of the answer.
_FASTEST_FILTER = 1.0  # rad a sample. A faster F would filter nothing.
_EVALUATIONS = 20  # The search starts near its end, and more would only slow it.


@dataclass(frozen=True)
class LinearFit:
    """y = `gain`·∏(s − `zeros`)/∏(s − `poles`)·u(t − `delay`), with times in samples."""

    poles: Array
    zeros: Array
    gain: float
    delay: float
    # The RMS error of the prediction for the next sample.
    residual: float
    # The standard error of the command's effect, as a share of it.
    gain_error: float
    # A, and then B.
    weights: Array

    @property
    def size(self) -> int:
        return len(self.poles) + len(self.zeros)


def fit_linear(y: Array, u: Array, order: int, zeros: int = 0) -> LinearFit:
    """The best model with that many poles, and with no zero or one. `y` and `u` start at 0."""
    count = len(y)

    def solve(x: Array) -> tuple[Array, Array, Array]:
        columns = _columns(y, u, order, zeros, x[-1], _filter_poles(x[:-1]))
        return _regress(_without_drift(columns))

    def start(rate: float, delay: float) -> Array:
        return np.array([*([math.log(rate), -0.2] * 3)[:order], delay])

    longest = _LONGEST_DELAY * count
    rates = np.geomspace(5.0 / count, 0.5 * _FASTEST_FILTER, 4)
    starts = [
        start(*pair) for pair in itertools.product(rates, np.geomspace(0.3, 0.8 * longest, 9))
    ]
    low = [*([-math.log(count), -2.0] * 3)[:order], 0.0]
    high = [*([math.log(_FASTEST_FILTER), 3.0] * 3)[:order], longest]
    first = min(starts, key=lambda x: float(np.sum(solve(x)[1] ** 2)))
    size = np.linalg.norm(solve(first)[1]) or 1.0
    x = least_squares(
        lambda x: solve(x)[1] / size,
        first,
        bounds=(low, high),
        x_scale=[*[1.0] * order, 1.0 + first[-1]],
        diff_step=1e-4,
        ftol=1e-4,
        max_nfev=_EVALUATIONS,
    ).x
    weights, residuals, variances = solve(x)
    residual = float(np.sqrt(np.mean(residuals**2)))
    roots = np.roots([1.0, *weights[:order][::-1]]).astype(complex)
    poles = _continuous(roots)
    # At low frequencies, s = w.
    sizes = np.where(np.abs(roots) > 1e-12, np.abs(poles) / (np.abs(roots) + 1e-300), 1.0)
    lead = order + zeros
    return LinearFit(
        poles,
        np.array([-weights[order] / weights[lead]] if zeros else []),
        float(weights[lead] * sizes.prod()),
        float(x[-1]),
        residual,
        residual
        * float(min(np.sqrt(variances[order : lead + 1]) / np.abs(weights[order : lead + 1]))),
        weights[: lead + 1],
    )


def follow(fit: LinearFit, y: Array, u: Array, pull: float) -> tuple[Array, float]:
    """The model's own output, and the share of the motion that the command explains in it.

    A pole that is slower than `pull`, or is unstable, would let the model drift away. There the
    measured output draws it back at that rate.
    """
    order, zeros = len(fit.poles), len(fit.zeros)
    rates = np.where(fit.poles.real < -pull, fit.poles.real, -np.maximum(fit.poles.real, pull))
    columns = _columns(y, u, order, zeros, fit.delay, np.exp(rates + 1j * fit.poles.imag))
    known = len(fit.weights) + 1
    unforced = columns[:, :1] - columns[:, 1 : order + 1] @ fit.weights[:order, None]
    forced = columns[:, order + 1 : known] @ fit.weights[order:, None]
    # What the model misses with the command and without it, each beside the unknown first state.
    missed, whole = (
        np.hstack([part, columns[:, known:]]) for part in (unforced - forced, unforced)
    )
    left, motion = (np.sum(_regress(_without_drift(each))[1] ** 2) for each in (missed, whole))
    return y - _regress(missed)[1], 1.0 - float(left / (motion + 1e-300))


def _without_drift(columns: Array) -> Array:
    """Remove what is slower than one cycle in the recording, since a changing load does that too.

    A fit would otherwise explain it with a slow pole and zero, which can look like a wrong way.
    """
    pole = math.exp(-math.tau / len(columns))
    return lfilter([1.0, -1.0], [1.0, -pole], columns, axis=0)


def _filter_poles(x: Array) -> Array:
    """From the logarithms of a bandwidth and a damping for each pair, and of a lone pole's rate."""
    poles: list[complex] = []
    for i in range(0, len(x), 2):
        rate = math.exp(x[i])
        pair = i + 1 < len(x)
        poles += list(rate * np.roots([1.0, 2.0 * math.exp(x[i + 1]), 1.0])) if pair else [-rate]
    return np.exp(poles)


def _continuous(roots: Array) -> Array:
    """The poles in s. One on the negative axis of z is over within a sample."""
    z = 1.0 + roots
    return np.where((z.imag == 0.0) & (z.real < 0.01), math.log(0.01), np.log(z + 1e-300))


def _columns(y: Array, u: Array, order: int, zeros: int, delay: float, poles: Array) -> Array:
    """wⁿy, and then what explains it: y's lower differences, u, a constant and the first state."""
    count = len(y)

    def term(signal: Array, differences: int, lateness: int) -> Array:
        kernel = [*[0.0] * lateness, *_difference(differences)]
        return np.convolve(signal, kernel)[:count]

    times = np.arange(count)
    late, pulse = np.interp(times - delay, times, u), (times == 0) * 1.0
    columns = [term(y, order, 0), *(-term(y, i, order - i) for i in range(order))]
    for i in range(zeros + 1):
        columns.append(term(np.convolve(late, _held(order - i))[:count], i, 1))
    columns += [np.ones(count), *(term(pulse, i, 0) for i in range(order))]
    return sosfilt([[1.0, 0.0, 0.0, 1.0, -pole, 0.0] for pole in poles], columns).real.T


def _difference(order: int) -> list[int]:
    """The kernel of the backward difference of that order."""
    return [(-1) ** k * math.comb(order, k) for k in range(order + 1)]


def _held(order: int) -> Array:
    """How a held command spreads over the difference of that order of a chain of integrators."""
    powers = np.arange(1.0, order + 1) ** order
    return np.convolve(powers, _difference(order + 1))[:order] / math.factorial(order)


def _regress(columns: Array) -> tuple[Array, Array, Array]:
    """The weights that give the first column from the others, the residuals, and the variances."""
    scale = np.linalg.norm(columns[:, 1:], axis=0) + 1e-300
    inputs = columns[:, 1:] / scale
    inverse = np.linalg.pinv(inputs.T @ inputs, rcond=1e-14, hermitian=True)
    weights = inverse @ (inputs.T @ columns[:, 0])
    return weights / scale, columns[:, 0] - inputs @ weights, np.abs(np.diag(inverse)) / scale**2
