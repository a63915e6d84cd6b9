"""One run of the table of outcomes: a plant, a moment in its move, and what is measured after."""

import copy
import functools

import numpy as np
from driven import Build, Driven
from rig import Driver, Rig, off_line, quintic, two_joints, two_motors, two_servos
from support import assert_within_limits

NAMES = ["shoulder", "elbow"]
START, WAY = np.array([0.3, -0.2]), np.array([0.6, 0.4])  # rad
SECONDS = 1.5
_TOP_SPEEDS = 1.875 * WAY / SECONDS  # rad/s, a quintic's
_TOP_ACCELERATIONS = 5.774 * WAY / SECONDS**2  # rad/s²
# Seconds into the move. At rest it has not begun.
MOMENTS = {"at_rest": None, "speeding_up": 0.3, "at_speed": 0.75, "slowing_down": 1.2}

# The files are tuned for 0.4 to 0.6 kg·m², or for a lag of 30 ms, and know nothing else of these.
PLANTS = {
    "effort-stiff": Build("effort"),
    "effort-soft": Build("effort", gain=0.8, torque_lag=0.008),
    "effort-sticky": Build("effort", dry=2.0),
    "effort-ringing": Build("effort", link_frequency=50.0),
    "impedance-soft": Build("impedance", stiffness=40.0, damping=4.0, gain=0.8, torque_lag=0.004),
    "impedance-sticky": Build("impedance", stiffness=180.0, damping=13.0, dry=2.0),
    "impedance-ringing": Build("impedance", stiffness=1250.0, damping=35.0, link_frequency=50.0),
    "velocity-stiff": Build("velocity", stiffness=140.0, damping=17.0),
    "velocity-soft": Build("velocity", stiffness=35.0, damping=8.5),
    "velocity-sticky": Build("velocity", stiffness=140.0, damping=17.0, dry=2.0),
    "velocity-ringing": Build("velocity", stiffness=140.0, damping=17.0, link_frequency=50.0),
    "position-stiff": Build("position", stiffness=4000.0, damping=120.0),
    "position-soft": Build("position", stiffness=250.0, damping=15.0),
    "position-sticky": Build("position", stiffness=1000.0, damping=30.0, dry=2.0),
    "position-ringing": Build("position", stiffness=800.0, damping=16.0),
}


@functools.cache
def _run_up(plant, moment):
    """The rig at that moment, and its goal. At the moment "first" it has taken one sample."""
    build = PLANTS[plant]
    process = Driven(build, START)
    first = [joint.holding_command() for joint in process.each]
    if build.interface == "effort":
        values, wiring = two_joints(), {"bits": 14, "late": 1, "measures_efforts": True}
    elif build.interface == "impedance":
        values = two_motors(build.stiffness, build.damping)
        wiring = {"bits": 14, "late": 1, "measures_efforts": True}
        first += [*START, 0.0, 0.0]
    else:
        values, wiring = two_servos(build.interface), {"bits": 17, "late": 4}
    joints = Driver(process, first=first, **wiring)
    settle = values["sample_period"] if moment == "first" else 2.0
    rig = Rig(joints, values=values | {"joints": NAMES}, settle=settle)
    if not MOMENTS.get(moment):
        return rig, None
    goal = rig.group.follow(*quintic(START, START + WAY, SECONDS))
    rig.run(MOMENTS[moment]).forget()
    return rig, goal


class Trial:
    """The rig's log starts at the event. Only `JointGroup`'s documented members are used."""

    def __init__(self, plant, moment):
        self.build, self.twin = PLANTS[plant], lambda: Trial(plant, moment)
        self.rig, self.goal = copy.deepcopy(_run_up(plant, moment))
        self.group, self.run = self.rig.group, self.rig.run
        self.joints = self.rig.joints.process.each
        self.file = self.group.settings[0]
        self.before = [copy.copy(joint) for joint in self.joints]
        self.speeds = np.abs([joint.v for joint in self.joints])

    def move(self):
        """Begin the move, unless it is under way."""
        self.goal = self.goal or self.group.follow(*quintic(START, START + WAY, SECONDS))

    def read(self, spoil):
        """Readings for `run`, which `spoil` makes of the true ones."""
        return lambda _: spoil(*self.rig.joints.read())

    def force(self, *velocities):
        """Move the joints at these velocities, or free them with None."""
        for joint, velocity in zip(self.joints, velocities, strict=True):
            joint.forced = velocity

    def finish(self, rest=0.5):
        """Run until the goal has ended, and `rest` seconds more."""
        if self.goal:
            self.rig.finish(self.goal, 5.0)
        self.run(rest)

    def braking(self, unnoticed=0.0):
        """How far each joint may go if it must stop, and that goes `unnoticed` for some seconds.

        It runs on for that time, the delay and the drive's lag, at a speed that the plan may still
        raise, and then brakes at `stop_acceleration`. It ends within `goal_tolerance` of there.
        """
        late = unnoticed + self.file.loop_delay + self.build.lag
        speeds = np.minimum(self.speeds + late * _TOP_ACCELERATIONS, _TOP_SPEEDS)
        speeds *= self.goal is not None
        return speeds * late + speeds**2 / (2 * self.file.stop_acceleration) + self.tolerance

    @property
    def tolerance(self):
        return self.file.goal_tolerance

    def travel(self, seconds=None):
        """Each joint's greatest distance from where it was at the event, or `seconds` ago."""
        q = self.rig["q"][-round(seconds / self.rig.dt) if seconds else 0 :]
        return np.abs(q - q[0]).max(axis=0)

    def top_speed(self, seconds):
        """The highest speed of the last `seconds`."""
        q = self.rig["q"][-round(seconds / self.rig.dt) :]
        return np.abs(np.diff(q, axis=0)).max() / self.rig.dt

    def error(self):
        """The greatest distance from what was asked for."""
        return np.abs(self.rig["q"] - self.rig["target"]).max()

    def off_path(self):
        return off_line(self.rig["q"], START, START + WAY)

    def retreat(self):
        """How far a joint has ever come back, against the way of the move."""
        q = self.rig["q"]
        return (np.maximum.accumulate(q) - q).max()

    def assert_arrived(self):
        """There is no fault, and the joints rest where they were asked to."""
        assert not self.group.fault
        assert self.goal is None or self.goal.status == "succeeded"
        end = START if self.goal is None else START + WAY
        assert np.abs(self.rig.joints.q - end).max() < self.tolerance
        self.assert_at_rest()

    def assert_faulted(self):
        assert self.group.fault
        assert self.goal is None or self.goal.status == "aborted"

    def assert_at_rest(self, joints=slice(None)):
        """For 0.2 s they have stayed within half of `goal_tolerance`."""
        assert self.travel(0.2)[joints].max() < 0.5 * self.tolerance

    def assert_commands_within_limits(self):
        """The limits of a position command are on its speed."""
        commands, dt, slack = self.rig["u"], self.rig.dt, 0.0
        if self.build.interface == "position":
            commands, slack = np.diff(commands, axis=0) / dt, 1e-9
        assert_within_limits(commands, self.file.u_max + slack, self.file.u_rate_max * dt + slack)
