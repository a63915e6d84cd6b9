"""What several test files share."""

import importlib.metadata
import importlib.util
from pathlib import Path

import numpy as np
import pytest

from apc_ros.simulation.sampled import simulate
from apc_ros.simulation.scenario import load_scenario

ROOT = Path(__file__).resolve().parents[1]

# A joint of 0.5 kg·m² at 500 Hz, with every extension on.
JOINT = {
    "sample_period": 0.002,
    "u_max": 20.0,
    "u_rate_max": 500.0,
    "lambdas": [30.0],
    "delta": 0.04,
    "k_u": 10.0,
    "rho_u_inf": 0.02,
    "rho_u0": 0.02,
    "l_u0": 3.0,
    "l_u1": 0.15,
    "k_r": 500.0,
    "rho_r_inf": 0.05,
    "rho_r0": 0.05,
    "l_r0": 250.0,
    "l_r1": 0.0,
    "gammas": [0.9, 0.4],
    "r_inf": 0.002,
    "r0": 0.002,
    "rate_horizon": 0.006,
    "stall_effort": 10.0,
    "trim_rate": 6.0,
    "velocity_max": 1.0,
    "acceleration_max": 4.0,
    "lead_max": 0.025,
}


def needs(*modules):
    missing = [name for name in modules if importlib.util.find_spec(name) is None]
    return pytest.mark.skipif(bool(missing), reason=f"{', '.join(missing)} is not installed")


def _has_example_robots():
    try:
        return bool(importlib.metadata.version("example-robot-data"))
    except importlib.metadata.PackageNotFoundError:
        return False


needs_example_robots = pytest.mark.skipif(
    not (importlib.util.find_spec("mujoco") and _has_example_robots()),
    reason="mujoco or example-robot-data is not installed",
)


def run(name, **overrides):
    return simulate(load_scenario(name, overrides))


def assert_within_limits(commands, u_max, step_max):
    commands = np.asarray(commands)
    assert np.isfinite(commands).all()
    assert (np.abs(commands) <= u_max).all()
    assert (np.abs(np.diff(commands, axis=0)) <= np.multiply(step_max, 1.0 + 1e-12)).all()


class Mass:
    """A rigid joint under a steady load."""

    def __init__(self, position=0.0, *, load=0.0, inertia=0.5):
        self.position, self.velocity = position, 0.0
        self.load, self.inertia = load, inertia

    def push(self, effort, dt=JOINT["sample_period"]):
        change = dt * (effort - self.load) / self.inertia
        self.position += dt * (self.velocity + 0.5 * change)
        self.velocity += change
