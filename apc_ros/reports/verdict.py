"""The two sentences that a report leads with."""

from dataclasses import dataclass

import numpy as np

from apc_ros.recordings.controller_log import ControllerLog
from apc_ros.recordings.plan_progress import Signal
from apc_ros.recordings.scratch import columns
from apc_ros.reports.advice import Assessment
from apc_ros.reports.finding import Finding, joint_phrase, sentence
from apc_ros.reports.log_units import units_of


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


def judged_error(log: ControllerLog) -> Signal:
    """The error against what was asked for, or against the reference if the bag lacks that."""
    return log.signals["error"] if log.target_error is None else log.target_error


def first_finding(result: Assessment) -> Finding | None:
    """What to deal with first. A clock that was reset harms no run, so it comes last."""
    findings = [each if isinstance(each, Finding) else Finding(each) for each in result.advice]
    return min(findings, key=lambda each: each.kind == "clock", default=None)


def judge(log: ControllerLog, result: Assessment, *, cut_short: bool = False) -> Verdict:
    """`cut_short` says that the bag holds only a part of the run."""
    errors, unit = judged_error(log), units_of(log).error
    rows = [int(np.abs(np.nan_to_num(each)).argmax()) for each in columns(errors)]
    sizes = np.abs(np.nan_to_num(errors[rows, range(len(rows))]))
    index = int(sizes.argmax())
    row, size, name = rows[index], float(sizes[index]), log.names[index]
    against = "reference" if log.target is None else "plan" if log.planned[row] else "target"

    when = f"at {log.t[row]:.2f} s" if row else "at the start"
    error = f"the largest error from the {against} was {size:.3g} {unit}, "
    error += f"on {joint_phrase(name)} {when}" if name else when
    if all(np.isnan(each).all() for each in columns(errors)):
        error = "the bag holds no measured error"
    elif against == "target" and abs(log.signals["error"][row, index]) < 0.5 * size:
        error += ", while the reference was still moving to that target"
    elif not row and np.isfinite(last := abs(errors[-1, index])):
        error += f", and it ended at {last:.3g}"

    finding = first_finding(result)
    doubt = "" if finding else _doubt(log, result)
    if finding and finding.kind == "fault":
        text = f"The run failed: {finding.problem}; {error}. First, {finding.action}."
    elif finding:
        text = f"The run had no fault, but {finding.problem}; {error}. First, {finding.action}."
    elif doubt:
        text = f"The run had no fault; {error}. {sentence(doubt)}"
    else:
        run = "The part of the run that the bag holds" if cut_short else "The run"
        text = f"{run} went well, with no fault and nothing to change. {sentence(error)}"
    went_well = not (finding or doubt)
    return Verdict(text, went_well, size, unit, name or "axis", float(log.t[row]), against)


def _doubt(log: ControllerLog, result: Assessment) -> str:
    """Why a run that calls for no change of settings cannot be said to have gone well."""
    if log.stopped.all():
        return "the controller never tracked: check that it is active and receives measurements"
    if result.plan and (cut := result.plan["cut_short"]):
        return (
            f"a plan was canceled or aborted at {cut[0]:.2f} s: if you did not cancel it, read the "
            "action's result for the reason"
        )
    last = np.flatnonzero(~log.stopped)[-1]
    for name, error, bound in zip(
        log.names, np.abs(log.signals["error"][last]), log.last.error_bound, strict=True
    ):
        if error > bound:
            return (
                f"the recording ends with {joint_phrase(name)} still {error:.3g} "
                f"{units_of(log).error} from its reference, outside its error bound of "
                f"{bound:.3g}: record for longer to see whether it settles"
            )
    return ""
