"""What a driver takes as its command."""

from dataclasses import dataclass
from functools import cached_property

from apc_ros.parameters.declaration import Declared, choice

# The interfaces that take one number for each joint.
SINGLE_INTERFACES = ("effort", "velocity", "position")
INTERFACES = (*SINGLE_INTERFACES, "impedance")


def command_interface(interface: str) -> str:
    """What the joint's motor is given in the end, after any PD of the driver's."""
    return "effort" if interface == "impedance" else interface


@dataclass(frozen=True, kw_only=True)
class Interface(Declared):
    """The one parameter that controller, wire and simulated plant must all agree on."""

    interface: str = choice(
        "What the driver takes. For a velocity or a position, u_max is a speed and u_rate_max an "
        "acceleration. impedance is a position, a velocity and an effort at once, for a driver "
        "with a PD of its own.",
        *INTERFACES,
        live=False,
        per_joint=False,
    )

    @cached_property
    def takes_effort(self) -> bool:
        """Whether the command u is a torque or a force, and not a speed."""
        return self.interface in ("effort", "impedance")

    @cached_property
    def takes_position(self) -> bool:
        """Whether the driver is sent a position, which has to start at a measured one."""
        return self.interface in ("position", "impedance")
