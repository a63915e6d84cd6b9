"""The sentences that a report leads with."""

from dataclasses import dataclass

import numpy as np

from apc_ros.recordings.scratch import columns
from apc_ros.recordings.trace import Trace
from apc_ros.reports.advice import Assessment
from apc_ros.reports.finding import joint_phrase, sentence


@dataclass(frozen=True)
class Verdict:
    """`largest_error` is in `unit`, on `joint`, at `time` in seconds.

    It is measured `against` the "plan", the "target" or the "reference".
    """

    text: str
    went_well: bool
    largest_error: float
    unit: str
    joint: str
    time: float
    against: str


def judge(trace: Trace, result: Assessment, *, cut_short: bool = False) -> Verdict:
    """`cut_short` says that the bag holds only a part of the run."""
    errors, unit = trace.target_error, trace.units.error
    rows = [int(np.abs(np.nan_to_num(each)).argmax()) for each in columns(errors)]
    sizes = np.abs(np.nan_to_num(errors[rows, range(len(rows))]))
    index = int(sizes.argmax())
    row, size, name = rows[index], float(sizes[index]), trace.names[index]
    against = (
        "plan" if trace.planned[row] else "target" if "target" in trace.signals else "reference"
    )

    when = f"at {trace.t[row]:.2f} s" if row else "at the start"
    error = f"the largest error from the {against} was {size:.3g} {unit}, "
    error += f"on {joint_phrase(name)} {when}" if name else when
    if all(np.isnan(each).all() for each in columns(errors)):
        error = "the bag holds no measured error"
    elif against == "target" and abs(trace.signals["error"][row, index]) < 0.5 * size:
        error += ", while the reference was still moving to that target"
    elif not row and np.isfinite(last := abs(errors[-1, index])):
        error += f", and it ended at {last:.3g}"

    finding = result.first_finding
    doubt = "" if finding else _doubt(trace, result)
    if finding and finding.kind == "fault":
        text = f"The run failed: {finding.problem}; {error}. First, {finding.action}."
    elif finding:
        text = f"The run had no fault, but {finding.problem}; {error}. First, {finding.action}."
    elif doubt:
        text = f"The run had no fault; {error}. {sentence(doubt)}"
    else:
        run = "The part of the run that the bag holds" if cut_short else "The run"
        text = f"{run} went well, with no fault and nothing to change. {sentence(error)}"
    text = " ".join(filter(None, (text, _spec_outcome(result))))
    went_well = not (finding or doubt)
    return Verdict(text, went_well, size, unit, name or "axis", float(trace.t[row]), against)


def _spec_outcome(result: Assessment) -> str:
    """That of the worst joint. A miss that no finding explains has been given as the doubt."""
    verdicts = list(result.specs.values())
    if not verdicts or (_misses(result) and not result.findings):
        return ""
    if len(verdicts) > 1 and all(each.met for each in verdicts):
        return "Every joint met its spec."
    unjudged = [each.text for each in verdicts if each.met is None]
    return sentence((_misses(result) or unjudged or [verdicts[0].text])[0])


def _misses(result: Assessment) -> list[str]:
    return [each.text for each in result.specs.values() if each.met is False]


def _doubt(trace: Trace, result: Assessment) -> str:
    """Why a run that calls for no change of settings cannot be said to have gone well."""
    if trace.stopped.all():
        return "the controller never tracked: check that it is active and receives measurements"
    if misses := _misses(result):
        return f"{misses[0]}. Check the ranges, load and friction that apc tune was given"
    if result.plan and (cut := result.plan["cut_short"]):
        return (
            f"a plan was canceled or aborted at {cut[0]:.2f} s: if you did not cancel it, read the "
            "action's result for the reason"
        )
    last = np.flatnonzero(~trace.stopped)[-1]
    for axis, (name, metrics) in enumerate(zip(trace.names, result.joints.values(), strict=True)):
        error, bound = abs(trace.signals["error"][last, axis]), metrics["settling_band"]
        if error > bound:
            return (
                f"the recording ends with {joint_phrase(name)} still {error:.3g} "
                f"{trace.units.error} from its reference, outside its error bound of "
                f"{bound:.3g}: record for longer to see whether it settles"
            )
        if metrics["settling_time"] is None:
            return (
                f"{joint_phrase(name)} has not stayed within its error bound of {bound:.3g} "
                f"{trace.units.error} for long: record for longer to see whether it settles"
            )
    return ""
