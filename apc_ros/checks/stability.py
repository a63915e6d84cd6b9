"""The sampled loop, linearised at zero error, around a linear plant or a servo."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from apc_ros.law.observer_gains import estimator_gain, taylor_matrix
from apc_ros.parameters.settings import Settings

Array = NDArray[Any]
_POINTS = 400  # Frequencies: about 80 a decade, which resolves a margin to a small fraction.
_GAINS = 16  # Tried across the plant's range, since a loop may be stable at both of its ends alone.


@dataclass(frozen=True)
class Response:
    """Frequency responses at `omega`, rad/s, for a plant gain of 1. Each loop has a row."""

    omega: Array
    # From the measured error to minus the command.
    controller: Array
    # Without its delay.
    plant: Array
    # Of the whole loop with the delay, unwrapped from its low-frequency limit.
    phase: Array

    @cached_property
    def magnitude(self) -> Array:
        return np.abs(self.controller * self.plant)

    def stable_gains(self, phase_margin: Any = 0.0) -> tuple[Any, Any]:
        """The range of the plant's gain with that phase margin, rad. (inf, 0) if there is none.

        A plant with poles of its own may have several such ranges. This is the highest.
        """
        spare = self.phase + (math.pi - phase_margin)
        # The last index with the margin, and the last before that without it, or else −1.
        counts = np.arange(1, _POINTS + 1, dtype=np.int16)
        last = ((spare > 0.0) * counts).max(axis=-1) - 1
        before = (((spare <= 0.0) & (counts <= last[..., None])) * counts).max(axis=-1) - 1

        def gain_after(i: Array) -> Array:
            """The gain whose crossover is where `spare` changes sign, between i and i + 1."""
            ends = np.clip(i[..., None] + [0, 1], 0, _POINTS - 1)
            a, b = np.take_along_axis(spare, ends, -1).T
            first, second = np.take_along_axis(self.magnitude, ends, -1).T
            return (first / second) ** (a / np.where(a == b, np.inf, a - b)) / first

        least = np.where(last < 0, np.inf, np.where(before < 0, 0.0, gain_after(before)))
        return least[()], np.where(last < 0, 0.0, gain_after(last))[()]

    def is_stable(self, gains: Array) -> bool:
        """Whether one loop is stable at all these plant gains, by Nyquist's criterion."""
        # This changes where the loop crosses the negative real axis.
        turns = np.floor((self.phase + math.pi) / math.tau)
        at = np.flatnonzero(np.diff(turns))
        share = (math.tau * np.maximum(turns[at], turns[at + 1]) - math.pi - self.phase[at]) / (
            self.phase[at + 1] - self.phase[at]
        )
        sizes = self.magnitude[at] ** (1.0 - share) * self.magnitude[at + 1] ** share
        encirclements = turns[0] + (np.outer(gains, sizes) > 1.0) @ np.diff(turns)[at]
        return not encirclements.any() and gains.max() * self.magnitude[-1] < 1.0

    def crossover(self, gain: float) -> tuple[float, float]:
        """One loop's crossover frequency, rad/s, and the phase margin there, rad."""
        falling = -np.log(gain * self.magnitude)
        omega = float(np.interp(0.0, np.maximum.accumulate(falling), self.omega))
        return omega, math.pi + float(np.interp(omega, self.omega, self.phase))

    def noise_gains(self, dt: float) -> tuple[Array, Array]:
        """The standard deviation of the command, and of its rate, under white noise of 1."""
        power = np.abs(self.controller) ** 2 * np.gradient(self.omega, axis=-1) * dt / math.pi
        difference = 2.0 * np.sin(0.5 * self.omega * dt) / dt
        return np.sqrt(power.sum(axis=-1)), np.sqrt((power * difference**2).sum(axis=-1))


