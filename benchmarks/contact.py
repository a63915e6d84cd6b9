"""`stop_on_contact`: the force with which a tool meets a table, and false alarms in free motion.

python -m benchmarks.contact [--minutes 60] [--ur5e FILE]
"""

import argparse
import copy
import itertools
from pathlib import Path

import mujoco
import numpy as np

from apc_ros.plants.gears import typical_gearing
from apc_ros.plants.models.mujoco_model import load_robot
from apc_ros.plants.robot import RobotProcess
from benchmarks.model.rig import make_heavier
from benchmarks.model.servos import servo_rig
from benchmarks.model.worn import WornArm, worn_rig
from benchmarks.rig import quintic

STIFFNESS = 1e4  # N/m, of the table and the tool together.
SPEEDS = (0.1, 0.25)  # m/s
DIRECTIONS = ((0.0, 0.0, -1.0), (1.0, 0.0, 0.0), (0.0, 1.0, 0.0))
_TOOL = 0.1  # The tool's length, as a share of the arm's reach.
_APPROACH = 1.2  # s, for the move whose middle meets the table.
_RIPPLE = 0.04  # Torque ripple, as a share of the command.
_COGGING = 0.005  # Cogging, as a share of ū.
_RIPPLE_CYCLES = 200.0  # A radian: twice in a turn of the motor, behind a gear of 100.
# The thresholds were set on these arms, with seeds below 10.
ARMS = {"ur10": "effort", "panda": "effort", "ur5": "position", "so100": "position"}
# An arm, its interface, and whether its gears are elastic. Every effort arm has ripple.
UNSEEN = (
    ("xarm7", "effort", False),
    ("ur10", "position", False),
    ("ur5", "effort", True),
    ("xarm7", "position", False),
    ("ur5", "effort", False),
    ("panda", "position", False),
    ("xarm7", "effort", True),
    ("so100", "position", False),
)
STYLES = ("plan", "waypoints", "stream")


class RoughArm(WornArm):
    """A worn arm with torque ripple and cogging, and perhaps with `elastic` gears."""

    def __init__(self, name, seed, *, elastic=False):
        super().__init__(name, seed)
        self._elastic = elastic
        if elastic:
            self.gearing = typical_gearing(self.u_max.tolist(), elastic=True)
            robot = load_robot(f"example-robot-data:{name}")
            make_heavier(robot.model, seed)
            self.process = RobotProcess(robot, self.outputs(), **self.gearing)
            self.model = self.process.model

    def advance(self, t, u, dt):
        wave = np.sin(_RIPPLE_CYCLES * np.array(self.outputs()))
        u = u + wave * (_RIPPLE * np.abs(u) + _COGGING * self.u_max)
        # An elastic gear has its friction on the motor's side.
        (self.process if self._elastic else super()).advance(t, u, dt)


def contact_rig(name, interface, seed=0, *, arm=None, path=None, **changes):
    """An arm at rest, with nothing learned."""
    changes = {"stop_on_contact": True} | changes
    if interface == "effort":
        return worn_rig(name, seed, arm, **changes)
    rig = servo_rig(name, seed, path, **changes)
    rig.run(0.5)
    return rig


class Table:
    """Stands in for the plant of `rig`, and once it is placed pushes back on the arm's tool."""

    def __init__(self, rig):
        self._rig, self._plant = rig, rig.plant
        inner = getattr(rig.plant, "process", None) or getattr(rig.plant, "arm", rig.plant)
        self._model, self._data = inner.model, inner.data
        joints = [self._model.joint(name) for name in rig.group.names]
        self._dofs, self._body = [each.dofadr[0] for each in joints], joints[-1].bodyid[0]
        self._length = _TOOL * np.linalg.norm(self._model.body_pos[2:], axis=1).sum()
        self._axis = joints[-1].axis
        self._direction, self._surface, self.forces = np.zeros(3), 0.0, []
        self.outputs, rig.joints.process = self._plant.outputs, self

    def tool(self, data):
        turn = data.xmat[self._body].reshape(3, 3)
        return data.xpos[self._body] + self._length * turn @ self._axis

    def approach(self, direction, speed):
        """Place the table, and return a plan that meets it at `speed`."""
        model, start, data = self._model, np.array(self._rig.group.references), self._data
        jacobian, self._direction = np.zeros((3, model.nv)), np.array(direction)
        mujoco.mj_jac(model, data, jacobian, None, self.tool(data), self._body)
        way = np.linalg.pinv(jacobian[:, self._dofs]) @ self._direction * speed * _APPROACH / 1.875
        middle = mujoco.MjData(model)
        middle.qpos[:] = data.qpos
        middle.qpos[self._dofs] += 0.5 * way
        mujoco.mj_kinematics(model, middle)
        self._surface, self.forces = self.tool(middle) @ self._direction, []
        return quintic(start, start + way, _APPROACH)

    def advance(self, t, u, dt):
        data, steps = self._data, round(dt / 0.001)
        for _ in range(steps):
            tool = self.tool(data)
            size = STIFFNESS * max(tool @ self._direction - self._surface, 0.0)
            force = -size * self._direction
            (x, y, z), (a, b, c) = tool - data.xipos[self._body], force
            data.xfrc_applied[self._body] = a, b, c, y * c - z * b, z * a - x * c, x * b - y * a
            self.forces.append(size)
            self._plant.advance(t, u, dt / steps)


