"""Pair the positions on a driver's topics with the commands that it was sent."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from apc_ros.errors import InputError
from apc_ros.phrases import listing, nearest
from apc_ros.recordings.recording import Recording

# A row a message: its time of arrival, s, and a value.
Series = NDArray[np.float64]

_NOT_MEASURED = re.compile("target|error|command|cmd|reference|desired|goal")


@dataclass
class Topic:
    """A JointState's values by joint, or the numbers of a message without names."""

    name: str
    positions: dict[str, Series] = field(default_factory=dict)
    efforts: dict[str, Series] = field(default_factory=dict)
    velocities: dict[str, Series] = field(default_factory=dict)
    data: list[Series] = field(default_factory=list)
    stamps: Series | None = None

    @property
    def leaf(self) -> str:
        return self.name.rpartition("/")[2].lower()

    def __str__(self) -> str:
        parts = [f"{len(self.data)} unnamed"] * bool(self.data)
        if self.positions:
            both = " and efforts" * bool(self.efforts)
            parts.append(f"positions{both} of {', '.join(self.positions)}")
        elif self.efforts:
            parts.append(f"efforts of {', '.join(self.efforts)}")
        return f"{self.name} ({', '.join(parts)})" if parts else self.name


# Each joint's series, by the topic that carries it.
_Found = dict[str, dict[str, Series]]


def pair_topics(
    topics: Sequence[Topic],
    joints: Sequence[str],
    state_topic: str,
    command_topic: str,
    interface: str = "effort",
) -> Recording:
    """Every refusal lists what there is, and the flag that would help."""
    for topic in topics:
        # Drivers fill the efforts that they do not have with zeros or NaN.
        if topic.positions and not any(
            np.nan_to_num(s[:, 1]).any() for s in topic.efforts.values()
        ):
            topic.efforts = {}
        if interface != "effort":
            _take_motion_for_command(topic, interface, command_topic)
    try:
        positions = _positions(topics, state_topic)
        commands, notes = _commands(topics, command_topic, joints, list(positions))
        if len(positions) == len(commands) == 1 and "" in (*positions, *commands):
            name = next(iter(positions)) or next(iter(commands)) or "".join(joints[:1])
            positions, commands = ({name: next(iter(e.values()))} for e in (positions, commands))
        names = list(joints) or [name for name in positions if name in commands]
        if not names:
            raise InputError("no joint has both positions and commands; say which with --joints")
        for name in names:
            for what, found in (("positions", positions), ("commands", commands)):
                if name not in found:
                    raise InputError(f"there are no {what} for {name}, which --joints names")
        measured = [_only(positions[name], "--state-topic") for name in names]
        sent = [_only(commands[name], "--command-topic") for name in names]
    except InputError as error:
        seen = "; ".join(map(str, topics[:40])) or "none"
        raise InputError(f"{error}. Topics seen: {seen}") from None
    if not joints and (idle := [name for name in positions if name not in names]):
        notes.append(f"Left out, for lack of commands: {', '.join(idle)}.")

    arrived = measured[0][:, 0]
    stamps = next(each.stamps for each in topics if each.name in positions[names[0]])
    t = arrived
    if stamps is not None and (stamped := _at(arrived, stamps)).all() and np.ptp(stamped):
        t = stamped - stamped[0]
    position = np.column_stack([_at(arrived, series) for series in measured])
    command = np.column_stack([answers(arrived, series) for series in sent])
    reported = any(topic in positions[name] for name in names for topic in commands[name])
    return Recording(names, t, position, command, notes=notes, measured_efforts=reported)


def answers(arrived: NDArray[np.float64], commands: Series) -> NDArray[np.float64]:
    """A sample's answer is the last command before the next sample."""
    if np.array_equal(arrived, commands[:, 0]):
        return commands[:, 1]
    if commands[0, 0] > arrived[-1] + 1.0 or commands[-1, 0] < arrived[0]:
        raise InputError(
            "the positions and the commands cover different times: are they on two clocks?"
        )
    before_next = np.append(arrived[1:], np.inf)
    return commands[np.maximum(np.searchsorted(commands[:, 0], before_next) - 1, 0), 1]


