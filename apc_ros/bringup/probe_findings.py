"""What `apc probe` makes of a running driver: which topics are the arm's, and how to tune it."""

import math
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass

from apc_ros.bringup.drivers import DRIVERS, Driver
from apc_ros.bringup.joint_stream import FEWEST_SAMPLES, JointStream, Sensor, sensor, timing
from apc_ros.errors import RunError
from apc_ros.parameters.interface import command_interface
from apc_ros.parameters.topics import command_topics
from apc_ros.parameters.wiring import ControllerWiring

# Safest first: a servo holds the arm whatever becomes of us.
_WORDS = {"position": "pos", "velocity": "vel", "effort": "effort|force|torque"}
# Topics that tell one ros2_control driver from another.
_MARKS = {"ur": "/io_and_status_controller/", "franka": "/franka(_robot_state_broadcaster)?/"}
_FLAGS = {
    "joint_states_topic": "--state-topic",
    "command_type": "--command-type",
    "command_topic": "--command-topic",
}
# What no listening can tell.
BLANKS = {
    "ROBOT.urdf": "your robot's model",
    "INTERFACE": "effort, velocity, position or impedance, whichever the driver takes",
    "STIFFNESS": "the driver's position gain for each joint, N·m/rad",
    "DAMPING": "its velocity gain for each joint, N·m·s/rad",
    "LEAST": "the joint's least inertia, kg·m²",
    "MOST": "its greatest",
    "DEGREE": "1 if the command sets the output's rate, 2 if its acceleration, and so on",
    "LOW": "the least such rate or acceleration for one unit of command",
    "HIGH": "the greatest",
    "RANGE": "the range of the output",
    "U_MAX": "the largest command, which is in N·m for an effort",
    "RATE_MAX": "how fast the command may change, which is in N·m/s for an effort",
    "GRAVITY_FLAG": "--driver-adds-gravity if the robot adds its own weight to each effort, and "
    "otherwise --no-driver-adds-gravity",
}


@dataclass(frozen=True)
class Inlet:
    """A topic that the driver subscribes to. `joints` and `interface` are what its node says."""

    topic: str
    command_type: str
    joints: tuple[str, ...] = ()
    interface: str = ""
    # Whether something publishes on it already.
    taken: bool = False
    # The stiffness and the damping of each joint, in a trajectory controller on efforts.
    pd: tuple[tuple[float, float], ...] = ()

    @property
    def takes(self) -> str:
        """The interface, from the topic's name if need be. Empty if neither tells."""
        if self.interface:
            return self.interface
        tail = "/".join(self.topic.split("/")[-2:] if self.command_type != "float64" else ())
        tail = tail or self.topic.rpartition("/")[2]
        found = [name for name, word in _WORDS.items() if re.search(rf"(\b|_)({word})", tail)]
        return found[0] if len(found) == 1 else ""


@dataclass(frozen=True)
class Survey:
    namespace: str
    streams: Sequence[JointStream]
    inlets: Sequence[Inlet]
    # Every topic that has a publisher.
    topics: Sequence[str]

    @property
    def simulated(self) -> bool:
        return "/clock" in self.topics

    def relative(self, topic: str) -> str:
        return topic.removeprefix(self.namespace.rstrip("/") + "/")


