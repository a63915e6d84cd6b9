"""One piece of advice: what happened, and what to do about it."""


class Finding(str):
    """Reads as its two sentences, and keeps them apart for the verdict.

    `problem` and `action` are clauses, with no capital and no full stop. `kind` chooses the plot
    that shows it. It is "fault", "timing", "clock", "plan", "swings" or "joint". `joint` is the
    column of the joint that it is about, and `time` when to look, in seconds.
    """

    problem: str
    action: str
    kind: str
    joint: int | None
    time: float | None

    def __new__(
        cls,
        problem: str,
        action: str = "",
        kind: str = "joint",
        joint: int | None = None,
        time: float | None = None,
    ) -> "Finding":
        self = super().__new__(cls, " ".join(sentence(each) for each in (problem, action) if each))
        self.problem, self.action, self.kind = problem, action, kind
        self.joint, self.time = joint, time
        return self

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return Finding, (self.problem, self.action, self.kind, self.joint, self.time)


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
