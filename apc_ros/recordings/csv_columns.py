"""Tell from a CSV's headings which columns hold the time, the positions and the commands."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from apc_ros.errors import InputError
from apc_ros.phrases import listing
from apc_ros.recordings.recording import CARRIED
from apc_ros.recordings.units import EXAMPLES, to_si

_TIME = r"t|_*time|time[_ ]?stamp|stamp|elapsed[_ ]time"
_POSITION = r"y|q|pos|positions?|output"
_EFFORT = r"efforts?|torques?|tau|force"
_SENT = r"cmd|command|commanded|des|desired|target|ref|reference|setpoint|demand"
_SEEN = r"act|actual|meas|measured|feedback"


def _qualified(words: str, qualifiers: str) -> str:
    return rf"(?:{words})[_ .](?:{qualifiers})|(?:{qualifiers})[_ .](?:{words})"


# In the order tried. A role of "" is a column that only looks like one of ours. Where two columns
# have one role, the lower rank wins: what was commanded, over what a driver measured.
_ROLES = (
    ("", 0, _qualified(_POSITION + "|angle", _SENT)),
    ("command", 0, _qualified(_EFFORT + "|current", _SENT)),
    ("command", 1, _qualified(_EFFORT, _SEEN)),
    ("position", 0, _qualified(_POSITION + "|angle", _SEEN)),
    ("position", 0, _POSITION),
    ("command", 0, "u|cmd|commands?"),
    ("command", 1, _EFFORT),
)
# Tried only if the above find no joint, since such columns are often extras.
_LOOSE_ROLES = (
    ("position", 1, "angle|theta"),
    ("position", 2, "temperature|temp|height|altitude|level|pressure|flow|speed|measurement|pv"),
    ("command", 2, "current|input"),
    ("command", 3, "heater|heat|power|valve|pump|thrust|throttle|voltage|duty|pwm|mv"),
)
# What a servo is sent. These are tried first, and its efforts are then no commands.
_SERVO_ROLES = {
    interface: (
        ("command", 0, _qualified(words, sent)),
        ("", 0, "|".join((_qualified(_EFFORT + "|current", f"{_SENT}|{_SEEN}"), _EFFORT))),
    )
    for interface, words, sent in (
        ("velocity", "v|vel|velocity|speed|qd|dq", _SENT + "|goal"),
        ("position", _POSITION + "|angle", _SENT + "|goal"),
    )
}
ROLES = ("position", "command")
_BRACKET = re.compile(r"(.*?)(\s*)\[([^\[\]]*)\]")


@dataclass(frozen=True)
class Column:
    place: int
    heading: str
    role: str
    joint: str = ""
    unit: str = ""
    rank: int = 0

    @property
    def factor(self) -> float:
        factor = to_si(self.role, self.unit)
        if factor is None:
            raise InputError(
                f"unknown unit {self.unit!r} in {self.heading!r}; use one such as "
                + EXAMPLES[self.role]
            )
        return factor


@dataclass(frozen=True)
class Layout:
    """`columns` are each joint's position, then each joint's command, or only one of the two."""

    names: list[str]
    time: Column | None
    columns: list[Column]
    notes: list[str]


def time_column(cells: Sequence[str]) -> Column | None:
    return next(
        (each for each in _columns(cells, "effort", loose=False) if each.role == "time"), None
    )


def find_layout(
    cells: Sequence[str], interface: str = "effort", roles: Sequence[str] = ROLES
) -> Layout | None:
    """None if these cells are not a header in which some joint has all the `roles`."""
    if roles == ROLES and (own := _own_layout(cells)):
        return own
    for loose in (False, True):
        found: dict[tuple[str, str], list[Column]] = {}
        for column in _columns(cells, interface, loose=loose):
            if column.role in ("time", *roles):
                found.setdefault((column.role, column.joint), []).append(column)
        if names := [j for role, j in found if role == roles[0] and (roles[-1], j) in found]:
            break
    else:
        return None
    times = [key for key in found if key[0] == "time"]
    keys = [*((role, name) for role in roles for name in names), *times]
    columns, notes = [], []
    for key in keys:
        best, *others = sorted(found.pop(key), key=lambda column: column.rank)
        if others and others[0].rank == best.rank:
            raise InputError(f"another column means the same as {others[0].heading!r}")
        if others:
            notes.append(f"Used {best.heading!r}, not {others[0].heading!r}.")
        columns.append(best)
    if lone := [each[0].heading for each in found.values()]:
        notes.append(f"Left out {listing(lone)}: a joint needs both a position and a command.")
    time = columns.pop() if times else None
    return Layout(names, time, columns, notes)


def _own_layout(cells: Sequence[str]) -> Layout | None:
    """That of a file which `Trace.write_csv` wrote, whatever its joints are called."""
    signals = [cell.partition("[")[0] for cell in cells]
    is_trace = signals[:5] == ["t", "y", "y_ref", "error", "u"]
    shaken = ["t", *["y", "u", *(key for key in CARRIED if key in signals)] * signals.count("y")]
    if not (is_trace or signals in (shaken, ["t", *["y", "u"] * (len(cells) // 2)])):
        return None
    outputs, commands = (
        [
            Column(place, cell, role, cell[2:-1])
            for place, cell in enumerate(cells)
            if signals[place] == signal
        ]
        for signal, role in (("y", "position"), ("u", "command"))
    )
    names = [each.joint for each in outputs]
    paired = [each.joint for each in commands] == names == list(dict.fromkeys(names))
    if not (cells[0] == "t" and names and paired):
        return None
    time = Column(0, "t", "time", unit="s" if is_trace else "")
    return Layout(names, time, [*outputs, *commands], [])


def named_layout(cells: Sequence[str], names: Mapping[str, str]) -> Layout | None:
    """The layout with the column that the user has named for each role, if these cells have all.

    `q` names that column, or else those of several joints: `q_0`, `q1` or `q[elbow]`.
    """
    found = [_named(cells, role, name) for role, name in names.items()]
    joints = [joint for joint in found[0] if joint in found[-1]]
    columns = [each[joint] for each in found for joint in joints]
    return Layout(joints, time_column(cells), columns, []) if joints else None


def _named(cells: Sequence[str], role: str, name: str) -> dict[str, Column]:
    pattern = re.compile(re.escape(name) + r"(?:\[(.+)\]|[_. ]?(\d+))?")
    found: dict[str, Column] = {}
    for place, heading in enumerate(map(str.strip, cells)):
        readings = [(heading, _readings(heading, set())[0][1], True)] * (heading == name)
        for text, unit, certain in readings or _readings(heading, set()):
            is_unit = to_si(role, unit) is not None
            if (match := pattern.fullmatch(text)) and (is_unit or certain):
                joint = match[1] or match[2] or ""
                found.setdefault(joint, Column(place, heading, role, joint, unit * is_unit))
                break
    return {"": found[""]} if "" in found else found


def why_not(cells: Sequence[str], interface: str = "effort") -> str:
    """What cells that nearly make a header lack, or nothing."""
    columns = _columns(cells, interface, loose=True)
    roles = {column.role for column in columns}
    if len(roles) < 2:
        return ""
    if lacking := [role for role in ROLES if role not in roles]:
        return f"no column is a {lacking[0]}"
    headings = [repr(column.heading) for column in columns if column.role != "time"]
    return f"{listing(headings[:6])} are for different joints, or have an unknown unit"


def _columns(cells: Sequence[str], interface: str, *, loose: bool) -> list[Column]:
    headings = [cell.strip() for cell in cells]
    # What a position and a command both have in brackets is a joint, though it be called m or A.
    roles: dict[str, set[str]] = {}
    for match in filter(None, map(_BRACKET.fullmatch, headings)):
        if meaning := _role(match[1], interface, loose):
            roles.setdefault(match[3], set()).add(meaning[0])
    joints = {name for name, own in roles.items() if {"position", "command"} <= own}
    columns = []
    for place, heading in enumerate(headings):
        for text, unit, certain in _readings(heading, joints) if len(heading) < 300 else ():
            if meaning := _role(text, interface, loose):
                role, joint, rank = meaning
                if role and (certain or to_si(role, unit) is not None):
                    columns.append(Column(place, heading, role, joint, unit, rank))
                if certain or not role or to_si(role, unit) is not None:
                    break
    return columns


def _readings(heading: str, joints: set[str]) -> list[tuple[str, str, bool]]:
    """Ways to split off a unit, the likeliest first, and whether it can only be a unit."""
    if match := re.fullmatch(r"(.*?)\s*(?:\(([^()]*)\)|\sin\s(.+))", heading):
        return [(match[1].rstrip("_"), (match[2] or match[3] or "").strip(), True)]
    readings = []
    if match := _BRACKET.fullmatch(heading):
        if match[3] not in joints:
            certain = bool(match[2]) or bool(re.fullmatch(_TIME, match[1], re.IGNORECASE))
            readings.append((match[1], match[3].strip(), certain))
    else:
        for gap in list(re.finditer(r"\s*[/,_ ]\s*", heading))[-2:]:
            if gap.end() < len(heading):
                readings.append((heading[: gap.start()], heading[gap.end() :], False))
    return [*readings, (heading, "", True)]


def _role(text: str, interface: str, loose: bool) -> tuple[str, str, int] | None:
    """(role, joint, rank) from `y`, `y[elbow]` or `elbow/position`, or loosely from `q1`."""
    if re.fullmatch(_TIME, text, re.IGNORECASE):
        return "time", "", 0
    forms = ["(?:{})()", r"(?:{})\s*\[(.+)\]", "(.+)[/._ ](?:{})"]
    forms += [r"(?:{})(?:[/._ ]|(?=\d))([\w-]+)"] * loose
    for form in forms:
        for role, rank, words in (*_SERVO_ROLES.get(interface, ()), *_ROLES, *_LOOSE_ROLES * loose):
            if match := re.fullmatch(form.format(words), text, re.IGNORECASE | re.DOTALL):
                return role, match[1], rank
    return None
