"""Observer and controller joined: one axis, from the measured error to the command."""

from math import isfinite

from apc_ros.errors import InputError
from apc_ros.law.controller import Controller
from apc_ros.law.observer import Observer
from apc_ros.parameters.settings import Settings


class Loop:
    """The paper's output-feedback controller.

    Examples:
        >>> loop = Loop(Settings(sample_period=0.001, u_max=2.0, u_rate_max=25.0))
        >>> loop.step(0.5) < 0.0
        True
    """

    def __init__(self, settings: Settings) -> None:
        self.settings = _output_feedback(settings)
        self.observer = Observer(settings)
        self.controller = Controller(settings)

    @property
    def u(self) -> float:
        """The last command, in the plant's input units."""
        return self.controller.u

    @property
    def rho_u(self) -> float:
        """ρ_u, the present half-width of the error funnel, in the units of the surface s."""
        return self.controller.rho_u

    @property
    def rho_r(self) -> float:
        """ρ_r, the present half-width of the command funnel, in the command's units."""
        return self.controller.rho_r

    @property
    def dropped(self) -> int:
        """How many samples were not finite."""
        return self.observer.dropped + self.controller.dropped

    def configure(self, settings: Settings) -> None:
        """Take new settings while running, with no jump in the command."""
        self.observer.configure(_output_feedback(settings))
        self.controller.configure(settings)
        self.settings = settings

    def step(self, error: float, dt: float | None = None, feedforward: float = 0.0) -> float:
        """Take the error y − y_ref, in the output's units, and return the command u.

        `dt` is the time since the last sample, in seconds, and is `sample_period` by default.
        `feedforward` is in the command's units, and is added within the limits.
        """
        estimate = self.observer.step(error, dt)
        if isfinite(error):
            return self.controller.step(estimate, dt, feedforward)
        return self.controller.ramp_toward(self.u, dt or self.settings.sample_period)


def _output_feedback(settings: Settings) -> Settings:
    if settings.feedback != "output":
        raise InputError("a Loop sees the error alone; for state feedback step a Controller")
    return settings
