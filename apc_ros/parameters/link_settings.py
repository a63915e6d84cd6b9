"""The parameters of the arm model: each joint's place in the chain, and the mass that it moves."""

from collections.abc import Sequence
from dataclasses import dataclass

from apc_ros.errors import InputError
from apc_ros.parameters.declaration import Declared, declare, non_negative

_LENGTHS = {"gravity": 3, "link_origin": 3, "link_axis": 3, "link_center": 3, "link_inertia": 6}


def _numbers(description: str, default: tuple[float, ...], *, per_joint: bool = True) -> list:
    return declare(float, description, default, many=True, live=False, per_joint=per_joint)


@dataclass(frozen=True, kw_only=True)
class LinkSettings(Declared):
    """Every vector is in the axes of the arm's base, with all joints at zero."""

    arm_model: bool = declare(
        bool,
        "Feed forward from a rigid-body model of the arm, which corrects itself as the arm moves. "
        "It needs Pinocchio, and an effort or position interface.",
        False,
        live=False,
        per_joint=False,
    )
    inertia_feedback: bool = declare(
        bool,
        "Arm model: pass the errors through the arm's inertia matrix, so that the loop is as fast "
        "in heavy poses as in the lightest. It is for efforts on an arm with rigid joints, such as "
        "a simulated one. On elastic gears it can chatter.",
        False,
        live=False,
        per_joint=False,
    )
    stop_on_contact: bool = declare(
        bool,
        "Arm model: fault when a joint needs a command that the model cannot explain, and go back "
        "to the pose of just before. It is not a safety function.",
        False,
        live=False,
        per_joint=False,
    )
    contact_sensitivity: float = non_negative(
        "Arm model: with stop_on_contact, 2 notices half the force, and 0.5 twice the force. 0 "
        "notices none, for picking up a payload.",
        1.0,
        high=100.0,
    )
    gravity: Sequence[float] = _numbers(
        "Arm model: gravity in the axes of the arm's base, m/s².",
        (0.0, 0.0, -9.81),
        per_joint=False,
    )
    driver_adds_gravity: bool = declare(
        bool,
        "Arm model: the driver adds the arm's weight to each effort, so the model leaves it out.",
        False,
        live=False,
        per_joint=False,
    )
    link_parent: str = declare(
        str, "Arm model: the joint that carries this one. Empty for the base.", "", live=False
    )
    link_origin: Sequence[float] = _numbers(
        "Arm model: where this joint is, from link_parent, m. Like the vectors below, it is in "
        "the base's axes with all joints at zero.",
        (0.0, 0.0, 0.0),
    )
    link_axis: Sequence[float] = _numbers("Arm model: the joint's axis.", (0.0, 0.0, 1.0))
    link_slides: bool = declare(
        bool, "Arm model: the joint slides along its axis, and does not turn.", False, live=False
    )
    link_mass: float = non_negative(
        "Arm model: the mass between this joint and the next, kg.", live=False
    )
    link_center: Sequence[float] = _numbers(
        "Arm model: the centre of that mass, from the joint, m.", (0.0, 0.0, 0.0)
    )
    link_inertia: Sequence[float] = _numbers(
        "Arm model: its inertia about that centre, as xx, xy, yy, xz, yz and zz, kg·m².", (0.0,) * 6
    )
    link_rotor: float = non_negative(
        "Arm model: the inertia of the motor, as seen at the joint, kg·m².", live=False
    )
    link_learned: Sequence[float] = _numbers(
        "Arm model: what it has learned of this joint, as apc save writes it. Remove it to start "
        "afresh.",
        (),
    )

    def _validate(self) -> None:
        super()._validate()
        if self.stop_on_contact and not self.arm_model:
            raise InputError(
                "stop_on_contact needs arm_model: write the file with apc tune --model FILE "
                "--stop-on-contact"
            )
        for name, length in _LENGTHS.items():
            if (given := len(getattr(self, name))) != length:
                raise InputError(f"{name} must be {length} numbers, but has {given}")
        if not sum(each * each for each in self.link_axis) > 1e-12:
            raise InputError("link_axis is zero, so it has no direction")
