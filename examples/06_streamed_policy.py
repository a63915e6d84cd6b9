"""A policy sends a short chunk of waypoints ten times a second to an arm in MuJoCo.

This needs the extra `model`, which brings MuJoCo and Pinocchio.
"""

from pathlib import Path

import mujoco
import numpy as np

from apc_ros import JointGroup

ARM = Path(__file__).resolve().parents[1] / "config/gazebo_arm"
group = JointGroup.from_file(ARM / "effort.yaml")
model = mujoco.MjModel.from_xml_path(str(ARM / "arm.urdf"))
model.opt.timestep = dt = group.settings[0].sample_period
model.opt.disableflags |= int(mujoco.mjtDisableBit.mjDSBL_CONTACT)
data, random = mujoco.MjData(model), np.random.default_rng(0)


def intended(t):
    return np.multiply.outer(1.0 - np.cos(1.5 * t), [0.5, 0.25, -0.3, 0.4])


def policy(now):
    """The next half second. Like a learned policy's, its chunks do not quite meet."""
    times = np.arange(0.05, 0.55, 0.05)
    return times, intended(now + times) + random.normal(0.0, 0.003, 4)


errors = []
for k in range(round(8.0 / dt)):
    if k % 50 == 0:
        group.follow(*policy(k * dt))  # Each chunk replaces the last one.
    errors.append(np.abs(data.qpos - intended(k * dt)).max())
    data.qfrc_applied[:] = group.step(data.qpos)
    mujoco.mj_step(model, data)

print(f"The arm stayed within {1e3 * max(errors):.0f} mrad of what the policy intended.")
assert not group.fault and max(errors) < 0.05
