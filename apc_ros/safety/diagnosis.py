"""Why an error passed its guard, as far as the last moments show."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from apc_ros.parameters.settings import ControllerSettings

_POINTS = 60
_ONSETS = 20
SWINGS = "it swings ever wider; the delay or the gain is more than the file says, so tune again"
REVERSED = "it moves against its command, so control_direction is wrong"


def explain(
    settings: ControllerSettings,
    steps: Sequence[float],
    errors: Sequence[float],
    positions: Sequence[float],
    commands: Sequence[float],
    *,
    has_tracked: bool,
) -> tuple[str, bool]:
    """The cause in words, or nothing, and whether it is the sign. Each list has a row a sample."""
    error, command = np.array(errors), np.array(commands)
    output = error if np.isnan(positions[-1]) else np.array(positions)
    if len(error) < 8 or not np.isfinite(output + error).all():
        return "", False
    last = error[-1]
    # A joint that is overloaded also changes sides, when its reference turns round.
    floor = settings.u_low + 0.05 * abs(settings.u_low)
    saturated = (command >= 0.95 * settings.u_max) | (command <= floor)
    overloaded = np.mean(saturated) > 0.6
    if (error * last < -0.25 * last * last).any() and not overloaded:
        return SWINGS, False
    if np.ptp(output[np.abs(error) > 0.25 * abs(last)]) < 0.1 * abs(last) < abs(error[-2]):
        return "it did not move, so it is blocked, its motor is off, or it starts too late", False
    if not has_tracked and is_reversed(settings, steps, errors, positions, commands, abs(last)):
        return REVERSED, True
    if overloaded or saturated[-1]:
        limit = "u_min" if settings.u_min is not None and command[-1] <= floor else "u_max"
        return f"its command is at {limit}, so it is overloaded or was pushed", False
    return "it was knocked or pushed, or asked for more than it can do", False


def is_reversed(
    settings: ControllerSettings,
    steps: Sequence[float],
    errors: Sequence[float],
    positions: Sequence[float],
    commands: Sequence[float],
    distance: float,
) -> bool:
    """Whether the command itself drove the output the wrong way, for much of that `distance`."""
    output = np.array(errors if np.isnan(positions[-1]) else positions)
    if settings.interface == "position" or not np.isfinite(output).all():
        return False
    order = len(settings.lambdas) + 1 if settings.takes_effort else 1
    pushes = np.array(commands) * settings.control_direction
    return _effect(np.cumsum(steps), output, pushes, order) < -0.25 * distance


def _effect(t: NDArray, output: NDArray, command: NDArray, order: int) -> float:
    """How far the changes of `command` moved `output`, negative if against them. 0 if unclear.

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
    if not size > 0.0 or len(rows) < 8:
        return 0.0
    x = t / t[-1]
    since = np.maximum(x - np.linspace(0.0, 0.95, _ONSETS)[:, None], 0.0)
    columns = [pushed / size, *(x**k for k in range(order + 1)), since, since**order]
    terms = np.stack(np.broadcast_arrays(*columns), axis=2)
    inverse = np.linalg.inv(terms.transpose(0, 2, 1) @ terms + 1e-12 * np.eye(len(columns)))
    weights = inverse @ (terms.transpose(0, 2, 1) @ output)[:, :, None]
    misfit = ((terms @ weights)[:, :, 0] - output).std(axis=1)
    best = int(misfit.argmin())
    effect, doubt = weights[best, 0, 0], misfit[best] * np.sqrt(abs(inverse[best, 0, 0]))
    return float(effect) if abs(effect) > 5.0 * doubt else 0.0