def respond(p: Settings, delay: float, lambda_scale: Any = 1.0, trim_scale: Any = 1.0) -> Response:
    """The loop with both funnels at their final width, and `delay` on top of the hold.

    The scales multiply `lambdas` and `trim_rate`. Columns of them give many loops at once.
    """
    dt, n, nyquist = p.sample_period, p.relative_degree, math.pi / p.sample_period
    corners = [lambda_scale * rate for rate in p.lambdas] + [trim_scale * (p.trim_rate or math.inf)]
    corners += [1.0 / (delay + p.r_inf), 0.1 * nyquist]
    lowest = 0.02 * np.min(np.broadcast_arrays(*corners), axis=0)
    omega = lowest * np.exp(np.log(nyquist * (1.0 - 1e-6) / lowest) * np.linspace(0, 1, _POINTS))
    # Polynomials in w = z − 1, and states scaled by powers of dt, keep all well conditioned.
    z = np.exp(1j * dt * omega)
    w, scale = z - 1.0, dt ** np.arange(n)

    poles, step = _sampled_plant(tuple(p.plant_coefficients) or (0.0,) * n, dt)
    states, denominator = _transfer(step[:n, :n] - np.eye(n), step[:n, n] * dt**n)
    if p.takes_effort:
        plant = np.polyval(states[:, 0], w) / np.polyval(denominator, w)
    else:
        plant, poles = servo_response(omega, dt, p.lag), np.zeros(1)
    if p.feedback == "state":
        estimate = 1.0 / np.polyval(states[:, 0], w)
    else:
        gain = np.array(estimator_gain(p.gammas, p.r_inf, dt)) * scale
        phi = taylor_matrix(n, 1.0)
        states, denominator = _transfer(phi - np.eye(n) - np.outer(gain, phi[0]), gain)
        estimate = z / np.polyval(denominator, w)
    weights = [each * lambda_scale ** (n - 1 - i) for i, each in enumerate(p.surface_weights)]
    law = estimate * np.polyval(np.tensordot(states / scale, weights, 1) * p.k_u / p.rho_u_inf, w)

    follow = dt * p.k_r / (p.rho_r_inf + dt * p.k_r)
    trim = trim_scale * p.trim_rate * dt / (1.0 + trim_scale * p.trim_rate * dt)
    controller = law * follow / (1.0 - (1.0 - follow) * z.conj() - follow * trim / (w + trim))
    if p.driver_stiffness:  # That PD acts beside the law, with neither our delay nor our hold.
        pd = (p.driver_stiffness + 1j * omega * p.driver_damping) * np.exp(1j * omega * delay)
        pd = pd * np.sqrt(z) + p.driver_stiffness * p.pd_trim_rate / (1j * omega)
        plant = plant * (1.0 + pd / controller)

    # Each pole's lag ends at a right angle, also for an unstable one, where it starts at two.
    lag = 0.5 * math.pi * (len(poles) + (p.trim_rate > 0.0))
    lag += sum(np.arctan2(pole.real, omega - pole.imag) for pole in poles if pole)
    phase = np.angle(controller * plant)
    # Without those lags the phase starts near zero, so that is what is unwrapped.
    turns = np.rint(np.diff(phase + lag, prepend=0.0) / math.tau).cumsum(axis=-1)
    return Response(omega, controller, plant, phase - math.tau * turns - omega * delay)


def is_unstable(p: Settings) -> bool:
    """Whether the loop is unstable somewhere in the plant's range. False if that is unknown."""
    if p.takes_effort and not p.plant_gain_max:
        return False
    high = p.plant_gain_max or 1.0  # A servo moves at the speed that it is asked for.
    low = (p.takes_effort and p.felt_gain_min) or high
    gains = np.geomspace(low, high, _GAINS)
    return low < toppling_gain(p) or not respond(p, p.loop_delay).is_stable(gains)


def toppling_gain(p: Settings) -> float:
    """Below this plant gain, the law is softer than a plant that tips over by itself."""
    if p.trim_rate or not (p.takes_effort and p.plant_coefficients):
        return 0.0
    return -p.plant_coefficients[0] * p.error_bound / p.k_u


def servo_response(omega: Array, dt: float, lag: float) -> Array:
    """From a held velocity to the sampled position. A position command is a little earlier."""
    z = np.exp(1j * omega * dt)
    kept = math.exp(-dt / lag) if lag else 0.0
    return dt / (z - 1.0) - lag * (1.0 - kept) / (z - kept)


def largest_gain(loop: Array, modulus_margin: float, above: float = 0.0) -> Any:
    """The gain at which `loop`, as its gain rises from `above`, first comes that near to −1."""
    # At each frequency, |1 + gain·loop| is below the margin between the roots of a quadratic.
    square = np.abs(loop) ** 2
    discriminant = loop.real**2 - square * (1.0 - modulus_margin**2)
    root = np.sqrt(np.maximum(discriminant, 0.0))
    counts = (discriminant > 0.0) & (root - loop.real > above * square)
    return np.min((-loop.real - root) / square, axis=-1, where=counts, initial=math.inf)


@lru_cache(maxsize=16)
def _sampled_plant(coefficients: tuple[float, ...], dt: float) -> tuple[Array, Array]:
    """The plant's poles, and one step of its scaled states, with the held command as the last."""
    n = len(coefficients)
    if not any(coefficients):
        return np.zeros(n), taylor_matrix(n + 1, 1.0)
    from scipy.linalg import expm  # It is slow to import, and a joint does without it.

    rates = np.eye(n + 1, k=1)
    rates[n - 1, :n] = -np.array(coefficients) * dt ** np.arange(n, 0, -1)
    return np.roots([1.0, *coefficients[::-1]]), expm(rates)


def _transfer(matrix: Array, vector: Array) -> tuple[Array, list[float]]:
    """(wI − matrix)⁻¹·vector by Faddeev and LeVerrier: numerators as columns, and denominator."""
    identity = term = np.eye(len(vector))
    numerators, denominator = [], [1.0]
    for k in range(1, len(vector) + 1):
        numerators.append(term @ vector)
        denominator.append(-np.trace(matrix @ term) / k)
        term = matrix @ term + denominator[-1] * identity
    return np.array(numerators), denominator
