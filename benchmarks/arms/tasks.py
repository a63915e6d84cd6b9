"""Raw steps that a joint cannot follow, and knocks. Each takes an arm and `make(holding)`."""

import numpy as np

from apc_ros.errors import RunError
from benchmarks.arms.motions import rest
from benchmarks.arms.rig import GearedArm

_STEP = 0.4
# Viscous drag in the saturating task, as a multiple of what ū can overcome at a step's top speed.
_DRAG = 1.25
# The second joint, which carries the arm.
_BLOCKED_JOINT = 1
_KNOCKS = (0.1, 0.2, 0.3, 0.5, 0.7, 1.0, 1.5, 2.0)
_RECOVERED = 3e-3


def _step(arm, height):
    """A step of every joint, for as long as the slowest needs and 2 s more."""
    slowest = min(p.step_velocity_max for p in arm.settings)
    return rest(arm.home + height, 2.0 + 2.0 * height / slowest)


def saturating(arm, make, **plant):
    """The overshoot, rad."""
    rig = GearedArm(arm, make, **plant)
    drags = [_DRAG * p.u_max / p.step_velocity_max for p in arm.settings]
    rig.process.model.dof_damping[:] += drags
    rig.run(rest(arm.home, 0.3))
    return max(rig.run(_step(arm, 2.0 * _STEP)).error.max(), 0.0)


def blocked(arm, make):
    """The overshoot, rad, of a step in which one joint is held for the first second."""
    rig, step = GearedArm(arm, make), _step(arm, _STEP)
    armature = rig.process.model.dof_armature
    rig.run(rest(arm.home, 0.2))
    armature[_BLOCKED_JOINT] += 1e6
    rig.run(step[:1000])
    armature[_BLOCKED_JOINT] -= 1e6
    return max(rig.run(step).error.max(), 0.0)


def knock_recovery(arm, make):
    """The largest sudden speed, given to all joints at home, that is gone 3 s later."""
    survived = 0.0
    for speed in _KNOCKS:
        rig = GearedArm(arm, make)
        rig.run(rest(arm.home, 0.01))
        rig.process.data.qvel[:] += speed
        try:
            error = rig.run(rest(arm.home, 3.5)).error[-500:]
        except RunError:
            break
        if np.abs(error).max() > _RECOVERED:
            break
        survived = speed
    return survived
