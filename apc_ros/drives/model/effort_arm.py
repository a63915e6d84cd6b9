"""The arm model under efforts: it carries the arm's weight and inertia, and brakes it blind."""

from collections import deque
from collections.abc import Sequence
from math import inf

import numpy as np

from apc_ros.drives.joint_drive import JointDrive
from apc_ros.drives.model.arm_model import ArmModel
from apc_ros.drives.model.blind_stop import BlindStop
from apc_ros.drives.model.effort_fit import (
    DRY,
    FRICTION_SPEED,
    OFFSET,
    ROTOR,
    VISCOUS,
    WEAR,
    EffortFit,
)
from apc_ros.drives.model.rigid_body import LINK_SIZE, Array
from apc_ros.drives.model.trust import Trust
from apc_ros.drives.model.window import Means
from apc_ros.phrases import listing

# The smallest travel that counts as motion, for a joint whose encoder is not known.
_STEP = 2e-4
# Blind, dry friction is left to stop a joint that is slower than about this.
_BLIND_FRICTION_SPEED = 0.05
# A joint's speed is measured over this long, s. It follows its plan if that is within this share of
# the plan's speed plus this one.
_TRAIL, _SLIP, _SLOW = 0.016, 0.25, 0.4
# A stream is rough once r̄ is this far behind its acceleration, s. Its effort then comes back over
# this long.
_BEHIND, _RECOVERY = 0.03, 0.5


