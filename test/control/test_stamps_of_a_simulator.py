"""Stamps that are read from a copy of /clock: they jitter, repeat, and hide lost samples."""

import numpy as np
import pytest

from apc_ros.safety.readings.cadence import Cadence
from apc_ros.timing import StampClock

PERIOD = 0.002


@pytest.mark.parametrize("lateness", [1, 3, 6])
@pytest.mark.parametrize("loss", [0.0, 0.03])
def test_time_neither_drifts_nor_skips(lateness, loss):
    random = np.random.default_rng(lateness)
    times = 1.0 + PERIOD * np.flatnonzero(random.random(5000) >= loss)
    stamps = np.maximum.accumulate(
        np.round(1e3 * times) - random.integers(0, lateness + 1, len(times))
    )
    clock, cadence = StampClock(PERIOD), Cadence(PERIOD)
    steps = [
        cadence.step([np.sin(t), np.cos(t)], clock.step(int(stamp) * 10**6, moved=True))
        for t, stamp in zip(times, stamps, strict=True)
    ]
    assert np.ptp(np.cumsum(steps) - times) < 1e-3 * lateness + 4.0 * PERIOD
    assert np.mean(np.abs(steps[1:] - np.diff(times))[500:] > 0.5 * PERIOD) < 0.002


@pytest.mark.parametrize("early", [0.5, 0.45, 2.0 / 3.0])
def test_one_odd_reading_does_not_speed_the_clock_up(early):
    random, cadence = np.random.default_rng(0), Cadence(PERIOD)
    times = PERIOD * np.arange(1500.0)
    gaps = np.diff(times + random.uniform(0.0, 0.9 * PERIOD, len(times)), prepend=-PERIOD)
    times[1000] -= early * PERIOD
    steps = [cadence.step([np.sin(0.3 * t)], dt) for t, dt in zip(times, gaps, strict=True)]
    assert cadence.even
    assert sum(steps[1000:1100]) < 104 * PERIOD


def test_samples_that_are_lost_at_rest_do_not_make_the_next_move_late():
    random, cadence = np.random.default_rng(0), Cadence(PERIOD)
    times = PERIOD * np.array([k for k in range(1500) if k < 1000 or random.random() > 0.1])
    gaps = np.diff(times + random.uniform(0.0, 0.9 * PERIOD, len(times)), prepend=-PERIOD)
    steps = [cadence.step([np.sin(min(t, 1.9))], dt) for t, dt in zip(times, gaps, strict=True)]
    assert cadence.even
    assert sum(steps[900:]) == pytest.approx(times[-1] - times[899], abs=1.5 * PERIOD)


@pytest.mark.parametrize("power", [2, 3, 4])
@pytest.mark.parametrize("phase", [0.0, 0.3, 0.6])
@pytest.mark.parametrize("creep", [0.0, 1e-5, 4e-5, 1e-4])
def test_the_growing_steps_of_a_start_are_not_taken_for_lost_samples(power, phase, creep):
    random, cadence = np.random.default_rng(0), Cadence(PERIOD)
    times = PERIOD * np.arange(2100.0)
    gaps = np.diff(times + random.uniform(0.0, 0.9 * PERIOD, len(times)), prepend=-PERIOD)
    start = 4.0 + phase * PERIOD
    positions = np.sin(np.minimum(times, 1.9)) + 10.0 * np.maximum(times - start, 0.0) ** power
    steps = [cadence.step([q], dt) for q, dt in zip(positions + creep * times, gaps, strict=True)]
    assert cadence.even
    assert sum(steps[1990:2030]) == pytest.approx(40 * PERIOD, abs=0.5 * PERIOD)


def test_the_stamp_less_its_jitter_is_the_time_by_the_clock():
    random = np.random.default_rng(0)
    times = 1.0 + PERIOD * np.arange(3000)
    stamps = np.maximum.accumulate(np.round(1e3 * times) - random.integers(0, 5, len(times)))
    clock, cadence, smoothed = StampClock(PERIOD), Cadence(PERIOD), []
    for t, stamp in zip(times, stamps, strict=True):
        cadence.step([np.sin(t), np.cos(t)], clock.step(int(stamp) * 10**6, moved=True))
        smoothed.append(1e-3 * stamp + clock.ahead - cadence.behind)
    assert np.ptp((smoothed - times)[1000:]) < 0.2 * np.ptp(1e-3 * stamps - times)


@pytest.mark.parametrize("repeats", [1, 10, 50])
def test_time_that_the_stamps_never_confirm_is_paid_back(repeats):
    clock, step = StampClock(PERIOD), round(PERIOD * 1e9)
    stamps = [step] * (1 + repeats) + [step * k for k in range(2, 3000)]
    elapsed = sum([clock.step(stamp, moved=True) for stamp in stamps][1:])
    assert clock.ahead == 0.0
    assert elapsed == pytest.approx(1e-9 * (stamps[-1] - stamps[0]))
