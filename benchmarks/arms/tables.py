"""Each table's column for one arm, as {row: cell}. `gains` are the rivals' for that arm."""

from functools import partial

import numpy as np

from apc_ros.reports import style
from benchmarks.arms import controllers, tasks
from benchmarks.arms.controllers import Apc
from benchmarks.arms.motions import join, moves, rest, sine
from benchmarks.arms.rig import PERIOD, GearedArm

_NO_FRICTION = {"friction": 0.0, "damping": 0.0}
_UPSETS = {
    "6 ms late": {"late": 6},
    "Link-side encoder": {"elastic": True, "encoder_side": "link"},
}
_WAYPOINT_SAMPLES = 100


def halves(arm):
    """The five moves for practice, and the five that are scored."""
    ten = moves(arm)
    return join(ten[:5]), join(ten[5:])


def practised(rig, arm):
    practice, scored = halves(arm)
    rig.run(practice)
    return rig.run(scored)


def rivals(arm, gains, figures):
    makers = {
        "APC": partial(Apc, arm),
        "APC, learning off": partial(Apc, arm, learning_rate=0.0),
        "PID": partial(controllers.Pid, arm, gains["pid"]),
        "ADRC": partial(controllers.Adrc, arm, gains["adrc"]),
        "PID with our learning": partial(controllers.LearningPid, arm, gains["pid"]),
        "Computed torque": partial(controllers.ComputedTorque, arm, gains["pid"]),
    }
    runs = {name: practised(GearedArm(arm, make), arm) for name, make in makers.items()}
    if figures:
        _plot(figures / f"{arm.name}.png", arm, runs)
    errors = {name: np.array([run.largest.max(), run.rms.max()]) for name, run in runs.items()}
    column = {name: f"{_mrad(largest)}, {_mrad(rms)}" for name, (largest, rms) in errors.items()}
    column["APC / PID"] = "{:.2f}, {:.2f}".format(*errors["APC"] / errors["PID"])
    shares = (runs[name].activity.sum() / runs["APC"].activity.sum() for name in ("PID", "ADRC"))
    column["Activity of PID, ADRC / ours"] = "{:.2f}, {:.2f}".format(*shares)
    return column


def learning(arm, _gains, _figures):
    apc, first = partial(Apc, arm), moves(arm)[0]
    starts = (
        _largest(GearedArm(arm, partial(apc, **off)), first) for off in ({}, {"learning_rate": 0})
    )
    column = {"First move, learning on, off": ", ".join(starts)}
    wave = sine(arm, 4)
    split = 3 * len(wave.position) // 4
    for row, plant in (("Sine", {}), ("Sine, no friction", _NO_FRICTION)):
        rig = GearedArm(arm, apc, **plant)
        rig.run(wave[:split])
        column[row] = _largest(rig, wave[split:])

    loaded = GearedArm(arm, apc)
    before = practised(loaded, arm).largest.max()
    rubbing = loaded.copy()
    loaded.add_payload()
    rubbing.process.model.dof_frictionloss[:] *= 2.0
    rubbing.process.model.dof_damping[:] *= 2.0
    for row, rig in (("Payload", loaded), ("Friction doubled", rubbing)):
        ratio = practised(rig, arm).largest.max() / before
        column[f"{row}, times the earlier error"] = f"{ratio:.2f}{_events(rig)}"
    return column


def backing_off(arm, _gains, _figures):
    ten, column = moves(arm), {}

    def after_three(rig):
        rig.run(join(ten[:3]))
        return rig.run(join(ten[3:6]))

    usual = after_three(GearedArm(arm, partial(Apc, arm))).activity.sum()
    for name, plant in _UPSETS.items():
        rig = GearedArm(arm, partial(Apc, arm), **plant)
        run = after_three(rig)
        still = rig.run(rest(ten[5].position[-1], 2.0)).command[-500:]
        swing = max(np.ptp(still, axis=0) / arm.u_max)
        column |= {
            f"{name}: error, mrad": _mrad(run.largest.max()) + _fault(rig),
            f"{name}: activity / usual": f"{run.activity.sum() / usual:.2f}",
            f"{name}: swing at rest, % of ū": f"{100.0 * swing:.1f}",
            f"{name}: least gain scale": f"{_least_scale(rig):.2f}",
        }
    return column


def steps(arm, gains, _figures):
    # The rivals have no guards, and a block or a knock would trip ours.
    apc = partial(Apc, arm, freeze_timeout=0.0, error_max=0.0)
    makers = [apc] + [
        partial(controllers.Shaped, arm, partial(rival, arm, gains[name]))
        for name, rival in controllers.RIVALS.items()
    ]
    plain = partial(tasks.saturating, arm, apc, **_NO_FRICTION)
    return {
        "Saturating, overshoot, mrad": ", ".join(_mrad(tasks.saturating(arm, m)) for m in makers),
        "The same for APC, no friction": _mrad(plain()),
        "Blocked, overshoot, mrad": ", ".join(_mrad(tasks.blocked(arm, m)) for m in makers),
        "Hardest knock, rad/s": ", ".join(f"{tasks.knock_recovery(arm, m):g}" for m in makers),
    }


def plans(arm, _gains, _figures):
    """All ten moves count, from a cold start, against the plan's own clock."""
    ten = moves(arm)
    column = {"Stream": _largest(GearedArm(arm, partial(Apc, arm)), join(ten))}
    rig, largest = GearedArm(arm, partial(Apc, arm)), 0.0
    rig.run(rest(arm.home, 0.01))
    rig.controller.streams = False
    for move in ten:
        points = move[_WAYPOINT_SAMPLES - 1 :: _WAYPOINT_SAMPLES]
        times = PERIOD * _WAYPOINT_SAMPLES * np.arange(1, len(points.position) + 1)
        rig.controller.group.follow(times, points.position, points.velocity, points.acceleration)
        largest = max(largest, rig.run(move).largest.max())
    return column | {"Waypoints 0.1 s apart": _mrad(largest) + _events(rig)}


def _mrad(value):
    return f"{float(f'{1e3 * value:.2g}'):g}" if value >= 1e-5 else "0"


def _largest(rig, motion):
    return _mrad(rig.run(motion).largest.max()) + _events(rig)


def _least_scale(rig):
    return min(rig.controller.group.gain_scales)


def _fault(rig):
    fault = rig.controller.group.fault
    return f" (fault: {fault})" if fault else ""


def _events(rig):
    """What should not happen to a well-tuned arm."""
    return " (backed off)" * (_least_scale(rig) < 1.0) + _fault(rig)


def _plot(path, arm, runs):
    title = f"{arm.name}: each joint's error on the last five moves, mrad"
    figure, axes = style.grid(2, 3, title, (4.2, 2.6))
    most = 1.05e3 * max(runs[name].largest.max() for name in ("APC, learning off", "PID", "ADRC"))
    for (name, run), panel in zip(runs.items(), np.ravel(axes), strict=True):
        panel.plot(PERIOD * np.arange(len(run.error)), 1e3 * run.error, lw=0.8)
        panel.set_ylim(-most, most)
        style.label(panel, name)
    style.save(figure, path)