def _take_motion_for_command(topic: Topic, interface: str, command_topic: str) -> None:
    """A servo's command is in the field of its interface, and no driver reports it back."""
    if topic.name.strip("/") == command_topic.strip("/") or re.search("command|cmd", topic.leaf):
        sent = topic.positions if interface == "position" else topic.velocities
        topic.efforts, topic.positions = sent or topic.efforts, {}
    elif topic.leaf != "u":
        topic.efforts = {}


def _at(times: NDArray[np.float64], series: Series) -> NDArray[np.float64]:
    return series[:, 1] if np.array_equal(times, series[:, 0]) else np.interp(times, *series.T)


def _named(topics: Sequence[Topic], name: str) -> Topic:
    for topic in topics:
        if topic.name.strip("/") == name.strip("/"):
            return topic
    hint = nearest(name, [topic.name for topic in topics]).rstrip("?")
    raise InputError(f"there is no topic {name}{hint}")


def _positions(topics: Sequence[Topic], chosen: str) -> _Found:
    if chosen:
        sources = [_named(topics, chosen)]
    else:
        sources = [t for t in topics if t.positions and not _NOT_MEASURED.search(t.leaf)]
        sources += [t for t in topics if len(t.data) == 1 and t.leaf == "output"]
    found: _Found = {}
    for topic in sources:
        for name, series in (
            {"": topic.data[0]} if len(topic.data) == 1 else topic.positions
        ).items():
            found.setdefault(name, {})[topic.name] = series
    if not found:
        raise InputError("there are no positions; name a JointState or Float64 with --state-topic")
    return found


def _commands(
    topics: Sequence[Topic], chosen: str, joints: Sequence[str], measured: Sequence[str]
) -> tuple[_Found, list[str]]:
    sources, notes = ([_named(topics, chosen)], []) if chosen else _likely_commands(topics)
    found: _Found = {}
    for topic in sources:
        by_joint = topic.efforts
        if topic.data:
            names = _owners(topic, joints, measured, alone=len(sources) == 1)
            by_joint = dict(zip(names, topic.data, strict=False))
        for name, series in by_joint.items():
            found.setdefault(name, {})[topic.name] = series
    if not found:
        raise InputError(
            "there are no commands; name a Float64, a Float64MultiArray or a JointState with "
            "--command-topic"
        )
    return found, notes


def _likely_commands(topics: Sequence[Topic]) -> tuple[list[Topic], list[str]]:
    topics = [t for t in topics if (t.data or t.efforts) and t.leaf != "feedforward"]
    if plain := [
        t
        for t in topics
        if t.leaf.startswith(("command", "cmd"))
        or (t.efforts and (not t.positions or re.search("command|cmd", t.leaf)))
    ]:
        return plain, []
    words = re.compile("command|cmd|effort|torque|force", re.IGNORECASE)
    if hinted := [t for t in topics if t.data and words.search(t.name)]:
        names = listing([t.name for t in hinted])
        return hinted, [f"Took {names} for the commands; --command-topic says otherwise."]
    drivers = [t for t in topics if t.efforts and not _NOT_MEASURED.search(t.leaf)]
    names = listing([t.name for t in drivers])
    return drivers, [
        f"Took the efforts on {names} for the commands; --command-topic says otherwise."
    ]


def _owners(
    topic: Topic, joints: Sequence[str], measured: Sequence[str], *, alone: bool
) -> Sequence[str]:
    """The joints that a message without names is for. An array's order is never guessed."""
    count = len(topic.data)
    if count == 1:
        for name in sorted(filter(None, (*joints, *measured)), key=len, reverse=True):
            if re.search(rf"(?<![^/_]){re.escape(name)}(?![^/_])", topic.name):
                return [name]
        if not alone and len(measured) > 1:
            return []
    if count == len(joints):
        return joints
    if count == len(measured) == 1:
        return [""]
    if joints and not alone:
        return []
    raise InputError(
        f"{topic.name} has no names: list its {count} joint{'s' * (count > 1)}, in order, "
        "with --joints"
    )


def _only(by_topic: dict[str, Series], flag: str) -> Series:
    if len(by_topic) > 1:
        raise InputError(f"{listing(list(by_topic))} carry the same joint; pick one with {flag}")
    return next(iter(by_topic.values()))
