"""Everything outside the controller. The simulator node and `apc simulate` step the same one."""

from collections.abc import Sequence
from dataclasses import fields
from operator import sub

import numpy as np

from apc_ros.errors import InputError
from apc_ros.parameters.simulator import SimulatorSettings
from apc_ros.parameters.values import parse_assignments
from apc_ros.phrases import nearest
from apc_ros.plants.base import OdeProcess, Plant, Process
from apc_ros.plants.coupled import Coupled
from apc_ros.plants.flexible_joint import FlexibleJoint
from apc_ros.plants.models.mujoco_model import load_robot
from apc_ros.plants.robot import RobotProcess
from apc_ros.plants.servo import ServoProcess
from apc_ros.plants.servo_arm import ImpedanceProcess, ServoArmProcess
from apc_ros.plants.servo_flaws import ServoFlaws
from apc_ros.plants.ship import Ship
from apc_ros.plants.wingrock import WingRock
from apc_ros.simulation.imperfections import DelayLine, Sensor
from apc_ros.simulation.planned import PlannedReference
from apc_ros.simulation.references import make_reference
from apc_ros.simulation.user_code import build, load_class

_PLANTS: dict[str, type[Plant]] = {
    "wingrock": WingRock,
    "flexible_joint": FlexibleJoint,
    "ship": Ship,
    "coupled": Coupled,
}


class World:
    """A plant, its reference, sensor and delay, at the present sample.

    `outputs` are true and `measured` are what the sensor gives. `lost` marks a sample that never
    reaches the controller. `dt` is the time since the sample before. `command` is the one in force,
    in the order of `Command.flat`. With a `plan`, `references` keep to its own times.
    """

    def __init__(self, settings: SimulatorSettings, period: float, joints: Sequence[str]) -> None:
        self.process = _make_process(settings, joints)
        axes = len(self.process.outputs())
        if axes != max(len(joints), 1):
            raise InputError(f"the plant has {axes} axes, so joints must list {axes} names")
        self.reference = make_reference(settings, self.process.outputs(), joints)
        self.plan = self.reference if isinstance(self.reference, PlannedReference) else None
        holding = self.process.holding_efforts()
        self.reports_effort = holding is not None
        resting = self.process.outputs() if settings.interface == "position" else [0.0] * axes
        self.command: Sequence[float] = holding or resting
        if settings.interface == "impedance":
            self.command = [*self.command, *self.process.outputs(), *resting]
        self.index = 0
        self.t = 0.0
        self.dt = self._period = period
        self.lost = False
        self._jitter, self._loss = settings.jitter, settings.loss
        self._sensor = Sensor(settings, axes)
        self._delay = DelayLine(settings.delay, period, self.command)
        self._random = np.random.default_rng([settings.seed, 1])
        self._sample()

    @property
    def efforts(self) -> Sequence[float]:
        """What each axis is given, whatever the interface. That includes a driver's own PD."""
        process = self.process
        return process.efforts if isinstance(process, ImpedanceProcess) else self.command

    def next_step(self) -> float:
        """The length of the period that starts now, s."""
        return self._next

    def advance(self, command: Sequence[float]) -> None:
        """Hold `command` for one period, and take the next sample."""
        dt = self.dt = self._next
        older, self.command = self._delay.push(command)
        if early := self._delay.share * dt:
            self.process.advance(self.t, older, early)
        self.process.advance(self.t + early, self.command, dt - early)
        self.index += 1
        self.t = self.t + dt if self._jitter else self.index * dt
        self.lost = self._loss > 0.0 and self._random.random() < self._loss
        self._sample()

    def measured_errors(self) -> list[float]:
        return list(map(sub, self.measured, self.references))

    def error_states(self, orders: Sequence[int]) -> list[list[float]]:
        """(e₁, …, eₙ) of each axis, with e₁ as measured."""
        derivatives = self.process.output_derivatives()
        if any(len(known) < n for known, n in zip(derivatives, orders, strict=True)):
            raise InputError(
                f"state feedback needs the output and its derivatives up to order {max(orders) - 1}"
                ", and the plant's state does not begin with those: define output_derivatives(x) "
                "in the plant, or set feedback to output"
            )
        wanted = [self.reference(self.t, order) for order in range(1, max(orders))]
        return [
            [error, *(derivatives[axis][i] - wanted[i - 1][axis] for i in range(1, orders[axis]))]
            for axis, error in enumerate(self.measured_errors())
        ]

    def _sample(self) -> None:
        self.outputs = self.process.outputs()
        self.references = self.reference(self.t)
        self.measured = self._sensor.measure(self.t, self.outputs)
        self._next = self._period
        if self._jitter:
            self._next *= 1.0 + self._jitter * self._random.uniform(-1.0, 1.0)


