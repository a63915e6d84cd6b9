"""One piece of advice: what happened, and what to do about it."""

from typing import Literal, NamedTuple


class Finding(NamedTuple):
    """`problem` and `action` are clauses, with no capital and no full stop.

    `kind` chooses the plot that shows it. `joint` is the column of the joint that it is about, and
    `time` when to look, s.
    """

    problem: str
    action: str
    kind: Literal["fault", "timing", "clock", "plan", "swings", "joint"]
    joint: int | None = None
    time: float | None = None

    @property
    def text(self) -> str:
        return f"{sentence(self.problem)} {sentence(self.action)}"


def sentence(clause: str) -> str:
    """With a capital and a full stop. So a clause must not begin with a name."""
    return clause[:1].upper() + clause[1:] + "." * (not clause.endswith("."))


def joint_phrase(name: str) -> str:
    """How a sentence names a joint, or the one axis of a plant that has no names."""
    if not name:
        return "the axis"
    return f"the joint {name}" if "joint" in name.lower() else f"joint {name}"


def times(count: int) -> str:
    return {1: "once", 2: "twice"}.get(count, f"{count} times")
