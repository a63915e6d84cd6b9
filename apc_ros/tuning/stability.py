"""The sampled loop, linearised at zero error, around a linear plant or a servo."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import expm

from apc_ros.law.observer_gains import estimator_gain, taylor_matrix
from apc_ros.parameters.settings import Settings

_POINTS = 400


@dataclass(frozen=True)
class Response:
    """Frequency responses at `omega`, rad/s, for a plant gain of 1."""

    omega: NDArray[np.float64]
    # From the measured error to minus the command.
    controller: NDArray[np.complex128]
    plant: NDArray[np.complex128]
    # Of controller·plant, unwrapped from its low-frequency limit.
    phase: NDArray[np.float64]

    @property
    def magnitude(self) -> NDArray[np.float64]:
        return np.abs(self.controller * self.plant)

    def stable_gains(self) -> tuple[float, float]:
        """The range of the plant's gain in which the loop is stable. (inf, 0) if there is none."""
        magnitude = self.magnitude
        leading = np.flatnonzero(self.phase > -math.pi)
        if not len(leading):
            return math.inf, 0.0
        # A plant with poles of its own may have several such ranges. The tuner uses the last.
        gaps = np.flatnonzero(np.diff(leading) > 1)
        first, last = leading[gaps[-1] + 1 if len(gaps) else 0], leading[-1]
        least = 1.0 / self._at_crossing(first - 1) if first else 0.0
        if last == len(magnitude) - 1:
            return least, 1.0 / magnitude[-1]
        return least, 1.0 / self._at_crossing(last)

    def crossover(self, gain: float) -> tuple[float, float]:
        """The crossover frequency, rad/s, and the phase margin there, rad."""
        falling = -np.log(gain * self.magnitude)
        omega = float(np.interp(0.0, np.maximum.accumulate(falling), self.omega))
        return omega, math.pi + float(np.interp(omega, self.omega, self.phase))

    def _at_crossing(self, i: int) -> float:
        share = (-math.pi - self.phase[i]) / (self.phase[i + 1] - self.phase[i])
        return float(self.magnitude[i] ** (1.0 - share) * self.magnitude[i + 1] ** share)


def respond(settings: Settings, delay: float) -> Response:
    """The loop with both funnels at their final width, and `delay` on top of the hold."""
    p, dt, n = settings, settings.sample_period, settings.relative_degree
    nyquist = math.pi / dt
    slowest = min([*p.lambdas, p.trim_rate or math.inf, 1.0 / (delay + p.r_inf), 0.1 * nyquist])
    omega = np.geomspace(0.02 * slowest, nyquist * (1.0 - 1e-6), _POINTS)
    back = np.exp(-1j * omega * dt)

    # States are scaled by powers of dt, which keeps the matrices well conditioned.
    scale = dt ** np.arange(n)
    phi = taylor_matrix(n, 1.0)
    poles, step = _sampled_plant(tuple(p.plant_coefficients) or (0.0,) * n, dt)
    states = _solve(np.eye(n) / back[:, None, None] - step[:n, :n], step[:n, n]) * dt**n
    plant = states[:, 0] if p.takes_effort else servo_response(omega, dt, p.lag)
    if p.feedback == "state":
        terms = states / states[:, :1]
    else:
        gain = np.array(estimator_gain(p.gammas, p.r_inf, dt)) * scale
        terms = _solve(np.eye(n) - back[:, None, None] * (phi - np.outer(gain, phi[0])), gain)
    law = terms @ (np.array(p.surface_weights) / scale) * p.k_u / p.rho_u_inf

    follow = dt * p.k_r / (p.rho_r_inf + dt * p.k_r)
    share = p.trim_rate * dt / (1.0 + p.trim_rate * dt)
    trim = share * back / (1.0 - (1.0 - share) * back)
    controller = law * follow / (1.0 - (1.0 - follow) * back - follow * trim)

    # Each pole's lag ends at a right angle, also for an unstable one, where it starts at two.
    poles = np.append(poles if p.takes_effort else [0.0], [0.0] * (p.trim_rate > 0.0))
    lag = (0.5 * math.pi + np.angle((1j * omega[:, None] - poles) / 1j)).sum(axis=1)
    phase = np.unwrap(np.angle(controller * plant * np.exp(1j * lag))) - lag - omega * delay
    return Response(omega, controller, plant * np.exp(-1j * omega * delay), phase)


@lru_cache(maxsize=16)
def _sampled_plant(coefficients: tuple[float, ...], dt: float) -> tuple[NDArray, NDArray]:
    """The plant's poles, and one step of its scaled states, with the held command as the last."""
    n = len(coefficients)
    if not any(coefficients):
        return np.zeros(n), taylor_matrix(n + 1, 1.0)
    rates = np.eye(n + 1, k=1)
    rates[n - 1, :n] = -np.array(coefficients) * dt ** np.arange(n, 0, -1)
    return np.roots([1.0, *coefficients[::-1]]), expm(rates)


def servo_response(omega: NDArray[np.float64], dt: float, lag: float) -> NDArray[np.complex128]:
    """From a held velocity to the sampled position. A position command is a little earlier."""
    z = np.exp(1j * omega * dt)
    kept = math.exp(-dt / lag) if lag else 0.0
    return np.asarray(dt / (z - 1.0) - lag * (1.0 - kept) / (z - kept), dtype=np.complex128)


def _solve(matrices: NDArray, vector: NDArray) -> NDArray[np.complex128]:
    columns = np.broadcast_to(vector[:, None], (len(matrices), len(vector), 1))
    return np.linalg.solve(matrices, columns)[:, :, 0]
