"""How briskly the reference must move for a spec, and which limit does not let it."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from apc_ros.law.transform import within
from apc_ros.parameters.declaration import LARGEST, SMALLEST
from apc_ros.tuning.guards import MOST_LEAD_SHARE
from apc_ros.tuning.spec_trial import Trial

_MOVE_SHARES = (0.8, 0.65, 0.5, 0.35, 0.2)  # Of the settling time. The rest is for the error.
_PEAK_SPEED = 1.5  # Times a move's mean speed: it speeds up, cruises and brakes for a third each.
_SINE_ROOM = (1.5, 3.0)  # Times a sine's own speed and acceleration, to catch up with it at first.
_SERVO_SHARE = 0.75  # Of a servo's r̄. Its feedforward and the law need the rest.
_BREAKAWAY_FRICTIONS = 3.0  # A stuck joint's push may have to cross its friction twice, and more.
_BINDING = 0.7  # Of the settling time. A move that must take longer leaves too little to settle.


def moves(trial: Trial, values: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    """Changes to the tuned `values`: first none, and then ever more, up to the briskest move."""
    friction = trial.axis.friction
    unstuck = {"trim_breakaway": _BREAKAWAY_FRICTIONS * friction} if friction else {}
    yield {}
    yield unstuck
    for speed, acceleration in _rates(trial) if "step_acceleration_max" in values else ():
        limits = _reference_limits(trial, values, speed, acceleration)
        yield from (unstuck | limits | each for each in _feedforwards(trial, values))


def least_time(trial: Trial) -> float:
    """No step is quicker than this, s."""
    return max(_step_times(trial).values())


def forbidding_limit(trial: Trial) -> str:
    """The limit under which the spec's load or sine cannot be borne at all, if there is one."""
    if trial.takes_effort and _spare_effort(trial) <= 0.0:
        return f"{amplitude_limit(trial)}, which the load and any friction use up"
    amplitude, frequency = trial.spec.spec_sine or (0.0, 0.0)
    shares = {name: amplitude * frequency**2 / a for name, a in _accelerations(trial).items()}
    shares[_speed_limit(trial)] = amplitude * frequency / _top_speed(trial)
    name = max(shares, key=shares.__getitem__)
    if shares[name] > 1.0:
        return f"{name}: the sine takes {shares[name]:.0%} of what that allows"
    return ""


def slowing_limit(trial: Trial) -> str:
    """The limit that leaves the spec's step no time to settle, if there is one."""
    times = _step_times(trial)
    name = max(times, key=times.__getitem__)
    if times[name] > _BINDING * trial.spec.spec_settling_time:
        return f"{name}, with which the move alone takes {times[name]:.2g} s"
    return ""


def amplitude_limit(trial: Trial) -> str:
    own = trial.axis.parameters
    if "u_min" in own:
        return f"the command's range of {own['u_min']:g} to {own['u_max']:g} (--u-min, --u-max)"
    return f"the command's amplitude of {trial.axis.u_max:g} (--u-max)"


def rate_limit(trial: Trial) -> str:
    return f"the command's rate of {trial.axis.u_rate_max:g} (--rate-max)"


def _rates(trial: Trial) -> Iterator[tuple[float, float]]:
    """Ever greater speeds and accelerations for the reference."""
    spec, hardest = trial.spec, min(_accelerations(trial).values())
    for room in _SINE_ROOM if spec.spec_sine else ():
        amplitude, frequency = spec.spec_sine
        yield room * amplitude * frequency, min(room * amplitude * frequency**2, hardest)
    for share in _MOVE_SHARES if spec.spec_step else ():
        time = share * spec.spec_settling_time
        speed = min(_PEAK_SPEED * spec.spec_step / time, _top_speed(trial))
        # The ramps take the time that cruising leaves, and never less than the briskest move's.
        ramp = max(time - spec.spec_step / speed, _MOVE_SHARES[-1] * spec.spec_settling_time / 3.0)
        acceleration = min(speed / ramp, hardest)
        yield min(speed, math.sqrt(acceleration * spec.spec_step)), acceleration


def _reference_limits(
    trial: Trial, values: Mapping[str, Any], speed: float, acceleration: float
) -> dict[str, float]:
    speed = min(float(f"{speed:.3g}"), _top_speed(trial), LARGEST)
    acceleration = within(
        float(f"{acceleration:.3g}"), SMALLEST, values.get("acceleration_max", LARGEST)
    )
    limits = {
        "step_acceleration_max": acceleration,
        "stop_acceleration": max(values["stop_acceleration"], acceleration),
    }
    if trial.axis.is_joint:
        limits |= {"step_velocity_max": speed, "velocity_max": max(values["velocity_max"], speed)}
        # A brisk move has a larger error, and a reference that waited for that would be late.
        limits["lead_max"] = max(values["lead_max"], MOST_LEAD_SHARE * values["error_max"])
    return limits


def _feedforwards(trial: Trial, values: Mapping[str, Any]) -> Iterator[dict[str, float]]:
    """The first move must meet the spec too, before anything is learned.

    A fixed feedforward of the least inertia drives no plant of the range ahead of its reference.
    """
    axis = trial.axis
    if not trial.takes_effort or axis.degree != 2 or trial.shared.get("arm_model"):
        yield {}
        return
    yield {"learned_inertia": min(math.sqrt(axis.inertia_min * axis.inertia_max), LARGEST)}
    if values.get("learning_rate"):
        yield {"learned_inertia": min(axis.inertia_min, LARGEST), "learning_rate": 0.0}


def _step_times(trial: Trial) -> dict[str, float]:
    """The least time for the step under each limit alone."""
    axis, step = trial.axis, trial.spec.spec_step
    jerks = {f"the top jerk of {axis.jerk_max:g} (--jerk-max)": axis.jerk_max or math.inf}
    if _is_mass(trial):
        jerks[rate_limit(trial)] = axis.u_rate_max / axis.inertia_max
    return (
        {_speed_limit(trial): step / _top_speed(trial)}
        | {name: 2.0 * math.sqrt(step / most) for name, most in _accelerations(trial).items()}
        | {name: (32.0 * step / most) ** (1.0 / 3.0) for name, most in jerks.items()}
    )


def _accelerations(trial: Trial) -> dict[str, float]:
    """The most that each limit allows, at the greatest inertia and under the load."""
    axis = trial.axis
    name = f"the top acceleration of {axis.acceleration_max:g} (--acceleration-max)"
    most = {name: axis.acceleration_max or math.inf}
    if not trial.takes_effort:
        most[rate_limit(trial)] = _SERVO_SHARE * axis.u_rate_max
    elif _is_mass(trial) and _spare_effort(trial) > 0.0:
        most[amplitude_limit(trial)] = _spare_effort(trial) / axis.inertia_max
    return most


def _is_mass(trial: Trial) -> bool:
    return trial.takes_effort and trial.axis.degree == 2 and not trial.axis.coefficients


def _top_speed(trial: Trial) -> float:
    return math.inf if trial.axis.speed_is_assumed else trial.axis.velocity_max or math.inf


def _spare_effort(trial: Trial) -> float:
    return trial.axis.braking_effort - trial.load - trial.axis.friction


def _speed_limit(trial: Trial) -> str:
    return f"the top speed of {trial.axis.velocity_max:g} (--velocity-max)"
