"""The error to expect of recorded joints: that of the new file, on the plant that was fitted."""

import math
from collections import deque
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from apc_ros.drives.model.choice import has_pinocchio
from apc_ros.joint_group import JointGroup
from apc_ros.plants.servo import ServoProcess
from apc_ros.tuning.axis import MOTION_AMPLITUDE, MOTION_FREQUENCY
from apc_ros.tuning.identification.samples import Array
from apc_ros.tuning.recorded_arm import statics
from apc_ros.tuning.source import Source
from apc_ros.tuning.tuner import Tuning

_REST = 0.5  # s before the motion, for the loop to take over.
_LEARNING = 1.25  # Cycles of the sine in which the feedforward is learned.
_JUDGED = 1.0  # Cycles after those, whose error counts.
_CYCLES = 3  # In the plan, so that its end is past those.
_WAYPOINTS = 32  # In a cycle, so that the plan is the sine to within a microradian.
_SHORTEST_PERIOD = 2e-4  # s. A faster loop's trial would take too long, so it keeps the estimate.


def try_on_fit(source: Source, tunings: Mapping[str, Tuning]) -> dict[str, Tuning]:
    """The `tunings`, with the errors that they then have on the standard motion."""
    if source.period < _SHORTEST_PERIOD:
        return dict(tunings)
    values = dict(source.parameters)
    for axis in source.axes:
        own = tunings[axis.name].values | axis.parameters | {"control_direction": 1}
        values |= {f"{axis.name}.{key}" if axis.name else key: x for key, x in own.items()}
    if not has_pinocchio():
        values.pop("arm_model", None)
    group = JointGroup(values)
    errors = _follow_sine(source, group)
    if group.fault:
        source.notes.append(f"Warning: a trial on the fitted plant ended in a fault: {group.fault}")
        return {name: replace(each, is_guess=True) for name, each in tunings.items()}
    if source.options.interface == "position":
        # No feedforward makes up for what the fit cannot explain, such as sticking and slipping.
        # The fit lies midway between the two, and up to half of a dead band may be stiction.
        errors += [min(2.0 * fit.worst_miss, 0.5 * fit.dead_band) for fit in source.servos]
    return {
        axis.name: replace(
            tunings[axis.name], expected_error=error, first_error=0.0, is_guess=False
        )
        for axis, error in zip(source.axes, errors.tolist(), strict=True)
    }


def _follow_sine(source: Source, group: JointGroup) -> Array:
    """Each joint's largest error, about the recording's usual pose."""
    assert source.recording
    axes, dt, cycle = source.axes, source.period, math.tau / MOTION_FREQUENCY
    lower, upper, scale, noise = np.array([(a.lower, a.upper, a.scale, a.noise) for a in axes]).T
    size = np.minimum(MOTION_AMPLITUDE * scale, 0.25 * (upper - lower))
    middle = np.clip(np.median(source.recording.position, 0), lower + 2 * size, upper - 2 * size)
    plant, first = _plant(source, middle - size)
    times = np.linspace(0.0, _CYCLES * cycle, _CYCLES * _WAYPOINTS + 1)
    turns = size * np.exp(1j * MOTION_FREQUENCY * times)[:, None]

    late, part = divmod(source.delay / dt, 1.0)
    sent = deque([first] * (int(late) + 2), maxlen=int(late) + 2)
    step = np.maximum(math.sqrt(12.0) * noise, 1e-12)  # An encoder with that noise.
    errors = []
    for k in range(-math.ceil(_REST / dt), round((_LEARNING + _JUDGED) * cycle / dt)):
        if k == 0:
            rates = MOTION_FREQUENCY * turns.imag, MOTION_FREQUENCY**2 * turns.real
            group.follow(times, group.references + size - turns.real, *rates)
        q = np.array(plant.outputs())
        efforts = first if source.options.takes_effort and k < 0 else None
        sent.append(group.step((step * np.round(q / step)).tolist(), efforts=efforts))
        errors.append(q - group.references)
        for command, share in ((sent[0], part), (sent[1], 1.0 - part)):
            if share > 1e-6:
                plant.advance(0.0, command, share * dt)
    return np.abs(errors[-round(_JUDGED * cycle / dt) :]).max(axis=0)


def _plant(source: Source, pose: Array) -> tuple[Any, list[float]]:
    """The fitted plant at rest in that pose, and the commands that keep it there."""
    options, axes = source.options, source.axes
    if options.takes_effort:
        joints = _Joints(source, pose)
        return joints, joints.weights.tolist()
    lags, bands = [axis.lag for axis in axes], [axis.dead_band for axis in axes]
    still = [0.0] * len(axes)
    servos = ServoProcess(options.interface, pose.tolist(), lag=lags, dead_band=bands, sag=still)
    return servos, pose.tolist() if options.interface == "position" else still


class _Joints:
    """Rigid joints with the fitted friction, and the model's links or else the fitted inertia."""

    def __init__(self, source: Source, pose: Array) -> None:
        found, axes = source.joints, source.axes
        assert found
        self._q, self._v, self._grips = pose, 0.0 * pose, 0.0 * pose
        self._mobility = found.gain * np.sign(np.diag(found.gain))
        self._viscous = np.maximum(found.damping, 0.0) * np.diag(np.linalg.inv(self._mobility))
        self._dry = [axis.friction for axis in axes]
        self._arm = statics(source, source.rotors[1]) if source.robot else None
        self.weights = self._arm.weights(pose) if self._arm else 0.0 * pose

    def outputs(self) -> Array:
        return self._q

    def advance(self, t: float, u: list[float], dt: float) -> None:
        q, v, grips, mobility = self._q, self._v, self._grips, self._mobility
        net = np.array(u) - self._viscous * v - grips
        if self._arm:
            mobility = np.linalg.inv(self._arm.inertia(q))
            net -= self._arm.efforts(q, v, 0.0 * v)
        after = v + dt * mobility @ net
        # In turn, each joint's dry friction becomes what would stop it, as far as it can.
        for i, dry in enumerate(self._dry):
            change = min(max(grips[i] + after[i] / (dt * mobility[i, i]), -dry), dry) - grips[i]
            grips[i] += change
            after -= dt * change * mobility[:, i]
        self._q, self._v = q + 0.5 * dt * (v + after), after