def plant_class(name: str) -> type[Plant]:
    if ".py:" in name:
        return load_class(name, Plant, "apc_ros.plants.Plant")
    if name not in _PLANTS:
        known = [*_PLANTS, "robot", "servo"]
        hint = nearest(name, known) or f"; use {', '.join(known)} or FILE.py:CLASS"
        raise InputError(f"unknown plant {name}{hint}")
    return _PLANTS[name]


def _make_process(settings: SimulatorSettings, joints: Sequence[str]) -> Process:
    changes = parse_assignments(settings.plant_parameters)
    if changes and settings.plant in ("robot", "servo"):
        raise InputError(
            f"the plant {settings.plant} has no plant.{next(iter(changes))}; "
            "its parameters are the simulator's, such as friction and servo_lag"
        )
    if settings.plant == "servo":
        return _make_servo(settings, max(len(joints), 1))
    servoed = settings.plant == "robot" and settings.takes_position
    if settings.interface == "impedance" and not servoed:
        raise InputError(f"the plant {settings.plant} has no PD of its own; set plant to robot")
    if servoed and not all(settings.servo_stiffness):
        raise InputError(
            "the plant robot takes an effort, not a position, unless each joint has a "
            "servo_stiffness; give that, or set plant to servo"
        )
    if not (settings.takes_effort or servoed) and settings.plant in (*_PLANTS, "robot"):
        raise InputError(
            f"the plant {settings.plant} takes an effort, not a {settings.interface}; "
            "set plant to servo"
        )
    if settings.plant != "robot":
        plant = build(plant_class(settings.plant), "plant", changes)
        return OdeProcess(plant, settings.initial_state)
    robot = load_robot(settings.model, joints)
    count = len(robot.joints)
    arm = RobotProcess(
        robot,
        settings.initial_state,
        rotor_inertia=settings.per_axis("rotor_inertia", count),
        damping=settings.per_axis("damping", count),
        friction=settings.per_axis("friction", count),
        torque_lag=settings.per_axis("torque_lag", count),
        gear_stiffness=settings.per_axis("gear_stiffness", count),
        gear_damping=settings.gear_damping,
        encoder_side=settings.encoder_side,
    )
    if not servoed:
        return arm
    limits = zip(settings.per_axis("servo_effort_max", count), robot.joints, strict=True)
    flaws = np.array([settings.per_axis(f"servo_{f.name}", count) for f in fields(ServoFlaws)])
    return (ImpedanceProcess if settings.takes_effort else ServoArmProcess)(
        arm,
        stiffness=settings.per_axis("servo_stiffness", count),
        damping=settings.per_axis("servo_damping", count),
        effort_max=[given or joint.effort or np.inf for given, joint in limits],
        flaws=ServoFlaws(*flaws) if flaws.any() else None,
    )


def _make_servo(settings: SimulatorSettings, count: int) -> Process:
    if settings.takes_effort:
        raise InputError("the plant servo takes no effort; set interface to velocity or position")
    return ServoProcess(
        settings.interface,
        settings.per_axis("initial_state", count) if settings.initial_state else [0.0] * count,
        lag=settings.per_axis("servo_lag", count),
        dead_band=settings.per_axis("servo_dead_band", count),
        sag=settings.per_axis("servo_sag", count),
    )
