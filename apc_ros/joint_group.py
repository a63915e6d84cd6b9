"""The nodes' logic for a robot's joints, without ROS."""

import logging
import os
from collections.abc import Mapping, Sequence
from math import isfinite, nan
from typing import Any

from apc_ros.checks.refusal import finish, review_change, review_start
from apc_ros.drives.model.retiming import save_learned
from apc_ros.engine import Pipeline
from apc_ros.errors import InputError
from apc_ros.parameters import files
from apc_ros.parameters.settings import Settings
from apc_ros.parameters.values import axis_settings, check_live_change, checked, joint_key
from apc_ros.parameters.wiring import LoopWiring, longest_outage
from apc_ros.reference import smoothing
from apc_ros.reference.goal import PATH_TOLERANCE, Goal, Tolerances
from apc_ros.reference.plan import prepare
from apc_ros.reference.tour import check_tour, plan_tour
from apc_ros.reference.tour_log import TourLog
from apc_ros.safety.faults import Event, Fault, Signal
from apc_ros.signals import Command, Sample, Trajectory
from apc_ros.timing import checked_step


class JointGroup:
    """Positions and targets in, commands out, each in the order of `names`.

    The commands are efforts, velocities or positions, as `interface` says. Positions are in rad,
    or in m for a sliding joint, times in s, and efforts in N·m or N.

    Examples:
        >>> limits = {"sample_period": 0.001, "u_max": 50, "u_rate_max": 1000}
        >>> group = JointGroup({"joints": ["elbow", "wrist"], **limits, "wrist.u_max": 10})
        >>> group.step([0.3, -0.2], [0.3, -0.2])
        [0.0, 0.0]
    """

    def __init__(
        self,
        parameters: Mapping[str, Any],
        *,
        sees_errors: bool = False,
        trajectories: bool = False,
    ) -> None:
        """`parameters` are flat, as in a parameter file: `u_max`, `elbow.u_max`.

        With `sees_errors`, `step` takes errors in place of positions, and no targets. With
        `trajectories`, you send `trajectory` to a trajectory controller after each step.

        A loop that `apc check` finds unstable raises `InputError`, unless `allow_unstable` is set.
        """
        self._adopt(checked(parameters))
        review_start(self.values)
        smoothing.preload()
        self.names = list(self._wiring.names)
        self._unplaced = self._wiring.takes_position
        if self._unplaced and sees_errors:
            raise InputError("a position command needs measured positions, and not errors alone")
        self.pipeline = Pipeline(
            self.names, self.settings, sees_errors=sees_errors, trajectories=trajectories
        )
        self.estimator, self._commander = self.pipeline.estimator, self.pipeline.commander
        self.tracker, self.supervisor = self.estimator.tracker, self._commander.supervisor
        self._unknown, self._may_be_moved = [nan] * len(self.names), False
        self._sees_errors, self._toured = sees_errors, 0.0
        self._is_touring = False
        # The latest calibration's goal and log, for `retune`.
        self.calibration: tuple[Goal, TourLog] | None = None
        self._share_wiring()

    @classmethod
    def from_file(
        cls,
        path: str | os.PathLike[str],
        overrides: Mapping[str, Any] | None = None,
        *,
        namespace: str | None = None,
    ) -> "JointGroup":
        """Read the file that `apc tune` writes and the nodes read, as in `namespace`."""
        return cls(files.load(path, overrides, namespace=namespace))

    @property
    def fault(self) -> str:
        """Why the joints were stopped. Empty while all is well."""
        return self.supervisor.fault

    @property
    def fault_code(self) -> str:
        """The fault's name in the manual's table, such as `no_reading`. Empty while all is well."""
        return self.supervisor.fault_code

    @property
    def command(self) -> Command:
        """The last command, as `positions`, `velocities` and `efforts`.

        With `interface: impedance`, send all three. Otherwise two of them are empty.
        """
        return self._commander.command

    @property
    def trajectory(self) -> Trajectory | None:
        """The last command with its braking tail, if the group was made with `trajectories`.

        It has `times`, and a row for each in `positions`, `velocities` and `efforts`. While it is
        None, send nothing: the last one's tail then runs.
        """
        tail = self._commander.tail
        return tail.trajectory if tail and self._commander.has_sent else None

    @property
    def state(self) -> str:
        """The loop's state: waiting, tracking, stopping, holding, blind or released."""
        return self.supervisor.phase

    @property
    def moving(self) -> bool:
        """Whether a reference still moves, as it does for a while after `cancel`."""
        return self.estimator.moving

    @property
    def targets(self) -> list[float]:
        """What was asked for at the last step, in rad or m: the plan at its clock, or targets."""
        return [axis.target for axis in self.tracker.axes]

    @property
    def references(self) -> list[float]:
        """The positions that the last step tracked, in rad or m: the targets, within the limits."""
        return list(self.tracker.references)

    @property
    def dropped(self) -> int:
        """How many samples were left out, because they were not finite or not plausible."""
        return self.estimator.dropped

    @property
    def learned(self) -> dict[str, Any]:
        """What has been learned, as the parameters that would start from it.

        Each is a number, except for the arm model's `link_learned` lists.
        """
        model = self.supervisor.modelling.model
        return (model.learned if model else {}) | {
            joint_key(joint, name): value
            for joint, drive in zip(self.names, self.supervisor.drives, strict=True)
            for name, value in drive.learned.items()
        }

    @property
    def model_report(self) -> tuple[list[str], dict[str, str]]:
        """The arm model's warnings, and its figures by name, as in the diagnostics.

        Both are empty without a model.
        """
        model = self.supervisor.modelling.model
        return model.report() if model else ([], {})

    @property
    def outside_efforts(self) -> list[float]:
        """With `stop_on_contact`, the estimated effort on each joint from outside, in N·m or N.

        It is NaN where it is not known, as for a servo whose stiffness is yet to be learned.
        """
        model = self.supervisor.modelling.model
        return model.outside_efforts if model else list(self._unknown)

    @property
    def gain_scales(self) -> list[float]:
        """The share of each joint's gain in force: below 1 after backing off from chatter."""
        return [drive.gain_scale for drive in self.supervisor.drives]

    @property
    def error_bounds(self) -> list[float]:
        """Each joint's final error bound e∞ with the gain in force, in rad or m."""
        return [controller.error_bound for controller in self.supervisor.controllers]

    def save(self, path: str | os.PathLike[str], *, namespace: str | None = None) -> None:
        """Write `learned` into a parameter file, and leave the rest of it as it is."""
        delays = {name: s.loop_delay for name, s in zip(self.names, self.settings, strict=True)}
        save_learned(path, self.learned, delays, namespace=namespace)

    def set(self, changes: Mapping[str, Any]) -> None:
        """Change parameters while running. If any is refused, none changes.

        The joints that change go through the checks of `apc check`. A change that makes one
        unstable raises `InputError` with the nearest stable value, and a new warning is logged.
        """
        values = checked({**self.values, **changes})
        check_live_change((Settings,), (LoopWiring,), self.values, values)
        for warning in finish(review_change(self.values, values)):
            logging.getLogger(__name__).warning("warning: %s", warning)
        self._adopt(values)
        self.supervisor.configure(self.settings)
        self._share_wiring()

    def follow(
        self,
        times: Any,
        positions: Any,
        velocities: Any = None,
        accelerations: Any = None,
        *,
        efforts: Any = None,
        joints: Sequence[str] | None = None,
        tolerances: Tolerances | None = None,
    ) -> Goal:
        """Follow a plan: a row a waypoint, and a column for each of `joints`, by default all.

        `times` are seconds from now. Positions are in rad or m, with their rates per second and per
        second squared, and `efforts` are in N·m or N.

        A plan that cannot be followed raises `InputError`, and the present motion goes on. Step
        without targets meanwhile, since a target replaces the plan.
        """
        limits = [axis.shaper.limits for axis in self.tracker.axes]
        names = self.names if joints is None else joints
        tables = (times, positions, velocities, accelerations, efforts)
        plan = prepare(self.names, limits, names, *tables)
        goal = self.estimator.follow(plan, tolerances=tolerances)
        self.pipeline.look_ahead()
        return goal

    def calibrate(self, reach: float | Sequence[float] | None = None) -> Goal:
        """Move the joints about their present pose for about 40 s, so that they are learned.

        Step without targets until the goal ends, and then give this group to `apc_ros.retune`.
        No joint goes further than `reach`, in rad or m, for all joints or for each: 0.3 rad by
        default, and 0 leaves a joint still. Nothing looks for collisions. `cancel` ends it early.
        """
        reaches = check_tour(self.names, self.settings, reach)
        if self._sees_errors:
            raise InputError("calibration needs measured positions, and not errors alone")
        if self.fault:
            raise InputError(f"reset the fault before calibrating: {self.fault}")
        arbiter = self.estimator.arbiter
        if self.moving or arbiter.following or not all(axis.started for axis in self.tracker.axes):
            raise InputError("calibration starts from a pose, so first step until the joints rest")
        scaling = arbiter.scaling * arbiter.driver_speed
        tour = plan_tour(self.names, self.settings, self.references, reaches, scaling)
        # A sticky joint that ends a little off has still been measured.
        anywhere = Tolerances(goal=dict.fromkeys(self.names, -1.0))
        goal = self.follow(*tour.waypoints, tolerances=anywhere)
        self.calibration, self._toured = (goal, TourLog(tour)), 0.0
        self._is_touring = True
        return goal

    def cancel(self) -> None:
        """End the goal, and brake along its path. Keep stepping while `moving`."""
        self.estimator.arbiter.end("canceled")

    def stop(self, reason: str = "stopped") -> None:
        """Fault: further steps do what `on_fault` says."""
        self._commander.handle(Fault.STOP_ASKED.event(reason=reason))

    def note_driver(self, *, running: bool = True, speed: float = 1.0) -> None:
        """Pass on the driver's own signals, where it has them.

        While it is not `running`, goals are aborted and the references stay with the joints.
        `speed` is its speed slider, from 0 to 1, which slows plans as `speed_scaling` does.
        """
        if not 0.0 <= speed <= 1.0:
            raise InputError(f"the driver's speed must be from 0 to 1, but is {speed}")
        self.estimator.note_driver(bool(running), float(speed))

    def reset(self) -> None:
        """Clear a fault, and start again from wherever the joints are.

        With no fault a motion goes on, as it does on the nodes, unless the next sample shows that
        the joints have been put elsewhere. The fault stays while an encoder is still out.
        """
        self._may_be_moved = self.moving and not self.fault
        if not self._may_be_moved:
            self._commander.handle(Event(Signal.RESET))

    def step(
        self,
        positions: Sequence[float],
        targets: Sequence[float] | None = None,
        *,
        dt: float | None = None,
        efforts: Sequence[float] | None = None,
        feedforward: Sequence[float] | None = None,
        velocities: Sequence[float] | None = None,
    ) -> list[float]:
        """Take one sample of `positions`, in rad or m, and return each joint's command.

        `dt` is the time since the last sample, in seconds, and is `sample_period` by default.
        A target or feedforward that is missing or not finite keeps its last value. A position
        that is not finite is left out. Measured `efforts` make the start bumpless. They, and
        measured `velocities`, also help to tell a position servo's load from a jog.
        """
        count = len(self.names)
        for given in (positions, targets, efforts, feedforward, velocities):
            if given is not None and len(given) != count:
                raise InputError(f"step got {len(given)} values where there are {count} joints")
        dt = self._period if dt is None else checked_step(dt)
        readings = list(map(float, positions))
        if self._unplaced:
            self._place(readings)
        if self._may_be_moved:
            self._may_be_moved = False
            if not all(axis.continues_at(readings[i]) for i, axis in enumerate(self.tracker.axes)):
                self._commander.handle(Event(Signal.RESET))
        if targets is not None:
            self.estimator.aim_all(targets)
        if feedforward is not None:
            for index, effort in enumerate(feedforward):
                self._commander.feedforward.set(index, effort)
        efforts = self._unknown if efforts is None else list(map(float, efforts))
        speeds = () if velocities is None else list(map(float, velocities))
        sample = Sample(dt, readings, efforts, 0, 0.0, speeds)
        command = self._answer_on_tour(sample) if self._is_touring else self.pipeline.step(sample)
        return list(command.values)

    def _answer_on_tour(self, sample: Sample) -> Command:
        assert self.calibration
        (goal, log), dropped = self.calibration, self.dropped
        command = self.pipeline.step(sample)
        self._toured += sample.dt
        if goal.status != "active":
            self._is_touring = False
        elif self.dropped == dropped:
            positions = [axis.position for axis in self.tracker.axes]
            sent = command.efforts or command.values
            if problem := log.add(self._toured, goal.time, positions, self.targets, sent):
                self.estimator.arbiter.end("aborted", problem, PATH_TOLERANCE)
        return command

    def _place(self, positions: Sequence[float]) -> None:
        self.supervisor.place(positions)
        if not isfinite(sum(self.command.positions)):
            raise InputError(
                "a position command starts at the measured position, and none has been finite "
                f"yet: got {list(positions)}. Send nothing, and step again with the next sample"
            )
        self._unplaced = False

    def _share_wiring(self) -> None:
        outage = longest_outage(self._wiring.timeout, self._period)
        self.estimator.configure(self.settings, outage)
        self.supervisor.loads.is_wanted = self._wiring.start_from_effort
        self.supervisor.silence_limit = self._wiring.silence_limit(self._period)
        self.estimator.arbiter.scaling = self._wiring.speed_scaling

    def _adopt(self, values: dict[str, Any]) -> None:
        self._wiring = LoopWiring.from_values(values)
        self.settings = axis_settings(Settings, values)
        self.values = values
        self._period = self.settings[0].sample_period
