"""The parameters that connect the nodes to a plant."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from apc_ros.errors import InputError
from apc_ros.parameters.declaration import Declared, choice, declare, non_negative, positive
from apc_ros.parameters.interface import Interface

# A humanoid with hands has under 100. The limit keeps a damaged file from tying up the computer.
MOST_JOINTS = 1000
# Seconds. That is long for a driver to stall, and short for an arm to fall.
_TIMEOUT = 0.1


def longest_outage(timeout: float | None, sample_period: float) -> float:
    """For how long a reading may be missing, s. With no `timeout` that is still the default."""
    return max(timeout or _TIMEOUT, 3.0 * sample_period)


@dataclass(frozen=True, kw_only=True)
class Scheduling(Declared):
    """What a node's process asks of Linux as it starts."""

    priority: int = declare(
        int,
        "The real-time (SCHED_FIFO) priority: keep it below the driver's. 0 asks for none, and "
        "neither do lock-step runs or nodes on simulated time.",
        40,
        low=0,
        high=90,
        live=False,
    )
    cpu_affinity: Sequence[int] = declare(
        int,
        "The cores that the loop may run on. Empty for any.",
        (),
        many=True,
        low=0,
        high=4095,
        live=False,
    )
    lock_memory: bool = declare(bool, "Keep the process's memory out of swap.", False, live=False)


@dataclass(frozen=True, kw_only=True)
class Wiring(Scheduling):
    """What every node is told."""

    joints: Sequence[str] = declare(
        str,
        "The joints, in the order of array commands. Empty for one unnamed axis.",
        (),
        many=True,
        live=False,
    )
    speed_scaling: float = non_negative(
        "A factor on every plan's clock: 0 waits on the path, 1 is on time.", 1.0, high=1.0
    )
    autostart: bool = declare(bool, "Configure and activate on start.", True, live=False)
    allow_unstable: bool = declare(
        bool,
        "Only warn of a start or a change that the checks find unstable, which is otherwise "
        "refused. A scenario on our own simulator turns this on.",
        False,
        live=False,
    )

    @property
    def names(self) -> tuple[str, ...]:
        """A name an axis. The one unnamed axis is ``""``."""
        return tuple(self.joints) or ("",)

    def _validate(self) -> None:
        super()._validate()
        if "" in self.joints:
            raise InputError("joints has an empty name")
        if len(self.joints) > MOST_JOINTS:
            raise InputError(f"joints has {len(self.joints):,} names; the limit is {MOST_JOINTS:,}")
        for joint, count in Counter(self.joints).items():
            if count > 1:
                raise InputError(f"joints lists {joint} twice")


@dataclass(frozen=True, kw_only=True)
class ObserverWiring(Wiring):
    """Where measurements come from."""

    input: str = choice(
        "What is measured: the error, an output and its reference, or joint states and targets. "
        "auto is joint_states if joints is set, else error.",
        "auto",
        "error",
        "output",
        "joint_states",
        live=False,
    )
    joint_states_topic: str = declare(
        str, "The driver's JointState topic.", "joint_states", live=False
    )
    reliable_input: bool = declare(
        bool,
        "Subscribe to measurements reliably, as lock-step simulation needs. A best-effort driver "
        "is then not heard.",
        False,
        live=False,
    )
    driver_running_topic: str = declare(
        str,
        "A Bool topic on which the driver says whether it obeys. While it does not, goals are "
        "aborted and the references stay with the joints. Empty for none.",
        "",
        live=False,
    )
    driver_speed_topic: str = declare(
        str,
        "A Float64 topic with the driver's speed slider, which slows plans. Empty for none.",
        "",
        live=False,
    )
    driver_speed_full: float = positive(
        "The value on driver_speed_topic that means full speed: 100 if it is in percent.",
        1.0,
        live=False,
    )

    @property
    def source(self) -> str:
        """`input`, with `auto` resolved."""
        if self.input != "auto":
            return self.input
        return "joint_states" if self.joints else "error"

    @property
    def stamped(self) -> bool:
        """Whether measurements come as JointState, and not as Float64."""
        return bool(self.joints) and self.input != "output"

    def _validate(self) -> None:
        super()._validate()
        if self.input == "joint_states" and not self.joints:
            raise InputError("input joint_states needs the joints' names in joints")
        if self.input == "output" and len(self.joints) > 1:
            raise InputError("input output carries one axis; use joint_states for several")


@dataclass(frozen=True, kw_only=True)
class ControllerWiring(Wiring, Interface):
    """Where commands go, and when to stop sending them."""

    command_type: str = choice(
        "The command's message: Float64 (a topic a joint), Float64MultiArray, JointState, or a "
        "JointTrajectory with a braking tail for a joint_trajectory_controller.",
        "float64",
        "float64_multi_array",
        "joint_state",
        "joint_trajectory",
        live=False,
    )
    command_topic: str = declare(
        str,
        "The command's topic. For float64, {joint} stands for the joint's name; without it, "
        "several joints get JOINT/TOPIC.",
        "command",
        live=False,
    )
    timeout: float = non_negative(
        "Fault when estimates stop for this long, s, and for at least three sample periods. "
        "0 turns the watchdog off.",
        _TIMEOUT,
    )
    start_from_effort: bool = declare(
        bool, "Start from the driver's measured effort, where it reports one.", True
    )
    use_feedforward: bool = declare(
        bool,
        "Add the feedforward topic's efforts, or for a servo its velocities, to the command.",
        False,
        live=False,
    )

    def _validate(self) -> None:
        super()._validate()
        if self.command_type == "joint_trajectory" and not self.joints:
            raise InputError("command_type joint_trajectory needs the joints' names in joints")
        if self.interface == "impedance" and self.command_type.startswith("float64"):
            raise InputError(
                f"interface impedance sends three numbers for each joint, which command_type "
                f"{self.command_type} cannot carry: use joint_state or joint_trajectory"
            )

    def silence_limit(self, sample_period: float) -> float:
        """The silence, s, that is a fault."""
        return longest_outage(self.timeout, sample_period) if self.timeout else float("inf")


@dataclass(frozen=True, kw_only=True)
class LoopWiring(ControllerWiring, ObserverWiring):
    """Both ends."""

    def _validate(self) -> None:
        super()._validate()
        if self.command_type == "joint_trajectory" and self.source == "error":
            raise InputError(
                "command_type joint_trajectory needs measured positions, and not errors"
            )
