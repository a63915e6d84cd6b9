"""The commanding half of a loop: estimates of the error in, commands out."""

from collections.abc import Sequence
from math import nan
from typing import Protocol

from apc_ros.safety.states import Request
from apc_ros.safety.supervisor import Supervisor


class Measuring(Protocol):
    """The measuring half, or the way to it."""

    def obey(self, request: Request) -> None: ...


class Output(Protocol):
    """The way to the driver."""

    def send(self, commands: Sequence[float]) -> None: ...


class Commander:
    """`JointGroup` and the controller node both answer every sample with this.

    It drives `supervisor`, and tells `measuring` of each change of state. Call `pass_on` after
    changing the supervisor's state directly.
    """

    def __init__(self, supervisor: Supervisor, measuring: Measuring) -> None:
        self.supervisor, self._measuring = supervisor, measuring
        self._told = supervisor.request
        self._restarts = 0
        self._unknown = [nan] * len(supervisor.drives)
        self.start_from_effort = True

    def answer(
        self,
        estimates: Sequence[Sequence[float]],
        errors: Sequence[float],
        positions: Sequence[float],
        references: Sequence[float],
        efforts: Sequence[float] | None,
        dt: float,
        restarts: int,
        output: Output | None = None,
    ) -> list[float]:
        """The commands for one sample. `restarts` counts the measuring half's fresh starts."""
        supervisor = self.supervisor
        if restarts != self._restarts:
            self._restarts = restarts
            supervisor.rebase()
        loads = self._loads(efforts)
        commands = supervisor.answer(estimates, errors, positions, loads, dt, references)
        if output is not None:
            output.send(commands)
        # What follows does not delay the command.
        supervisor.settle()
        self.pass_on()
        return commands

    def hear(self, fault: str, loop_fault: bool, planned_efforts: Sequence[float]) -> None:
        """Take what the measuring half has to say beside its estimates."""
        self.supervisor.set_planned_efforts(planned_efforts)
        if fault:
            self.supervisor.check_signs()
            self.supervisor.trip(fault, whole_loop=loop_fault)
            self.pass_on()

    def silence(self, seconds: float, missing: str = "usable measurement", cause: str = "") -> bool:
        """Nothing has come for `seconds`. Returns whether commands should go to safe values."""
        ramps = self.supervisor.silence(seconds, missing, cause)
        self.pass_on()
        return ramps

    def stand_in(self, efforts: Sequence[float] | None, dt: float, ramps: bool) -> list[float]:
        """The commands for a sample that gave no estimate, where the caller must have some."""
        supervisor = self.supervisor
        supervisor.stand_by(self._loads(efforts))
        return supervisor.ramp(dt) if ramps or not supervisor.is_closed else supervisor.hold(dt)

    def pass_on(self) -> None:
        request = self.supervisor.request
        if request is not self._told:
            self._told = request
            self._measuring.obey(request)

    def _loads(self, efforts: Sequence[float] | None) -> Sequence[float]:
        return efforts if efforts is not None and self.start_from_effort else self._unknown
