"""How common drivers are wired, by their own sources. docs/drivers.md names those."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from apc_ros.bringup.jtc_config import TOPIC
from apc_ros.errors import InputError
from apc_ros.phrases import listing


@dataclass(frozen=True, kw_only=True)
class Driver:
    name: str
    # Hz, unless it is configured otherwise.
    rate: float
    # Its own message, and that message's topic for each interface. The topics are relative, so
    # that a namespace moves them with the driver.
    command_type: str
    command_topics: Mapping[str, str]
    # Whether it can load a joint_trajectory_controller, which brakes the arm if we die.
    takes_trajectories: bool = False
    joint_states_topic: str = "joint_states"
    # False where the reported effort is not the command that would hold the arm.
    start_from_effort: bool = True
    # None where that depends on the robot.
    adds_gravity: bool | None = False
    simulated: bool = False
    # The resolution of its positions, in bits a turn, where that is known.
    encoder_bits: int = 0
    # The jerk at which its robots stop, rad/s³, or 0.
    jerk_max: float = 0.0
    # The parameters that take the driver's own signals.
    signals: Mapping[str, Any] = field(default_factory=dict)
    # What can go wrong on its servo interfaces.
    servo_warning: str = ""
    # What the user still has to do on the driver's side.
    note: str

    def wiring(self, interface: str, command_type: str | None = None) -> dict[str, Any]:
        """The parameters that connect the nodes to it, by default on its safest route."""
        if interface not in self.command_topics:
            raise InputError(
                f"--driver {self.name} takes no {interface} command: its interfaces are "
                f"{listing(list(self.command_topics))}; choose one with --interface"
            )
        safest = "joint_trajectory" if self.takes_trajectories else self.command_type
        streams = (command_type or safest) == "joint_trajectory"
        return {
            "joint_states_topic": self.joint_states_topic,
            "command_type": command_type or safest,
            "command_topic": TOPIC if streams else self.command_topics[interface],
            "start_from_effort": self.start_from_effort and interface == "effort",
            **self.signals,
            **({"use_sim_time": True} if self.simulated else {}),
        }


def _forward(*interfaces: str) -> dict[str, str]:
    return {each: f"forward_{each}_controller/commands" for each in interfaces}


_ROS2_CONTROL = Driver(
    name="ros2_control",
    rate=100.0,
    command_type="float64_multi_array",
    command_topics=_forward("effort", "velocity", "position"),
    takes_trajectories=True,
    adds_gravity=None,
    note="The forward controller must be active, with these joints.",
)
# Both makers add gravity to the command. UR reports motor currents, Franka the whole torque.
_UR = replace(
    _ROS2_CONTROL,
    name="ur",
    rate=500.0,
    start_from_effort=False,
    adds_gravity=True,
    signals={
        "driver_running_topic": "io_and_status_controller/robot_program_running",
        "driver_speed_topic": "speed_scaling_state_broadcaster/speed_scaling",
        "driver_speed_full": 100.0,
    },
)
_FRANKA = replace(
    _ROS2_CONTROL,
    name="franka",
    rate=1000.0,
    joint_states_topic="franka/joint_states",  # joint_states is a copy at 30 Hz.
    start_from_effort=False,
    adds_gravity=True,
    jerk_max=3750.0,  # The lowest of any joint of a Panda or an FR3, as libfranka has them.
    servo_warning="Warning: a Franka stops with a reflex error on velocity or position commands "
    "that are late or not smooth in jerk, and ours can be both. Use --interface effort.",
    note="Franka's bring-up has no forward controller: add one, with these joints.",
)
_GAZEBO = Driver(
    name="gazebo",
    rate=1000.0,
    command_type="float64",
    command_topics={
        "effort": "model/arm/joint/{joint}/cmd_force",
        "velocity": "model/arm/joint/{joint}/cmd_vel",
        # Gazebo's own ends in /0/cmd_pos, which is no ROS name.
        "position": "model/arm/joint/{joint}/cmd_pos",
    },
    simulated=True,
    encoder_bits=24,
    note="Bridge /clock and these topics. If the model is not named arm, give --command-topic.",
)
_ISAAC_SIM = Driver(
    name="isaac_sim",
    rate=60.0,
    command_type="joint_state",
    command_topics=dict.fromkeys(("effort", "velocity", "position"), "joint_command"),
    simulated=True,
    encoder_bits=16,
    note="Publish /clock. For velocities set each drive's stiffness to 0; for efforts, its "
    "damping too.",
)
DRIVERS = {
    each.name: each
    for each in (
        _ROS2_CONTROL,
        _UR,
        replace(_UR, name="ur_cb3", rate=125.0, command_topics=_forward("velocity", "position")),
        _FRANKA,
        replace(
            _ROS2_CONTROL,
            name="gz_ros2_control",
            adds_gravity=False,
            simulated=True,
            encoder_bits=24,
        ),
        _GAZEBO,
        _ISAAC_SIM,
    )
}
