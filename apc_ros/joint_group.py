"""The nodes' logic for a robot's joints, without ROS."""

import os
from collections.abc import Mapping, Sequence
from math import nan
from typing import Any

from apc_ros.control.settings import Settings
from apc_ros.control.supervisor import Supervisor
from apc_ros.control.timing import checked_step
from apc_ros.control.tracker import Tracker
from apc_ros.errors import InputError
from apc_ros.parameters import files
from apc_ros.parameters.values import axis_settings, check_live_change, checked
from apc_ros.parameters.wiring import LoopWiring


class JointGroup:
    """Positions and targets in, efforts out, each in the order of `names`.

    >>> limits = {"sample_period": 0.001, "u_max": 50, "u_rate_max": 1000, "wrist.u_max": 10}
    >>> group = JointGroup({"joints": ["elbow", "wrist"], **limits})
    >>> group.step([0.3, -0.2], [0.3, -0.2])
    [0.0, 0.0]
    """

    def __init__(self, parameters: Mapping[str, Any], *, sees_errors: bool = False) -> None:
        """`parameters` are flat, as in a parameter file: `u_max`, `elbow.u_max`.

        With `sees_errors`, `step` takes errors in place of positions, and no targets.
        """
        self._adopt(checked(parameters))
        self.names = list(self._wiring.names)
        self.tracker = Tracker(self.settings, sees_errors=sees_errors)
        self.supervisor = Supervisor(self.names, self.settings)
        self._unknown = [nan] * len(self.names)
        self._restarts = 0
        self._silence = 0.0

    @classmethod
    def from_file(
        cls, path: str | os.PathLike[str], overrides: Mapping[str, Any] | None = None
    ) -> "JointGroup":
        """Read the file that `apc tune` writes and the nodes read."""
        return cls(files.load(path, overrides))

    @property
    def fault(self) -> str:
        """Why the commands went to their safe values. Empty while all is well."""
        return self.supervisor.fault

    @property
    def references(self) -> list[float]:
        """The shaped targets that the last step tracked."""
        return list(self.tracker.references)

    @property
    def dropped(self) -> int:
        return self.tracker.dropped

    def set(self, changes: Mapping[str, Any]) -> None:
        """Change parameters while running. If any is refused, none changes."""
        values = checked({**self._values, **changes})
        check_live_change((Settings,), (LoopWiring,), self._values, values)
        self._adopt(values)
        self.tracker.configure(self.settings)
        self.supervisor.configure(self.settings)

    def stop(self, reason: str = "stopped") -> None:
        """Fault: further steps ramp the commands to their safe values."""
        self.supervisor.trip(reason)

    def reset(self) -> None:
        """Clear a fault, and start again from wherever the joints are."""
        self.tracker.restart()
        self.supervisor.restart()
        self._silence = 0.0

    def step(
        self,
        positions: Sequence[float],
        targets: Sequence[float] | None = None,
        *,
        dt: float | None = None,
        efforts: Sequence[float] | None = None,
        feedforward: Sequence[float] | None = None,
    ) -> list[float]:
        """Take one sample, `dt` (by default `sample_period`) after the last.

        A target or feedforward that is missing or not finite keeps its last value. A sample with
        a position that is not finite is dropped. Measured `efforts` make the start bumpless.
        """
        count = len(self.names)
        for given in (positions, targets, efforts, feedforward):
            if given is not None and len(given) != count:
                raise InputError(f"step got {len(given)} values where there are {count} joints")
        dt = self._period if dt is None else checked_step(dt)
        tracker, supervisor = self.tracker, self.supervisor
        if targets is not None:
            for axis, target in zip(tracker.axes, targets, strict=True):
                axis.aim(target)
        if feedforward is not None:
            for index, effort in enumerate(feedforward):
                supervisor.set_feedforward(index, effort)

        self._silence += dt
        if self._silence > self._silence_limit and supervisor.has_commanded:
            supervisor.trip(f"no usable measurement for {self._silence:.3g} s")
        if not tracker.step(list(map(float, positions)), dt):
            return list(supervisor.ramp(dt) if supervisor.fault else supervisor.hold(dt))
        self._silence = 0.0
        if tracker.restarts != self._restarts and not supervisor.fault:
            self._restarts = tracker.restarts
            supervisor.restart()
        if efforts is None or not self._wiring.start_from_effort:
            efforts = self._unknown
        commands = supervisor.step(
            tracker.estimates, tracker.errors, tracker.positions, efforts, tracker.dt
        )
        return list(commands)

    def _adopt(self, values: dict[str, Any]) -> None:
        self._wiring = LoopWiring.from_values(values)
        self.settings = axis_settings(Settings, values)
        self._values = values
        self._period = self.settings[0].sample_period
        self._silence_limit = self._wiring.silence_limit(self._period)
