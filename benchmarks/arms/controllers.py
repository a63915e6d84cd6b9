"""The contenders. Each maker takes the holding efforts and returns `step(q, targets)`."""

import numpy as np
import pyadrc

from apc_ros import JointGroup
from apc_ros.baselines.pid import Pid
from apc_ros.control.shaping import Shaper


def apc(arm):
    def make(holding):
        group = JointGroup(arm.values)
        return lambda positions, targets: group.step(positions, targets, efforts=holding)

    return make


def _shaped(arm, make_law):
    """Gives a rival our reference shaping and bumpless start."""

    def make(holding):
        shapers = [Shaper(p) for p in arm.settings]
        laws = [make_law(i, p, holding[i]) for i, p in enumerate(arm.settings)]
        period = arm.settings[0].sample_period
        started = []

        def step(positions, targets):
            if not started:
                started.append(True)
                for shaper, position in zip(shapers, positions, strict=True):
                    shaper.restart(position)
            return [
                law(q - shaper.step(target, period, q))
                for law, shaper, q, target in zip(laws, shapers, positions, targets, strict=True)
            ]

        return step

    return make


def pid(arm, gains):
    """A row of `gains` a joint: kp, ki, kd, and the derivative's filter time."""

    def law(i, p, effort):
        kp, ki, kd, lag = map(float, gains[i])
        return Pid(p, kp=kp, ki=ki, kd=kd, filter_time=lag, first_command=effort).update

    return _shaped(arm, law)


def adrc(arm, gains):
    """A row of `gains` a joint: b0, w_cl and k_eso. It acts on the error, like the others."""

    def law(i, p, effort):
        b0, w_cl, k_eso = map(float, gains[i])
        most = p.u_rate_max * p.sample_period
        controller = pyadrc.StateSpace(
            2,
            p.sample_period,
            b0,
            w_cl,
            k_eso,
            eso_init=(0.0, 0.0, -b0 * effort),
            r_lim=(-most, most),
            m_lim=(-p.u_max, p.u_max),
        )
        controller.ukm1 = effort
        return lambda error: controller(error, controller.ukm1, 0.0)

    return _shaped(arm, law)


# The stiff PID is optimised as if no joint were ever blocked.
RIVALS = {"pid": pid, "stiff_pid": pid, "adrc": adrc}


def first_guess(arm, rival):
    """Where the optimiser starts: the gains closest to our own loop at zero error."""
    rows = []
    for p in arm.settings:
        kd = p.k_u * p.delta / p.rho_u_inf
        rate, trim = p.lambdas[0], p.trim_rate
        if rival != "adrc":
            lag = p.r_inf * p.gammas[0] / p.gammas[1]
            rows.append([kd * (rate + trim), kd * rate * trim, kd, 0.5 * lag])
        else:
            # Its ESO has three poles, so it needs a little more bandwidth for the same lag.
            observer = np.sqrt(p.gammas[1]) / p.r_inf
            w_cl = 0.6 * np.sqrt(rate * trim)
            rows.append([observer / (3.0 * kd) * 1.3, w_cl, observer / w_cl])
    return np.array(rows)
