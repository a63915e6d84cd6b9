"""Each joint's figures, from the tour's log and from what the loop has learned on it."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import isfinite, nan
from typing import Any

import numpy as np

from apc_ros.drives.model.effort_fit import EffortFit
from apc_ros.drives.model.rigid_body import RigidBody
from apc_ros.drives.model.servo_fit import ServoFit
from apc_ros.drives.model.window import STRIDE, Means, Window
from apc_ros.errors import InputError
from apc_ros.recordings.recording import Recording
from apc_ros.reference.tour import Array
from apc_ros.reference.tour_log import TourLog
from apc_ros.tuning.calibration.regression import find_delay, find_loads, windows
from apc_ros.tuning.identification.samples import resample
from apc_ros.tuning.identification.servos import identify_servos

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

    `problem` says why the log could not be fitted, if it could not. `model` is the arm model's
    fit as the next start will have it, if one was learned.
    """

    def __init__(self, log: TourLog, learned: Mapping[str, Any]) -> None:
        self.log, self.problem, tour = log, "", log.tour
        self.settings = [
            each.replace(**own_values(learned, name))
            for name, each in zip(tour.names, tour.settings, strict=True)
        ]
        first = self.settings[0]
        _, _, positions, targets, _ = log.columns()
        before, after = (np.abs(positions - targets)[rows].max(axis=0) for rows in log.trials())
        self.joints = {i: Measured(before=before[i], after=after[i]) for i in tour.moved}
        try:
            noises = resample(recording(log), _LEAST_SAMPLES)[3]
            for joint, noise in zip(self.joints.values(), noises, strict=True):
                joint.noise = noise
            self._fit_efforts() if first.takes_effort else self._fit_servos()
        except InputError as error:
            self.problem = str(error)
        self.model: EffortFit | ServoFit | None = None
        if any(key.endswith("link_learned") for key in learned):
            weighs = not (first.driver_adds_gravity and first.takes_effort)
            body = RigidBody(tour.names, self.settings, np.array(first.gravity) * weighs)
            self.model = (EffortFit if first.takes_effort else ServoFit)(
                body, self.settings, STRIDE
            )
            if not first.takes_effort:
                self._read_servos(body, self.model.values)

    @property
    def delay(self) -> float:
        """It is the driver's, and so the same for every joint."""
        return next(iter(self.joints.values())).delay

    def fit_curves(self) -> tuple[Array, Array, Array]:
        """The last moves' times, what the commands had to supply, and the fit's account of that.

        The fit is NaN while a joint may be stuck, and leaves a steady load out.
        """
        first, rows = self.settings[0], self.log.trials()[1]
        window = Window(first.sample_period, first.loop_delay, self._noises())
        times, means = windows(self.log, window, rows)
        signs = [each.control_direction for each in self.settings]
        means = means._replace(command=signs * means.command)
        ideal = {
            "position": means.q,
            "velocity": means.v,
        }.get(first.interface, np.zeros(1))
        supplied = means.command - ideal
        misses = self._misses_of_model(means) if self.model else supplied - self._explained(means)
        misses = np.ma.masked_where(means.direction == 0.0, misses)
        fitted = (supplied - misses + misses.mean(axis=0)).filled(nan)
        return times - self.log.columns()[0][rows[0]], supplied, fitted

    def _fit_efforts(self) -> None:
        for i, load in find_loads(self.log, self._noises()).items():
            joint = self.joints[i]
            joint.inertia, joint.viscous, joint.friction = load

    def _fit_servos(self) -> None:
        fits = identify_servos(recording(self.log), self.settings[0].interface)[1]
        for joint, fit in zip(self.joints.values(), fits, strict=True):
            joint.delay, joint.lag, joint.dead_band = fit.delay, fit.lag, fit.dead_band

    def _read_servos(self, body: RigidBody, terms: Array) -> None:
        """The arm model knows more than a plain lag does, so its figures replace those."""
        tour = self.log.tour
        lags, _, compliances, frictions, _, _ = terms.T
        responses = lags + self.settings[0].loop_delay
        delay = find_delay(self.log, body, self._noises(), float(responses[tour.moved].max()))
        if isfinite(delay) and isfinite(self.joints[tour.moved[0]].noise):
            self.problem = ""
        # Only a weight tells a stiffness, since a link's inertia acts as the rotor's does.
        still = np.zeros(len(terms))
        weights = np.abs([body.efforts(pose, still, still) for pose in tour.poses]).max(axis=0)
        for i, joint in self.joints.items():
            joint.dead_band = max(frictions[i], 0.0)
            if isfinite(delay):
                joint.delay, joint.lag = delay, max(responses[i] - delay, 0.0)
            if compliances[i] * weights[i] > max(0.5 * joint.after, _LEAST_SAG * joint.noise):
                joint.stiffness = 1.0 / compliances[i]

    def _noises(self) -> Array:
        joints = (self.joints.get(i, Measured()) for i in range(len(self.settings)))
        return np.nan_to_num([joint.noise for joint in joints])

    def _misses_of_model(self, means: Means) -> Array:
        assert self.model
        misses = np.zeros_like(means.q)
        for k, row in enumerate(map(Means._make, zip(*means, strict=True))):
            self.model.predict(row)
            misses[k] = self.model.last_miss
        return misses

    def _explained(self, means: Means) -> Array:
        first, explained = self.settings[0], np.zeros_like(means.q)
        for i, joint in self.joints.items():
            v, a, way = means.v[:, i], means.a[:, i], means.direction[:, i]
            if first.takes_effort:
                explained[:, i] = joint.inertia * a + joint.viscous * v + joint.friction * way
            else:
                late = joint.lag + joint.delay - first.loop_delay
                rate = v if first.interface == "position" else a
                explained[:, i] = late * rate + joint.dead_band * way
        return explained


def recording(log: TourLog) -> Recording:
    """The joints that moved, as identification takes them."""
    (t, _, positions, _, commands), moved = log.columns(), log.tour.moved
    names = [log.tour.names[i] for i in moved]
    return Recording(names, t, positions[:, moved], commands[:, moved])


def own_values(values: Mapping[str, Any], joint: str) -> dict[str, Any]:
    """Those of the flat `values` that are one joint's, under their bare names."""
    split = ((key.rpartition("."), value) for key, value in values.items())
    return {name: value for (owner, _, name), value in split if owner == joint}
