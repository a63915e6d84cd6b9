"""Choose every parameter of an axis that takes a velocity or a position."""

import dataclasses
import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from apc_ros.checks.stability import Array, Response, largest_gain, respond, servo_response
from apc_ros.drives.servo.rest_band import WIDEST_REST
from apc_ros.errors import InputError
from apc_ros.parameters.settings import Settings
from apc_ros.tuning.axis import MOTION_AMPLITUDE, MOTION_FREQUENCY, Axis
from apc_ros.tuning.guards import MOST_ERROR_SHARE, START_ERROR, guards
from apc_ros.tuning.search import limiting
from apc_ros.tuning.shapes import RATE_LAG, observer_gammas, unit_loop
from apc_ros.tuning.tuner import INFLATION_TIME, K_U_SHARE, LEAST_STALL_SHARE, Tuning
from apc_ros.tuning.wiring import SHORTEST_TIMEOUT

# The modulus margin is the least distance of the loop from −1.
_MARGIN = 0.6  # For the servo as stated: well damped.
_MARGIN_IF_MISSTATED = 0.45  # For half and twice its lag: still without ringing.
_MARGIN_IF_WRONG = 0.2  # For a servo that is quite another: still stable.
_HIDDEN_LAG = 0.02  # s. Even a servo that is said to have no lag may have this much.
_NOISE_SHARE = 0.005  # Of ū, for measurement noise. More would make a joint hum.
_RATE_NOISE_SHARE = 0.15  # Of r̄, for measurement noise. Motion needs the rest.
_NEAR_BEST_GAIN = 0.9  # Of the best gain. Of the designs that reach it, the quietest is used.
# The rest was chosen on simulated servos, by trials with knocks, dead bands and blocked joints.
_BRAKED_ERROR = 0.005  # rad. r̄ must be able to brake what the gain makes of such an error.
_TRIM_SHARE = 0.05  # Of a velocity servo's bandwidth: the trim's rate, enough for a drift.
_MOST_TRIM = 0.1  # Of ū. No drift is faster, and a joint that cannot keep up would wind up more.
_LEARNING_SHARE = 0.2  # Of the loop's gain, so that learning is slower than the loop.
_FASTEST_LEARNING = 4.0  # 1/s. Faster learning takes the start of the first move for a wrong lag.
_CHATTER_SHARE = 0.015  # Of ū. A smaller swing of the command does no harm.
_CHATTER_NOISES = 12.0  # Standard deviations of the command's noise. A smaller swing is no chatter.
_PLAN_SHARE = 0.75  # Of r̄, for a plan's acceleration. The feedforward and the law need the rest.
_STOP_SHARE = 0.4  # Of r̄, for a stop, which starts with no warning.
_STEP_SHARE = 0.15  # Of r̄, for a raw step, which nobody has planned.
_UNLEARNED_LAG = 0.07  # s by which a low-cost servo may be slower than the assumed one.
_BRISK_ACCELERATION = 2.0  # Top speeds a second: a brisk plan's, which the reference must allow.
_LONGEST_STOP = 0.4  # s from the top speed. A longer stop goes too far.
_MOST_ERROR = 1.0  # rad. A larger error is a fault, however slow the servo.


@dataclass(frozen=True)
class Servo:
    """`lag` is the time constant, s, with which the joint follows its command."""

    interface: str
    lag: float
    period: float
    delay: float
    # In the command's units, if it has been measured.
    dead_band: float = 0.0

    @property
    def dead_time(self) -> float:
        return self.delay + 0.5 * self.period

    @property
    def response_time(self) -> float:
        return self.lag + self.dead_time


@dataclass(frozen=True)
class _Shape:
    """The linear loop u = −gain·(1 + s/λ)(1 + trim_rate/s)·e, at the most gain it can take."""

    observer: float
    lambda_: float
    trim_rate: float
    gain: float
    # The standard deviation of the command and of its rate, for a gain and white noise of 1.
    noise: float
    rate_noise: float


