"""An arm of servos, the file that `apc tune` writes for it, and a run of the moves."""

import math
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np

from apc_ros import JointGroup
from apc_ros.parameters.settings import Settings
from apc_ros.parameters.simulator import SimulatorSettings
from apc_ros.parameters.values import axis_settings
from apc_ros.plants.models.mujoco_model import load_robot
from apc_ros.simulation.world import World
from benchmarks.arms import motions
from benchmarks.arms.rig import HOMES
from benchmarks.rig import tuned


@dataclass(frozen=True)
class Servo:
    interface: str
    rate: float = 500.0
    delay: float = 0.008
    lag: float = 0.03
    bits: int = 17
    dead_band: float = 0.0
    sag: float = 0.0

    @property
    def count(self):
        return math.tau / 2**self.bits


HOBBY = Servo("position", rate=50.0, delay=0.04, lag=0.08, bits=12, dead_band=0.005, sag=0.02)


class Rig:
    """`stated_lag` is what the tuner is told, by default the truth."""

    def __init__(self, name, servo, stated_lag=None):
        self.servo = servo
        self.values = _tune(name, servo, stated_lag or servo.lag)
        self.settings = axis_settings(Settings, self.values)
        robot = load_robot(f"example-robot-data:{name}")
        ranges = [(max(j.lower, -math.pi), min(j.upper, math.pi)) for j in robot.joints]
        self.home = np.array(HOMES.get(name, [(2 * low + high) / 3 for low, high in ranges]))
        arm = SimpleNamespace(settings=self.settings, robot=robot, home=self.home)
        moves = motions.moves(arm)
        every = round(1.0 / (servo.rate * motions.PERIOD))
        self.plan = motions.join([motions.rest(self.home, 1.0), *moves])[::every]

    def world(self, **changes):
        servo = self.servo
        settings = SimulatorSettings(
            plant="servo",
            interface=servo.interface,
            initial_state=self.home.tolist(),
            servo_lag=[servo.lag],
            servo_dead_band=[servo.dead_band],
            servo_sag=[servo.sag],
            delay=servo.delay,
            quantisation=servo.count,
            reference="none",
            **changes,
        )
        return World(settings, 1.0 / servo.rate, self.values["joints"])

    def run(self, step, rest=0.0):
        """`step(positions, targets, velocities)` gives the commands. Returns errors and those."""
        world, plan = self.world(), self.plan
        rows = [(q, v) for q, v, _ in plan.samples()]
        rows += rows[-1:] * round(rest * self.servo.rate)
        errors, commands = [], []
        for target, velocity in rows:
            commands.append(step(world.measured, target, velocity))
            errors.append(np.subtract(world.outputs, target))
            world.advance(commands[-1])
        return np.array(errors), np.array(commands)

    def ours(self):
        self.group = group = JointGroup(self.values)
        return lambda positions, targets, _: group.step(positions, targets)

    def pass_through(self):
        if self.servo.interface == "position":
            return lambda _, targets, velocities: targets
        return lambda _, targets, velocities: velocities


def _tune(name, servo, lag):
    flags = (
        f"--model example-robot-data:{name} --interface {servo.interface} --rate {servo.rate} "
        f"--delay {servo.delay} --lag {lag} --encoder-bits {servo.bits} --no-arm-model"
    )
    return tuned(flags)
