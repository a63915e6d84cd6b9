"""An SO-101 whose servos behave as a real one's did in NVIDIA's SAGE logs."""

import numpy as np

from apc_ros.plants.models.mujoco_model import load_robot
from apc_ros.plants.robot import RobotProcess
from apc_ros.plants.servo_arm import ServoArmProcess
from apc_ros.plants.servo_flaws import ServoFlaws
from benchmarks.model.rig import Rig, tuned

MODEL = "example-robot-data:so101"
JOINTS = ["shoulder_pan", "shoulder_lift", "elbow_flex", "wrist_flex", "wrist_roll"]
HOME = [0.0, 0.0, 0.5, 0.0, 0.0]
# Rhoban's BAM found these for the STS3215, in kg·m² and N·m.
_ROTOR_INERTIA = 0.0284
_EFFORT_MAX = 3.25
# BAM's stiffness and damping, with the dry friction that the logs show.
PLAIN = {
    "stiffness": [8.9] * 5,
    "damping": [0.61] * 5,
    "friction": [8.9 * lead for lead in (0.009, 0.035, 0.038, 0.012, 0.010)],
}
# What so101_fit.py finds. The limits of speed and acceleration are at the ends of their ranges.
FITTED = {
    "stiffness": [25.0, 14.4, 13.3, 12.3, 25.0],
    "damping": [0.651, 1.11, 0.965, 1.04, 1.54],
    "friction": [0.214, 0.168, 0.0664, 0.0761, 0.157],
    "load_friction": [0.315, 0.255, 0.678, 0.287, 0.134],
    "stiction": [0.212, 0.876, 1.0, 0.999, 0.909],
    "backlash": [0.00103, 0.000244, 0.000101, 0.000102, 0.00189],
    "speed_max": [3.0] * 5,
    "acceleration_max": [400.0, 399.0, 396.0, 400.0, 400.0],
}


def arm(pose, friction=0.0):
    robot = load_robot(MODEL, JOINTS)
    return RobotProcess(robot, list(pose), rotor_inertia=_ROTOR_INERTIA, friction=friction)


def plant(figures, pose=HOME):
    flaws = {name: np.array(row) for name, row in figures.items() if name not in PLAIN}
    return ServoArmProcess(
        arm(pose, figures["friction"]),
        stiffness=figures["stiffness"],
        damping=figures["damping"],
        effort_max=[_EFFORT_MAX] * len(JOINTS),
        flaws=ServoFlaws(**flaws) if flaws else None,
    )


def rig(figures, values=None, **changes):
    """The arm hangs under a command of `HOME`. By default the tuner knows its rate and speed."""
    process = plant(figures)
    process.advance(0.0, HOME, 1.0)
    flags = "--interface position --rate 50 --encoder-bits 12 --u-max 3"
    values = values or tuned(f"--model {MODEL} --joints {' '.join(JOINTS)} {flags}")
    return Rig(process, values | changes, bits=12, late=1, first=HOME)
