"""What the arm models for efforts and for servos share, and what the supervisor sees of them."""

import logging
from collections.abc import Callable, Sequence
from math import nan

import numpy as np

from apc_ros.drives.joint_drive import JointDrive
from apc_ros.drives.model.contact import ContactDetector
from apc_ros.drives.model.fit import Fit
from apc_ros.drives.model.rigid_body import Array, RigidBody
from apc_ros.drives.model.window import Means, Window
from apc_ros.signals import Setpoint

_log = logging.getLogger(__name__)
# Seconds of motion.
_FIRST_LESSON = 2.0
# A reference that is slower than this is between two moves.
_RESTING = 0.02
# Learning is spread over the samples if there are more than this many between two windows.
_STAGES = 4.5


class ArmModel:
    """After each command is sent, call `observe` and then `look_ahead`, for the next command.

    `problem` says why the model has switched itself off. It then does nothing more.
    There is a `contact` detector from the first start on, if the file has `stop_on_contact`.
    """

    fit: Fit

    def __init__(self, names: Sequence[str], drives: Sequence[JointDrive], steps: Array) -> None:
        self.names, self.drives = list(names), drives
        self.problem = self._advice = ""
        settings = [drive.settings for drive in drives]
        first = settings[0]
        weighs = not (first.driver_adds_gravity and first.takes_effort)
        self.body = RigidBody(names, settings, np.array(first.gravity) * weighs)
        self._period, self._span = first.sample_period, first.sample_period
        self._steps, self._window = steps, Window(self._period, first.loop_delay, steps)
        self._still = np.zeros(len(names))
        # At a start: what each joint's holding effort has gained since the arm was last seen.
        self.weight_changes = [0.0] * len(names)
        self._references: Sequence[float] = ()
        self._stages: list[Callable[[Means], None]] = []
        self.is_due = self._rests = False
        self.contact: ContactDetector | None = None

    @property
    def learned(self) -> dict[str, list[float]]:
        """What has been learned, as the parameters that would start from it."""
        if not self.fit.seen or self.problem:
            return {}
        rows = zip(self.names, self.fit.saved.tolist(), strict=True)
        return {f"{name}.link_learned" if name else "link_learned": row for name, row in rows}

    @property
    def outside_efforts(self) -> list[float]:
        """What acts on each joint from outside, in N·m or N, with NaN for unknown."""
        return self.contact.efforts if self.contact else [nan] * len(self.names)

    @property
    def delay(self) -> float:
        """The time by which the commands are shifted against the motion, s."""
        return self._window.delay

    @property
    def is_learning(self) -> bool:
        """Whether this sample has had its share of work, and the next will too."""
        return bool(self._stages)

    def configure(self) -> None:
        """The drives have new settings. What has been learned is kept."""
        delay = self.drives[0].settings.loop_delay
        if delay != self.delay:
            self._window = Window(self._period, delay, self._steps)
            self.contact = self.contact and self._new_detector()

    def start(self, positions: Sequence[float]) -> list[float]:
        """Start at rest. Returns the efforts that hold the arm, or NaN where they are unknown."""
        self.doubt()
        if self.contact:
            self.contact.restart()
        elif self.drives[0].settings.stop_on_contact and not self.problem:
            self.contact = self._new_detector()
        self.is_due = self._rests = False
        return [nan] * len(self.drives)

    def doubt(self) -> None:
        """Something is wrong, so the latest samples must teach nothing."""
        self._window.restart()
        self._stages = []
        self.fit.take_back()

    def observe(
        self,
        positions: Sequence[float],
        references: Sequence[float],
        commands: Sequence[float],
        dt: float,
        teaches: bool,
    ) -> None:
        """Take a sample and its commands. Only one that `teaches` is learned from."""
        self._references, self._span, self.is_due = references, dt, not self.problem
        if self.contact:
            self.contact.add(positions, commands, dt)
        if not teaches:
            self.doubt()
        elif self.is_due and (means := self._window.add(positions, commands, dt)):
            self._work(len(self._stages))
            # A joint that moves unasked is being pushed. One on its leash is being held back,
            # unless its lag has yet to be learned.
            new = self.fit.seen < _FIRST_LESSON
            speeds = [drive.rates.velocity * (new or not drive.leashed) for drive in self.drives]
            asked = means.direction * speeds > 0.0
            self._means = means._replace(direction=means.direction * asked)
            self._stages = [self.fit.predict, self._learn, self._adopt, self._review]
            self._work(len(self._stages) * (self._window.stride < _STAGES * self._period))
        else:
            self._work(1)

    def look_ahead(self, setpoint: Setpoint | None) -> None:
        """Give the drives their feedforward for the next sample, unless they have it already.

        A joint that is not in the `setpoint` is taken to go on as its reference does now. While
        the arm rests a later setpoint replaces an earlier, so that a new plan loses no sample.
        """
        if not (self.is_due or (setpoint and self._rests)) or self.problem:
            return
        self.is_due = False
        rows = []
        for i, drive in enumerate(self.drives):
            if setpoint and setpoint.positions[i] == setpoint.positions[i]:
                rows.append((setpoint[0][i], setpoint[1][i], setpoint[2][i], 1.0))
            else:
                rates, lead = drive.rates, drive.settings.loop_delay + self._period
                v, a = rates.velocity, rates.acceleration
                if rates.known_velocity == rates.known_velocity:
                    a = rates.known_acceleration
                    v = rates.known_velocity + 0.5 * self._period * a
                v += lead * a
                rows.append((self._references[i] + (lead + 0.5 * self._period) * v, v, a, 0.0))
        table = np.array(rows)
        if not np.isfinite(table).all():  # The loop is given errors alone.
            return
        q, v, a, planned = table.T
        self._rests = not (v.any() or a.any())
        self._feed(q, v, a, planned)

    def report(self) -> tuple[list[str], dict[str, str]]:
        """For diagnostics: what the user should know, and figures by name."""
        problems = [each for each in (self.problem, self._advice) if each]
        return problems, {"motion seen (s)": f"{self.fit.seen:.1f}"}

    def _new_detector(self) -> ContactDetector:
        return ContactDetector(self.fit, self.drives, self._steps)

    def _work(self, count: int) -> None:
        """Learning takes longer than a fast loop can spare, so each sample does one stage of it."""
        for stage in self._stages[:count]:
            stage(self._means)
        del self._stages[:count]

    def _learn(self, means: Means) -> None:
        self.fit.frozen = not any(drive.settings.learning_rate for drive in self.drives)
        self.fit.learn(means)
        if max(abs(drive.rates.velocity) for drive in self.drives) < _RESTING:
            self.fit.note_rest()

    def _announce(self, problem: str, advice: str) -> None:
        """Log each of these once. A `problem` switches the model off."""
        if problem and self.contact:
            problem += ". Without the model, stop_on_contact does nothing"
            self.contact = None
        for now, before in ((problem, self.problem), (advice, self._advice)):
            if now != before:
                _log.warning(now)
        self.problem, self._advice = problem, advice

    def _adopt(self, means: Means) -> None:
        """The fit has been given these `means`, and may have changed."""
        raise NotImplementedError

    def _review(self, means: Means) -> None:
        """Judge the fit after these `means`, and switch off if it does not hold."""
        raise NotImplementedError

    def _feed(self, q: Array, v: Array, a: Array, planned: Array) -> None:
        """Pass on the references as they will be when the next command takes effect."""
        raise NotImplementedError
