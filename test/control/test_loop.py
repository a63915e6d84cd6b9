import math

import numpy as np
import pytest

from apc_ros import InputError, Loop, Observer, Settings

BASE = {"sample_period": 0.001, "u_max": 2.0, "u_rate_max": 25.0}


@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize("order", [1, 2, 3])
def test_any_relative_degree_and_either_sign_reach_the_error_bound(order, direction):
    gammas = [math.comb(order, i + 1) for i in range(order)]
    p = Settings(**BASE, gammas=gammas, r_inf=0.003, rho_u_inf=0.1, control_direction=direction)
    loop, x, errors = Loop(p), [0.3] + [0.0] * (order - 1), []
    for _ in range(8000):
        rates = [*x[1:], 0.3 + direction * 1.5 * loop.step(x[0])]
        x = [value + 0.001 * rate for value, rate in zip(x, rates, strict=True)]
        errors.append(x[0])
    assert 0.0 < np.abs(errors[-2000:]).max() < p.error_bound


@pytest.mark.parametrize("bad", [math.nan, math.inf, -math.inf])
def test_a_non_finite_sample_is_dropped_and_counted(bad):
    loop, twin = Loop(Settings(**BASE)), Loop(Settings(**BASE))
    for k in range(100):
        held = loop.step(0.001 * k)
        twin.step(0.001 * k)
    assert loop.step(bad) == held
    assert loop.dropped == 1
    loop.step(0.101)
    twin.step(0.101, 0.002)
    assert loop.observer.estimate == twin.observer.estimate


def test_a_lowered_limit_is_reached_at_the_rate_limit():
    loop = Loop(Settings(**BASE))
    for _ in range(3000):
        loop.step(-10.0)
    assert loop.u == pytest.approx(2.0, abs=1e-3)
    loop.configure(loop.settings.replace(u_max=0.5))
    commands = [loop.u] + [loop.step(-10.0) for _ in range(70)]
    assert np.diff(commands[:59]) == pytest.approx(-0.025)
    assert max(commands[61:]) <= 0.5


@pytest.mark.parametrize("dt", [0.0, -1.0, math.nan, math.inf])
def test_a_bad_step_is_refused(dt):
    with pytest.raises(InputError, match="dt must be"):
        Loop(Settings(**BASE)).step(0.1, dt)


def test_the_observer_differentiates_a_cubic_under_uneven_steps():
    observer = Observer(Settings(**BASE, gammas=[4, 6, 4, 1]))
    random, t = np.random.default_rng(0), 0.0
    for dt in random.uniform(0.0008, 0.0012, 2000):
        t += dt
        estimate = observer.step(t**3, dt)
    assert estimate == pytest.approx([t**3, 3 * t * t, 6 * t, 6], rel=1e-5)


def test_feedforward_is_added_inside_the_limits():
    loop = Loop(Settings(**BASE))
    assert [loop.step(0.0, feedforward=1.5) for _ in range(3000)][-1] == pytest.approx(1.5)
    assert max(loop.step(0.0, feedforward=50.0) for _ in range(3000)) == pytest.approx(2.0)


def test_integers_and_numeric_strings_are_numbers():
    given = Settings(sample_period="1e-3", u_max=2, u_rate_max="25", gammas=[4, "2"], lambdas="[2]")
    assert given == Settings(**BASE)
    assert type(given.u_max) is float


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"u_max": -1}, "u_max must be a number from 1e-09 to 1e\\+09, got -1"),
        ({"u_max": True}, "u_max must be"),
        ({"r_inf": math.nan}, "r_inf must be"),
        ({"gammas": [1, 1, 5]}, "Hurwitz"),
        ({"lambdas": [1, 2]}, "one entry fewer"),
        ({"control_direction": 0}, "one of 1, -1"),
        ({"position_min": 1, "position_max": 0}, "position_min"),
    ],
)
def test_bad_settings_are_refused_with_the_cause(change, cause):
    with pytest.raises(InputError, match=cause):
        Settings(**{**BASE, **change})
