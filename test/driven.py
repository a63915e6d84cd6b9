"""Two joints with mass, behind a drive that takes efforts, velocities, positions, or all three.

Every interface moves the same body, so a force means the same on each. None of the drives is the
first-order servo or the bare inertia that the tuner assumes.
"""

import math
from dataclasses import dataclass

INERTIA = 0.5  # kg·m²
WEIGHT = 4.0  # N·m, with the link level
VISCOUS = 1.0  # N·m·s/rad
STRENGTH = 20.0  # N·m, the most that a motor gives
STICTION = 1.3  # times the sliding friction, to break away
LINK_SHARE = 0.3  # of the inertia, behind the spring of a link that rings
SUBSTEP = 0.001  # s, the period of the drive's own loop


@dataclass(frozen=True)
class Build:
    """How a joint and its drive are made.

    A position drive gives stiffness·(u − q) − damping·q̇. A velocity drive gives damping·(u − q̇)
    plus stiffness times its integral. An effort drive gives `gain`·u after `torque_lag`.
    An impedance drive adds a PD on its position and velocity to that.
    """

    interface: str
    stiffness: float = 0.0  # N·m/rad
    damping: float = 0.0  # N·m·s/rad
    dry: float = 0.0  # N·m of sliding friction
    gain: float = 1.0
    torque_lag: float = 0.0  # s
    link_frequency: float = 0.0  # rad/s at which the link rings on a spring, or 0 for none

    @property
    def lag(self):
        """The drive's time constant, s."""
        if self.interface in ("effort", "impedance"):
            return self.torque_lag
        return (
            self.damping / self.stiffness
            if self.interface == "position"
            else INERTIA / self.damping
        )


class Joint:
    """`push` is an outside torque. A `forced` joint has that velocity, whatever it is sent."""

    def __init__(self, build, position):
        self.build, self.q, self.v = build, position, 0.0
        self.push, self.forced = 0.0, None
        self.torque = self._integral = WEIGHT * math.cos(position)
        self._link, self._link_speed = position, 0.0

    def holding_command(self):
        build = self.build
        if build.interface == "position":
            return self.q + self.torque / build.stiffness
        return self.torque / build.gain if build.interface != "velocity" else 0.0

    def advance(self, command, seconds):
        dry, rings = self.build.dry, self.build.link_frequency
        inertia = INERTIA * (1.0 - LINK_SHARE if rings else 1.0)
        for _ in range(round(seconds / SUBSTEP)):
            spring = self._swing_link() if rings else 0.0
            if self.forced is None:
                self.torque = max(-STRENGTH, min(self._drive(command), STRENGTH))
                load = WEIGHT * math.cos(self.q) + VISCOUS * self.v
                free = self.v + SUBSTEP * (self.torque + self.push + spring - load) / inertia
                if dry:
                    friction = dry * (1.0 if self.v else STICTION)
                    free = math.copysign(max(abs(free) - SUBSTEP * friction / inertia, 0.0), free)
                self.v = free
            else:
                self.v = self.forced
            self.q += SUBSTEP * self.v

    def _drive(self, command):
        build = self.build
        if build.interface == "position":
            return build.stiffness * (command - self.q) - build.damping * self.v
        if build.interface == "velocity":
            if abs(self.torque) < STRENGTH:
                self._integral += SUBSTEP * build.stiffness * (command - self.v)
            return self._integral + build.damping * (command - self.v)
        if build.interface == "impedance":
            effort, q, v = command
            command = effort + build.stiffness * (q - self.q) + build.damping * (v - self.v)
        share = SUBSTEP / max(build.torque_lag, SUBSTEP)
        return self.torque + share * (build.gain * command - self.torque)

    def _swing_link(self):
        """The spring's torque on the motor. Its damping ratio is 0.05."""
        frequency = self.build.link_frequency
        pull = frequency**2 * (self.q - self._link) + 0.1 * frequency * (self.v - self._link_speed)
        self._link_speed += SUBSTEP * pull
        self._link += SUBSTEP * self._link_speed
        return -LINK_SHARE * INERTIA * pull


class Driven:
    """The joints, as a process for a `Driver`."""

    def __init__(self, build, start):
        self.each = [Joint(build, position) for position in start]

    def outputs(self):
        return [joint.q for joint in self.each]

    def advance(self, t, commands, dt):
        if len(commands) > len(self.each):
            commands = [commands[i :: len(self.each)] for i in range(len(self.each))]
            self.efforts = [joint.torque for joint in self.each]
        for joint, command in zip(self.each, commands, strict=True):
            joint.advance(command, dt)
