"""Each plant's simulator, the steps that are recorded on it, and the targets that are scored."""

import contextlib
import io
import random
import warnings

import numpy as np


class Heater:
    """The temperature of tclab's own model, °C, under 0 to 100% of power."""

    period, limits, rate_max, unit = 1.0, (0.0, 100.0), 100.0, "°C"
    steps = np.repeat([40.0, 80.0, 20.0, 60.0, 0.0], 300)
    targets = np.repeat([50.0, 35.0, 60.0], 600)
    # The PID to start the search from: gain, integral time, derivative time and filter time.
    first_pid = (12.5, 80.0, 5.0, 5.0)

    def __init__(self):
        import tclab

        random.seed(0)
        with contextlib.redirect_stdout(io.StringIO()):
            self._lab = tclab.TCLabModel(synced=False)
        self._lab.tlast = self._time = 0.0

    def read(self):
        """The reading, and the true output."""
        return self._lab.T1, self._lab._T1

    def advance(self, u):
        self._lab.Q1(u)
        self._time += self.period
        self._lab.update(self._time)


class Motor:
    """The speed of gym-electric-motor's permanently excited DC motor, rad/s, under a duty cycle.

    It drives a fan. The reading has 0.1 rad/s of noise, and a command is a sample late.
    """

    period, limits, rate_max, unit = 0.001, (-1.0, 1.0), 100.0, "rad/s"
    steps = np.repeat([0.0, 0.3, 0.6, 0.2, -0.3, 0.1], 150)
    targets = np.repeat([150.0, 100.0, -50.0, 200.0], 250)
    first_pid = (0.02, 0.02, 0.001, 0.002)

    def __init__(self):
        import gym_electric_motor

        load = {"load_parameter": {"a": 0.5, "b": 0.01, "c": 2e-4, "j_load": 0.01}}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            environment = gym_electric_motor.make(
                "Cont-SC-PermExDc-v0", tau=self.period, load=load, visualization=(), constraints=()
            )
        self._system = environment.unwrapped.physical_system
        self._state, self._random, self._last = self._system.reset(), np.random.default_rng(0), 0.0

    def read(self):
        speed = self._state[0] * self._system.limits[0]
        return speed + self._random.normal(0.0, 0.1), speed

    def advance(self, u):
        self._state, self._last = self._system.simulate(np.array([self._last])), u


class Quadrotor:
    """The height of rotorpy's Crazyflie, m, under its total thrust, N.

    The reading has 0.5 mm of noise. It starts in a hover, and a command is a sample late.
    """

    period, limits, rate_max, unit = 0.01, (0.0, 0.575), 10.0, "m"
    steps = np.repeat([0.294, 0.35, 0.22, 0.24, 0.36, 0.294], 60)
    targets = np.repeat([0.0, 1.0, 0.3, 1.5], 400)
    first_pid = (0.4, 1.0, 0.35, 0.02)

    def __init__(self):
        from rotorpy.vehicles.crazyflie_params import quad_params
        from rotorpy.vehicles.multirotor import Multirotor

        self._vehicle = Multirotor(quad_params, control_abstraction="cmd_motor_thrusts")
        self._state = {
            key: np.array(value, float) for key, value in self._vehicle.initial_state.items()
        }
        self._random, self._last = np.random.default_rng(0), self.steps[0]

    def read(self):
        height = self._state["x"][2]
        return height + self._random.normal(0.0, 5e-4), height

    def advance(self, u):
        thrusts, self._last = {"cmd_motor_thrusts": np.full(4, 0.25 * self._last)}, u
        self._state = self._vehicle.step(self._state, thrusts, self.period)


CASES = {"heater": Heater, "motor": Motor, "quadrotor": Quadrotor}
