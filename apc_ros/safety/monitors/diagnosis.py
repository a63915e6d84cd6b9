"""Why an error passed its guard, as far as the last moments show."""

import numpy as np
from numpy.typing import NDArray

from apc_ros.parameters.settings import Settings
from apc_ros.safety.faults import Fault
from apc_ros.safety.history import Columns

# The fit for the sign uses this many samples, and tries this many moments for a knock.
_POINTS = 60
_ONSETS = 20
# Samples. Fewer show no cause.
_FEWEST = 8
# Share of the error, or of a distance, that counts as much of it.
_MUCH = 0.25
# Share of the error within which a joint stood still.
_STILL = 0.1
# A command within this share of a limit is saturated.
_NEAR_LIMIT = 0.05
# A joint that is saturated for over this share of the time is overloaded.
_OVERLOAD = 0.6
# The command's effect counts once it is this many standard errors from zero.
_SIGNIFICANT = 5.0


def explain(settings: Settings, past: Columns, *, has_tracked: bool) -> Fault:
    """The likeliest cause."""
    _, errors, positions, commands = past
    error, command = np.array(errors), np.array(commands)
    output = error if np.isnan(positions[-1]) else np.array(positions)
    if len(error) < _FEWEST or not np.isfinite(output + error).all():
        return Fault.PUSHED
    last = abs(error[-1])
    floor = settings.u_low + _NEAR_LIMIT * abs(settings.u_low)
    saturated = (command >= (1.0 - _NEAR_LIMIT) * settings.u_max) | (command <= floor)
    overloaded = np.mean(saturated) > _OVERLOAD
    # A joint that is overloaded also changes sides, when its reference turns round.
    if (error * np.sign(error[-1]) < -_MUCH * last).any() and not overloaded:
        return Fault.SWINGING
    if np.ptp(output[np.abs(error) > _MUCH * last]) < _STILL * last < abs(error[-2]):
        return Fault.LEFT_BEHIND
    # With the wrong sign, an effort only ever gains speed.
    strides = np.abs(output[_FEWEST // 2 :] - output[: -_FEWEST // 2])
    has_slowed = settings.takes_effort and strides[-1] < (1.0 - _MUCH) * strides.max()
    if not (has_tracked or has_slowed) and is_reversed(settings, past, last):
        return Fault.WRONG_SIGN
    return Fault.OVERLOADED if overloaded or saturated[-1] else Fault.PUSHED


def is_reversed(settings: Settings, past: Columns, distance: float) -> bool:
    """Whether the command itself drove the output the wrong way, for much of that `distance`."""
    return command_effect(settings, past) < -_MUCH * distance


def command_effect(settings: Settings, past: Columns) -> float:
    """How far the command's changes have moved the output its own way. 0 if that is unclear."""
    steps, errors, positions, commands = past
    output = np.array(errors if np.isnan(positions[-1]) else positions)
    if settings.interface == "position" or not np.isfinite(output).all():
        return 0.0
    order = len(settings.lambdas) + 1 if settings.takes_effort else 1
    return _effect(np.cumsum(steps), output, np.array(commands) * settings.control_direction, order)


def _effect(t: NDArray, output: NDArray, command: NDArray, order: int) -> float:
    """A least-squares fit of the `command`, integrated `order` times, to the `output`.

    A knock or a new load also makes an error grow under a rising command. So the fit may put one
    anywhere, and only what it cannot explain is the command's doing.
    """
    steps = np.diff(t, prepend=t[0])
    pushed = np.roll(command - command[0], 1)
    pushed[0] = 0.0
    for _ in range(order):
        pushed = np.cumsum(pushed * steps)
    # What came before the error began to grow says little.
    began = max(int(np.argmax(np.abs(output - output[0]) > 0.002 * np.ptp(output))) - 10, 0)
    rows = np.unique(np.linspace(began, len(t) - 1, _POINTS).astype(int))
    t, output, pushed = t[rows] - t[rows[0]], output[rows], pushed[rows]
    size = np.ptp(pushed)
    if not size > 0.0 or len(rows) < _FEWEST:
        return 0.0
    x = t / t[-1]
    since = np.maximum(x - np.linspace(0.0, 0.95, _ONSETS)[:, None], 0.0)
    columns = [pushed / size, *(x**k for k in range(order + 1)), since, since**order]
    terms = np.stack(np.broadcast_arrays(*columns), axis=2)
    inverse = np.linalg.inv(terms.transpose(0, 2, 1) @ terms + 1e-12 * np.eye(len(columns)))
    weights = inverse @ (terms.transpose(0, 2, 1) @ output)[:, :, None]
    misfit = ((terms @ weights)[:, :, 0] - output).std(axis=1)
    best = int(misfit.argmin())
    effect, deviation = weights[best, 0, 0], misfit[best] * np.sqrt(abs(inverse[best, 0, 0]))
    return float(effect) if abs(effect) > _SIGNIFICANT * deviation else 0.0
