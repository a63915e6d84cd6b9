"""Metrics of a recorded run, and what to change."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from apc_ros.phrases import listing
from apc_ros.recordings.changes import asked_for
from apc_ros.recordings.plan_progress import Flags
from apc_ros.recordings.scratch import release
from apc_ros.recordings.trace import Trace
from apc_ros.reports import symptoms
from apc_ros.reports.finding import Finding, joint_phrase, sentence, times
from apc_ros.reports.metrics import finite, trace_metrics
from apc_ros.reports.plan_advice import assess_plans
from apc_ros.reports.spec_verdict import SpecVerdict, judge_specs
from apc_ros.telemetry import LEARNED

_SATURATED_SHARE = 0.05  # Of the time. A quick move may touch a limit for less.
_INFLATED = 2.0  # The factor by which a funnel widens only if the joint cannot keep up.
_NOISY = 0.1  # Of ū, RMS. A command with more noise can be heard, and heats the motor.
_HELD_BACK = 2.0  # e∞. A reference further from its stream adds more error than the law leaves.
_OFFSET = 0.02  # e∞. A smaller steady error is not worth integral action.
_BEFORE_FAULT = 2.5  # s. What happens so shortly before a fault is the fault's to explain.
_LEAST_JUDGED = 1.0  # s. What a fault leaves of a run says little if it is shorter.
_USED = ("y_ref", "error", "rho_u", "u", "u_max", "trim", "amplitude_saturated", "rate_saturated")
_NO_TARGETS = (
    "the bag lacks ppo_observer/motion, so errors are against the shaped reference, "
    "which may be far from the targets. Record that topic too"
)


class Assessment(NamedTuple):
    """`findings` is empty for a healthy run. `notes` call for no change."""

    timing: dict[str, float]
    joints: dict[str, dict[str, Any]]
    findings: list[Finding]
    plan: dict[str, Any] | None
    faults: list[dict[str, Any]]
    notes: list[str]
    specs: dict[str, SpecVerdict]

    @property
    def advice(self) -> list[str]:
        return [each.text for each in self.findings]

    @property
    def first_finding(self) -> Finding | None:
        """What to deal with first. A clock that was reset harms no run, so it comes last."""
        return min(self.findings, key=lambda each: each.kind == "clock", default=None)


def assess(trace: Trace, on_joint: Callable[[int], None] = lambda done: None) -> Assessment:
    """`on_joint` is called with the number of joints that are done."""
    faults = [{"time": float(trace.t[row]), "text": text} for row, text in trace.faults]
    findings = [_fault(trace, row, text) for row, text in trace.faults]
    sound = ~trace.stopped
    for row, _ in trace.faults:
        sound[np.searchsorted(trace.t, trace.t[row] - _BEFORE_FAULT) : row] = False
    timing, lost = _timing(trace, findings)
    after_timing = len(findings)
    notes = [] if trace.knows_targets else [_NO_TARGETS]
    metrics, chattering, on_joints = {}, set(), list[Finding]()
    # One joint at a time, since a long bag's signals do not fit in memory together.
    for i, name in enumerate(trace.names):
        joint = _Joint(trace, i, sound)
        # Chatter saturates a joint and so slows a plan, but has its own cure.
        if joint.has_chattered:
            chattering.add(name)
        on_joints += filter(None, (joint.backed_off(), joint.strain(), joint.offset()))
        notes += joint.notes
        metrics[name or "axis"] = joint.metrics
        del joint
        release()
        on_joint(i + 1)
    plan = assess_plans(trace, trace.plan, sound, chattering, findings) if trace.plan else None
    findings += on_joints
    # A few gaps cannot keep a sound loop swinging, so swings are dealt with before them.
    if lost:
        swings = chattering or any(each.kind == "swings" for each in on_joints)
        findings.insert(len(findings) if swings else after_timing, lost)
    return Assessment(timing, metrics, findings, plan, faults, notes, judge_specs(trace))


def _fault(trace: Trace, row: int, text: str) -> Finding:
    named = (
        i
        for i, name in enumerate(trace.names)
        if name and re.search(rf"(?<!\w){re.escape(name)}(?!\w)", text)
    )
    problem = f'the controller reported a fault at {trace.t[row]:.3f} s ("{text}")'
    action = "remove the cause that the fault names"
    if trace.stopped[row:].all():
        action += ", then call the controller's reset service"
    else:
        resumed = row + int(trace.stopped[row:].argmin())
        problem += f", and was tracking again from {trace.t[resumed]:.3f} s"
    return Finding(problem, action, "fault", next(named, None), float(trace.t[row]))


def _timing(trace: Trace, findings: list[Finding]) -> tuple[dict[str, float], Finding | None]:
    """The figures, and the finding on gaps, whose place depends on the others."""
    lost = None
    steps, period = np.diff(trace.t), trace.settings[0].sample_period
    typical = float(np.median(steps))
    gaps = int(np.sum(steps > 1.75 * typical))
    if abs(typical - period) > 0.2 * period:
        problem = (
            f"the samples arrive {1e3 * typical:.3g} ms apart, while the controller expects one "
            f"every {1e3 * period:.3g} ms"
        )
        action = f"fix the driver's rate, or set sample_period to {typical:.3g} s and tune again"
        findings.append(Finding(problem, action, "timing"))
    if gaps > 0.01 * len(steps):
        problem = (
            f"measurements were late or lost: {gaps / len(steps):.1%} of the samples follow a gap, "
            f"of up to {1e3 * steps.max():.3g} ms"
        )
        action = "check the network and the CPU's load, and use composed:=true if you do not yet"
        lost = Finding(problem, action, "timing")
    if trace.clock_steps:
        problem = (
            f"the clock stepped back {times(trace.clock_steps)}, so this report joins the parts "
            "end to end"
        )
        action = "check the clock of the driver, unless you reset a simulator"
        findings.append(Finding(problem, action, "clock"))
    return {
        "samples": len(trace.t),
        "duration": float(trace.t[-1]),
        "sample_period": period,
        "median_interval": typical,
        "p99_interval": float(np.percentile(steps, 99)),
        "longest_interval": float(steps.max()),
        "gaps": gaps,
    }, lost


class _Joint:
    """One joint's `metrics`. Each method returns a finding, or None."""

    def __init__(self, trace: Trace, index: int, sound: Flags) -> None:
        self._trace, self._index, self._name = trace, index, joint_phrase(trace.names[index])
        self._units = trace.units
        self._signal = signal = {k: finite(trace.signals[k][:, index]) for k in _USED}
        release()
        self._bound = bound = trace.in_force("error_bound", index)
        self._rho_inf = trace.in_force("rho_u_inf", index)
        self._changes = asked_for(each for each in trace.changes if each.axis == index)
        self._servo = trace.interface in ("velocity", "position")
        t, running = trace.t, ~trace.stopped
        self._error_share = np.abs(signal["error"]) / bound
        self._width = signal["rho_u"] / self._rho_inf
        following = running & ~symptoms.steps(signal["y_ref"], bound)
        # After a new final width the funnel has to close again, as it does at the start.
        retuned = np.flatnonzero((np.diff(self._rho_inf) != 0.0) | (np.diff(bound) < 0.0)) + 1
        following[retuned] = False
        self._judged = sound & symptoms.settled(t, following, self._error_share, self._width)
        self._swings = symptoms.swings(
            t, signal["u"], signal["u_max"], signal["y_ref"], signal["error"], running
        )
        unstable = self._judged & (trace.in_force("unstable", index) > 0.0)
        self._unstable_rows = np.flatnonzero(unstable & (self._error_share > 1.0))
        self.notes: list[str] = []
        release()

        closing = [np.minimum.accumulate(each) for each in np.split(signal["rho_u"], retuned)]
        narrowest = np.maximum(np.concatenate(closing), self._rho_inf)
        self.metrics: dict[str, Any] = {
            **trace_metrics(trace, index, bound, sound),
            "amplitude_saturated_share": float(np.mean(signal["amplitude_saturated"] * running)),
            "rate_saturated_share": float(np.mean(signal["rate_saturated"] * running)),
            "largest_inflation": float((signal["rho_u"] / narrowest).max()),
            "chatter_frequency": self._swings.frequency,
        }
        release()
        last = {k: float(np.nan_to_num(v[-1, index])) for k, v in trace.signals.items()}
        if "gain_scale" in last:
            self.metrics["gain_scale"] = last["gain_scale"]
        if learned := {name: last[key] for key, name in LEARNED.items() if key in last}:
            self.metrics["learned"] = learned

    @property
    def has_chattered(self) -> bool:
        return bool(self._swings.frequency or self.backed_off() or self._unstable_rows.size)

    def _finding(self, problem: str, action: str, swings_at: float | None = None) -> Finding:
        return Finding(
            problem, action, "joint" if swings_at is None else "swings", self._index, swings_at
        )

    def backed_off(self) -> Finding | None:
        scale = self._trace.signals.get("gain_scale")
        if scale is None or not 0.0 < scale[-1, self._index] < 1.0:
            return None
        first = int(np.argmax(scale[:, self._index] < 1.0))
        when = f"at {self._trace.t[first]:.2f} s" if first else "before the recording"
        return self._finding(
            f"{self._name} chattered {when}, so the controller backed off to "
            f"{scale[-1, self._index]:.0%} of its gain",
            "run apc tune again with a longer --delay, since the loop is slower than it was "
            "tuned for",
            float(self._trace.t[first]) if first else None,
        )

    def strain(self) -> Finding | None:
        """The one most likely cause of a command or a funnel that is not calm."""
        name, t, swings, judged = self._name, self._trace.t, self._swings, self._judged
        worst = min(int(np.searchsorted(t, swings.worst)), len(t) - 1)
        if self.backed_off() and swings.until < t[-1] - 1.0:
            # Only what came after the cure is left to explain.
            scale = self._trace.signals["gain_scale"][:, self._index]
            judged = judged & (t > t[np.argmax(scale == scale[-1])] + 1.0)
        elif swings.frequency:
            return self._finding(
                f"the command of {name} chatters at {swings.frequency:.3g} Hz for "
                f"{swings.share:.0%} of the run",
                self._cure_for_swings(worst) or f"{self._gentler(worst)}, which halves its gain",
                swings.worst,
            )
        elif swings.noise > _NOISY and not self._trace.faults:
            return self._finding(
                f"the command of {name} is noisy, by {swings.noise:.0%} of its limit u_max (RMS)",
                self._cure_for_swings(worst)
                or "run apc tune again with the loop's real --noise and --delay, or "
                + self._gentler(worst),
                swings.worst,
            )
        if not judged.any() or (self._trace.faults and np.ptp(t[judged]) < _LEAST_JUDGED):
            return None
        signal, width = self._signal, np.where(judged, self._width, 0.0)
        # amplitude_saturated is set by rate_horizon and stall_effort too.
        amplitude = float(np.mean(self._trace.at_limit[judged, self._index]))
        rate = float(np.mean(signal["rate_saturated"][judged]))
        inflated = width.max() > _INFLATED
        held_back = self._held_back()
        costly = inflated or self._error_share[judged].max() > 1.0 or bool(held_back)
        if (outside := self._unstable_rows).size:
            return self._finding(
                f"{name} swings outside its error bound from {t[outside[0]]:.2f} s, on values that "
                "make its loop unstable",
                self._cure_for_swings(outside[0]) or "run apc check for the nearest stable values",
            )
        if amplitude > _SATURATED_SHARE:
            limit = "speed" if self._servo else "effort"
            text = f"{name} is at its {limit} limit for {amplitude:.0%} of the time"
            if costly:
                return self._finding(text, self._cure_for_saturation(judged))
            bound = f"{self._bound[judged].max():.3g} {self._units.error}"
            self.notes.append(sentence(f"{text}, but stays within its error bound of {bound}"))
        elif self.backed_off():  # What is left of its swings has the same cure.
            return held_back
        elif rate > _SATURATED_SHARE and costly:
            return self._finding(
                f"{name} is at its {'acceleration' if self._servo else 'rate'} limit for "
                f"{rate:.0%} of the time",
                f"lower acceleration_max, or {self._gentler(-1)} if its command swings or is noisy",
            )
        elif inflated and not held_back:
            return self._finding(
                f"{name} could not keep up at {t[width.argmax()]:.2f} s, and the controller "
                f"widened the error that it allows (the funnel) {width.max():.3g} times",
                "check whether it was knocked, blocked or asked for more than it can give",
            )
        return held_back

    def _gentler(self, row: int) -> str:
        width = self._rho_inf[row]
        return f"raise rho_u_inf to {2.0 * width:.3g} (from {width:.3g})"

    def _cure_for_swings(self, row: int) -> str:
        """If a live change had made the loop unstable at `row`, that is what to undo."""
        trace, unstable = self._trace, self._trace.in_force("unstable", self._index)
        causes = [m for m in self._changes if m[0].row <= row and not unstable[m[0].row - 1]]
        if not (causes and unstable[row]):
            return ""
        old = listing([f"{each.name} at {each.before:g}" for each in causes[-1]])
        return f"keep {old}, since the change at {trace.t[causes[-1][0].row]:.2f} s began it"

    def _cure_for_saturation(self, judged: Flags) -> str:
        trace, index = self._trace, self._index
        pinned = np.flatnonzero(judged & trace.at_limit[:, index])
        lows, highs = trace.limits(index)
        change, limit, row = "raise u_max", highs, pinned[-1]
        middle = 0.5 * (lows[row] + highs[row])
        if middle and np.median(self._signal["u"][pinned]) < middle:
            change, limit = "lower u_min", lows
        value = f"{'now' if limit[row] == limit[-1] else 'then'} {limit[row]:g}"
        less = "lower velocity_max and acceleration_max" if trace.names[index] else "ask for less"
        return f"{less}, or {change} ({value} {self._units.command}) if the actuator allows"

    def _held_back(self) -> Finding | None:
        distance = self.metrics.get("held_back", 0.0)
        if distance <= _HELD_BACK * self._bound.max():
            return None
        return self._finding(
            f"the motion limits hold {self._name} back from its stream of targets by up to "
            f"{distance:.3g} {self._units.error}",
            "keep the targets within velocity_max, acceleration_max and the position limits, raise "
            "those limits, or send a plan, which is slowed but keeps its path",
        )

    def offset(self) -> Finding | None:
        trace = self._trace
        # A position command is a sum already, and needs no trim.
        if self._signal["trim"].any() or trace.interface == "position":
            return None
        reference = trace.signals["y_ref"][:, self._index]
        offset = symptoms.steady_offset(trace.t, reference, self._signal["error"], self._judged)
        if not _OFFSET * self._bound[-1] < abs(offset) <= self._bound[-1]:
            return None
        return self._finding(
            f"{self._name} ends {abs(offset):.3g} {self._units.error} from its reference under a "
            "steady load",
            "set trim_rate to 2 rad/s, which adds integral action",
        )
