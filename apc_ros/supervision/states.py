"""The states of a loop, and what its commanding half asks of its measuring half."""

from typing import Final, NamedTuple

# Started or reset, with no sample yet.
WAITING: Final = "waiting"
TRACKING: Final = "tracking"
# After a fault, or on the way out: the references brake, and then rest, with the loop closed.
STOPPING: Final = "stopping"
HOLDING: Final = "holding"
# No joint has a measurement, so each gets the effort that last held it until they return.
BLIND: Final = "blind"
# The loop is open until a reset, and each command goes to its safe value.
RELEASED: Final = "released"
INACTIVE: Final = "inactive"


class Request(NamedTuple):
    """A new `token` asks for a fresh start. `saturated` has a flag for each joint, or none."""

    token: int
    state: str
    fault: str = ""
    saturated: tuple[bool, ...] = ()

    @property
    def allows_motion(self) -> bool:
        return self.state in (WAITING, TRACKING)
