"""The five tasks and the robustness trials. Every figure comes back as an array over the joints."""

import numpy as np

from apc_ros.control.shaping import Shaper
from apc_ros.errors import RunError
from benchmarks.arms.rig import ENCODER_STEP, PERIOD, Rig, Run

STEP = 0.4
PAYLOAD = 3.0
BLOCKED = (200, 1200)
# The second joint, which carries the arm.
BLOCKED_JOINT = 1
# Viscous drag in the saturating task, as a multiple of what ū can overcome at top speed.
DRAG = 1.25
ERRORS = ("sine", "step", "payload", "saturating", "blocked")


def _run(arm, make, offsets, rig=None, event=None):
    """`offsets` from home are the targets, the same for every joint."""
    targets = (arm.home + np.asarray(offsets)[:, None]).tolist()
    position, command = (rig or Rig(arm, arm.home)).run(make, targets, event)
    key = (arm.name, offsets.tobytes())
    if key not in _references:
        columns = []
        for i, p in enumerate(arm.settings):
            shaper = Shaper(p)
            shaper.restart(arm.home[i])
            columns.append([shaper.step(row[i], PERIOD, shaper.position) for row in targets])
        _references[key] = np.transpose(columns)
    return Run(position, _references[key], command)


_references = {}


def _sine(seconds):
    return 0.5 * STEP * (1.0 - np.cos(2.0 * PERIOD * np.arange(round(seconds / PERIOD))))


def _step(seconds, height=STEP):
    return height * (np.arange(round(seconds / PERIOD)) >= 300)


def run_tasks(arm, make):
    runs = {"sine": _run(arm, make, _sine(4.0)), "step": _run(arm, make, _step(4.0))}

    loaded = Rig(arm, arm.home)

    def add_payload(k):
        if k == 800:  # At the last link's centre of mass, as the sine reaches its top speed.
            loaded.model.body_mass[loaded.model.jnt_bodyid[-1]] += PAYLOAD
            loaded.refresh()

    runs["payload"] = _run(arm, make, _sine(2.5), loaded, add_payload)

    dragged = Rig(arm, arm.home)
    dragged.model.dof_damping[:] += [DRAG * p.u_max / p.velocity_max for p in arm.settings]
    runs["saturating"] = _run(arm, make, _step(3.5, 2.0 * STEP), dragged)

    held = Rig(arm, arm.home)

    def block(k):
        if k in BLOCKED:
            held.model.dof_armature[BLOCKED_JOINT] += 1e6 if k == BLOCKED[0] else -1e6
            held.data.qvel[BLOCKED_JOINT] = 0.0

    runs["blocked"] = _run(arm, make, _step(3.0), held, block)
    return runs


def score(arm, runs):
    error = {name: np.abs(run.position - run.reference) for name, run in runs.items()}
    figures = {
        "sine": error["sine"].max(axis=0),
        "sine against its target": np.abs(
            runs["sine"].position - arm.home - _sine(4.0)[:, None]
        ).max(axis=0),
        "step": error["step"].max(axis=0),
        "rest": error["step"][-500:].max(axis=0),
        "payload": error["payload"].max(axis=0),
        # The joints must fall behind in these two, so the mean says more than the peak.
        "saturating": error["saturating"].mean(axis=0),
        "blocked": error["blocked"].mean(axis=0),
        "unsettled": np.max([error[k][-300:].max(axis=0) for k in ("saturating", "blocked")], 0),
    }
    activity = {name: np.abs(np.diff(run.command, axis=0)).sum(0) for name, run in runs.items()}
    figures["activity"] = sum(activity.values())
    figures["activity unblocked"] = figures["activity"] - activity["blocked"]
    for name in ("step", "saturating", "blocked"):
        run = runs[name]
        figures[f"{name} overshoot"] = np.maximum(run.position - run.reference[-1], 0.0).max(axis=0)
    return figures


def _knock(rig, speed):
    def event(k):
        if k == 10:
            rig.data.qvel[:] += speed

    return event


def trials(arm):
    """(inertia factor, samples of delay, pose, seconds). Slow modes need longer to show."""
    light = [arm.home, *arm.light_poses]
    return [
        *((0.5, 1, pose, 0.6) for pose in light),
        *((1.0, 2, pose, 0.6) for pose in light),
        *((2.0, 1, pose, 3.0) for pose in (arm.home, *arm.heavy_poses)),
    ]


def oscillation(arm, make):
    """Above 1 for a joint that, after a knock, keeps swinging in any of the `trials`.

    A swing is harmless if it is within 8 encoder steps, or a tenth smaller than just before.
    """
    worst = np.zeros(len(arm.home))
    for inertia, delay, pose, seconds in trials(arm):
        rig = Rig(arm, pose, inertia=inertia, delay=delay)
        knock = _knock(rig, 0.03 * (-1.0) ** (np.arange(len(pose)) // 2))
        samples = round(seconds / PERIOD)
        position, _ = rig.run(make, [pose.tolist()] * samples, knock)
        _, before, last = (np.ptp(part, axis=0) for part in np.array_split(position, 3))
        ratio = np.minimum(last / (8.0 * ENCODER_STEP), last / (0.9 * before + 1e-12))
        # A swing that has grown large is a failure even as it shrinks.
        worst = np.maximum(worst, np.maximum(ratio, last / 0.01))
    return worst


def knock_recovery(arm, make):
    """The largest sudden speed, given to all joints at home, that is gone 3 s later."""
    survived = 0.0
    for speed in (0.1, 0.2, 0.3, 0.5, 0.7, 1.0, 1.5, 2.0):
        rig = Rig(arm, arm.home)
        try:
            position, _ = rig.run(make, [arm.home.tolist()] * 3500, _knock(rig, speed))
        except RunError:
            break
        if np.abs(position[-500:] - arm.home).max() > 1e-3:
            break
        survived = speed
    return survived