class Findings:
    """The arm is the stream with the most positions a second, not a gripper's or a slow copy."""

    def __init__(self, survey: Survey, interface: str = "") -> None:
        self.survey = survey
        streams = [
            each
            for each in survey.streams
            if len(each.stamps) >= FEWEST_SAMPLES and any(sensor(each, j) for j in each.joints)
        ]
        if not streams:
            heard = ", ".join(sorted({each.topic for each in survey.streams}))
            raise RunError(
                f"{heard} gave fewer than {FEWEST_SAMPLES} finite positions; try more --seconds"
            )
        # Beside an arm's joint states, a Float64 is a speed slider or a battery's voltage.
        streams = [each for each in streams if not each.is_float] or streams
        self.stream, *self.others = sorted(
            streams,
            key=lambda each: (
                survey.relative(each.topic) != "output",
                -len(each.joints) / timing(each).period,
            ),
        )
        self.timing = timing(self.stream)
        self.sensors = {j: found for j in self.stream.joints if (found := sensor(self.stream, j))}
        self.inlets = sorted(self._inlets(), key=self._rank)
        wanted = command_interface(interface), ""
        fitting = (each for each in self.inlets if not interface or each.takes in wanted)
        self.inlet = next(fitting, None)
        if self.inlets and not self.inlet:
            offered = ", ".join(sorted({each.takes for each in self.inlets}))
            raise RunError(f"no command topic takes {interface}; the driver's take {offered}")
        self.interface = interface or (self.inlet.takes if self.inlet else "")
        has_jtc = self.inlet and self.inlet.command_type == "joint_trajectory"
        if has_jtc and self.interface == "effort" and not interface:
            self.interface = "impedance"  # Its PD has no delay, so it is worth keeping.
        self.joints = (self.inlet and self.inlet.joints) or tuple(self.sensors)

    def _inlets(self) -> list[Inlet]:
        """Those for this arm's joints. Float64 topics that differ by the joint become one."""
        inlets, per_joint = [], dict[str, list[tuple[str, Inlet]]]()
        for inlet in self.survey.inlets:
            if inlet.command_type != "float64":
                if inlet.takes in ("", *_WORDS) and set(inlet.joints) <= set(self.sensors):
                    inlets.append(inlet)
            elif owner := self._owner(inlet.topic):
                per_joint.setdefault(owner[1], []).append((owner[0], inlet))
            elif len(self.sensors) == 1 and re.search("cmd|command", inlet.topic):
                inlets.append(inlet)
        for template, members in per_joint.items():
            joints = tuple(j for j in self.sensors if j in dict(members))
            taken = any(each.taken for _, each in members)
            inlets.append(Inlet(template, "float64", joints, members[0][1].interface, taken))
        return inlets

    def _owner(self, topic: str) -> tuple[str, str] | None:
        """The joint that a topic is named after, and the topic with {joint} in its place."""
        found = []
        for joint in filter(None, self.sensors):
            token = command_topics(ControllerWiring(joints=[joint], command_topic="{joint}"))[0]
            matches = re.finditer(rf"(?<=[/_]){token}(?=[/_]|$)", topic)
            found += [(match.end(), len(token), joint) for match in matches]
        if not found:
            return None
        end, length, joint = max(found)
        return joint, f"{topic[: end - length]}{{joint}}{topic[end:]}"

    def _rank(self, inlet: Inlet) -> tuple[int, int, int, bool, str]:
        """Nearest to the joint states first, as two arms may have the same joint names."""
        shared = os.path.commonprefix([inlet.topic, self.stream.topic]).count("/")
        return (
            -shared,
            -len(inlet.joints),
            [*_WORDS, ""].index(inlet.takes),
            inlet.command_type != "joint_trajectory",
            inlet.topic,
        )

    @property
    def driver(self) -> Driver | None:
        inlet = self.inlet
        if inlet is None:
            return None
        forward = inlet.command_type == "float64_multi_array" and inlet.topic.endswith("/commands")
        if forward or inlet.command_type == "joint_trajectory":
            topics = " ".join(self.survey.topics)
            marked = (name for name, mark in _MARKS.items() if re.search(mark, topics))
            return DRIVERS[next(marked, "ros2_control")]
        simulators = {"float64": DRIVERS["gazebo"], "joint_state": DRIVERS["isaac_sim"]}
        return simulators.get(inlet.command_type) if self.survey.simulated else None

    def tune_command(self, model: str = "") -> list[str]:
        """The `apc tune` line, with a word of `BLANKS` for each value that the user must give."""
        if self.stream.is_float:
            return self._tune_plant()
        driver, inlet, interface = self.driver, self.inlet, command_interface(self.interface)
        words = ["apc", "tune", "--model", model or "ROBOT.urdf"]
        if len(self.joints) == 1 and not (model or driver) and interface in ("", "effort"):
            words[2:] = ["--inertia", "LEAST", "MOST", "--u-max", "U_MAX"]  # A bench has no URDF.
        words += ["--driver", driver.name] if driver else []
        words += ["--interface", self.interface or "INTERFACE", *self._pd_flags()]
        words += ["--rate-max", "RATE_MAX"] if interface == "effort" or "U_MAX" in words else []
        if interface == "effort" and driver and driver.adds_gravity is None:
            words.append("GRAVITY_FLAG")
        words += ["--rate", f"{self.timing.nominal_rate:g}"]
        words += _noise_flags([self.sensors[joint] for joint in self.joints])
        usual = driver.wiring(interface or "position") if driver else {}
        if driver and inlet:  # The topic that goes with that message needs no flag.
            own = driver.wiring(interface or "position", inlet.command_type)
            usual["command_topic"] = own["command_topic"]
        wiring = {"joint_states_topic": self.survey.relative(self.stream.topic)}
        if inlet:
            wiring["command_type"] = inlet.command_type
            wiring["command_topic"] = self.survey.relative(inlet.topic)
        for name, value in wiring.items():
            if value != {"joint_states_topic": "joint_states", **usual}.get(name):
                words += [_FLAGS[name], value]
        return [*words, "--joints", *self.joints]

    def _pd_flags(self) -> list[str]:
        """For a trajectory controller that has no gains yet, the tuner chooses them."""
        inlet = self.inlet
        if self.interface != "impedance":
            return []
        if not (inlet and inlet.command_type == "joint_trajectory"):
            return ["--stiffness", "STIFFNESS", "--damping", "DAMPING"]
        stiffness, damping = ([f"{pair[k]:g}" for pair in inlet.pd] for k in (0, 1))
        return ["--stiffness", *stiffness, "--damping", *damping] if inlet.pd else []

    def _tune_plant(self) -> list[str]:
        """A Float64 does not say that it is a joint's position."""
        words = ["apc", "tune", "--relative-degree", "DEGREE", "--gain", "LOW", "HIGH"]
        words += ["--travel", "RANGE", "--u-max", "U_MAX", "--rate-max", "RATE_MAX"]
        words += ["--rate", f"{self.timing.nominal_rate:g}"]
        if deviation := self.sensors[""].deviation:
            words += ["--noise", f"{deviation:.2g}"]
        if self.inlet and (topic := self.survey.relative(self.inlet.topic)) != "command":
            words += ["--command-topic", topic]
        return words


def _noise_flags(sensors: Sequence[Sensor]) -> list[str]:
    """A joint that never changed is taken to be like the worst that did."""
    worst = max(sensors, key=lambda each: each.deviation)
    if not worst.deviation:
        return []
    bits = math.log2(math.tau / worst.step) if worst.step else 0.0
    if 6 <= round(bits) <= 40 and abs(bits - round(bits)) < 0.05 and worst.noise < 0.5 * worst.step:
        return ["--encoder-bits", str(round(bits))]
    return ["--noise", *(f"{each.deviation or worst.deviation:.2g}" for each in sensors)]
