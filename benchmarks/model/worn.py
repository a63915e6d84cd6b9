"""An arm under efforts that is heavier than its model, and whose gears are worn."""

import mujoco
import numpy as np

from apc_ros.plants.gears import typical_gearing
from apc_ros.plants.models.mujoco_model import load_robot
from apc_ros.plants.robot import RobotProcess
from benchmarks.arms.rig import HOMES
from benchmarks.model.rig import Rig, make_heavier
from benchmarks.rig import tuned

# Dry friction as shares of ū, always and near rest, and as a share of the load.
_DRY, _STATIC, _LOADED = 0.03, 0.01, 0.06
_STRIBECK_SPEED = 0.05


class WornArm:
    def __init__(self, name, seed, heavier=0.2):
        robot = load_robot(f"example-robot-data:{name}")
        self.u_max = np.array([joint.effort for joint in robot.joints])
        ranges = [(max(j.lower, -np.pi), min(j.upper, np.pi)) for j in robot.joints]
        home = HOMES.get(name, [(2 * low + high) / 3 for low, high in ranges])
        self.gearing = typical_gearing(self.u_max.tolist())
        self.process = RobotProcess(robot, home, **self.gearing)
        self.model = self.process.model
        make_heavier(self.model, seed, heavier)
        self.push = np.zeros(len(home))
        # Whether its base accelerates to and fro, by up to 2 m/s².
        self.shakes = False

    def outputs(self):
        return self.process.outputs()

    def load(self, mass):
        """Add a payload at the last link's centre of mass."""
        self.model.body_mass[self.model.jnt_bodyid[-1]] += mass
        mujoco.mj_setConst(self.model, mujoco.MjData(self.model))

    def advance(self, t, u, dt):
        data = self.process.data
        if self.shakes:
            self.model.opt.gravity[:2] = (
                2.0 * np.sin(1.3 * data.time),
                1.5 * np.sin(2.1 * data.time),
            )
        static = _STATIC * np.exp(-np.abs(data.qvel) / _STRIBECK_SPEED)
        load = np.abs(data.qfrc_bias)
        self.model.dof_frictionloss[:] = (_DRY + static) * self.u_max + _LOADED * load
        self.process.advance(t, u + self.push, dt)


def worn_rig(name, seed=0, arm=None, **changes):
    """At rest at home, after a start from the measured efforts."""
    arm = arm or WornArm(name, seed)
    rotors = " ".join(map(str, arm.gearing["rotor_inertia"]))
    values = tuned(
        f"--model example-robot-data:{name} --rate 1000 --delay 0.002 --rate-max 1000 "
        f"--encoder-bits 17 --rotor-inertia {rotors}"
    )
    holding = arm.process.holding_efforts()
    rig = Rig(arm, values | changes, bits=17, late=1, first=holding)
    rig.efforts = holding
    rig.run(0.5)
    return rig
