"""A driver that stops obeying without a word, as after a safety stop or under a pendant."""

import numpy as np
from rig import Joints, Rig, Servos, two_joints, two_servos


class Wayward:
    """While `jog` is set the joints move at those velocities, whatever is commanded.

    Otherwise they obey, but no faster than `top_speed`. `noise` is in the readings.
    """

    def __init__(self, interface, noise=0.0, **options):
        start = (0.3, -0.2)
        self.plant = Joints(start) if interface == "effort" else Servos(interface, start, **options)
        self.jog, self.top_speed = None, np.inf
        self._noise, self._random = noise, np.random.default_rng(0)
        self.q = self.plant.q

    @property
    def efforts(self):
        return self.plant.efforts

    def read(self):
        return (self.plant.read() + self._noise * self._random.integers(-1, 2, 2)).tolist()

    def advance(self, commands, dt):
        plant, before = self.plant, np.array(self.q)
        plant.advance(commands, dt)
        free = (self.q - before) / dt
        speeds = free.clip(-self.top_speed, self.top_speed) if self.jog is None else self.jog
        if not np.array_equal(speeds, free):
            self.q[:] = (before + dt * np.array(speeds)).tolist()
            (plant.v if isinstance(plant, Joints) else plant.process.velocities)[:] = speeds


def wayward(interface, noise=0.0, sag=0.0, **changes):
    options = {"sag": sag} if sag else {}
    values = two_joints() if interface == "effort" else two_servos(interface)
    return Rig(Wayward(interface, noise, **options), values=values, settle=1.0, **changes)


def disobey(rig, seconds, jog=(0.0, 0.0)):
    rig.joints.jog = list(jog)
    rig.run(seconds)


def obey(rig, seconds):
    """Returns the joints' positions from the moment of release on, and their top speed."""
    rig.joints.jog, start = None, len(rig["q"])
    q = rig.run(seconds)["q"][start:]
    return q, np.abs(np.diff(q, axis=0)).max() / rig.dt
