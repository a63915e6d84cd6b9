"""The units of a recorded run, as far as its bag can tell them."""

from typing import NamedTuple

from apc_ros.recordings.controller_log import ControllerLog


class Units(NamedTuple):
    """`error` is also the unit of positions and targets."""

    error: str
    command: str


def units_of(log: ControllerLog) -> Units:
    """A bag does not say whether a joint turns or slides, nor what an unnamed plant measures."""
    if not any(log.names):
        return Units("output units", "command units")
    # The recorded command of a position interface is its speed.
    commands = {"effort": "N·m or N", "velocity": "rad/s or m/s", "position": "rad/s or m/s"}
    return Units("rad or m", commands.get(log.interface, "command units"))
