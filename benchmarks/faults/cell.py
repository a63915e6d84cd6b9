"""An arm under an untouched file from `apc tune`, with its encoders and a sample of delay."""

import functools

import numpy as np

from apc_ros import JointGroup
from apc_ros.plants.models.mujoco_model import load_robot
from apc_ros.plants.robot import RobotProcess
from benchmarks.rig import Driver, tuned

# The rate, Hz, and a usual working pose.
ARMS = {
    "panda": (1000, [0.0, -0.4, 0.0, -2.0, 0.0, 1.8, 0.785]),
    "ur5": (500, [0.0, -1.2, 1.3, -1.571, -1.571, 0.0]),
    "ur10": (500, [0.0, -1.2, 1.3, -1.571, -1.571, 0.0]),
    "xarm7": (500, [0.0, 0.0, 0.0, 1.2, 0.0, 1.2, 0.0]),
}
ROTOR_INERTIA = 0.1
BITS = 17
# With friction: the dry part, and the viscous part at 1 rad/s, as shares of ū.
DRY, VISCOUS = 0.02, 0.03
REACH = 0.6


@functools.cache
def _robot_and_file(name, rate):
    model = f"example-robot-data:{name}"
    flags = f"--rate {rate} --rate-max 1000 --encoder-bits {BITS} --rotor-inertia {ROTOR_INERTIA}"
    return load_robot(model), tuned(flags, "--model", model)


class Cell:
    """`random` picks the first pose and the moves. `noise` is in encoder steps."""

    def __init__(self, name, random, *, friction, noise=0.0, rate=None):
        robot, values = _robot_and_file(name, rate or ARMS[name][0])
        self.random, self._noise = random, noise
        self.group = JointGroup(values)
        settings = self.group.settings
        self.dt = settings[0].sample_period
        self.count = len(settings)
        self._u_max, self._u_step, self.speeds = np.array(
            [(each.u_max, each.u_rate_max * self.dt, each.velocity_max) for each in settings]
        ).T
        self._home = np.array(ARMS[name][1])
        self.process = RobotProcess(
            robot,
            self.pose(),
            rotor_inertia=ROTOR_INERTIA,
            friction=friction * DRY * self._u_max,
            damping=friction * VISCOUS * self._u_max,
        )
        self._dofs = robot.indices
        first = self.process.holding_efforts()
        self._driver = Driver(self.process, bits=BITS, late=1, first=first, measures_efforts=True)
        self.positions, self.references, self.commands = [], [], [first]

    def samples(self, seconds):
        return range(round(seconds / self.dt))

    def step(self, spoil=None, targets=None):
        """`spoil` turns the true readings into what the driver reports."""
        driver, position = self._driver, self.process.outputs()
        noise = self._noise * driver.resolution
        blurred = position + self.random.normal(0, noise, self.count) if noise else position
        self.readings = driver.read(blurred)
        readings = spoil(self.readings) if spoil else self.readings
        command = self.group.step(readings, targets, efforts=driver.efforts)
        self.positions.append(position)
        self.references.append(self.group.references)
        self.commands.append(command)
        driver.advance(command, self.dt)

    def run(self, seconds, spoil=None):
        for _ in self.samples(seconds):
            self.step(spoil)

    def move(self, share=0.45, reach=1.0):
        """Start a quintic to a random pose, at `share` of the speed limits. Returns its length."""
        start = np.array(self.group.references)
        end = start + reach * (self.pose() - start)
        self.travel = np.abs(end - start)
        seconds = max(0.8, 1.875 * (self.travel / self.speeds).max() / share)
        still = np.zeros((2, self.count))
        self.goal = self.group.follow([0.0, seconds], [start, end], still, still)
        return seconds

    def block(self, joint):
        self.process.model.dof_frictionloss[self._dofs[joint]] = 1e5

    def breaches(self):
        """How many commands so far broke a limit. Forgets them."""
        commands = np.array(self.commands)
        fine = (np.abs(commands[1:]) <= self._u_max) & (
            np.abs(np.diff(commands, axis=0)) <= self._u_step * (1.0 + 1e-9)
        )
        self.positions, self.references, self.commands = [], [], self.commands[-1:]
        return int(np.sum(~fine))

    def pose(self):
        return self._home + self.random.uniform(-REACH, REACH, self.count)
