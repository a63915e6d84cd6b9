"""The arm model's place in a sample: when it may learn, and which joints it brakes blind."""

from collections.abc import Sequence
from typing import Any, Final

from apc_ros.drives.effort.drive import Drive
from apc_ros.drives.model.choice import make_model
from apc_ros.drives.model.effort_arm import EffortArm
from apc_ros.drives.model.inertia_feedback import InertiaFeedback
from apc_ros.parameters.settings import Settings
from apc_ros.safety.faults import Event, Fault
from apc_ros.safety.joint import Joint
from apc_ros.signals import Estimate

# Without samples the arm keeps to its course for this long, s, in case they come back in time.
_LONGEST_COAST: Final = 0.1


class Modelling:
    """With no `model`, or one that has switched itself off, only `feedback` does anything."""

    def __init__(self, names: Sequence[str], joints: Sequence[Joint]) -> None:
        self._joints = joints
        drives: list[Any] = [joint.drive for joint in joints]  # The model is never compiled.
        self.model = make_model(names, drives)
        self.is_on = self.model is not None
        settings = [joint.settings for joint in joints]
        self.feedback = InertiaFeedback(names, settings) if settings[0].inertia_feedback else None
        self._period = joints[0].settings.sample_period
        # The present silence, and how much of it the commands have been steered through, s.
        self._silence = self._steered = self._coast = 0.0
        self._has_lost = False
        self._stops_on_contact = settings[0].stop_on_contact

    def configure(self, settings: Sequence[Settings]) -> None:
        """The drives have been given new `settings`."""
        if self.model:
            self.model.configure()
        if self.feedback:
            self.feedback.configure(settings)

    @property
    def brakes(self) -> EffortArm | None:
        """The model, if a joint that is not measured is braked by it."""
        model = self.model
        stops = self.is_on and all(joint.stops for joint in self._joints)
        return model if stops and isinstance(model, EffortArm) else None

    def start(self, positions: Sequence[float]) -> list[float]:
        """Start at rest. Returns the efforts that hold the arm there, with NaN for unknown."""
        if self.feedback:
            self.feedback.move_to(positions)
        if self.model is None:
            return [float("nan")] * len(self._joints)
        return self.model.start(positions)

    def before_commands(self, errors: Sequence[float], dt: float) -> None:
        """A sample has come, in which the error of a joint that is not measured is NaN."""
        self._silence, self._steered, self._coast = 0.0, self._period, 0.0
        if self.model and self.model.is_due:
            self.model.look_ahead(None)
        lost = [error != error for error in errors]
        had_lost, self._has_lost = self._has_lost, any(lost)
        if (had_lost or self._has_lost) and (brakes := self.brakes):
            brakes.note_lost(lost)
            if self._has_lost:
                self._steer(brakes, lost, dt)

    def weigh(self, estimates: Sequence[Sequence[float]], dt: float) -> None:
        """Give each drive what its law and its catch are to act on under inertia feedback."""
        if not self.feedback:
            return
        drives = [joint.drive for joint in self._joints if isinstance(joint.drive, Drive)]
        rows = []
        for drive, (error, rate) in zip(drives, estimates, strict=True):
            if drive.catch.is_on:
                drive.catch.aim(error, rate, dt)
            rows.append([error, rate, drive.catch.shortfall])
        free = [not joint.is_controlled for joint in self._joints]
        is_far = any(drive.catch.is_far for drive in drives)
        for drive, row in zip(drives, self.feedback.weigh(rows, free), strict=True):
            drive.weighted, drive.catch.shortfall, drive.catch.is_far = row[:2], row[2], is_far

    def after_commands(
        self, estimate: Estimate, commands: Sequence[float], is_tracking: bool
    ) -> Event | None:
        """Learn from a sample if the loop `is_tracking`, and then return any contact."""
        positions = estimate.positions
        if self.is_on and self.model:
            teaches = is_tracking and not any(each.drive.is_swinging for each in self._joints)
            if self._joints[0].settings.driver_stiffness:
                commands = [u + self._joints[i].drive.driver_effort for i, u in enumerate(commands)]
            self.model.observe(positions, estimate.references, commands, estimate.dt, teaches)
            self.is_on = not self.model.problem
        if self.feedback:
            self.feedback.move_to(positions)
        contact = self.model.contact if self._stops_on_contact and self.model else None
        if contact and is_tracking and contact.joint >= 0:
            return Fault.CONTACT.event(contact.joint, name=self._joints[contact.joint].name)
        return None

    def pose_before_contact(self) -> tuple[float, ...]:
        contact = self.model.contact if self.model else None
        return tuple(contact.pose_before) if contact else ()

    def note_silence(self, seconds: float, limit: float) -> bool:
        """No sample has come for `seconds`. Returns whether `steer_unseen` can take over."""
        self._silence, self._coast = seconds, min(limit, _LONGEST_COAST)
        return self.brakes is not None

    def steer_unseen(self) -> None:
        """Before every joint is eased with no sample, and after `note_silence`."""
        if brakes := self.brakes:
            dt = max(self._silence - self._steered, 0.0)
            self._steered += dt
            self._has_lost = True
            self._steer(brakes, [True] * len(self._joints), dt)

    def _steer(self, model: EffortArm, unseen: list[bool], dt: float) -> None:
        commands = [joint.controller.u for joint in self._joints]
        efforts, holding = model.brake_blind(commands, dt, self._coast)
        for i, joint in enumerate(self._joints):
            if efforts and unseen[i]:
                joint.steer(efforts[i])
                joint.load.restart(holding[i])
