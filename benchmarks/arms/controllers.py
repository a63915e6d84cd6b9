"""The contenders. Each starts from the holding efforts, and steps on a sample of a `Motion`."""

import mujoco
import numpy as np
import pyadrc

from apc_ros import JointGroup
from apc_ros.drives.effort.learned_feedforward import LearnedFeedforward
from apc_ros.drives.reference_rates import ReferenceRates
from apc_ros.law.extensions.trim import LoadTrim
from apc_ros.plants.gears import typical_gearing
from apc_ros.plants.robot import RobotProcess
from apc_ros.reference.shaping import Shaper
from apc_ros.simulation.baselines import pid
from benchmarks.arms.rig import DELAY, PERIOD


class Apc:
    """The tuned file, with `changes` for every joint. It is given the positions alone."""

    def __init__(self, arm, holding, **changes):
        values = {k: v for k, v in arm.values.items() if k.rpartition(".")[2] not in changes}
        self.group = JointGroup(values | changes)
        self._holding = holding
        # If not, the group is left to follow a plan.
        self.streams = True

    def step(self, positions, targets, _velocities, _accelerations):
        return self.group.step(positions, targets if self.streams else None, efforts=self._holding)


class Pid:
    """joint_trajectory_controller's law, with a filter on the derivative and anti-windup.

    A row of `gains` a joint: kp, ki, kd, the filter's time, and ff_velocity_scale.
    """

    def __init__(self, arm, gains, holding):
        self._laws = list(map(self.law, arm.settings, gains, holding))
        self._scales = [float(row[4]) for row in gains]

    @staticmethod
    def law(settings, gains, effort):
        kp, ki, kd, lag = map(float, gains[:4])
        return pid.Pid(settings, kp=kp, ki=ki, kd=kd, filter_time=lag, first_command=effort).update

    def step(self, positions, targets, velocities, _accelerations):
        rows = zip(self._laws, positions, targets, velocities, self._scales, strict=True)
        return [law(q - target, scale * velocity) for law, q, target, velocity, scale in rows]


class Adrc:
    """A row of `gains` a joint: b0, w_cl and k_eso. It acts on the error, like the others."""

    def __init__(self, arm, gains, holding):
        self._laws = list(map(self.law, arm.settings, gains, holding))

    @staticmethod
    def law(settings, gains, effort):
        b0, w_cl, k_eso = map(float, gains)
        most = settings.u_rate_max * PERIOD
        controller = pyadrc.StateSpace(
            2,
            PERIOD,
            b0,
            w_cl,
            k_eso,
            eso_init=(0.0, 0.0, -b0 * effort),
            r_lim=(-most, most),
            m_lim=(-settings.u_max, settings.u_max),
        )
        controller.ukm1 = effort
        return lambda error: controller(error, controller.ukm1, 0.0)

    def step(self, positions, targets, _velocities, _accelerations):
        return [law(q - r) for law, q, r in zip(self._laws, positions, targets, strict=True)]


class LearningPid:
    """The PID's gains, with our learned feedforward in place of its own."""

    def __init__(self, arm, gains, holding):
        self._joints = list(map(_LearningJoint, arm.settings, gains, holding))

    def step(self, positions, targets, _velocities, _accelerations):
        return list(map(_LearningJoint.step, self._joints, positions, targets))


class _LearningJoint:
    """The learning trades effort with a trim, which here stands for the integral."""

    def __init__(self, settings, gains, effort):
        self._update = Pid.law(settings, gains, effort)
        self._pid = self._update.__self__
        self._settings, self._rates, self._trim = settings, ReferenceRates(), LoadTrim()
        self._trim.configure(1.0, settings.u_max)
        self._trim.restart(effort)
        self._learning = LearnedFeedforward(settings, self._trim)
        self._learning.restart(effort)

    def step(self, position, target):
        rates, learning, law, error = self._rates, self._learning, self._pid, position - target
        moving, before = rates.step(target, PERIOD), law.u
        if not moving and learning.moving:
            learning.rest()
        effort = learning.effort(rates.velocity, rates.acceleration, PERIOD) if moving else 0.0
        law.integral = self._trim.value
        u = self._update(error, effort)
        self._trim.value = law.integral
        if moving:
            limited = abs(u - before) > 0.999 * self._settings.u_rate_max * PERIOD
            learning.learn(u, error, law.rate, PERIOD, abs(u) >= self._settings.u_max, limited)
        return u


class ComputedTorque:
    """The PID's gains, on top of the plant's own inverse dynamics and friction along the plan."""

    def __init__(self, arm, gains, _holding):
        self._laws = [Pid.law(p, row, 0.0) for p, row in zip(arm.settings, gains, strict=True)]
        self._model = RobotProcess(arm.robot, arm.home, **typical_gearing(arm.u_max.tolist()))
        for law, effort in zip(self._laws, self._model.holding_efforts(), strict=True):
            law.__self__.u = effort
        self._last = None

    def step(self, positions, targets, velocities, accelerations):
        model, data, lead = self._model.model, self._model.data, DELAY + 0.5 * PERIOD
        q, v, a = np.array([targets, velocities, accelerations])
        jerk = 0.0 if self._last is None else (a - self._last) / PERIOD
        self._last = a
        data.qpos[:], data.qvel[:], data.qacc[:] = q + lead * v, v + lead * a, a + lead * jerk
        for stage in (mujoco.mj_kinematics, mujoco.mj_comPos, mujoco.mj_comVel):
            stage(model, data)
        effort = np.empty(model.nv)
        mujoco.mj_rne(model, data, 1, effort)
        effort += model.dof_armature * data.qacc + model.dof_damping * data.qvel
        effort += model.dof_frictionloss * np.sign(data.qvel)
        rows = zip(self._laws, positions, targets, effort.tolist(), strict=True)
        return [law(q - target, each) for law, q, target, each in rows]


class Shaped:
    """Gives a rival our reference shaping, for raw steps."""

    def __init__(self, arm, make, holding):
        self._rival = make(holding)
        self._shapers = [Shaper(p) for p in arm.settings]
        for shaper, position in zip(self._shapers, arm.home.tolist(), strict=True):
            shaper.restart(position)

    def step(self, positions, targets, _velocities, accelerations):
        rows = zip(self._shapers, targets, positions, strict=True)
        references = [shaper.step(target, PERIOD, q) for shaper, target, q in rows]
        velocities = [shaper.velocity for shaper in self._shapers]
        return self._rival.step(positions, references, velocities, accelerations)


RIVALS = {"pid": Pid, "adrc": Adrc}
