"""What became of a plan, and how near the joints must stay to it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from math import isnan
from typing import Literal

from apc_ros.errors import InputError
from apc_ros.phrases import nearest

# FollowJointTrajectory's result codes.
SUCCESSFUL, INVALID_GOAL, INVALID_JOINTS, OLD_STAMP, PATH_TOLERANCE, GOAL_TOLERANCE = range(
    0, -6, -1
)

Status = Literal["active", "succeeded", "aborted", "canceled"]


class Refusal(InputError):
    """A plan that cannot be followed, with its result code."""

    def __init__(self, reason: str, code: int = INVALID_GOAL) -> None:
        super().__init__(reason)
        self.code = code

    def as_goal(self) -> "Goal":
        return Goal("aborted", self.code, str(self))


@dataclass(eq=False)
class Goal:
    """What has become of a plan. The controller updates it at every step.

    `code` is FollowJointTrajectory's result code, and `reason` says why a goal did not succeed.
    `time` is how far the plan's clock has come, and `delay` how far it is behind, both in seconds.
    """

    status: Status = "active"
    code: int = SUCCESSFUL
    reason: str = ""
    time: float = 0.0
    delay: float = 0.0

    def end(self, status: Status, reason: str = "", code: int = SUCCESSFUL) -> None:
        """End the goal, unless it has ended already."""
        if self.status == "active":
            self.status, self.reason, self.code = status, reason, code


@dataclass(frozen=True)
class Tolerances:
    """How near the joints must stay to a plan and to its end, by joint name.

    Distances are in rad or m, velocities per second, and `goal_time` in seconds. As in
    FollowJointTrajectory, a value that is 0 or absent means the file's, and -1 means none.
    """

    path: Mapping[str, float] = field(default_factory=dict)
    goal: Mapping[str, float] = field(default_factory=dict)
    path_velocity: Mapping[str, float] = field(default_factory=dict)
    goal_velocity: Mapping[str, float] = field(default_factory=dict)
    goal_time: float = 0.0

    def __post_init__(self) -> None:
        given = [item for each in self.by_joint for item in each.items()]
        for name, value in (*given, ("goal_time", self.goal_time)):
            if isnan(value) or (value < 0.0 and value != -1.0):
                raise Refusal(
                    f"the tolerance for {name} is {value:g}; it must be positive, "
                    "0 for the default or -1 for none"
                )

    def check_names(self, joints: Sequence[str]) -> None:
        """Refuse a tolerance for a joint that is not one of `joints`."""
        for name in (name for each in self.by_joint for name in each if name not in joints):
            raise Refusal(
                f"a tolerance is for {name}, which is not one of the joints{nearest(name, joints)}",
                INVALID_JOINTS,
            )

    @property
    def by_joint(self) -> tuple[Mapping[str, float], ...]:
        """The four tables of tolerances."""
        return self.path, self.goal, self.path_velocity, self.goal_velocity


def in_force(given: float, default: float) -> float:
    """The tolerance that applies, infinite if there is none."""
    value = given or default
    return value if value > 0.0 else float("inf")
