"""What the controller reports on `/diagnostics`."""

import time
from collections.abc import Sequence
from math import inf

from diagnostic_msgs.msg import DiagnosticStatus, KeyValue

from apc_ros.drives.chatter import SwingCounter
from apc_ros.law.controller import Controller
from apc_ros.nodes.messages.observer_link import Report
from apc_ros.safety.supervisor import Supervisor

_RATE_TOLERANCE = 0.2
_SATURATED_SHARE = 0.1
_INFLATED = 1.5
# A reference this many e∞ from its stream, or a plan this late, s, is worth a warning.
_HELD_BACK, _LATE = 2.0, 0.05


class _AxisHealth:
    def __init__(self, controller: Controller) -> None:
        self.controller = controller
        self.swings = SwingCounter()
        self.saturated = 0
        self.saturated_time = 0.0
        self.narrowest = inf
        self.final_width = controller.settings.rho_u_inf
        self.held_back = 0.0

    def report(self, window: float, samples: int) -> tuple[list[str], dict[str, str]]:
        controller, saturated, self.saturated = self.controller, self.saturated, 0
        settings = controller.settings
        self.saturated_time += saturated * settings.sample_period
        if settings.rho_u_inf != self.final_width:  # The funnel has to close afresh.
            self.narrowest, self.final_width = controller.rho_u, settings.rho_u_inf
        # Against the narrowest so far, since a funnel that is still closing is not inflated.
        first = settings.rho_u0 if self.narrowest == inf else self.narrowest
        self.narrowest = min(first, controller.rho_u)
        inflation = controller.rho_u / max(self.narrowest, settings.rho_u_inf)
        chatter = self.swings.take_frequency(window)
        problems = []
        if saturated > _SATURATED_SHARE * samples:
            problems.append(f"saturated {saturated / samples:.0%} of the time: move more slowly")
        if inflation > _INFLATED:
            problems.append(f"funnel inflated {inflation:.3g} times: the actuator was at a limit")
        if chatter:
            problems.append(f"chatters at {chatter:.3g} Hz: raise rho_u_inf to lower the gain")
        held_back, self.held_back = self.held_back, 0.0
        if held_back > _HELD_BACK * settings.error_bound:
            problems.append(
                "a limit on its speed or acceleration holds the reference back from its targets by "
                f"{held_back:.3g} rad (or m)"
            )
        return problems, {
            "held back": f"{held_back:.3g}",
            "time in saturation (s)": f"{self.saturated_time:.3f}",
            "rho_u / rho_u_inf": f"{controller.rho_u / settings.rho_u_inf:.3g}",
            "chatter (Hz)": f"{chatter:.3g}",
        }


class Health:
    """Counts during samples, and sums up once a report is due."""

    def __init__(self, node: str, names: Sequence[str], controllers: Sequence[Controller]) -> None:
        self._node = node
        self._names = names
        self._axes = [_AxisHealth(controller) for controller in controllers]
        self._period = controllers[0].settings.sample_period
        self._samples = self._dropped = self._reported_drops = 0
        self._since = time.monotonic()
        self._delay = 0.0
        self._held_back: Sequence[float] = ()

    def note(self, report: Report) -> None:
        self._delay, self._held_back = report.delay, report.held_back
        for axis, held_back in zip(self._axes, report.held_back, strict=False):
            axis.held_back = max(axis.held_back, held_back)

    def restart(self) -> None:
        """Called on the first sample of a run."""
        self._samples, self._since = 0, time.monotonic()
        self.note(Report())
        for axis in self._axes:
            axis.narrowest = inf

    def count(self, dropped: int) -> None:
        self._samples += 1
        self._dropped = dropped
        for axis in self._axes:
            controller = axis.controller
            settings = controller.settings
            # A servo's feedforward swings with every corner of a plan.
            axis.swings.add(
                controller.u if settings.takes_effort else controller.push, settings.u_max
            )
            if controller.amplitude_saturated or controller.rate_saturated:
                axis.saturated += 1

    def skip_report(self) -> None:
        """Nobody listens: end the window without making messages."""
        window, samples = self._end_window()
        for axis in self._axes:
            axis.report(window, samples)

    def _end_window(self) -> tuple[float, int]:
        now = time.monotonic()
        window, self._since = max(now - self._since, self._period), now
        samples, self._samples = self._samples, 0
        self.note(Report(held_back=self._held_back, delay=self._delay))  # These still stand.
        return window, samples

    def report(self, supervisor: Supervisor, notices: Sequence[str]) -> list[DiagnosticStatus]:
        """The loop's status, then each axis's. `notices` are the node's own warnings."""
        window, samples = self._end_window()
        rate, expected = samples / window, 1.0 / self._period
        dropped = self._dropped + sum(axis.controller.dropped for axis in self._axes)
        problems = list(notices)
        if samples and abs(samples - window * expected) > _RATE_TOLERANCE * window * expected + 2:
            problems.append(f"samples come at {rate:.4g} Hz, but sample_period says {expected:.4g}")
        if dropped > self._reported_drops:
            problems.append(f"{dropped - self._reported_drops} samples dropped")
        self._reported_drops = dropped
        if self._delay > _LATE:
            problems.append(f"the plan is {self._delay:.3g} s late")
        values = {
            "state": supervisor.phase,
            "fault code": supervisor.fault_code,
            "plan delay (s)": f"{self._delay:.3f}",
            "sample rate (Hz)": f"{rate:.1f}",
            "expected rate (Hz)": f"{expected:.1f}",
            "dropped samples": str(dropped),
        }
        statuses = [self.status("loop", problems, values)]
        if fault := supervisor.fault:
            statuses[0].level, statuses[0].message = DiagnosticStatus.ERROR, f"fault: {fault}"
        for i, (name, axis) in enumerate(zip(self._names, self._axes, strict=True)):
            problems, values = axis.report(window, samples)
            advice, figures = supervisor.drives[i].report()
            statuses.append(self.status(name or "axis", problems + advice, values | figures))
        return statuses

    def status(self, name: str, problems: list[str], values: dict[str, str]) -> DiagnosticStatus:
        return DiagnosticStatus(
            level=DiagnosticStatus.WARN if problems else DiagnosticStatus.OK,
            name=f"{self._node.lstrip('/')}: {name}",  # As diagnostic_updater names its own.
            message="; ".join(problems) or "ok",
            hardware_id=self._node,
            values=[KeyValue(key=key, value=value) for key, value in values.items()],
        )
