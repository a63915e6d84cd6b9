"""What a driver takes as its command."""

from dataclasses import dataclass
from functools import cached_property

from apc_ros.parameters.declaration import Declared, choice

INTERFACES = ("effort", "velocity", "position")


@dataclass(frozen=True, kw_only=True)
class Interface(Declared):
    """The one parameter that controller, wire and simulated plant must all agree on."""

    interface: str = choice(
        "What the driver takes. For a velocity or a position, u_max is a speed and u_rate_max an "
        "acceleration.",
        *INTERFACES,
        live=False,
        per_joint=False,
    )

    @cached_property
    def takes_effort(self) -> bool:
        """Whether the command is a torque or a force, and not a velocity or a position."""
        return self.interface == "effort"
