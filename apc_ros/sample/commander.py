"""The controller's half of a loop: the supervisor, and its ways to the observer and the driver."""

from collections.abc import Sequence
from math import inf, isfinite, nan
from typing import Final, Protocol

from apc_ros.drives.given_feedforward import GivenFeedforward
from apc_ros.parameters.settings import Settings
from apc_ros.safety.faults import Event, Signal
from apc_ros.safety.states import WAITING, Request
from apc_ros.safety.supervisor import Supervisor
from apc_ros.safety.tail import Tail
from apc_ros.signals import Command, Estimate, Sample

# Seconds after which a tail has run out, where no timeout says so sooner.
_LONGEST_TAIL: Final = 0.3


class Observing(Protocol):
    """The observer's half, or the way to it."""

    def obey(self, request: Request) -> None: ...


class Driver(Protocol):
    """The way to the driver. On the trajectory route, it sends what the `tail` holds."""

    def send(self, command: Command) -> None: ...


class Commander:
    """It tells `observing` of every change of state. With `trajectories`, commands get a tail."""

    def __init__(
        self,
        names: Sequence[str],
        settings: Sequence[Settings],
        observing: Observing,
        *,
        trajectories: bool,
        token: int = 0,
    ) -> None:
        self.supervisor = supervisor = Supervisor(names, settings, token)
        self.feedforward = GivenFeedforward(supervisor.drives)
        self.tail = Tail(supervisor) if trajectories else None
        self.driver: Driver | None = None
        # Whether the last command was fit to send.
        self.has_sent = False
        self._observing, self._told = observing, supervisor.request
        self._interface, self._restarts = settings[0].interface, 0

    @property
    def command(self) -> Command:
        values = self.supervisor.commands
        if self._interface == "effort":
            return Command((), (), values)
        if self._interface == "impedance":
            drives = self.supervisor.drives
            return Command([d.position for d in drives], [d.velocity for d in drives], values)
        return Command(values) if self._interface == "position" else Command((), values)

    @property
    def tail_limit(self) -> float:
        """The gap, s, after which the last trajectory counts as run out."""
        limit = self.supervisor.silence_limit
        return limit if limit < inf else _LONGEST_TAIL

    def handle(self, event: Event) -> None:
        self.supervisor.handle(event)
        self._tell()

    def hear(self, fault: Event | None, planned_efforts: Sequence[float]) -> None:
        """Take what the observer's half has to say beside its estimates."""
        supervisor = self.supervisor
        self.feedforward.set_planned(planned_efforts, has_model=supervisor.modelling.is_on)
        if fault:
            supervisor.hear(fault)
            self._tell()

    def silence(self, seconds: float, missing: str, cause: str) -> bool:
        """Nothing has come for `seconds`. Returns whether commands should go to safe values."""
        ramps = self.supervisor.silence(seconds, missing, cause)
        self._tell()
        return ramps

    def resumes(self, estimate: Estimate, gap: float, has_run_out: bool) -> bool:
        """Go on from where the last tail has taken the arm in `gap` seconds.

        Returns False if the joints must first be found again, so that `estimate` is of no use.
        """
        tail = self.tail
        if not (tail and self.supervisor.has_commanded):
            return True
        if has_run_out:
            self.supervisor.take_loads(estimate.efforts)
            tail.finish()
            self.handle(Event(Signal.TAIL_ENDED))
        else:
            tail.catch_up(gap)
        return not has_run_out

    def usable(self, estimate: Estimate) -> Estimate:
        """A trajectory needs every position. While none can be sent, no law may wind up."""
        if self.tail and not isfinite(sum(estimate.positions)):
            return estimate._replace(errors=[nan] * len(estimate.errors))
        return estimate

    def takes_over(self, estimate: Estimate) -> bool:
        """Start the law if it waits. Returns whether that has given the commands already."""
        supervisor = self.supervisor
        if self.tail:
            self.tail.take(estimate)
        if estimate.restarts != self._restarts:
            self._restarts = estimate.restarts
            supervisor.note_restart()
        takes_over = supervisor.phase == WAITING and supervisor.start(estimate)
        self._tell()
        return takes_over

    def send(self) -> Command:
        """Send the supervisor's commands, unless a position among them cannot be trusted."""
        command, tail = self.command, self.tail
        supervisor = self.supervisor
        self.has_sent = supervisor.is_placed and (not tail or tail.make(supervisor.commands))
        if self.has_sent and self.driver is not None:
            self.driver.send(command)
        return command

    def prepare_next(self) -> None:
        self._tell()
        if self.tail:
            self.tail.prepare()

    def stand_in(self, sample: Sample, *, is_silent: bool) -> Command:
        """The command for a sample that gave no estimate. A tail needs none: it runs on."""
        supervisor, self.has_sent = self.supervisor, False
        if not supervisor.has_commanded:
            supervisor.take_loads(sample.efforts)
        elif self.tail:
            return self.command
        if is_silent or not supervisor.is_closed:
            supervisor.ramp(sample.dt)
        else:
            supervisor.coast(sample.dt)
        return self.command

    def _tell(self) -> None:
        request = self.supervisor.request
        if request is not self._told:
            self._told = request
            self._observing.obey(request)
