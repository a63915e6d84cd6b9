"""The arm model's place in a sample: when it may learn, and which joints it brakes blind."""

from collections.abc import Sequence
from math import hypot
from typing import Any, Final

from apc_ros.drives.model.choice import make_model
from apc_ros.drives.model.effort_arm import EffortArm
from apc_ros.drives.model.inertia_feedback import InertiaFeedback
from apc_ros.safety.guard import GuardedAxis

# Without samples the arm keeps to its course for this long, s, in case they come back in time.
_LONGEST_COAST: Final = 0.1
# Share of u_max that friction may carry of a joint's weight.
_FRICTION: Final = 0.1
# No payload, and no error in the masses, changes the arm's weight by this factor.
_PAYLOAD: Final = 3.0


class Modelling:
    """With no `model`, or one that has switched itself off, only `feedback` does anything."""

    def __init__(self, names: Sequence[str], axes: Sequence[GuardedAxis]) -> None:
        self._axes = axes
        drives: list[Any] = [axis.drive for axis in axes]  # The model is never compiled.
        self.model = make_model(names, drives)
        self.is_on = self.model is not None
        settings = [axis.settings for axis in axes]
        self.feedback = InertiaFeedback(names, settings) if settings[0].inertia_feedback else None
        self._period = axes[0].settings.sample_period
        # The present silence, and how much of it the commands have been steered through, s.
        self._silence = self._steered = self._coast = 0.0

    @property
    def brakes(self) -> EffortArm | None:
        """The model, if a joint that is not measured is braked by it."""
        model = self.model
        stops = self.is_on and all(axis.stops for axis in self._axes)
        return model if stops and isinstance(model, EffortArm) else None

    def start(self, positions: Sequence[float]) -> list[float]:
        """Start at rest. Returns the efforts that hold the arm there, with NaN for unknown."""
        if self.feedback:
            self.feedback.restart(positions)
        if self.model is None:
            return [float("nan")] * len(self._axes)
        return self.model.start(positions)

    def contradicts(self, efforts: Sequence[float], weights: Sequence[float]) -> bool:
        """Whether measured `efforts` are too unlike the model's `weights` to be in our units."""
        limits = [axis.settings.u_max for axis in self._axes]
        measured = hypot(*[effort / limits[i] for i, effort in enumerate(efforts)])
        modelled = hypot(*[weight / limits[i] for i, weight in enumerate(weights)])
        is_unlike = _PAYLOAD * measured < modelled or measured > _PAYLOAD * modelled
        return any(efforts) and modelled > _FRICTION and is_unlike

    def before_commands(self, errors: Sequence[float], dt: float) -> None:
        """A sample has come, in which the error of a joint that is not measured is NaN."""
        self._silence, self._steered, self._coast = 0.0, self._period, 0.0
        if self.model:
            self.model.look_ahead(None)
        if brakes := self.brakes:
            lost = [error != error for error in errors]
            brakes.note_lost(lost)
            if any(lost):
                self._steer(brakes, lost, dt)

    def weigh(self, estimates: Sequence[Sequence[float]], errors: Sequence[float]) -> None:
        """Give each drive what its law is to act on under inertia feedback."""
        if self.feedback:
            axes = self._axes
            free = [axis.loose or errors[i] != errors[i] for i, axis in enumerate(axes)]
            for i, terms in enumerate(self.feedback.weigh(estimates, free)):
                axes[i].drive.weighted = terms
                axes[i].controller.trim_share = self.feedback.share

    def after_commands(
        self,
        positions: Sequence[float],
        references: Sequence[float],
        commands: Sequence[float],
        dt: float,
        tracking: bool,
    ) -> None:
        """Learn from a sample, if the loop is `tracking` and so has no fault."""
        if self.model:
            self.model.observe(positions, references, commands, dt, tracking)
            self.is_on = not self.model.problem

    def note_silence(self, seconds: float, limit: float) -> bool:
        """No sample has come for `seconds`. Returns whether `steer_unseen` can take over."""
        self._silence, self._coast = seconds, min(limit, _LONGEST_COAST)
        return self.brakes is not None

    def steer_unseen(self) -> None:
        """Before every axis is eased with no sample, and after `note_silence`."""
        if brakes := self.brakes:
            dt = max(self._silence - self._steered, 0.0)
            self._steered += dt
            self._steer(brakes, [True] * len(self._axes), dt)

    def _steer(self, model: EffortArm, unseen: list[bool], dt: float) -> None:
        commands = [axis.controller.u for axis in self._axes]
        efforts, holding = model.brake_blind(commands, dt, self._coast)
        for i, axis in enumerate(self._axes):
            if efforts and unseen[i]:
                axis.steer(efforts[i], holding[i])
