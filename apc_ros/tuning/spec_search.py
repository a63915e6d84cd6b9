"""Find the gentlest tuning that meets a spec in simulation, or say what forbids it."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from decimal import ROUND_UP, Context
from typing import Any

from apc_ros.errors import InputError
from apc_ros.tuning.axis import Axis
from apc_ros.tuning.file_text import as_written
from apc_ros.tuning.spec_moves import least_time, moves, slowest_limit
from apc_ros.tuning.spec_trial import Outcome, Trial
from apc_ros.tuning.tuner import Tuning

MOST_SAMPLES = 200_000  # In one simulated run. A search of longer ones would take minutes.
_COMFORTABLE = 0.5  # Of the accuracy. The search ends there, with room for a plant that differs.
_SETTLING_FREQUENCY = 4.0  # Over the settling time, rad/s: what a loop must be stiff at to settle.
_LONGER = (1.25, 1.6, 2.0, 2.5, 3.2, 4.0, 6.0, 10.0)  # Times the settling time: what is offered.
_SATURATED = 0.25  # Of the settling time. A limit that binds for longer is what holds the axis up.
_NOISE_FLOOR = 4.0  # Standard deviations: about one step of an encoder. No loop holds much closer.

# The widest margins that reach an accuracy on the axis's standard motion.
Designer = Callable[[Axis, float], Tuning]


def meet_spec(trial: Trial, design: Designer) -> Tuning:
    """Its expected error is the largest that the simulations gave after the settling time."""
    spec = trial.spec
    tunings = list(_tunings(trial, design))
    tuning, outcome = _best(trial, tunings, math.inf, _COMFORTABLE * spec.spec_accuracy)
    if outcome.error > spec.spec_accuracy:
        raise InputError(
            f"the spec is out of reach for {trial.axis.label}, so nothing was written: it is "
            f"limited by {_limit(trial, tuning, outcome)}. {_offer(trial, design, outcome)}"
        )
    return replace(tuning, expected_error=outcome.error, first_error=0.0)


def _tunings(trial: Trial, design: Designer) -> Iterator[Tuning]:
    """From the widest margins to the narrowest, each as usual and as suits the spec.

    The last of an error goes at the trim's rate, so a short settling time may need a fast trim.
    """
    axis, spec = trial.axis, trial.spec
    frequency = spec.spec_sine[1] if spec.spec_sine else axis.frequency
    if not (axis.is_joint or spec.spec_sine):
        frequency = _SETTLING_FREQUENCY / spec.spec_settling_time
    axes = (
        [axis, replace(axis, frequency=frequency, must_settle=True)]
        if trial.takes_effort
        else [axis]
    )
    errors = [math.inf] * len(axes)
    while any(errors):
        for i, each in enumerate(axes):
            if errors[i]:
                tuning = design(each, math.nextafter(errors[i], 0.0))
                errors[i] = tuning.expected_error if tuning.expected_error < errors[i] else 0.0
                yield from [tuning] if errors[i] else []


def _best(
    trial: Trial, tunings: Sequence[Tuning], give_up: float, enough: float
) -> tuple[Tuning, Outcome]:
    """The first with an error of at most `enough`, or else the best that is below `give_up`."""
    best: tuple[Tuning, Outcome] | None = None
    tried: list[dict[str, Any]] = []
    for tuning in tunings:
        for move in moves(trial, tuning.values):
            values = as_written(tuning.values | move)
            if values in tried:
                continue
            tried.append(values)
            outcome = trial.worst(values, min(give_up, best[1].error) if best else give_up)
            if not best or outcome.error < best[1].error:
                best = replace(tuning, values=values), outcome
            if outcome.error <= enough:
                return best
    assert best
    return best


def _limit(trial: Trial, tuning: Tuning, outcome: Outcome) -> str:
    axis, u_max = trial.axis, trial.axis.parameters.get("u_max", trial.axis.u_max)
    if limit := slowest_limit(trial):
        return limit
    if trial.spec.spec_accuracy < _NOISE_FLOOR * axis.noise and outcome.error < math.inf:
        return f"the reading's noise or resolution, with a deviation of {axis.noise:.2g}"
    if max(outcome.amplitude_saturated, outcome.rate_saturated) > _SATURATED:
        if outcome.amplitude_saturated > outcome.rate_saturated:
            return f"the command's amplitude, --u-max {u_max:g}"
        return f"the command's rate, --rate-max {axis.u_rate_max:g}"
    return f"{tuning.limited_by}, which the loop's gain must allow for"


def _offer(trial: Trial, design: Designer, outcome: Outcome) -> str:
    """What can be had instead. Each offer has been simulated, so it is accepted if asked for."""
    spec, offers = trial.spec, []
    for factor in _LONGER:
        time = _rounded_up(factor * max(spec.spec_settling_time, least_time(trial)))
        longer = replace(trial, spec=spec.replace(spec_settling_time=time))
        if longer.samples() > MOST_SAMPLES:
            break
        tunings, accuracy = list(_tunings(longer, design)), spec.spec_accuracy
        if _best(longer, tunings, accuracy, accuracy)[1].error <= accuracy:
            offers.append(f"this accuracy with --settling-time {time:g}")
            break
    if outcome.error < (spec.spec_step or (*spec.spec_sine, math.inf)[0]) * 0.5:
        offers.append(f"--accuracy {_rounded_up(outcome.error):g} in this time")
    if offers:
        return f"You can have {', or '.join(offers)}"
    fault = f" The loop faults: {outcome.fault}" if outcome.fault else ""
    return f"A longer time does not help, so ask for a smaller motion or load.{fault}"


def _rounded_up(value: float) -> float:
    return float(Context(prec=2, rounding=ROUND_UP).create_decimal(f"{value:.12g}"))
