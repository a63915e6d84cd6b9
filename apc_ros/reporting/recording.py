"""Commands and positions over time: what identification starts from."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from apc_ros.control.declaration import nearest
from apc_ros.errors import InputError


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

    def usable(self, joints: Sequence[str] = ()) -> "Recording":
        """Only `joints`, if given, and only the rows that are finite and later than all before."""
        names = list(self.names)
        if names == [""] and len(joints) == 1:
            names = list(joints)
        for joint in joints:
            if joint not in names:
                raise InputError(f"the recording has no joint {joint}{nearest(joint, names)}")
        columns = [names.index(joint) for joint in joints or names]
        position, command = self.position[:, columns], self.command[:, columns]
        rows: NDArray = np.isfinite(position + command).sum(axis=1) == len(columns)
        rows[1:] &= self.t[1:] > np.maximum.accumulate(self.t)[:-1]
        limits = (
            [each[i] for i in columns] if each else () for each in (self.u_max, self.u_rate_max)
        )
        return Recording(joints or names, self.t[rows], position[rows], command[rows], *limits)