class EffortArm(ArmModel):
    """Efforts inside this class are signed like the positions, and commands like the driver's."""

    fit: EffortFit

    def __init__(self, names: Sequence[str], drives: Sequence[JointDrive]) -> None:
        super().__init__(names, drives, np.full(len(names), _STEP))
        settings = [drive.settings for drive in drives]
        self.fit = EffortFit(self.body, settings, self._window.stride)
        self.configure()
        self._sign = np.array([float(each.control_direction) for each in settings])
        self.trust = Trust(self.names, self.fit, self._u_max, self._window.stride)
        self._motion = self._still, self._still, self._still
        self._stop: BlindStop | None = None
        self._lost, self._may_jump = [False] * len(names), False
        self._trail: deque[tuple[float, Sequence[float]]] = deque(
            maxlen=max(round(_TRAIL / self._period), 2) + 1
        )
        self._planned = self._needed = self._commands = self._correction = self._still
        self._slewed, self._smoothness = self._still, np.ones(len(names))
        self._load()

    def configure(self) -> None:
        super().configure()
        settings = [drive.settings for drive in self.drives]
        self._u_max = np.array([each.u_max for each in settings])
        self._u_low = np.array([each.u_low for each in settings])
        self._jerk_max = np.array([s.u_rate_max * (s.plant_gain_min or inf) for s in settings])

    def start(self, positions: Sequence[float]) -> list[float]:
        unknown, q = super().start(positions), np.array(positions, dtype=float)
        last = self._stop.motion(self._stop.time)[0] if self._stop else self._motion[0]
        self._stop, self._lost, self._may_jump = None, [False] * len(q), False
        self.weight_changes = self._still.tolist()
        self._trail.clear()
        if self.problem or not np.isfinite(q).all():
            return unknown
        self._load()
        self._feed(q, self._still, self._still, self._still)
        self.weight_changes = (self._commands - self._weights(last)).tolist()
        self.trust.expect_weights(self._sign * self._commands)
        for drive in self.drives:
            drive.model_weight = drive.model_effort
        return self._commands.tolist()

    def observe(
        self,
        positions: Sequence[float],
        references: Sequence[float],
        commands: Sequence[float],
        dt: float,
        teaches: bool,
    ) -> None:
        self._trail.append((dt, positions))
        super().observe(positions, references, (self._sign * commands).tolist(), dt, teaches)

    def note_lost(self, lost: list[bool]) -> None:
        """Take which joints have no measurement, in a sample that has come."""
        # At rest, a reading that comes back elsewhere may have jumped while the arm stayed.
        self._may_jump = self._may_jump or (any(self._lost) and not self._stop)
        self._lost = lost
        if not any(lost):
            self._stop = None

    def brake_blind(
        self, commands: Sequence[float], dt: float, coast: float
    ) -> tuple[list[float], list[float]]:
        """The next commands for joints that are not measured, and those that would hold them.

        `commands` have been in force for `dt`. The motion goes on for `coast` seconds before it
        brakes. Both lists are empty if the arm was at rest or the model is poor, since the efforts
        that last held it are then better.
        """
        self.look_ahead(None)
        if not (self._stop or self._can_brake()):
            self._give_weights(self._motion[0])
            return [], []
        if self._stop is None:
            self.doubt()
            settings = [drive.settings for drive in self.drives]
            self._stop = BlindStop(motion := self._true_motion(), self.body, settings, coast)
            self._needed = self._needs(*motion)
        stop, before = self._stop, self._needed
        q, v, a = stop.motion(stop.time + dt)
        self._needed = self._needs(q, v, a)
        # Over a longer time than one period, the need has moved on from what it was.
        drift = 0.5 * max(1.0 - self._period / (dt + 1e-12), 0.0) * (self._needed - before)
        repayment = stop.advance(commands - (before + drift), dt)
        holding = self._give_weights(q) + self._sign * (self._rows[OFFSET] + self._correction)
        return (self._needed + repayment).tolist(), holding.tolist()

    def stopping_efforts(
        self, speeds: Sequence[float], hold: float, braking: float
    ) -> list[list[float]]:
        """The commands at the start and the end of an even stop from `speeds`, and after it.

        The stop begins in `hold` seconds, and lasts for `braking`. An arm at rest gets none.
        """
        if not self._can_brake():
            return []
        v = np.array(speeds)
        q, a = self._motion[0] + hold * v, -v / braking
        end = q + 0.5 * braking * v
        motions = (q, v, a), (end, 0.1 * v, a), (end, self._still, self._still)
        return [self._needs(*each).tolist() for each in motions]

    def report(self) -> tuple[list[str], dict[str, str]]:
        problems, figures = super().report()
        unproven = self.trust.unproven
        whose = f" for {listing(unproven)}" * (len(unproven) < len(self.names))
        verdict = "no" if self.problem else f"not yet{whose}" if unproven else "yes"
        figures["good enough to brake blind"] = verdict
        for name, miss in zip(self.names, np.sqrt(self.fit.misses), strict=True):
            figures[f"{name} effort missed by"] = f"{miss:.3g}"
        return problems, figures

    def _weights(self, q: Array) -> Array:
        """The commands that hold the arm at rest in this pose."""
        return self._sign * self.body.efforts(q, self._still, self._still)

    def _give_weights(self, q: Array) -> Array:
        weights = self._weights(q)
        for drive, weight in zip(self.drives, weights.tolist(), strict=True):
            drive.model_weight = weight
        return weights

    def _can_brake(self) -> bool:
        return bool(self._motion[1].any()) and not self.trust.is_poor

    def _true_motion(self) -> tuple[Array, Array, Array]:
        """The reference's motion for a joint that is on a plan, and else what was measured.

        A stream's rates are too rough to go on with, and a joint may have been held back.
        """
        q, v, a = self._motion
        seconds = sum(dt for dt, _ in self._trail) - self._trail[0][0] if self._trail else 0.0
        if not seconds:
            return q, v, a * self._planned
        measured = np.subtract(self._trail[-1][1], self._trail[0][1]) / seconds
        expected = v - a * (0.5 * seconds + self._period)
        follows = self._planned * (np.abs(measured - expected) < _SLIP * (np.abs(v) + _SLOW))
        return q, np.where(follows, v, np.nan_to_num(measured)), a * follows

    def _needs(self, q: Array, v: Array, a: Array) -> Array:
        """The whole command for a motion, by the model alone."""
        rows, links = self._rows, self.body.efforts(q, v, a)
        dry = (rows[DRY] + rows[WEAR] * np.abs(links)) * np.tanh(v / _BLIND_FRICTION_SPEED)
        efforts = links + rows[ROTOR] * a + rows[VISCOUS] * v + dry + rows[OFFSET]
        commands = self._sign * (efforts + self._correction)
        return np.minimum(np.maximum(commands, self._u_low), self._u_max)

    def _feedforward(self) -> Array:
        """Friction that does not grow with the load is left to each joint's own learning."""
        q, v, a = self._motion
        links = self.body.efforts(q, v, a)
        wear = self._wear * np.abs(links) * np.tanh(v / FRICTION_SPEED)
        return self._sign * (links + self._rows[ROTOR] * a + wear)

    def _load(self) -> None:
        self._values = self.fit.values
        self.body.set_links(self.fit.rows[:, :LINK_SIZE])
        self._rows = self.fit.rows.T.copy()
        self._wear = np.maximum(self._rows[WEAR], 0.0)

    def _adopt(self, means: Means) -> None:
        if self.fit.values is not self._values:
            self._load()
            self._replace_commands(self._feedforward())

    def _review(self, means: Means) -> None:
        self._correction = self.fit.correction
        self.trust.add(means)
        self._announce(self.trust.misfit, self.trust.advice)
        if self.problem:
            self._replace_commands(self._still)
            for drive in self.drives:
                drive.model_effort = drive.model_weight = 0.0

    def _replace_commands(self, commands: Array) -> None:
        """Whatever the model gains, the trims give up, so that the efforts do not jump."""
        for drive, change in zip(self.drives, (commands - self._commands).tolist(), strict=True):
            drive.shift_load(change)
        self._commands = commands

    def _smooth_part(self, a: Array) -> Array:
        """A stream's acceleration, or nothing for a while after r̄ could not keep up with it.

        A command that trails its feedforward lags in phase, and sets the joint swinging.
        """
        step = self._jerk_max * self._span
        self._slewed = self._slewed + np.minimum(np.maximum(a - self._slewed, -step), step)
        smooth = np.abs(a - self._slewed) < _BEHIND * self._jerk_max
        self._smoothness = np.minimum(self._smoothness + self._span / _RECOVERY, 1.0) * smooth
        return self._smoothness * a

    def _feed(self, q: Array, v: Array, a: Array, planned: Array) -> None:
        if planned.all():
            self._slewed = a
        else:
            a = np.where(planned, a, self._smooth_part(a))
        if self._stop:
            q, v, a = np.where(self._lost, self._stop.motion(self._stop.time), (q, v, a))
        if self._may_jump:  # The arm's weight has not changed with its reading.
            self._replace_commands(
                self._commands + self._weights(q) - self._weights(self._motion[0])
            )
        self._motion, self._planned = (q, v, a), planned
        self._commands, self._may_jump = self._feedforward(), False
        for drive, command in zip(self.drives, self._commands.tolist(), strict=True):
            drive.model_effort = command
