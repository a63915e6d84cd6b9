"""A rigid arm in MuJoCo: a plant that shares no code with the controller."""

import copy
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from apc_ros.errors import InputError, RunError
from apc_ros.extras import require
from apc_ros.plants.robot_model import RobotModel

_LONGEST_STEP = 0.00125


class RobotProcess:
    """Torques in, positions out. The three frictions and inertias add to the model's own."""

    def __init__(
        self,
        robot: RobotModel,
        positions: Sequence[float] = (),
        *,
        rotor_inertia: Sequence[float] | float = 0.0,
        damping: Sequence[float] | float = 0.0,
        friction: Sequence[float] | float = 0.0,
    ) -> None:
        if len(positions) not in (0, len(robot.joints)):
            raise InputError(
                f"initial_state has {len(positions)} positions for {len(robot.joints)} joints"
            )
        self._mujoco = require("mujoco", "a robot model")
        self._indices = np.array(robot.indices)
        self.model = copy.copy(robot.model)
        self.model.dof_armature[self._indices] += rotor_inertia
        self.model.dof_damping[self._indices] += damping
        self.model.dof_frictionloss[self._indices] += friction
        self.data = self._mujoco.MjData(self.model)
        self._mujoco.mj_setConst(self.model, self.data)
        middle = [0.0 if math.isinf(j.lower) else 0.5 * (j.lower + j.upper) for j in robot.joints]
        self.data.qpos[self._indices] = positions if len(positions) else middle

    @property
    def state(self) -> list[float]:
        return self.outputs() + self.data.qvel[self._indices].tolist()

    def outputs(self) -> list[float]:
        return self.data.qpos[self._indices].tolist()

    def output_derivatives(self) -> Sequence[Sequence[float]]:
        return list(zip(self.outputs(), self.data.qvel[self._indices].tolist(), strict=True))

    def holding_efforts(self) -> list[float]:
        self._mujoco.mj_forward(self.model, self.data)
        return self.data.qfrc_bias[self._indices].tolist()

    def statics(self, pose: NDArray[np.float64]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Put the arm at rest in `pose`, and return its inertia matrix and gravity load there."""
        self.data.qpos[self._indices] = pose
        self.data.qvel[:] = 0.0
        load = np.array(self.holding_efforts())
        inertia = np.empty((self.model.nv, self.model.nv))
        for row, unit in zip(inertia, np.eye(self.model.nv), strict=True):
            self._mujoco.mj_mulM(self.model, self.data, row, unit)
        return inertia[np.ix_(self._indices, self._indices)], load

    def advance(self, t: float, u: Sequence[float], dt: float) -> None:
        steps = math.ceil(dt / _LONGEST_STEP)
        self.model.opt.timestep = dt / steps
        self.data.qfrc_applied[self._indices] = u
        before = self.data.time
        self._mujoco.mj_step(self.model, self.data, steps)
        # MuJoCo answers an unstable simulation by resetting it, clock included.
        if self.data.time < before + 0.5 * dt:
            raise RunError(f"the robot's simulation diverged at t = {t:.3f} s")
