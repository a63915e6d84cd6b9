"""A three-joint arm in MuJoCo, heavier than its URDF, under the files that `apc tune` writes."""

import numpy as np
import pytest
from support import ROOT, assert_within_limits

from apc_ros.plants.models.mujoco_model import load_robot
from apc_ros.plants.robot import RobotProcess
from apc_ros.plants.servo_arm import ImpedanceProcess, ServoArmProcess

mujoco = pytest.importorskip("mujoco", reason="mujoco is not installed")
pytest.importorskip("pinocchio", reason="pinocchio is not installed")

from benchmarks.model.rig import Move, Rig, make_heavier, tuned  # noqa: E402, F401

URDF = ROOT / "test/models/three_link.urdf"
HOME = [0.0, -0.5, 0.9]
U_MAX = np.array([40.0, 40.0, 20.0])
LOST = [np.nan] * 3
EFFORTS = f"--model {URDF} --rate 500 --rate-max 1000 --encoder-bits 17 --rotor-inertia 0.1"


def arm(heavier=0.2, friction=0.03, rotor_inertia=0.1):
    plant = RobotProcess(
        load_robot(str(URDF)),
        HOME,
        rotor_inertia=rotor_inertia,
        friction=friction * U_MAX,
        damping=friction * U_MAX,
    )
    make_heavier(plant.model, 0, heavier, 0.75 * abs(heavier))
    return plant


def effort_rig(
    plant=None, *, measured=True, settle=0.3, values=None, trajectories=False, **changes
):
    """If the efforts are not `measured`, the arm starts with none."""
    plant = plant or arm()
    first = plant.holding_efforts() if measured else [0.0] * 3
    values = (values or tuned(EFFORTS)) | changes
    rig = Rig(plant, values, bits=17, late=1, first=first, trajectories=trajectories)
    rig.efforts = first if measured else None
    rig.run(settle)
    return rig


def impedance_rig(stiffness=8.0, *, values=None, **changes):
    """`stiffness` is in ū a radian."""
    p, d = stiffness * U_MAX, 0.05 * stiffness * U_MAX
    plant = ImpedanceProcess(arm(), stiffness=p, damping=d, effort_max=U_MAX)
    values = values or tuned(EFFORTS, "--interface impedance --stiffness", *p, "--damping", *d)
    holding = plant.holding_efforts()
    rig = Rig(plant, values | changes, bits=17, late=1, first=[*holding, *HOME, 0.0, 0.0, 0.0])
    rig.efforts = holding
    rig.run(0.3)
    return rig


def servo_flags(rate=50, bits=12):
    return f"--model {URDF} --interface position --rate {rate} --encoder-bits {bits}"


def servo_rig(lag=0.08, stiffness=6.0, *, rate=50, bits=12, settle=1.5, values=None, **changes):
    """`stiffness` is in ū a radian."""
    gains = stiffness * U_MAX
    plant = ServoArmProcess(
        arm(friction=0.01), stiffness=gains, damping=lag * gains, effort_max=U_MAX
    )
    for _ in range(10):
        plant.advance(0.0, HOME, 0.1)
    values = values or tuned(servo_flags(rate, bits))
    rig = Rig(plant, values | changes, bits=bits, late=1, first=HOME)
    rig.run(settle)
    return rig


class OtherServos:
    """First-order servos with no mass, but with an `integral` gain, 1/s, or a top `speed`."""

    def __init__(self, lag=0.05, integral=0.0, speed=np.inf):
        self.lag, self._integral, self._speed = lag, integral, speed
        self._q, self._sum = np.array(HOME), np.zeros(3)

    def outputs(self):
        return self._q.tolist()

    def advance(self, t, u, dt):
        for _ in range(5):
            self._sum += 0.2 * dt * self._integral * (u - self._q)
            speeds = (u - self._q + self._sum) / self.lag
            self._q += 0.2 * dt * np.clip(speeds, -self._speed, self._speed)


def other_rig(plant, **changes):
    rig = Rig(plant, tuned(servo_flags()) | changes, bits=12, late=1, first=HOME)
    rig.run(0.5)
    return rig


def errors(rig, count=6, seed=0, **how):
    """The largest error of each move."""
    return [np.abs(rig.follow(move, **how)).max() for move in rig.moves(seed, count)]


def check_commands(rig):
    settings, commands = rig.group.settings, np.array(rig.commands)
    u_max, step = np.array([(s.u_max, s.u_rate_max * rig.dt) for s in settings]).T
    if not settings[0].takes_effort:
        commands, u_max, step = np.diff(commands, axis=0) / rig.dt, u_max + 1e-9, step + 1e-9
    assert_within_limits(commands, u_max, step)
