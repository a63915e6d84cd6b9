"""Find the gentlest tuning that meets a spec in simulation, or say what forbids it."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from decimal import ROUND_UP, Context

from apc_ros.errors import InputError
from apc_ros.tuning import spec_moves
from apc_ros.tuning.axis import Axis
from apc_ros.tuning.file_text import as_written
from apc_ros.tuning.spec_trial import Outcome, Trial
from apc_ros.tuning.tuner import Tuning

MOST_SAMPLES = 200_000  # In one simulated run. A search of longer ones would take many minutes.
_COMFORTABLE = 0.5  # Of the accuracy. The search ends there, with room for a plant that differs.
_SETTLING_FREQUENCY = 4.0  # Over the settling time, rad/s: what a loop must be stiff at to settle.
_LONGER = (1.25, 1.6, 2.0, 2.5, 3.2, 4.0, 6.0, 10.0)  # Times the settling time: what is offered.
_SATURATED = 0.25  # Of the settling time. A limit that binds for longer is what holds the axis up.
_NOISE_FLOOR = 4.0  # Standard deviations: about one step of an encoder. No loop holds much closer.
_USELESS = 0.5  # Of the motion's size. So large an error is not worth offering.

# The widest margins that reach an accuracy on the axis's standard motion.
Designer = Callable[[Axis, float], Tuning]


def meet_spec(trial: Trial, design: Designer, advance_to: Callable[[float], None]) -> Tuning:
    """Its expected error is the largest that the simulations gave after the settling time.

    `advance_to` is told how far the search is. Its second half is for what a refusal can offer.
    """
    accuracy = trial.spec.spec_accuracy
    if limit := spec_moves.forbidding_limit(trial):
        raise _refusal(trial, limit, "Ask for a smaller motion or load")
    candidates, comfortable = _candidates(trial, design), _COMFORTABLE * accuracy
    for tried, each in enumerate(candidates):
        advance_to(round(0.5 * tried / len(candidates), 2))
        if (error := trial.worst(each.values, comfortable).error) <= comfortable:
            return replace(each, expected_error=error)
    best, outcome = _best(trial, candidates)
    if outcome.error <= accuracy:
        return replace(best, expected_error=outcome.error)

    limit, offers = spec_moves.slowing_limit(trial), []
    if accuracy > trial.axis.noise and (time := _longer_time(trial, design, advance_to)):
        offers.append(f"this accuracy with --settling-time {time:g}")
    elif accuracy < _NOISE_FLOOR * trial.axis.noise:
        limit = f"the reading's noise or resolution, whose deviation is {trial.axis.noise:.2g}"
    if outcome.error < _USELESS * (trial.spec.spec_step or (*trial.spec.spec_sine, math.inf)[0]):
        offers.append(f"--accuracy {_rounded_up(outcome.error):g} in this time")
    advice = "Ask for a smaller motion or load"
    if offers:
        advice = f"You can have {', or '.join(offers)}"
    elif outcome.fault:
        advice += f", since the loop faults: {outcome.fault}"
    raise _refusal(trial, limit or _loop_limit(trial, candidates[-1], outcome), advice)


def _refusal(trial: Trial, limit: str, advice: str) -> InputError:
    if trial.takes_effort and trial.load and not trial.spec.spec_load:
        advice += f". A load of {trial.load:.3g} was assumed; --load says otherwise"
    return InputError(
        f"the spec is out of reach for {trial.axis.label}, so nothing was written. It is limited "
        f"by {limit}. {advice}"
    )


def _candidates(trial: Trial, design: Designer) -> list[Tuning]:
    """From the widest margins and the gentlest move, with the digits that the file would hold."""
    candidates: list[Tuning] = []
    for tuning in _tunings(trial, design):
        for move in spec_moves.moves(trial, tuning.values):
            values = as_written(tuning.values | move)
            if all(values != each.values for each in candidates):
                candidates.append(replace(tuning, values=values))
    return candidates


def _tunings(trial: Trial, design: Designer) -> Iterator[Tuning]:
    """At each level of margins, the usual design and then one that suits the spec.

    The last of an error goes at the trim's rate, so a short settling time may need a fast trim.
    """
    axis, spec = trial.axis, trial.spec
    frequency = axis.frequency if axis.is_joint else _SETTLING_FREQUENCY / spec.spec_settling_time
    suited = replace(axis, frequency=(spec.spec_sine or [frequency])[-1], must_settle=True)
    waiting = [(axis, math.inf), (suited, math.inf)] if trial.takes_effort else [(axis, math.inf)]
    while waiting:
        each, error = waiting.pop(0)
        tuning = design(each, math.nextafter(error, 0.0))
        if tuning.expected_error < error:
            waiting.append((each, tuning.expected_error))
            yield tuning


def _best(trial: Trial, candidates: Sequence[Tuning]) -> tuple[Tuning, Outcome]:
    """The firmest are tried first, so that most of the others can be given up early."""
    best, least = candidates[-1], trial.worst(candidates[-1].values, math.inf)
    for each in candidates[-2::-1]:
        if (outcome := trial.worst(each.values, least.error)).error < least.error:
            best, least = each, outcome
    return best, least


def _longer_time(trial: Trial, design: Designer, advance_to: Callable[[float], None]) -> float:
    """A settling time with which the spec is met, or 0 if none was found."""
    spec = trial.spec
    for tried, factor in enumerate(_LONGER):
        advance_to(round(0.5 + 0.5 * tried / len(_LONGER), 2))
        time = _rounded_up(factor * max(spec.spec_settling_time, spec_moves.least_time(trial)))
        longer = replace(trial, spec=spec.replace(spec_settling_time=time))
        if longer.samples() > MOST_SAMPLES:
            break
        firmest_first, bound = _candidates(longer, design)[::-1], spec.spec_accuracy
        if any(longer.worst(each.values, bound).error <= bound for each in firmest_first):
            return time
    return 0.0


def _loop_limit(trial: Trial, firmest: Tuning, outcome: Outcome) -> str:
    """The limit at which the command spent its time, or else what keeps the loop slow."""
    if outcome.amplitude_saturated > max(outcome.rate_saturated, _SATURATED):
        return spec_moves.amplitude_limit(trial)
    if outcome.rate_saturated > _SATURATED:
        return spec_moves.rate_limit(trial)
    return firmest.limited_by


def _rounded_up(value: float) -> float:
    return float(Context(prec=2, rounding=ROUND_UP).create_decimal(f"{value:.12g}"))
