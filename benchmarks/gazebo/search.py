"""Find joint_trajectory_controller's gains in Gazebo, on the very plan that is scored."""

import numpy as np
from rcl_interfaces.srv import SetParametersAtomically
from rclpy.parameter import Parameter

from apc_ros.bringup.tools.start_controllers import CONTROLLER
from apc_ros.parameters.interface import command_interface

TERMS = {"effort": ("d", "p", "i"), "velocity": ("p",), "position": ()}
_STEPS = (2.0, 2.0, 2.0, 1.4)
# Beyond this error, rad, a trial was unstable, and the arm must be brought home.
_LOST = 0.1


def first_guess(settings):
    """A row a joint, and a column for each of `TERMS`. It is stable in every pose."""
    period = settings[0].sample_period
    if not settings[0].takes_effort:
        return np.full((len(settings), len(TERMS[settings[0].interface])), 0.1 / period)
    d = np.array([[0.8 / each.plant_gain_max / period] for each in settings])
    return d * [1.0, 0.15 / period, 0.003 / period**2]


def as_parameters(names, settings, gains):
    interface, values = command_interface(settings[0].interface), {}
    for name, each, row in zip(names, settings, gains, strict=True):
        own = dict(zip(TERMS[interface], map(float, row), strict=True))
        if interface == "effort":
            own |= {"u_clamp_min": -each.u_max, "u_clamp_max": each.u_max}
        elif interface == "velocity":
            own["ff_velocity_scale"] = 1.0
        values |= {f"gains.{name}.{term}": value for term, value in own.items()}
    return values


def optimise(cell, tour, settings):
    """A pattern search of all joints at once, in which each keeps the steps that help it."""

    def apply(gains):
        values = as_parameters(cell.names, settings, gains)
        parameters = [Parameter(k, value=v).to_parameter_msg() for k, v in values.items()]
        request = SetParametersAtomically.Request(parameters=parameters)
        cell.call(SetParametersAtomically, f"{CONTROLLER}/set_parameters_atomically", request)

    def cost(gains):
        apply(gains)
        errors = np.abs(tour.run(cell)[1])
        if errors.max() > _LOST:
            apply(safe)
            cell.watch(3.0)
        print(gains.T.round(1).tolist(), (1e3 * errors.max(axis=0)).round(2), flush=True)
        return errors.max(axis=0) + np.sqrt(np.mean(errors**2, axis=0))

    safe = first_guess(settings)
    best = safe.copy()
    least = cost(best)
    for step in _STEPS:
        for term in range(best.shape[1]):
            factors = np.full(len(best), step)
            for _ in range(2):
                trial = best.copy()
                trial[:, term] *= factors
                costs = cost(trial)
                helps = costs < least
                best[helps], least[helps] = trial[helps], costs[helps]
                factors = np.where(helps, factors, 1.0 / step)
    return best