def tune_servo(axis: Axis, servo: Servo) -> Tuning:
    """The stiffest design within the margins. ū is a speed here, and r̄ an acceleration."""
    if servo.interface == "position" and axis.direction < 0:
        raise InputError("a position command has no direction to reverse; leave out --direction")
    noise = max(axis.noise, 1e-15)

    def ceilings(shape: _Shape) -> dict[str, float]:
        return {
            "the servo's lag and delay": shape.gain,
            "measurement noise": min(
                _NOISE_SHARE * axis.u_max / (noise * shape.noise),
                _RATE_NOISE_SHARE * axis.u_rate_max / (noise * shape.rate_noise),
            ),
            "the acceleration limit": math.sqrt(axis.u_rate_max / (_BRAKED_ERROR * axis.scale)),
        }

    shapes = _shapes(dataclasses.replace(servo, dead_band=0.0))
    gains = {shape: min(ceilings(shape).values()) for shape in shapes}
    enough = _NEAR_BEST_GAIN * max(gains.values())
    shape = min((each for each in gains if gains[each] >= enough), key=lambda s: s.rate_noise)
    gain = gains[shape]
    error = _expected_error(axis, servo, gain)
    values = _parameters(axis, servo, shape, gain, error)
    return Tuning(values, error, limiting(ceilings(shape)), is_guess=True)


def _expected_error(axis: Axis, servo: Servo, gain: float) -> float:
    """On the standard motion, with no friction and a tenth of the response time not made up for."""
    missing = 0.1 * servo.response_time * axis.scale * MOTION_AMPLITUDE * MOTION_FREQUENCY**2
    return missing / math.hypot(gain, MOTION_FREQUENCY) + 2.0 * axis.noise


@lru_cache(maxsize=16)
def _shapes(servo: Servo) -> list[_Shape]:
    period, lag, delay = servo.period, servo.lag, servo.delay
    later = 2.0 * delay + period + 0.2 * lag
    trials = [
        (lag, delay, _MARGIN),
        (0.5 * lag, delay, _MARGIN_IF_MISSTATED),
        (2.0 * lag, delay, _MARGIN_IF_MISSTATED),
        (0.0, delay, _MARGIN_IF_WRONG),
        (4.0 * lag + _HIDDEN_LAG, delay, _MARGIN_IF_WRONG),
        (lag, later, _MARGIN_IF_WRONG),
    ]
    slowest = 1.0 / (servo.response_time + _HIDDEN_LAG)
    trim_rate = _TRIM_SHARE * slowest if servo.interface == "velocity" else 0.0
    # Far below the trim's rate a loop swings again, so the search starts above it.
    gains = np.geomspace(3.0 * _TRIM_SHARE * slowest, 6.0 / servo.response_time, 140)
    rates = np.geomspace(1.0, 16.0, 12) / servo.response_time
    observers = np.geomspace(0.5, 24.0, 10) / (servo.response_time + period)
    shapes = []
    for observer in observers[observers * period <= 2.0].tolist():
        unit = unit_loop(period, observer, interface=servo.interface, trim_rate=trim_rate)
        response = respond(unit, 0.0, rates[:, None])
        response = dataclasses.replace(response, controller=response.controller / rates[:, None])
        most = np.min([_most_gain(response, gains, period, *trial) for trial in trials], axis=0)
        rows = np.column_stack([rates, most, *response.noise_gains(period)]).tolist()
        shapes += [_Shape(observer, rate, trim_rate, *rest) for rate, *rest in rows]
    return shapes


def _most_gain(
    response: Response,
    gains: Array,
    period: float,
    lag: float,
    delay: float,
    margin: float,
) -> Array:
    """The last of the rising `gains` before the loop first comes within `margin` of −1."""
    omega = response.omega
    loop = response.controller * servo_response(omega, period, lag) * np.exp(-1j * omega * delay)
    return gains[np.maximum(np.searchsorted(gains, largest_gain(loop, margin, gains[0])) - 1, 0)]


