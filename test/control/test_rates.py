"""The reference's rates, from samples that are uneven, missing or noisy."""

import math

import numpy as np
import pytest

from apc_ros.drives.reference_rates import ReferenceRates

TIMES = 0.001 * np.arange(2000)


def misses(times, references, steps):
    """The largest errors against sin(3t)'s velocity and acceleration, after the first 0.5 s."""
    rates, found = ReferenceRates(), []
    for reference, dt in zip(references.tolist(), steps.tolist(), strict=True):
        rates.step(reference, dt)
        found.append((rates.velocity, rates.acceleration))
    true = np.transpose([3.0 * np.cos(3.0 * times), -9.0 * np.sin(3.0 * times)])
    return np.abs(found - true)[times > 0.5].max(axis=0)


def test_known_jitter_and_loss_cost_nothing():
    random = np.random.default_rng(0)
    times = np.cumsum(random.uniform(0.0005, 0.0015, 2000))[random.random(2000) > 0.1]
    assert (misses(times, np.sin(3.0 * times), np.diff(times, prepend=0.0)) < (0.005, 0.3)).all()


@pytest.mark.parametrize("flaw", ["jump", "late target", "unstamped loss"])
def test_single_flaws_are_dropped(flaw):
    times, references = TIMES, np.sin(3.0 * TIMES)
    if flaw == "jump":
        references += 0.3 * (times > 1.3)
    elif flaw == "late target":
        references[600::170] = references[599::170]
    else:
        times = np.delete(times, np.s_[600::170])
        references = np.sin(3.0 * times)
    assert (misses(times, references, np.full(len(times), 0.001)) < (0.02, 3.0)).all()


def test_noise_narrows_the_filter():
    noisy = np.sin(3.0 * TIMES) + np.random.default_rng(0).normal(0.0, 1e-4, len(TIMES))
    assert (misses(TIMES, noisy, np.full(len(TIMES), 0.001)) < (0.1, 2.5)).all()


@pytest.mark.parametrize("last", [0.1, 5.0, math.nan, math.inf, 1e300])
def test_a_reference_that_stops_is_at_rest_within_four_samples(last):
    rates = ReferenceRates()
    assert [rates.step(0.001 * k, 0.001) for k in range(101)][-1]
    assert not [rates.step(last, 0.001) for _ in range(4)][-1]
    assert (rates.velocity, rates.acceleration) == (0.0, 0.0)
