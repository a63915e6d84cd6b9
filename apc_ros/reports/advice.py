"""Metrics of a recorded run, and what to change."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from apc_ros.recordings.controller_log import LEARNED, ControllerLog
from apc_ros.recordings.scratch import release
from apc_ros.reports import symptoms
from apc_ros.reports.finding import Finding, joint_phrase, sentence, times
from apc_ros.reports.log_units import units_of
from apc_ros.reports.metrics import axis_metrics, target_metrics
from apc_ros.reports.motion_metrics import stream_metrics
from apc_ros.reports.plan_advice import assess_plans
from apc_ros.reports.symptoms import Flags

_SATURATED_SHARE = 0.05
_INFLATED = 2.0
# Of ū, RMS.
_NOISY = 0.1
# In e∞: a reference this far from its stream, and a steady offset.
_HELD_BACK, _OFFSET = 2.0, 0.02
# What happens this long before a fault, s, is the fault's to explain.
_BEFORE_FAULT = 2.5
# What is then left says little unless it lasts this long, s.
_LEAST_JUDGED = 1.0
_USED = (
    *("reference", "error", "rho_u", "u", "u_max", "trim"),
    *("amplitude_saturated", "rate_saturated"),
)
NO_TARGETS = (
    "the bag lacks ppo_observer/motion, so errors are against the shaped reference, "
    "which may be far from the targets"
)


@dataclass(frozen=True)
class Assessment:
    """`advice` is empty for a healthy run. `notes` call for no change."""

    timing: dict[str, float]
    joints: dict[str, dict[str, Any]]
    advice: list[str]
    plan: dict[str, Any] | None = None
    faults: list[dict[str, Any]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def assess(log: ControllerLog, on_joint: Callable[[int], None] | None = None) -> Assessment:
    """`on_joint` is called with the number of joints that are done."""
    faults = [{"time": float(log.t[row]), "text": text} for row, text in log.faults]
    advice: list[str] = [_fault(log, row, text) for row, text in log.faults]
    sound = ~log.stopped
    for row, _ in log.faults:
        sound[np.searchsorted(log.t, log.t[row] - _BEFORE_FAULT) : row] = False
    timing = _timing(log, advice)
    asked = log.target_error
    notes = [NO_TARGETS] if asked is None else []
    metrics, chattering, on_joints = {}, set(), list[str]()
    # One joint at a time, since a long bag's signals do not fit in memory together.
    for i, name in enumerate(log.names):
        joint = _Joint(log, i, sound, None if asked is None else asked[:, i])
        # Chatter saturates a joint and so slows a plan, but has its own cure.
        if joint.has_chattered:
            chattering.add(name)
        on_joints += filter(None, (joint.backed_off(), joint.strain(), joint.offset()))
        notes += joint.notes
        metrics[name or "axis"] = joint.metrics
        del joint
        release()
        if on_joint:
            on_joint(i + 1)
    plan = assess_plans(log, log.plan, sound, chattering, advice) if log.plan else None
    return Assessment(timing, metrics, advice + on_joints, plan, faults, notes)


def _fault(log: ControllerLog, row: int, text: str) -> Finding:
    named = (
        i
        for i, name in enumerate(log.names)
        if name and re.search(rf"(?<!\w){re.escape(name)}(?!\w)", text)
    )
    problem = f'the controller reported a fault at {log.t[row]:.3f} s ("{text}")'
    action = "remove the cause that the fault names"
    if log.stopped[row:].all():
        action += ", then call the controller's reset service"
    else:
        resumed = row + int(log.stopped[row:].argmin())
        problem += f", and was tracking again from {log.t[resumed]:.3f} s"
    return Finding(
        problem,
        action,
        "fault",
        next(named, None),
        float(log.t[row]),
    )


def _timing(log: ControllerLog, advice: list[str]) -> dict[str, float]:
    steps, period = np.diff(log.t), log.last.sample_period
    typical = float(np.median(steps))
    gaps = int(np.sum(steps > 1.75 * typical))
    if abs(typical - period) > 0.2 * period:
        problem = (
            f"the samples arrive {1e3 * typical:.3g} ms apart, while the controller expects one "
            f"every {1e3 * period:.3g} ms"
        )
        action = f"fix the driver's rate, or set sample_period to {typical:.3g} s and tune again"
        advice.append(Finding(problem, action, "timing"))
    if gaps > 0.01 * len(steps):
        problem = (
            f"measurements were late or lost: {gaps / len(steps):.1%} of the samples follow a gap, "
            f"of up to {1e3 * steps.max():.3g} ms"
        )
        action = "check the network and the CPU's load, and use composed:=true if you do not yet"
        advice.append(Finding(problem, action, "timing"))
    if log.clock_steps:
        problem = (
            f"the clock stepped back {times(log.clock_steps)}, so this report joins the parts "
            "end to end"
        )
        action = "check the clock of the driver, unless you reset a simulator"
        advice.append(Finding(problem, action, "clock"))
    return {
        "samples": len(log.t),
        "duration": float(log.t[-1]),
        "sample_period": period,
        "median_interval": typical,
        "p99_interval": float(np.percentile(steps, 99)),
        "longest_interval": float(steps.max()),
        "gaps": gaps,
    }


def _finite(values: np.ndarray) -> np.ndarray:
    """Copied only where that is needed, since a long bag fills the memory."""
    return values if np.isfinite(values).all() else np.nan_to_num(values)


class _Joint:
    """One joint's `metrics`. Each method returns a line of advice, or nothing."""

    def __init__(
        self, log: ControllerLog, index: int, sound: Flags, target_error: np.ndarray | None
    ) -> None:
        self._log, self._index, self._name = log, index, joint_phrase(log.names[index])
        self._units = units_of(log)
        self._signal = signal = {k: _finite(log.signals[k][:, index]) for k in _USED}
        release()
        self._bound = bound = float(log.last.error_bound[index])
        self._rho_inf = float(log.last.rho_u_inf[index])
        self._servo = log.interface in ("velocity", "position")
        t, running = log.t, ~log.stopped
        self._error_share = np.abs(signal["error"]) / bound
        self._width = signal["rho_u"] / self._rho_inf
        following = running & ~symptoms.steps(signal["reference"], bound)
        self._judged = sound & symptoms.settled(t, following, self._error_share, self._width)
        self._swings = symptoms.swings(
            t, signal["u"], signal["u_max"], signal["reference"], signal["error"], running
        )
        self.notes: list[str] = []
        release()

        self.metrics: dict[str, Any] = {}
        if target_error is not None:
            self.metrics |= target_metrics(t, _finite(target_error), bound, log.planned)
        if log.target is not None:
            release()
            target = _finite(log.target[:, index])
            self.metrics |= stream_metrics(t, target, signal["reference"], sound & ~log.planned)
        release()
        narrowest = np.maximum(np.minimum.accumulate(signal["rho_u"]), self._rho_inf)
        self.metrics |= {
            **axis_metrics(t, signal["error"], signal["u"], bound),
            "amplitude_saturated_share": float(np.mean(signal["amplitude_saturated"] * running)),
            "rate_saturated_share": float(np.mean(signal["rate_saturated"] * running)),
            "largest_inflation": float((signal["rho_u"] / narrowest).max()),
            "chatter_frequency": self._swings.frequency,
        }
        release()
        last = {k: float(np.nan_to_num(v[-1, index])) for k, v in log.adaptation.items()}
        if "gain_scale" in last:
            self.metrics["gain_scale"] = last["gain_scale"]
        if learned := {name: last[key] for key, name in LEARNED.items() if key in last}:
            self.metrics["learned"] = learned

    @property
    def has_chattered(self) -> bool:
        return bool(self._swings.frequency or self.backed_off())

    def _finding(self, problem: str, action: str, swings_at: float | None = None) -> Finding:
        kind = "joint" if swings_at is None else "swings"
        return Finding(problem, action, kind, self._index, swings_at)

    def backed_off(self) -> str:
        scale = self._log.adaptation.get("gain_scale")
        if scale is None or not 0.0 < scale[-1, self._index] < 1.0:
            return ""
        first = int(np.argmax(scale[:, self._index] < 1.0))
        when = f"at {self._log.t[first]:.2f} s" if first else "before the recording"
        return self._finding(
            f"{self._name} chattered {when}, so the controller backed off to "
            f"{scale[-1, self._index]:.0%} of its gain",
            "run apc tune again with a longer --delay, since the loop is slower than it was "
            "tuned for",
            float(self._log.t[first]) if first else None,
        )

    def strain(self) -> str:
        """The one most likely cause of a command or a funnel that is not calm."""
        name, t, swings, judged = self._name, self._log.t, self._swings, self._judged
        gentler = f"raise rho_u_inf to {2.0 * self._rho_inf:.3g} (from {self._rho_inf:.3g})"
        if self.backed_off() and swings.until < t[-1] - 1.0:
            # Only what came after the cure is left to explain.
            scale = self._log.adaptation["gain_scale"][:, self._index]
            judged = judged & (t > t[np.argmax(scale == scale[-1])] + 1.0)
        elif swings.frequency:
            return self._finding(
                f"the command of {name} chatters at {swings.frequency:.3g} Hz for "
                f"{swings.share:.0%} of the run",
                f"{gentler}, which halves its gain",
                swings.worst,
            )
        elif swings.noise > _NOISY and not self._log.faults:
            return self._finding(
                f"the command of {name} is noisy, by {swings.noise:.0%} of its limit u_max (RMS)",
                f"run apc tune again with the loop's real --noise and --delay, or {gentler}",
                swings.worst,
            )
        if not judged.any() or (self._log.faults and np.ptp(t[judged]) < _LEAST_JUDGED):
            return ""
        signal, width = self._signal, np.where(judged, self._width, 0.0)
        # amplitude_saturated is set by rate_horizon and stall_effort too.
        amplitude = float(np.mean(self._log.at_limit[judged, self._index]))
        rate = float(np.mean(signal["rate_saturated"][judged]))
        inflated = width.max() > _INFLATED
        held_back = self._held_back()
        costly = inflated or self._error_share[judged].max() > 1.0 or bool(held_back)
        if amplitude > _SATURATED_SHARE:
            limit = "speed" if self._servo else "effort"
            text = f"{name} is at its {limit} limit for {amplitude:.0%} of the time"
            if costly:
                return self._finding(text, self._cure_for_saturation(judged))
            bound = f"{self._bound:.3g} {self._units.error}"
            self.notes.append(sentence(f"{text}, but stays within its error bound of {bound}"))
        elif self.backed_off():  # What is left of its swings has the same cure.
            return held_back
        elif rate > _SATURATED_SHARE and costly:
            return self._finding(
                f"{name} is at its {'acceleration' if self._servo else 'rate'} limit for "
                f"{rate:.0%} of the time",
                f"lower acceleration_max, or {gentler} if its command swings or is noisy",
            )
        elif inflated and not held_back:
            return self._finding(
                f"{name} could not keep up at {t[width.argmax()]:.2f} s, and the controller "
                f"widened the error that it allows (the funnel) {width.max():.3g} times",
                "check whether it was knocked, blocked or asked for more than it can give",
            )
        return held_back

    def _cure_for_saturation(self, judged: Flags) -> str:
        log, index = self._log, self._index
        change, value = "raise u_max", self._signal["u_max"][-1]
        least = log.least_command(index)[-1]
        pinned = self._signal["u"][judged & log.at_limit[:, index]]
        if least != -value and np.median(pinned) < 0.5 * (least + value):
            change, value = "lower u_min", least
        less = "lower velocity_max and acceleration_max" if log.names[index] else "ask for less"
        return f"{less}, or {change} (now {value:g} {self._units.command}) if the actuator allows"

    def _held_back(self) -> str:
        distance = self.metrics.get("held_back", 0.0)
        if distance <= _HELD_BACK * self._bound:
            return ""
        return self._finding(
            f"the motion limits hold {self._name} back from its stream of targets by up to "
            f"{distance:.3g} {self._units.error}",
            "keep the targets within velocity_max, acceleration_max and the position limits, raise "
            "those limits, or send a plan, which is slowed but keeps its path",
        )

    def offset(self) -> str:
        log = self._log
        # A position command is a sum already, and needs no trim.
        if self._signal["trim"].any() or log.interface == "position":
            return ""
        reference = log.signals["reference"][:, self._index]
        offset = symptoms.steady_offset(log.t, reference, self._signal["error"], self._judged)
        if not _OFFSET * self._bound < abs(offset) <= self._bound:
            return ""
        return self._finding(
            f"{self._name} ends {abs(offset):.3g} {self._units.error} from its reference under a "
            "steady load",
            "set trim_rate to 2 rad/s, which adds integral action",
        )
