"""An arm in MuJoCo: a plant that shares no code with the controller."""

import copy
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from apc_ros.errors import InputError, RunError
from apc_ros.extras import require
from apc_ros.plants.gears import Array, Rotors
from apc_ros.plants.models.mujoco_model import RobotModel

_LONGEST_STEP = 0.00125
_SHORTEST_STEP = 1e-5
# MuJoCo's dry friction is soft, and creeps under any load. These make it as hard as it allows: the
# impedance at its limit, and a time constant that it raises to two steps.
_STICKING_IMPEDANCE = 0.9999
_STICKING_TIME = 1e-6

PerJoint = Sequence[float] | float


class RobotProcess:
    """Torques in, encoder positions out. The frictions and inertias add to the model's own.

    A joint with a `gear_stiffness` has them on its motor's side, in `rotors`.
    """

    def __init__(
        self,
        robot: RobotModel,
        positions: Sequence[float] = (),
        *,
        rotor_inertia: PerJoint = 0.0,
        damping: PerJoint = 0.0,
        friction: PerJoint = 0.0,
        torque_lag: PerJoint = 0.0,
        gear_stiffness: PerJoint = 0.0,
        gear_damping: float = 0.03,
        encoder_side: str = "motor",
    ) -> None:
        count = len(robot.joints)
        if len(positions) not in (0, count):
            raise InputError(f"initial_state has {len(positions)} positions for {count} joints")
        self._mujoco = require("mujoco", "a robot model")
        self._indices = np.array(robot.indices)
        self.model = model = copy.copy(robot.model)
        inertia, viscous, dry, self._lag, stiffness = (
            np.full(count, each, dtype=float)
            for each in (rotor_inertia, damping, friction, torque_lag, gear_stiffness)
        )
        self._elastic = np.flatnonzero(stiffness)
        self._links = self._indices[self._elastic]
        self._longest_step = _LONGEST_STEP
        self.rotors = self._add_rotors(inertia, viscous, dry, stiffness, gear_damping)
        self._read_rotors = self.rotors if encoder_side == "motor" else None
        rigid = stiffness == 0.0
        model.dof_armature[self._indices] += inertia * rigid
        model.dof_damping[self._indices] += viscous * rigid
        model.dof_frictionloss[self._indices] += dry * rigid
        model.dof_solimp[:, :2] = _STICKING_IMPEDANCE
        model.dof_solref[:] = _STICKING_TIME, 1.0
        self.data = self._mujoco.MjData(model)
        self._mujoco.mj_setConst(model, self.data)
        middle = [0.0 if math.isinf(j.lower) else 0.5 * (j.lower + j.upper) for j in robot.joints]
        self.data.qpos[self._indices] = positions if len(positions) else middle
        if self.rotors:
            self._wind_up(self.rotors)
        self._torque = np.array(self.holding_efforts()) if self._lag.any() else None
        self._lag_step = 0.0

    @property
    def state(self) -> list[float]:
        return self.outputs() + self._velocities()

    def outputs(self) -> list[float]:
        positions = self.data.qpos[self._indices]
        if self._read_rotors:
            positions[self._elastic] = self._read_rotors.position
        return positions.tolist()

    def output_derivatives(self) -> Sequence[Sequence[float]]:
        return list(zip(self.outputs(), self._velocities(), strict=True))

    def holding_efforts(self) -> list[float]:
        self._mujoco.mj_forward(self.model, self.data)
        return self.load.tolist()

    def statics(self, pose: NDArray[np.float64]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Put the arm at rest in `pose`, and return its inertia matrix and static load there."""
        mujoco, model, data = self._mujoco, self.model, self.data
        load, inertia = self.weights(pose), np.empty((model.nv, model.nv))
        mujoco.mj_makeM(model, data)
        try:
            mujoco.mj_fullM(model, data, inertia)
        except TypeError:  # MuJoCo 3 takes the sparse matrix itself.
            mujoco.mj_fullM(model, inertia, data.qM)
        return inertia[np.ix_(self._indices, self._indices)], load

    def weights(self, pose: NDArray[np.float64]) -> NDArray[np.float64]:
        """Put the arm at rest in `pose`, and return its static load, in linear time."""
        mujoco, model, data = self._mujoco, self.model, self.data
        data.qpos[self._indices], data.qvel[:] = pose, 0.0
        for stage in (mujoco.mj_kinematics, mujoco.mj_comPos, mujoco.mj_tendon, mujoco.mj_comVel):
            stage(model, data)
        mujoco.mj_rne(model, data, 0, data.qfrc_bias)
        mujoco.mj_passive(model, data)
        return self.load

    @property
    def load(self) -> NDArray[np.float64]:
        """What is left for the motors, once the model's springs and gravcomp have pushed."""
        data = self.data
        return (data.qfrc_bias - data.qfrc_spring - data.qfrc_gravcomp)[self._indices]

    @property
    def friction(self) -> Array:
        """Each joint's dry friction, but for that of a rotor on an elastic gear."""
        return self.model.dof_frictionloss[self._indices]

    @friction.setter
    def friction(self, efforts: Array) -> None:
        self.model.dof_frictionloss[self._indices] = efforts

    def damp(self, change: Array) -> None:
        """Add to each joint's viscous friction, which is integrated implicitly and so is stable."""
        self.model.dof_damping[self._indices] += change

    def advance(self, t: float, u: Sequence[float], dt: float) -> None:
        model, data, rotors = self.model, self.data, self.rotors
        steps = math.ceil(dt / self._longest_step)
        step = model.opt.timestep = dt / steps
        before = data.time
        for _ in range(steps):
            torque = self._lagged(u, step)
            data.qfrc_applied[self._indices] = torque
            if rotors:
                links = self._links
                data.qfrc_applied[links] = rotors.step(
                    np.take(torque, self._elastic), data.qpos[links], data.qvel[links], step
                )
            self._mujoco.mj_step(model, data)
        # MuJoCo answers an unstable simulation by resetting it, clock included.
        if data.time < before + dt - 0.5 * step:
            raise RunError(f"the robot's simulation diverged at t = {t:.3f} s")

    def _velocities(self) -> list[float]:
        velocities = self.data.qvel[self._indices]
        if self._read_rotors:
            velocities[self._elastic] = self._read_rotors.velocity
        return velocities.tolist()

    def _lagged(self, u: Sequence[float], dt: float) -> Array | Sequence[float]:
        """The motors' mean torques over the next `dt`."""
        if self._torque is None:
            return u
        if dt != self._lag_step:
            self._lag_step = dt
            lags = dt / np.maximum(self._lag, 1e-12)
            self._left, self._mean_left = np.exp(-lags), -np.expm1(-lags) / lags
        command = np.asarray(u, dtype=float)
        gap = self._torque - command
        self._torque = command + self._left * gap
        return command + self._mean_left * gap

    def _add_rotors(
        self, inertia: Array, viscous: Array, dry: Array, stiffness: Array, ratio: float
    ) -> Rotors | None:
        elastic = self._elastic
        if not len(elastic):
            return None
        if not inertia[elastic].all():
            raise InputError("a joint with a gear_stiffness needs a rotor_inertia above 0")
        rotors = Rotors(inertia[elastic], viscous[elastic], dry[elastic], stiffness[elastic], ratio)
        step = self._longest_step = min(_LONGEST_STEP, rotors.longest_step)
        if step < _SHORTEST_STEP:
            raise InputError(
                "gear_stiffness is too high to simulate with this rotor_inertia; 0 is a rigid gear"
            )
        # A wrist's link can be too light for any explicit step on so stiff a spring. This much
        # inertia, at most 2% of the rotor's and taken from it, keeps the step stable.
        moved = 0.5 * step**2 * rotors.stiffness
        rotors.inertia -= moved
        self.model.dof_armature[self._links] += moved
        self.model.dof_damping[self._links] += rotors.gear_damping
        return rotors

    def _wind_up(self, rotors: Rotors) -> None:
        """Twist each gear by its load, with the encoder's side staying where it is."""
        pose = self.data.qpos[self._links]
        for _ in range(8):
            twist = np.take(self.holding_efforts(), self._elastic) / rotors.stiffness
            if self._read_rotors:
                self.data.qpos[self._links] = pose - twist
        rotors.position = pose if self._read_rotors else pose + twist
