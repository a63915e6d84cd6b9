"""PlotJuggler's CSV export: a column a series, and an empty cell where it has no sample."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from apc_ros.errors import InputError
from apc_ros.recordings.topic_recording import Series, Topic

_STAMP = re.compile(r"(/.+)/header/stamp(?:/(sec|nanosec))?")
_BY_NAME = re.compile(r"(/.+)/([^/]+)/(position|velocity|effort)")
_FIELDS = {"position": "positions", "velocity": "velocities", "effort": "efforts"}
# Older versions write data.0 for data[0].
_DATA = re.compile(r"(/.+)/data(?:\[(\d+)\]|\.(\d+))?")
_BY_INDEX = re.compile(r"(/.+)/(position|effort|u)(?:\[(\d+)\]|\.(\d+))")


def series_places(cells: Sequence[str]) -> list[int]:
    """The columns worth reading, or none if this is not such an export."""
    patterns = (_STAMP, _BY_NAME, _DATA, _BY_INDEX)
    return [i for i, cell in enumerate(cells) if any(p.fullmatch(cell.strip()) for p in patterns)]


def as_topics(columns: Mapping[str, Series], joints: Sequence[str]) -> list[Topic]:
    topics: dict[str, Topic] = {}

    def topic(name: str) -> Topic:
        return topics.setdefault(name, Topic(name))

    stamped = {match[1] for match in map(_STAMP.fullmatch, columns) if match}
    arrays: dict[tuple[str, str], dict[int, Series]] = {}
    for heading, series in columns.items():
        if match := _BY_NAME.fullmatch(heading):
            # A joint's name may hold a slash too. The header's column shows where it starts.
            name = max(
                (s for s in stamped if heading.startswith(f"{s}/")), key=len, default=match[1]
            )
            own = getattr(topic(name), _FIELDS[match[3]])
            own[heading[len(name) + 1 :].rpartition("/")[0] or match[2]] = series
        elif match := _DATA.fullmatch(heading):
            arrays.setdefault((match[1], "data"), {})[int(match[2] or match[3] or 0)] = series
        elif match := _BY_INDEX.fullmatch(heading):
            arrays.setdefault((match[1], match[2]), {})[int(match[3] or match[4])] = series

    # Arrays of positions are a last resort, since their joints' names are not exported.
    unnamed = not any(each.positions for each in topics.values())
    for (name, kind), by_index in arrays.items():
        ordered = [by_index[i] for i in sorted(by_index)]
        if kind == "data":
            topic(name).data = ordered
        elif unnamed:
            if len(ordered) != max(len(joints), 1):
                raise InputError(
                    f"{name}/{kind} has no names: list its {len(ordered)} joints, in order, "
                    "with --joints"
                )
            named = dict(zip(joints or [""], ordered, strict=True))
            if kind == "position":
                topic(name).positions = named
            else:
                topic(f"{name}/u" if kind == "u" else name).efforts = named
    for name in stamped & topics.keys():
        topics[name].stamps = _stamps(columns, f"{name}/header/stamp")
    return list(topics.values())


def _stamps(columns: Mapping[str, Series], prefix: str) -> Series | None:
    seconds, nanoseconds = (columns.get(f"{prefix}/{part}") for part in ("sec", "nanosec"))
    if seconds is None or nanoseconds is None or len(seconds) != len(nanoseconds):
        return columns.get(prefix)
    return np.column_stack([seconds[:, 0], seconds[:, 1] + 1e-9 * nanoseconds[:, 1]])
