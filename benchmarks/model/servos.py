"""Arms on position servos with mass, and how closely each contender follows the moves on them."""

import mujoco
import numpy as np

from apc_ros.plants.models.mujoco_model import load_robot
from apc_ros.plants.robot import RobotProcess
from apc_ros.plants.servo_arm import ServoArmProcess
from benchmarks.arms.rig import HOMES
from benchmarks.model.rig import Rig, make_heavier, tuned

# The models are 20% heavier than the arms, give or take 15%.
_LIGHTER = -0.17, 0.125
# The driver's rate, Hz, its delay in samples, and its encoders' bits.
INDUSTRIAL, LOW_COST = (500, 2, 17), (50, 1, 12)
_ALOHA = ("waist", "shoulder", "elbow", "forearm_roll", "wrist_angle", "wrist_rotate")
# MuJoCo Menagerie's arms: the driver, the pose and the joints.
PUBLISHED = {
    "ur5e": (INDUSTRIAL, HOMES["ur5"], ()),
    "iiwa14": (INDUSTRIAL, [0.0, 0.6, 0.0, -1.2, 0.0, 0.8, 0.0], ()),
    "xarm7": (INDUSTRIAL, [0.0, -0.3, 0.0, 0.9, 0.0, 1.2, 0.0], ()),
    "aloha": (LOW_COST, [0.0, -0.5, 0.6, 0.0, -0.3, 0.0], [f"left/{each}" for each in _ALOHA]),
}


class Published:
    """An MJCF file, simulated by MuJoCo with its own actuators and none of our code."""

    def __init__(self, path, joints, home):
        self.model = model = mujoco.MjModel.from_xml_path(str(path))
        model.opt.timestep, model.opt.integrator = 0.001, mujoco.mjtIntegrator.mjINT_IMPLICITFAST
        self.data = mujoco.MjData(model)
        self._joints = [model.joint(name).qposadr[0] for name in joints]
        driven = model.actuator_trnid[:, 0].tolist()
        self._actuators = [driven.index(model.joint(name).id) for name in joints]
        self.data.qpos[self._joints] = home
        damping = model.dof_damping[self._joints] - model.actuator_biasprm[self._actuators, 2]
        self.lags = damping / model.actuator_gainprm[self._actuators, 0]

    def outputs(self):
        return self.data.qpos[self._joints].tolist()

    def advance(self, t, u, dt):
        self.data.ctrl[self._actuators] = u
        mujoco.mj_step(self.model, self.data, round(dt / self.model.opt.timestep))


def _example(name):
    """The SO-100 has Feetech STS3215 servos, as Rhoban's BAM found them. Others' are assumed."""
    robot = load_robot(f"example-robot-data:{name}")
    ranges = np.clip([(joint.lower, joint.upper) for joint in robot.joints], -np.pi, np.pi)
    if name == "so100":
        ones, home = np.ones(len(ranges)), ranges.mean(axis=1)
        arm = RobotProcess(robot, home, rotor_inertia=0.0284, damping=0.61, friction=0.052)
        plant = ServoArmProcess(arm, stiffness=8.9 * ones, damping=0 * ones, effort_max=3.25 * ones)
        plant.lags = 0.61 / 8.9 * ones
    else:
        u_max = np.array([joint.effort for joint in robot.joints])
        home = HOMES.get(name, ranges @ [2 / 3, 1 / 3])
        arm = RobotProcess(robot, home, rotor_inertia=0.005 * u_max, friction=0.02 * u_max)
        plant = ServoArmProcess(arm, stiffness=25 * u_max, damping=2.5 * u_max, effort_max=u_max)
        plant.lags = np.full(len(home), 0.1)
    plant.model = arm.model
    return plant, list(home)


def servo_rig(name, seed=0, path=None, **changes):
    """`path` is the MJCF file of a `PUBLISHED` arm. The tuner is told no lag."""
    default = LOW_COST if name == "so100" else INDUSTRIAL, None, ()
    (rate, late, bits), home, joints = PUBLISHED.get(name, default)
    flags = f"--model {path or f'example-robot-data:{name}'} --interface position --rate {rate}"
    flags += f" --delay {late / rate} --encoder-bits {bits}"
    flags += " --u-max 3.14" * bool(path or name == "so100")
    values = tuned(flags + f" --joints {' '.join(joints)}" * bool(joints))
    plant, home = (Published(path, values["joints"], home), home) if path else _example(name)
    make_heavier(plant.model, seed, *_LIGHTER)
    for _ in range(100):
        plant.advance(0.0, home, 0.02)
    return Rig(plant, values | changes, bits=bits, late=late, first=home)
