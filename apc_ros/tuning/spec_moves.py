"""How briskly the reference must move for a spec, and which limit does not let it."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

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
    yield {}
    friction = trial.axis.friction
    unstuck = {"trim_breakaway": _BREAKAWAY_FRICTIONS * friction} if friction else {}
    yield from (unstuck | move for move in ({}, *_brisker(trial, values)))


def _brisker(trial: Trial, values: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    axis, spec = trial.axis, trial.spec
    if "step_acceleration_max" not in values:
        return
    fastest, hardest = _top_speed(trial), min(_accelerations(trial).values())
    wanted = []
    if spec.spec_sine:
        amplitude, frequency = spec.spec_sine
        wanted = [(k * amplitude * frequency, k * amplitude * frequency**2) for k in _SINE_ROOM]
    for share in _MOVE_SHARES if spec.spec_step else ():
        time = share * spec.spec_settling_time
        speed = min(_PEAK_SPEED * spec.spec_step / time, fastest)
        ramp = time - spec.spec_step / speed
        acceleration = min(speed / ramp if ramp > 0.0 else math.inf, hardest)
        wanted.append((min(speed, math.sqrt(acceleration * spec.spec_step)), acceleration))
    for speed, acceleration in wanted:
        speed = min(float(f"{speed:.3g}"), fastest)
        acceleration = max(min(float(f"{min(acceleration, hardest):.3g}"), LARGEST), SMALLEST)
        acceleration = min(acceleration, axis.acceleration_max or math.inf)
        move = {
            "step_acceleration_max": acceleration,
            "stop_acceleration": max(values["stop_acceleration"], acceleration),
        }
        if axis.is_joint:
            move |= {"step_velocity_max": speed, "velocity_max": max(values["velocity_max"], speed)}
            # A brisk move has a larger error, and a reference that waited for that would be late.
            move["lead_max"] = max(values["lead_max"], MOST_LEAD_SHARE * values["error_max"])
        # The first move must meet the spec too, before anything is learned.
        if trial.takes_effort and axis.degree == 2 and not trial.shared.get("arm_model"):
            move["learned_inertia"] = min(math.sqrt(axis.inertia_min * axis.inertia_max), LARGEST)
        yield move


def least_time(trial: Trial) -> float:
    """No step is quicker than this, s."""
    return max(_step_times(trial).values())


def slowest_limit(trial: Trial) -> str:
    """The limit that leaves the spec's motion no room, if there is one."""
    spec = trial.spec
    if trial.takes_effort and _spare_effort(trial) <= 0.0:
        return f"{_amplitude(trial)}, which the load and the friction use up"
    if spec.spec_sine:
        amplitude, frequency = spec.spec_sine
        shares = {name: amplitude * frequency**2 / a for name, a in _accelerations(trial).items()}
        shares[_speed(trial)] = amplitude * frequency / _top_speed(trial)
        name = max(shares, key=shares.__getitem__)
        return (
            f"{name}, and the sine takes {shares[name]:.0%} of that" if shares[name] > 1.0 else ""
        )
    times = _step_times(trial)
    name = max(times, key=times.__getitem__)
    if times[name] > _BINDING * spec.spec_settling_time:
        return f"{name}, with which the move alone takes {times[name]:.2g} s"
    return ""


def _step_times(trial: Trial) -> dict[str, float]:
    """The least time for the step under each limit alone."""
    axis, step = trial.axis, trial.spec.spec_step
    times = {name: 2.0 * math.sqrt(step / a) for name, a in _accelerations(trial).items()}
    times[_speed(trial)] = step / _top_speed(trial)
    if axis.jerk_max:
        times[f"the top jerk, {axis.jerk_max:g}"] = (32.0 * step / axis.jerk_max) ** (1.0 / 3.0)
    return times


def _top_speed(trial: Trial) -> float:
    axis = trial.axis
    return math.inf if axis.speed_is_assumed else axis.velocity_max or math.inf


def _accelerations(trial: Trial) -> dict[str, float]:
    """The most that each limit allows, at the greatest inertia and under the load."""
    axis = trial.axis
    most = {f"the top acceleration, {axis.acceleration_max:g}": axis.acceleration_max or math.inf}
    if not trial.takes_effort:
        most[f"the servo's acceleration, {axis.u_rate_max:g}"] = _SERVO_SHARE * axis.u_rate_max
    elif axis.degree == 2 and not axis.coefficients and _spare_effort(trial) > 0.0:
        most[_amplitude(trial)] = _spare_effort(trial) / axis.inertia_max
    return most


def _spare_effort(trial: Trial) -> float:
    return trial.axis.braking_effort - trial.load - trial.axis.friction


def _speed(trial: Trial) -> str:
    return f"the top speed, {trial.axis.velocity_max:g}"


def _amplitude(trial: Trial) -> str:
    return f"the command's amplitude, {trial.axis.braking_effort:g}"
