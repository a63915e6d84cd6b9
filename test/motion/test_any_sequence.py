"""No sequence of plans, stamps, targets and cancels makes the reference jump or break a limit."""

import os

import numpy as np
import pytest
from support import JOINT

from apc_ros import InputError, JointGroup
from apc_ros.reference.plan import prepare

DT = 0.01
SPEEDS, ACCELERATIONS = np.array([1.0, 0.4]), np.array([5.0, 8.0])
VALUES = {
    **JOINT,
    "joints": ["a", "b"],
    "sample_period": DT,
    "position_min": -0.7,
    "position_max": 0.6,
    "acceleration_max": 5.0,
    "b.velocity_max": 0.4,
    "b.acceleration_max": 8.0,
}


def scaled(scale):
    """The same axes, `scale` times as long."""
    lengths = ("position_m", "velocity_max", "acceleration_max", "lead_max")
    values = {k: scale * v if any(x in k for x in lengths) else v for k, v in VALUES.items()}
    return values | {"r_inf": 0.002 * scale, "r0": 0.002 * scale, "delta": 0.04 / scale}


def offer(group, random, scale):
    names = [["a", "b"], ["b", "a"], ["a"], ["b"]][random.choice(4, p=[0.6, 0.2, 0.1, 0.1])]
    count, pace = random.integers(1, 6), random.choice([0.01, 0.1, 0.6])
    times = np.cumsum(random.uniform(0.2, 1.5, count) * pace)
    times -= times[0] * random.integers(2)
    here = [group.references["ab".index(name)] for name in names]
    shape = (count, len(names))
    positions = here + scale * np.cumsum(
        random.normal(0, random.choice([0.005, 0.2]), shape), axis=0
    )
    rates = [random.normal(0, scale * size, shape) for size in (0.4, 2.0)][: random.integers(3)]
    limits = [axis.shaper.limits for axis in group.tracker.axes]
    shares = random.random() < 0.3
    plan = prepare(group.names, limits, names, times, positions, *rates, shares=shares)
    return group.estimator.follow(plan, random.choice([0.0, 0.0, 0.02, 0.3, -0.03, -0.5]))


@pytest.mark.parametrize("seed", range(int(os.environ.get("APC_SEQUENCES", "22"))))
def test_the_reference_keeps_every_limit_and_every_goal_ends(seed):
    random = np.random.default_rng(seed)
    jerk = 0.0 if seed < 12 else [60.0, 1000.0][seed % 2]
    scale = 1.0 if seed < 16 else 10.0 ** random.uniform(-2.0, 1.0)
    jerk *= seed < 16 or seed % 3 > 0
    group = JointGroup({**scaled(scale), "jerk_max": scale * jerk, "length_scale": scale})
    references, goals = [[0.0, 0.0]], []

    def run(samples, targets=None):
        for _ in range(samples):
            # A joint that is always where the reference was.
            group.step(references[-1], targets)
            references.append(group.references)

    run(2)
    for _ in range(60):
        event = random.random()
        if event < 0.7:
            try:
                goals.append(offer(group, random, scale))
            except InputError as error:
                assert "position_m" in str(error) or "stamp" in str(error)
        elif event < 0.85:
            group.cancel()
        elif event < 0.92:
            run(1, scale * random.uniform(-1, 1, 2))
        else:
            group.set({"speed_scaling": random.choice([0.0, 0.3, 1.0, 1.0])})
        run(random.choice([0, 1, 3, 20, 60]))
    group.set({"speed_scaling": 1})
    run(1500)

    references = np.divide(references, scale)
    velocities = np.diff(references, axis=0) / DT
    assert (np.abs(velocities) <= SPEEDS * (1 + 1e-6)).all()
    assert (np.abs(np.diff(velocities, axis=0)) / DT <= ACCELERATIONS * (1 + 1e-6)).all()
    assert np.abs(np.diff(velocities, 2, axis=0)).max() / DT**2 <= (jerk or np.inf) * (1 + 1e-6)
    assert -0.7 - 1e-9 <= np.min(references) <= np.max(references) <= 0.6 + 1e-9
    assert len(goals) > 10
    assert {goal.status for goal in goals} <= {"succeeded", "canceled"}
    assert not group.moving