def touch(rig, direction, speed, seconds=2.0):
    """Drive the tool into a table. Returns the peak force, and the most in the last 0.3 s, in N."""
    table = Table(rig)
    rig.group.follow(*table.approach(direction, speed))
    rig.run(seconds)
    return max(table.forces), max(table.forces[-300:])


def learn(rig, count=8):
    """Make some free moves, which end at home."""
    for move in rig.moves(0, count):
        rig.follow(move)
    rig.forget()
    return rig


def free_motion(rig, seed, count):
    """Move in each of the `STYLES` by turns. Returns the largest residual over its threshold."""
    contact, highest = rig.group.supervisor.modelling.model.contact, 0.0
    for k, move in enumerate(rig.moves(seed, count)):
        style, start = STYLES[(seed + k) % len(STYLES)], rig.t
        if style == "plan":
            rig.group.follow(*move.waypoints())
        elif style == "waypoints":  # Positions alone, with a corner at each.
            bend = 0.15 * np.roll(move.way, 1) * (np.abs(move.way) > np.abs(np.roll(move.way, 1)))
            corners = [move.start, move.at(0.5 * move.seconds) + bend, move.end]
            rig.group.follow(np.linspace(0.0, move.seconds, 3), corners)
        while (rig.t < start + move.seconds + 0.3 or rig.group.moving) and not rig.group.fault:
            rig.step(move.at(rig.t - start + rig.dt).tolist() if style == "stream" else None)
            highest = max(highest, contact.level)
        if rig.group.fault:
            break
    return highest


def copied(rig):
    return copy.deepcopy(rig, {id(mujoco): mujoco})  # A plant holds that module.


def worst_touch(rig, speed):
    """The largest of those forces over the `DIRECTIONS`, and the faults. `rig` stays as it is."""
    rigs = [copied(rig) for _ in DIRECTIONS]
    forces = [touch(each, way, speed) for each, way in zip(rigs, DIRECTIONS, strict=True)]
    return *np.max(forces, axis=0), {each.group.fault_code or "none" for each in rigs}


def _print_forces(ur5e):
    print("| Arm | Model | Speed, m/s | Peak, N | Left, N | Faults |\n" + "| --- " * 6 + "|")
    arms = [(name, interface, None) for name, interface in ARMS.items()]
    for name, interface, path in [*arms, ("ur5e", "position", ur5e)] if ur5e else arms:
        cold = contact_rig(name, interface, path=path)
        rigs = {"cold": cold, "learned": learn(copied(cold))}
        for (label, rig), speed in itertools.product(rigs.items(), SPEEDS):
            peak, left, codes = worst_touch(rig, speed)
            figures = f"{speed} | {peak:.0f} | {left:.1f} | {', '.join(sorted(codes))}"
            print(f"| {name}, {interface} | {label} | {figures} |", flush=True)


def _print_alarms(minutes, first_seed):
    seconds, faults = 0.0, []
    for seed, (name, interface, elastic) in enumerate(itertools.cycle(UNSEEN), first_seed):
        if seconds >= 60.0 * minutes:
            break
        arm = RoughArm(name, seed, elastic=elastic) if interface == "effort" else None
        rig = contact_rig(name, interface, seed, arm=arm)
        level = free_motion(rig, seed, 12)
        seconds, faults = seconds + rig.t, [*faults, rig.group.fault_code]
        gears = ", elastic" if elastic else ""
        what = f"{name}, {interface}{gears}, seed {seed}"
        print(f"{what}: {rig.t:.0f} s, up to {level:.2f} {rig.group.fault_code}", flush=True)
    print(f"{faults.count('contact')} false alarms in {seconds / 60.0:.1f} minutes")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=60.0, help="of free motion")
    parser.add_argument("--seed", type=int, default=100, help="the first of the free motion")
    parser.add_argument("--ur5e", type=Path, metavar="FILE", help="MuJoCo Menagerie's MJCF")
    parser.add_argument("--no-forces", action="store_true", help="skip the table of forces")
    arguments = parser.parse_args()
    if not arguments.no_forces:
        _print_forces(arguments.ur5e)
    _print_alarms(arguments.minutes, arguments.seed)


if __name__ == "__main__":
    main()
