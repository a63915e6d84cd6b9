"""One axis's command: the law, and what is added to it on the way to the driver."""

from collections.abc import Sequence

from apc_ros.control.controller import Controller
from apc_ros.control.settings import ControllerSettings


class Drive:
    """An axis under an effort command. `feedforward` is the user's, and is added to it."""

    takes_effort = True

    def __init__(self, settings: ControllerSettings) -> None:
        self.controller = Controller(settings)
        self.feedforward = 0.0
        self.configure(settings)

    @property
    def command(self) -> float:
        """What the driver was last sent."""
        return self.controller.u

    def configure(self, settings: ControllerSettings) -> None:
        self.settings = settings
        self._period = settings.sample_period
        self.controller.configure(settings)

    def restart(self, position: float, load: float, *, take_over: bool = False) -> None:
        """Start afresh, held by the effort `load`. With `take_over` the command jumps to that."""
        if take_over:
            self.controller.u = float(load)
        self.controller.restart(load - self.feedforward)

    def track(
        self,
        estimate: Sequence[float],
        position: float,
        error: float,
        dt: float,
        stalled_from: float | None,
    ) -> float:
        """The command for one sample, `dt` after the last. An unknown position is NaN."""
        # After a gap the command still moves by one period's worth at most: drivers check the
        # difference between consecutive commands.
        step = dt if dt < self._period else None
        return self.controller.step(estimate, step, self.feedforward, stalled_from)

    def coast(self, dt: float) -> float:
        """The command for a sample that was lost: as before, unless ū has been lowered."""
        return self.controller.ramp_toward(self.controller.u, dt)

    def ease(self, effort: float, dt: float) -> float:
        """Leave the law aside, and move the command toward `effort` at r̄."""
        return self.controller.ramp_toward(effort, dt)

    def report(self) -> tuple[list[str], dict[str, str]]:
        """For diagnostics: what the user should change, and figures by name."""
        return [], {}


def make_drive(settings: ControllerSettings) -> Drive:
    return Drive(settings)
