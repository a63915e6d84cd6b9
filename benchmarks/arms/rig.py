"""A geared arm with its sensors and delay, and the parameter file that `apc tune` writes for it."""

import copy
import math
from dataclasses import dataclass

import mujoco
import numpy as np

from apc_ros.parameters import files
from apc_ros.parameters.settings import Settings
from apc_ros.parameters.values import axis_settings
from apc_ros.plants.gears import typical_gearing
from apc_ros.plants.models.mujoco_model import load_robot
from apc_ros.plants.robot import RobotProcess
from benchmarks.rig import Driver, tuned

PERIOD = 0.001
# A command is one sample late, and the torque then lags by 1 ms.
DELAY = 0.002
_BITS = 17
PAYLOAD = 3.0

# The usual working poses. Any other arm starts a third of the way through each joint's range.
HOMES = {
    "panda": [0.0, -0.785, 0.0, -2.356, 0.0, 1.571, 0.785],
    "ur5": [0.0, -1.571, 1.571, -1.571, -1.571, 0.0],
}


class Arm:
    """Tuned into `folder`, unless its file is there already."""

    def __init__(self, name, folder):
        self.name = name
        model, path = f"example-robot-data:{name}", folder / f"{name}.yaml"
        self.robot = load_robot(model)
        self.u_max = np.array([joint.effort for joint in self.robot.joints])
        if not path.exists():
            rotors = map(str, typical_gearing(self.u_max.tolist())["rotor_inertia"])
            flags = f"--rate {1 / PERIOD} --delay {DELAY} --rate-max 1000 --encoder-bits {_BITS}"
            tuned(flags, "--out", path, "--model", model, "--no-arm-model --rotor-inertia", *rotors)
        self.values = files.load(path)
        self.settings = axis_settings(Settings, self.values)
        ranges = [(max(j.lower, -math.pi), min(j.upper, math.pi)) for j in self.robot.joints]
        self.home = np.array(HOMES.get(name, [(2 * low + high) / 3 for low, high in ranges]))


@dataclass
class Run:
    """A row a sample. `error` is against the motion that was asked for."""

    position: np.ndarray
    error: np.ndarray
    command: np.ndarray

    @property
    def largest(self):
        return np.abs(self.error).max(axis=0)

    @property
    def rms(self):
        return np.sqrt(np.mean(self.error**2, axis=0))

    @property
    def activity(self):
        """∫|u̇| of each joint."""
        return np.abs(np.diff(self.command, axis=0)).sum(axis=0)


class GearedArm(Driver):
    """An arm in the loop of `make(holding efforts)`. Each `run` goes on where the last ended."""

    def __init__(self, arm, make, pose=None, *, late=0, elastic=False, **changes):
        gearing = typical_gearing(arm.u_max.tolist(), elastic=elastic) | changes
        process = RobotProcess(arm.robot, arm.home if pose is None else pose, **gearing)
        holding = process.holding_efforts()
        super().__init__(process, bits=_BITS, late=1 + late, first=holding)
        self.controller = make(holding)

    def copy(self):
        return copy.deepcopy(self, {id(mujoco): mujoco})

    def add_payload(self):
        """At the last link's centre of mass."""
        model = self.process.model
        model.body_mass[model.jnt_bodyid[-1]] += PAYLOAD
        mujoco.mj_setConst(model, mujoco.MjData(model))

    def run(self, motion):
        positions, commands = [], []
        for target in motion.samples():
            positions.append(self.q)
            commands.append(self.controller.step(self.read(positions[-1]), *target))
            self.advance(commands[-1], PERIOD)
        position = np.array(positions)
        return Run(position, position - motion.position, np.array(commands))
