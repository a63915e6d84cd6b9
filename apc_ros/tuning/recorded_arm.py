"""What a model and a recording tell together: each joint's rotor, or how far its servo sags."""

from collections.abc import Sequence

import numpy as np

from apc_ros.drives.model.fit import GRIP
from apc_ros.drives.model.servo_fit import TERMS
from apc_ros.errors import InputError
from apc_ros.phrases import listing
from apc_ros.tuning.identification.samples import Array
from apc_ros.tuning.source import Source
from apc_ros.tuning.wiring import adds_gravity
from apc_ros.tuning.workspace import Statics

_POSES = 64  # Enough for the mean of a recording's inertia, and for a joint's largest weight.
_LEAST_WEIGHT = 0.2  # Of a joint's largest weight. The sag under less is lost in its friction.
_LEAST_EFFORT = 1e-3  # N·m or N. A smaller weight is rounding, as on a joint with an upright axis.


def statics(source: Source, rotors: Sequence[float] | float = 0.0) -> Statics:
    """The model, with the weight that the commands have to carry."""
    assert source.robot
    options = source.options
    weighs = not (options.takes_effort and adds_gravity(options))
    gravity = np.array(options.gravity or source.robot.gravity) * weighs
    return Statics(source.robot, rotor_inertia=rotors, gravity=gravity)


class RecordedArm:
    """The model, in the poses of the recording."""

    def __init__(self, source: Source) -> None:
        assert source.recording
        self._source, self._arm = source, statics(source)
        poses = source.recording.position[:: max(len(source.recording.t) // _POSES, 1)]
        if not len(poses):
            raise InputError("the recording has no samples")
        self._inertia = np.mean(list(map(self._arm.inertia, poses)), axis=0)
        self._weight = np.mean(list(map(self._arm.weights, poses)), axis=0)

    def loads(self, q: Array, v: Array, a: Array) -> Array:
        """The links' efforts in these rows, but for what a constant inertia accounts for."""
        return np.array(list(map(self._arm.efforts, q, v, a))) - a @ self._inertia

    def find_rotors(self, inertias: Array, spreads: Array) -> None:
        """A rotor is the inertia that was found beyond the model's. That may be off by a spread."""
        source, links = self._source, np.diag(self._inertia)
        if light := [source.axes[i].name for i in np.flatnonzero(inertias * spreads < links)]:
            raise InputError(
                f"the recording shows less inertia at {listing(light)} than the model's links "
                "alone have; check that its commands are in N·m at the joint, and that the model "
                "is this arm's"
            )
        sizes = inertias / spreads, inertias, inertias * spreads
        source.rotors = [np.maximum(each - links, 0.0).tolist() for each in sizes]
        if not source.options.rotor_inertia:
            rotors = listing([f"{each:.2g}" for each in source.rotors[1]])
            source.notes.append(f"Beyond the model's links, that leaves rotors of {rotors}.")

    def seed_servos(self) -> None:
        """Let the arm model start from each servo's lag, friction and sag, as if it knew them."""
        source = self._source
        poses = np.random.default_rng(0).uniform(-np.pi, np.pi, (_POSES, len(source.axes)))
        heaviest = np.abs(list(map(self._arm.weights, poses))).max(axis=0)
        # A joint that carried little of its largest weight has not shown its stiffness.
        squares = self._weight**2 + (_LEAST_WEIGHT * heaviest) ** 2 + _LEAST_EFFORT**2
        slopes = self._weight / squares
        for axis, fit, slope in zip(source.axes, source.servos, slopes, strict=True):
            # Too much lead for friction makes a joint overshoot and stick, so it is the least.
            sliding = fit.dead_band / GRIP
            lag = fit.brisk_lag if axis.lag == fit.lag else axis.lag  # --lag may have replaced it.
            known = {"lag": lag, "friction": sliding, "compliance": fit.sag * slope}
            axis.parameters["link_learned"] = [max(float(known.get(t, 0.0)), 0.0) for t in TERMS]
        source.notes.append("It starts from the recorded servos.")