def _parameters(
    axis: Axis, servo: Servo, shape: _Shape, gain: float, error: float
) -> dict[str, Any]:
    period, speed, acceleration = servo.period, axis.u_max, axis.u_rate_max
    k_u = K_U_SHARE * speed
    rho_u = k_u * INFLATION_TIME
    rho_r = RATE_LAG * period * acceleration
    r_inf = min(max(0.002 * axis.scale, 20.0 * axis.noise), 0.5)
    closing = 0.25 * min(gain, shape.lambda_)
    count = math.sqrt(12.0) * axis.noise
    values = {
        "u_max": speed,
        "u_rate_max": acceleration,
        "control_direction": axis.direction,
        "lag": servo.lag,
        "lambdas": [shape.lambda_],
        "delta": gain / shape.lambda_ * rho_u / k_u,
        "k_u": k_u,
        "rho_u_inf": rho_u,
        "rho_u0": rho_u,
        "l_u0": closing,
        "l_u1": closing / speed,
        "k_r": acceleration,
        "rho_r_inf": rho_r,
        "rho_r0": rho_r,
        "l_r0": 0.5 / period,
        "l_r1": 0.0,
        "gammas": observer_gammas(shape.observer, r_inf),
        "r_inf": r_inf,
        "r0": r_inf,
        "rate_horizon": max(0.5 / gain, 3.0 * period),
        "stall_effort": LEAST_STALL_SHARE * speed,
        "trim_rate": shape.trim_rate,
        "trim_max": _MOST_TRIM * speed,
        "learning_rate": min(_LEARNING_SHARE * gain, _FASTEST_LEARNING),
        "chatter_swing": max(
            _CHATTER_SHARE * speed, _CHATTER_NOISES * gain * shape.noise * axis.noise
        ),
        "rest_band": count,
        "plant_gain_min": 1.0,
        "plant_gain_max": 1.0,
        "windup_max": max(
            min(speed, 2.0 * axis.scale) * (0.02 + 0.25 * servo.response_time),
            12.0 * count,
            4.0 * servo.dead_band * (servo.interface == "position"),
        ),
    }
    return values | _guards(axis, servo, gain, error)


def _guards(axis: Axis, servo: Servo, gain: float, error: float) -> dict[str, Any]:
    rate = axis.u_rate_max
    limited = dataclasses.replace(
        axis,
        velocity_max=min(axis.velocity_max, axis.u_max),
        acceleration_max=min(axis.acceleration_max or math.inf, _PLAN_SHARE * rate),
    )
    # No causal loop can answer an acceleration within its dead time, or before it has seen it.
    blind = (servo.dead_time + 2.0 * servo.period) * servo.response_time
    gentle = min(_STEP_SHARE * rate, START_ERROR * axis.scale / blind)
    # The reference must not wait for a joint that is only off because its lag is not learned yet.
    unlearned = (servo.response_time + _UNLEARNED_LAG) * _BRISK_ACCELERATION * axis.u_max / gain
    values = guards(
        limited,
        expected_error=unlearned / 3.0,
        saturation_error=K_U_SHARE * axis.u_max / gain,
        step_acceleration=gentle,
        braking=_STOP_SHARE * rate,
    )
    left_alone = max(WIDEST_REST * K_U_SHARE * axis.u_max / gain, 8.0 * axis.noise)
    # A stop that takes long goes far, which is worse than a stop that is rough.
    brisk = min(axis.u_max / _LONGEST_STOP, _STOP_SHARE * rate, limited.acceleration_max)
    # When a plan turns from full acceleration to full braking, the lead must swing round on what
    # is left of r̄. A position command also stands still while samples are missing.
    hardest = limited.acceleration_max
    swing = 2.0 * hardest * (servo.response_time + 0.5 * servo.lag)
    gap = SHORTEST_TIMEOUT * axis.u_max * (servo.interface == "position")
    sound = 2.0 * values["lead_max"] + max(0.5 * swing**2 / (rate - hardest), gap)
    most = min(MOST_ERROR_SHARE * axis.travel, _MOST_ERROR * axis.scale)
    values["error_max"] = max(values["error_max"], min(sound, most))
    return values | {
        "stop_acceleration": max(values["stop_acceleration"], brisk),
        "goal_tolerance": max(error, left_alone, Settings.goal_tolerance * axis.scale),
    }
