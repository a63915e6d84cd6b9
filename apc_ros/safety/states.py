"""The states of a loop, and what its commanding half asks of its measuring half."""

from typing import Final, NamedTuple

# Started or reset, with no sample yet.
WAITING: Final = "waiting"
TRACKING: Final = "tracking"
# After a fault: the references brake, and then rest, with the loop closed.
STOPPING: Final = "stopping"
HOLDING: Final = "holding"
# On the way out: the same, for as long as it takes to learn the effort that holds each joint.
DEACTIVATING: Final = "deactivating"
# No joint has a measurement, so each gets the effort that last held it until they return.
BLIND: Final = "blind"
# The loop is open until a reset, and each command goes to its safe value.
RELEASED: Final = "released"
INACTIVE: Final = "inactive"
# The states in which the law acts on measurements, and those with the one that waits for them.
CONTROLLING: Final = (TRACKING, STOPPING, HOLDING, DEACTIVATING)
RUNNING: Final = (*CONTROLLING, BLIND)


class Request(NamedTuple):
    """A new `token` asks for a fresh start. `saturated` has a flag for each joint, or none."""

    token: int
    state: str
    fault: str = ""
    saturated: tuple[bool, ...] = ()

    @property
    def allows_motion(self) -> bool:
        return self.state in (WAITING, TRACKING)
