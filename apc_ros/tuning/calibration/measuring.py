"""Each joint's figures, from the tour's log and from what the loop has learned on it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import nan
from typing import Any

import numpy as np

from apc_ros.drives.model.effort_fit import ROTOR, EffortFit
from apc_ros.drives.model.rigid_body import LINK_SIZE, RigidBody
from apc_ros.drives.model.servo_fit import TERMS, ServoFit
from apc_ros.drives.model.window import STRIDE, Means, Window
from apc_ros.errors import InputError
from apc_ros.parameters.values import joint_key
from apc_ros.recordings.recording import Recording
from apc_ros.reference.tour import Array
from apc_ros.reference.tour_log import TourLog
from apc_ros.tuning.calibration.delay import find_delay
from apc_ros.tuning.identification.samples import resample
from apc_ros.tuning.identification.servos import identify_servos

_COMPLIANCE, _FRICTION = TERMS.index("compliance"), TERMS.index("friction")
_LEAST_SAMPLES = 150  # The tour has these even at 4 Hz, so fewer mean that most were lost.
_LEAST_SAG = 10.0  # Standard deviations of the noise. A smaller sag cannot be told from it.


@dataclass
class Measured:
    """In s, rad or m, and N·m or N. A figure that the motion did not show is NaN.

    A `dead_band` is in the command's units, and holds both friction and backlash.
    """

    noise: float = nan
    delay: float = nan
    lag: float = nan
    dead_band: float = nan
    stiffness: float = nan
    inertia: float = nan
    friction: float = nan
    viscous: float = nan
    # The largest error in the first moves, and in the same moves at the end.
    before: float = nan
    after: float = nan

    @property
    def gain(self) -> float:
        """The acceleration for a unit of effort."""
        return 1.0 / self.inertia


class Measurement:
    """`joints` has the figures by index, and `settings` are the file's with what was `learned`.

    `problem` says why the log could not be fitted, if it could not.
    """

    def __init__(self, log: TourLog, learned: Mapping[str, Any]) -> None:
        self.log, self.problem, tour = log, "", log.tour
        self.settings = [
            each.replace(**own_values(learned, name))
            for name, each in zip(tour.names, tour.settings, strict=True)
        ]
        first, moved = self.settings[0], tour.moved
        t, _, positions, targets, commands = log.columns()
        before, after = (np.abs(positions - targets)[rows] for rows in log.trials())
        self.joints = {
            i: Measured(before=before[:, i].max(), after=after[:, i].max()) for i in moved
        }
        recording = Recording(
            [tour.names[i] for i in moved], t, positions[:, moved], commands[:, moved]
        )
        try:
            self._identify(recording)
        except InputError as error:
            self.problem = str(error)
        self._fit: EffortFit | ServoFit | None = None
        if any(key.endswith("link_learned") for key in learned):
            weighs = not (first.driver_adds_gravity and first.takes_effort)
            body = RigidBody(tour.names, self.settings, np.array(first.gravity) * weighs)
            if first.takes_effort:
                self._read_masses(body)
            else:
                self._read_servos(body, np.sqrt(np.mean(after**2, axis=0)))

    @property
    def has_model(self) -> bool:
        return self._fit is not None

    @property
    def delay(self) -> float:
        """It is the driver's, and so the same for every joint."""
        return next(iter(self.joints.values())).delay

    def fit_curves(self) -> tuple[Array, Array, Array]:
        """The last moves' times, what the commands had to supply, and the fit's account of that.

        The fit is NaN while a joint may be stuck, and leaves a steady load out.
        """
        first, rows = self.settings[0], self.log.trials()[1]
        t, _, positions, _, commands = (each[rows] for each in self.log.columns())
        if first.takes_effort:
            commands = commands * [each.control_direction for each in self.settings]
        window = Window(first.sample_period, first.loop_delay, self._noises())
        steps, table = np.diff(t, prepend=t[0]), []
        for k, time in enumerate(t):
            if means := window.add(positions[k], commands[k], steps[k]):
                supplied = self._supplied(means)
                miss = self._miss(means, supplied)
                table.append([np.full_like(miss, time), supplied, miss, means.direction])
        shape = (-1, 4, len(self.settings))
        times, supplied, miss, direction = np.reshape(table, shape).swapaxes(0, 1)
        miss = np.ma.masked_where(direction == 0.0, miss)
        return times - t[0], supplied, (supplied - miss + miss.mean(axis=0)).filled(nan)

    def _identify(self, recording: Recording) -> None:
        settings, joints = self.settings, self.joints
        if settings[0].takes_effort:
            for i, joint in joints.items():
                own = settings[i]
                joint.friction, joint.viscous = own.learned_friction, own.learned_viscous
                joint.inertia = own.learned_inertia or nan
            noises = resample(recording, _LEAST_SAMPLES)[3]
            for joint, noise in zip(joints.values(), noises, strict=True):
                joint.noise = noise
            return
        fits = identify_servos(recording, settings[0].interface)[1]
        for joint, fit in zip(joints.values(), fits, strict=True):
            joint.delay, joint.lag = fit.delay, fit.lag
            joint.dead_band, joint.noise = fit.dead_band, fit.noise

    def _read_masses(self, body: RigidBody) -> None:
        self._fit = fit = EffortFit(body, self.settings, STRIDE)
        body.set_links(fit.rows[:, :LINK_SIZE])
        inertias = np.diag(body.inertia(self.log.tour.poses[0])) + fit.rows[:, ROTOR]
        for i, joint in self.joints.items():
            joint.inertia = float(inertias[i]) if inertias[i] > 0.0 else nan

    def _read_servos(self, body: RigidBody, errors: Array) -> None:
        """Only a weight tells a stiffness, since a link's inertia acts as the rotor's does."""
        self._fit = fit = ServoFit(body, self.settings, STRIDE)
        poses = self.log.tour.poses
        still = np.zeros_like(poses[0])
        weights = np.abs([body.efforts(pose, still, still) for pose in poses]).max(axis=0)
        for i, joint in self.joints.items():
            compliance, friction = fit.values[i, [_COMPLIANCE, _FRICTION]].tolist()
            joint.dead_band = max(friction, 0.0)
            if compliance * weights[i] > max(errors[i], _LEAST_SAG * joint.noise):
                joint.stiffness = 1.0 / compliance
        if not self.problem:
            delay = find_delay(self.log, body, self._noises(), self.delay)
            for joint in self.joints.values():
                joint.lag, joint.delay = joint.lag + joint.delay - delay, delay

    def _noises(self) -> Array:
        joints = (self.joints.get(i, Measured()) for i in range(len(self.settings)))
        return np.nan_to_num([joint.noise for joint in joints])

    def _supplied(self, means: Means) -> Array:
        """The command, less what an ideal joint would need."""
        first = self.settings[0]
        if first.interface == "velocity":
            return means.command * [each.control_direction for each in self.settings] - means.v
        return means.command if first.takes_effort else means.command - means.q

    def _miss(self, means: Means, supplied: Array) -> Array:
        if self._fit:
            self._fit.predict(means)
            return self._fit.residual(means).miss
        first, miss = self.settings[0], supplied.copy()
        for i, joint in self.joints.items():
            v, a, way = means.v[i], means.a[i], means.direction[i]
            if first.takes_effort:
                miss[i] -= joint.inertia * a + joint.viscous * v + joint.friction * way
            else:
                late = joint.lag + joint.delay - first.loop_delay
                miss[i] -= (
                    late * (v if first.interface == "position" else a) + joint.dead_band * way
                )
        return miss


def own_values(values: Mapping[str, Any], joint: str) -> dict[str, Any]:
    """Those of the flat `values` that are one joint's, under their bare names."""
    split = ((key.rpartition("."), value) for key, value in values.items())
    return {name: value for (owner, _, name), value in split if owner == joint}


def flat_values(joints: Sequence[tuple[str, Mapping[str, Any]]]) -> dict[str, Any]:
    """The reverse, for several joints."""
    return {joint_key(joint, name): x for joint, own in joints for name, x in own.items()}
