"""The parameters of the simulated plant, its reference, sensor and actuator."""

from collections.abc import Sequence
from dataclasses import dataclass

from apc_ros.errors import InputError
from apc_ros.parameters.declaration import choice, declare, non_negative, positive
from apc_ros.parameters.interface import Interface


@dataclass(frozen=True, kw_only=True)
class SimulatorSettings(Interface):
    """A list with an entry an axis may also have one entry for all."""

    plant: str = declare(
        str,
        "wingrock, flexible_joint, ship, coupled, robot, servo, or FILE.py:CLASS for a plant of "
        "your own.",
    )
    plant_parameters: Sequence[str] = declare(
        str,
        "NAME=VALUE for each of the plant's own parameters to change. `--set plant.NAME=VALUE` "
        "adds one.",
        (),
        many=True,
    )
    initial_state: Sequence[float] = declare(
        float,
        "The plant's first state; a robot's or a servo's first positions. Empty for its own.",
        (),
        many=True,
    )
    model: str = declare(
        str, "Robot: a URDF or MJCF file, or example-robot-data:NAME (panda, ur5).", ""
    )
    rotor_inertia: Sequence[float] = declare(
        float, "Robot: inertia added to each joint, kg·m².", (0.0,), many=True, low=0.0
    )
    damping: Sequence[float] = declare(
        float, "Robot: viscous friction added to each joint, N·m·s.", (0.0,), many=True, low=0.0
    )
    friction: Sequence[float] = declare(
        float,
        "Robot: dry friction added to each joint, N·m. It holds a joint still up to this effort.",
        (0.0,),
        many=True,
        low=0.0,
    )
    torque_lag: Sequence[float] = declare(
        float, "Robot: the time constant of each motor's torque, s.", (0.0,), many=True, low=0.0
    )
    gear_stiffness: Sequence[float] = declare(
        float,
        "Robot: the stiffness of each gear, N·m/rad. 0 is rigid. rotor_inertia, damping and "
        "friction are on its motor's side.",
        (0.0,),
        many=True,
        low=0.0,
    )
    gear_damping: float = non_negative(
        "Robot: the damping ratio of a rotor on its elastic gear.", 0.03, high=1.0
    )
    encoder_side: str = choice(
        "Robot: the side of an elastic gear whose position is the output.", "motor", "link"
    )
    servo_lag: Sequence[float] = declare(
        float, "Servo: the time constant of each joint, s.", (0.03,), many=True, low=0.0
    )
    servo_dead_band: Sequence[float] = declare(
        float,
        "Servo: the velocity, or the distance to its commanded position, that a joint ignores.",
        (0.0,),
        many=True,
        low=0.0,
    )
    servo_sag: Sequence[float] = declare(
        float,
        "Servo: how far a joint falls short of its command under load, times cos(position).",
        (0.0,),
        many=True,
    )
    servo_stiffness: Sequence[float] = declare(
        float,
        "Robot on positions or impedance: each servo's effort for a unit of error, N·m/rad.",
        (0.0,),
        many=True,
        low=0.0,
    )
    servo_damping: Sequence[float] = declare(
        float, "The same servo's effort for a unit of speed, N·m·s.", (0.0,), many=True, low=0.0
    )
    servo_effort_max: Sequence[float] = declare(
        float,
        "The same servo's largest effort, N·m. 0 is the model's limit, if it has one.",
        (0.0,),
        many=True,
        low=0.0,
    )
    servo_load_friction: Sequence[float] = declare(
        float,
        "The share of the same servo's load that adds to its dry friction.",
        (0.0,),
        many=True,
        low=0.0,
    )
    servo_stiction: Sequence[float] = declare(
        float,
        "The share by which the same servo's dry friction is larger at rest.",
        (0.0,),
        many=True,
        low=0.0,
    )
    servo_backlash: Sequence[float] = declare(
        float,
        "How far the reading may lie to either side of the same servo's shaft.",
        (0.0,),
        many=True,
        low=0.0,
    )
    servo_speed_max: Sequence[float] = declare(
        float,
        "The top speed at which the same servo goes to a command. 0 is no limit.",
        (0.0,),
        many=True,
        low=0.0,
    )
    servo_acceleration_max: Sequence[float] = declare(
        float,
        "The top acceleration with which it does so. 0 is no limit.",
        (0.0,),
        many=True,
        low=0.0,
    )
    reference: str = declare(
        str,
        "sine, step, plan, none (targets or plans come from elsewhere), or FILE.py:FUNCTION of "
        "the time.",
        "sine",
    )
    reference_amplitude: Sequence[float] = declare(
        float, "The sine's amplitude, or the step's height.", (0.0,), many=True
    )
    reference_frequency: Sequence[float] = declare(
        float, "The sine's angular frequency, rad/s.", (1.0,), many=True
    )
    reference_phase: Sequence[float] = declare(float, "The sine's phase, rad.", (0.0,), many=True)
    reference_offset: Sequence[float] = declare(float, "Added to the reference.", (0.0,), many=True)
    reference_start: float = non_negative("When the sine or plan starts, or the step happens, s.")
    reference_relative: bool = declare(
        bool,
        "Shift the sine or step so that it starts at the plant's first output, and count a plan's "
        "positions from there.",
        False,
    )
    plan_times: Sequence[float] = declare(
        float, "Plan: each waypoint's time from reference_start, s.", (), many=True, low=0.0
    )
    plan_positions: Sequence[float] = declare(
        float,
        "Plan: every joint's position at the first waypoint, then at the next.",
        (),
        many=True,
    )
    plan_velocities: Sequence[float] = declare(
        float, "Plan: velocities likewise, or one for all. Empty for straight lines.", (), many=True
    )
    plan_accelerations: Sequence[float] = declare(
        float, "Plan: accelerations likewise, which make cubics quintic.", (), many=True
    )
    noise_std: float = non_negative("Standard deviation of the measurement noise.")
    noise_limit: float = non_negative("The noise is clipped to this. 0 is no limit.")
    noise_rate: float = non_negative(
        "Noise is drawn at this rate, Hz, and interpolated. 0 draws it every sample.", high=1e6
    )
    quantisation: float = non_negative("The measurement's step; 2π/2¹⁷ for a 17-bit encoder.")
    delay: float = non_negative("Time from a command to its effect, s.", high=100.0)
    jitter: float = non_negative("Each period varies by up to this share of itself.", high=0.9)
    loss: float = non_negative("The share of measurements that are lost.", high=0.99)
    seed: int = declare(int, "Seed of the noise, jitter and loss.", 0, low=0)
    duration: float = non_negative("Length of the run, s. 0 runs until stopped.", 10.0)
    settling_band: float = non_negative("The error band of the settling time. 0 is e∞.")
    lockstep: bool = declare(
        bool, "Wait for each command before advancing. False runs free, as hardware does.", True
    )
    real_time_factor: float = non_negative(
        "Simulated seconds a real second. 0 is as fast as lock-step goes.", 1.0
    )
    peer_timeout: float = positive("Give up when a peer is absent or silent this long, s.", 30.0)
    wait_for_listener: bool = declare(
        bool, "Start only once something, such as a recorder, subscribes to ~/state.", False
    )
    trace_file: str = declare(
        str, "The simulator node writes its trace to this new CSV file when it ends.", ""
    )
    progress: bool = declare(bool, "The simulator node draws a progress bar.", False)
    sweep_parameter: str = declare(str, "The parameter that a case sets.", "")
    sweep_values: Sequence[str] = declare(str, "Its value in each case.", (), many=True)
    case: int = declare(int, "Which of sweep_values to use, from 1. 0 uses none.", 0, low=0)

    def per_axis(self, name: str, axes: int) -> list[float]:
        """A list parameter with an entry for each of `axes`."""
        values = list(getattr(self, name))
        if len(values) not in (1, axes):
            raise InputError(f"{name} has {len(values)} entries for {axes} axes; give 1 or {axes}")
        return values * (axes // len(values))
