"""Plants that are no joints, a loop that runs a tuned file on them, and recordings of them."""

import math

import numpy as np
from scipy import signal

from apc_ros import JointGroup


def chain(top):
    """The plant whose output's highest derivative is `top(x, u)`."""
    return lambda t, x, u: (*x[1:], top(x, u))


def gain(x):
    return 1.75 + 0.75 * math.cos(2.0 * x[0])


# Each has a gain from 1 to 2.5. The second of each degree is unstable, and carries a load.
NONLINEAR = [
    (1, chain(lambda x, u: math.sin(x[0]) - x[0] * abs(x[0]) + gain(x) * u)),
    (1, chain(lambda x, u: 2.0 + x[0] ** 3 + gain(x) * u)),
    (3, chain(lambda x, u: math.sin(x[0]) - 0.5 * x[1] * abs(x[1]) - x[2] + gain(x) * u)),
    (3, chain(lambda x, u: 1.0 + 2.0 * math.sin(x[0]) + 0.5 * x[1] + gain(x) * u)),
    (4, chain(lambda x, u: 0.5 * x[0] ** 2 - x[1] - 2.0 * x[2] - x[3] + gain(x) * u)),
    (4, chain(lambda x, u: 1.0 + 2.0 * math.sin(x[0]) + gain(x) * u)),
]


def thruster(t, x, u):
    """A boat's speed under a thrust that lags, against quadratic drag."""
    return (x[1] - 8.0 * x[0] * abs(x[0]) - 3.0 * x[0]) / 20.0, (u - x[1]) / 0.3


def oven(t, x, u):
    """A thermocouple in an oven that loses its heat by radiation."""
    return (x[1] - x[0]) / 15.0, 0.0075 * u - 2.5e-12 * ((x[1] + 273.0) ** 4 - 293.0**4)


def valve(t, x, u):
    """The flow through an equal-percentage valve."""
    return ((10.0 ** (1.0 + u / 100.0) - x[0]) / 3.0,)


def car(t, x, u):
    """A car's speed among hills."""
    load = 0.4 * x[0] ** 2 + 150.0 + 400.0 * math.sin(0.05 * t)
    return (x[1] - load) / 1200.0, (40.0 * u - x[1]) / 0.5


def stiffening_spring(t, x, u):
    return x[1], 2.0 * u - 2.0 * x[1] - 4.0 * x[0] - 6.0 * x[0] ** 3


def linear(denominator):
    """The plant with that denominator, whose last coefficient that is not 0 is also its gain."""
    size = next(each for each in denominator[::-1] if each)
    return chain(lambda x, u: size * u - np.dot(denominator[:0:-1], x))


def advanced(derivative, t, x, u, dt):
    half = x + 0.5 * dt * np.array(derivative(t, x, u))
    return x + dt * np.array(derivative(t + 0.5 * dt, half, u))


def record(derivative, state, dt, commands, noise):
    """Rows of t, y and u, with one sample of delay. `noise` is a share of y's range."""
    x, y = np.array(state, dtype=float), np.zeros(len(commands))
    for k in range(len(y)):
        y[k] = x[0]
        x = advanced(derivative, k * dt, x, commands[max(k - 1, 0)], dt)
    y += np.random.default_rng(0).normal(0.0, noise * np.ptp(y), len(y))
    return np.column_stack([dt * np.arange(len(y)), y, commands])


def run(values, derivative, state, target, seconds, *, noise=0.0, late=1):
    """The errors and the commands. A command takes effect `late` samples after its measurement."""
    group, x = JointGroup(values), np.array(state, dtype=float)
    dt = values["sample_period"]
    noises = np.random.default_rng(0).normal(0.0, noise, round(seconds / dt))
    errors, commands = [], [group.settings[0].u_idle] * late
    for k, added in enumerate(noises):
        t = k * dt
        errors.append(x[0] - target(t))
        commands += group.step([x[0] + added], [target(t)])
        x = advanced(derivative, t, x, commands[k], dt)
    assert group.fault == ""
    return np.array(errors), np.array(commands)


class Heater:
    """A heater of 17 s and a sensor of 140 s, read in steps of 0.32 °C."""

    def __init__(self):
        self.heater = self.sensor = 21.0
        self._random = np.random.default_rng(0)

    def read(self):
        return 0.32 * math.floor((self.sensor + self._random.normal(0.0, 0.04)) / 0.32)

    def advance(self, u, dt=1.0):
        for _ in range(5):
            self.sensor += 0.2 * dt * (self.heater - self.sensor) / 140.0
            self.heater += 0.2 * dt * (21.0 + 0.6 * u - self.heater) / 17.0


def heater_recording(hold=300):
    heater, rows = Heater(), []
    for t, u in enumerate(np.repeat([40.0, 80.0, 20.0, 60.0, 0.0], hold)):
        rows.append((t, heater.read(), u))
        heater.advance(u)
    return np.array(rows)


def stepped(numerator, denominator, dt, count, *, late=0, noise=1e-3):
    """Rows of t, y and u of a linear plant under steps. `noise` is a share of y's range."""
    u = np.repeat([0.0, 1.0, -1.0, -0.5, 1.0, -0.5], count // 6)
    system = signal.StateSpace(*signal.tf2ss(numerator, denominator)).to_discrete(dt)
    y = signal.dlsim(system, np.append(np.zeros(late), u)[: len(u)])[1][:, 0]
    y += 7.0 + np.random.default_rng(0).normal(0.0, noise * np.ptp(y), len(y))
    return np.column_stack([dt * np.arange(len(u)), y, u])


def save(path, rows, header="t,y,u"):
    np.savetxt(path, rows, delimiter=",", header=header, comments="", encoding="utf-8")
    return path
