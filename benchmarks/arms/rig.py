"""An arm with its sensors and delay, and the parameter file that `apc tune` writes for it."""

import math
from collections import deque
from dataclasses import dataclass

import mujoco
import numpy as np

from apc_ros.control.settings import Settings
from apc_ros.parameters.values import axis_settings
from apc_ros.plants.robot import RobotProcess
from apc_ros.plants.robot_model import load_robot
from apc_ros.tuning.workspace import survey

PERIOD = 0.001
ROTOR_INERTIA = 0.1
ENCODER_STEP = math.tau / 2**17
TUNE_FLAGS = "--rate 1000 --delay 0.001 --rate-max 1000 --encoder-bits 17 --rotor-inertia 0.1"

# The usual working poses. Any other arm starts a third of the way through each joint's range.
HOMES = {
    "panda": [0.0, -0.785, 0.0, -2.356, 0.0, 1.571, 0.785],
    "ur5": [0.0, -1.571, 1.571, -1.571, -1.571, 0.0],
}


class Arm:
    def __init__(self, name, values):
        self.name = name
        self.values = values
        self.settings = axis_settings(Settings, values)
        self.robot = load_robot(f"example-robot-data:{name}")
        ranges = [(max(j.lower, -math.pi), min(j.upper, math.pi)) for j in self.robot.joints]
        self.home = np.array(HOMES.get(name, [(2 * low + high) / 3 for low, high in ranges]))
        # For each joint the pose where it is lightest, and the pose of the heaviest mode. Kept off
        # the joint limits, which would hide an oscillation.
        workspace = survey(self.robot, ROTOR_INERTIA)
        limits = np.array([(joint.lower + 0.05, joint.upper - 0.05) for joint in self.robot.joints])
        poses = np.clip(workspace.poses, *limits.T)
        mobility = np.einsum("pii->pi", np.linalg.inv(workspace.inertias))
        self.light_poses = poses[np.unique(mobility.argmax(axis=0))]
        self.heavy_poses = poses[np.unique(np.einsum("pii->pi", workspace.inertias).argmax(0)[:3])]


@dataclass
class Run:
    """A row a sample. `reference` is the shaped target, as if the joints never fell behind."""

    position: np.ndarray
    reference: np.ndarray
    command: np.ndarray


class Rig:
    def __init__(self, arm, pose, *, inertia=1.0, delay=1):
        self.process = RobotProcess(arm.robot, pose, rotor_inertia=ROTOR_INERTIA)
        self.model, self.data = self.process.model, self.process.data
        # The inertia changes and the weight does not, or some motors could not hold the arm.
        for array in (self.model.body_mass, self.model.body_inertia, self.model.dof_armature):
            array *= inertia
        self.model.opt.gravity /= inertia
        self.refresh()
        self._delay = delay

    def refresh(self):
        mujoco.mj_setConst(self.model, mujoco.MjData(self.model))

    def run(self, make_controller, targets, event=None):
        """`event(k)` may change the plant before sample k. Returns positions and commands."""
        holding = self.process.holding_efforts()
        step = make_controller(holding)
        queue = deque([holding] * self._delay)
        positions, commands = [], []
        for k, target in enumerate(targets):
            if event:
                event(k)
            position = self.process.outputs()
            command = step([ENCODER_STEP * round(q / ENCODER_STEP) for q in position], target)
            positions.append(position)
            commands.append(command)
            queue.append(command)
            self.process.advance(k * PERIOD, queue.popleft(), PERIOD)
        return np.array(positions), np.array(commands)
