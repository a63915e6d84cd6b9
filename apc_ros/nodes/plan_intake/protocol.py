"""What the observer and its plan server send each other."""

from typing import NamedTuple

from apc_ros.reference.goal import Goal, Tolerances
from apc_ros.reference.limits import Limits
from apc_ros.reference.plan import Plan


class Setup(NamedTuple):
    """To the server, first and on every change. The topics are fully resolved."""

    names: list[str]
    limits: list[Limits]
    shared_topic: str
    topic: str
    action: str
    simulator_topic: str


class Ready(NamedTuple):
    """From the server, once it listens."""


class Offer(NamedTuple):
    """From the server. `ticket` is 0 for a plan from a topic, and `stamp` is in ns."""

    ticket: int
    plan: Plan
    stamp: int
    tolerances: Tolerances | None = None


class Cancel(NamedTuple):
    """From the server. A `ticket` of 0 cancels every plan."""

    ticket: int


class Progress(NamedTuple):
    """To the server, while a goal is active and when it ends. The lists are for all joints."""

    ticket: int
    goal: Goal
    stamp: int = 0
    targets: list[float] | None = None
    positions: list[float] | None = None
    target_velocities: list[float] | None = None
    velocities: list[float] | None = None
