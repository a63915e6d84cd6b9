"""Commands and positions over time: what identification starts from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from apc_ros.errors import InputError
from apc_ros.phrases import listing, nearest

# The parameters that a recording carries from the file that made it to the one tuned from it.
CARRIED = (
    "position_min",
    "position_max",
    "continuous",
    "velocity_max",
    "acceleration_max",
    "jerk_max",
)


@dataclass(frozen=True)
class Hints:
    """What the user has said of a log. Each is the tuner's option of that name."""

    state_topic: str = ""
    command_topic: str = ""
    interface: str = "effort"
    command_file: str = ""
    columns: Sequence[str] = ()
    rate: float = 0.0
    time_unit: str = ""
    output_unit: str = ""


@dataclass(frozen=True)
class Recording:
    """A row a sample, a column a joint. Each command is the answer to the position in its row."""

    names: Sequence[str]
    t: NDArray[np.float64]
    position: NDArray[np.float64]
    command: NDArray[np.float64]
    # Known only from a bag of our own controller.
    u_max: Sequence[float] = ()
    u_rate_max: Sequence[float] = ()
    # False if seconds had to be assumed.
    time_unit_known: bool = True
    # The joints whose positions are lengths.
    slides: Sequence[str] = ()
    notes: Sequence[str] = ()
    # True if `command` holds the efforts that a driver reported, which may hide their delay.
    measured_efforts: bool = False
    # By name, the unit of each output that is neither an angle nor a length.
    units: Mapping[str, str] = field(default_factory=dict)
    # The outputs whose unit is given, and is an angle.
    angles: Sequence[str] = ()
    # Known only from a bag of our own controller, and empty if it is minus `u_max`.
    u_min: Sequence[float] = ()
    # By name, those of `CARRIED` that the loop had. Known only from `apc excite`.
    limits: Mapping[str, Mapping[str, float]] | None = None

    def usable(self, joints: Sequence[str] = ()) -> "Recording":
        """Only `joints`, if given, and only the rows that are finite and later than all before."""
        names, notes = list(self.names), list(self.notes)
        if names == [""] and len(joints) == 1:
            names = list(joints)
        elif joints and all(map(str.isdigit, names)) and not set(joints) & set(names):
            # A log often ends with a gripper. With more left over, the order would be a guess.
            if len(names) - len(joints) not in (0, 1):
                raise InputError(
                    f"the recording has {len(names)} numbered joints, which cannot be matched to "
                    f"{listing(joints)}; name them all, in order, with --joints"
                )
            notes.append(
                f"Took the recording's {listing(names[: len(joints)])} for {listing(joints)}."
            )
            names[: len(joints)] = joints
        for joint in joints:
            if joint not in names:
                hint = nearest(joint, names) or f", only {listing(names) or 'one unnamed axis'}"
                raise InputError(f"the recording has no joint {joint}{hint}")
        columns = [names.index(joint) for joint in joints or names]
        position, command = self.position[:, columns], self.command[:, columns]
        rows: NDArray = np.isfinite(position + command).sum(axis=1) == len(columns)
        rows[1:] &= self.t[1:] > np.maximum.accumulate(self.t)[:-1]
        u_min, u_max, u_rate_max = (
            [each[i] for i in columns] if each else ()
            for each in (self.u_min, self.u_max, self.u_rate_max)
        )
        return Recording(
            joints or names,
            self.t[rows],
            position[rows],
            command[rows],
            u_max,
            u_rate_max,
            self.time_unit_known,
            [names[i] for i in columns if self.names[i] in self.slides],
            notes,
            self.measured_efforts,
            {names[i]: self.units[self.names[i]] for i in columns if self.names[i] in self.units},
            [names[i] for i in columns if self.names[i] in self.angles],
            u_min,
            self.limits and {names[i]: self.limits[self.names[i]] for i in columns},
        )
