"""The sampled loop in one process: the nodes' arithmetic, without ROS."""

from collections.abc import Callable, Sequence
from math import nan
from typing import Protocol

from apc_ros.engine import answer
from apc_ros.errors import InputError, RunError
from apc_ros.joint_group import JointGroup
from apc_ros.recordings.trace import (
    CONTROLLER_SIGNALS,
    INTERRUPTED,
    MAX_SAMPLES,
    Trace,
    TraceBuilder,
)
from apc_ros.reference.goal import Goal, Refusal
from apc_ros.signals import Estimate
from apc_ros.simulation.planned import PlannedReference, refused
from apc_ros.simulation.scenario import Scenario
from apc_ros.simulation.trajectory_follower import TrajectoryFollower
from apc_ros.simulation.world import World


class Law(Protocol):
    """Whatever closes the loop: our controller or a rival."""

    signals: Sequence[str]

    @property
    def estimates(self) -> Sequence[Sequence[float]]:
        """Each axis's view of (e₁, e₂, …) at the last step."""

    def step(self, world: World) -> Sequence[float]:
        """The commands for this sample. Raise `RunError` where the law is no longer defined."""

    def record(self) -> Sequence[float]:
        """`signals` of the first axis, then of the next."""


class ApcLaw:
    """The package's controller, given what the nodes would be given. `goal` is the plan's."""

    signals: Sequence[str] = CONTROLLER_SIGNALS

    def __init__(self, scenario: Scenario) -> None:
        wiring = scenario.wiring
        self._sees_errors = wiring.source == "error"
        self._stamped = wiring.stamped
        self._orders = [each.relative_degree for each in scenario.settings]
        self._state_feedback = scenario.settings[0].feedback == "state"
        self.observes = scenario.has_observer_funnel
        self._unknown = [nan] * len(self._orders)
        trajectories = wiring.command_type == "joint_trajectory"
        values = {"allow_unstable": True, **scenario.values}
        self.group = JointGroup(values, sees_errors=self._sees_errors, trajectories=trajectories)
        self._follower = TrajectoryFollower(scenario.settings[0])
        self.goal: Goal | None = None

    @property
    def estimates(self) -> Sequence[Sequence[float]]:
        return self.group.tracker.estimates

    def step(self, world: World) -> Sequence[float]:
        self._answer(world)
        self._follower.advance(world.dt)
        if not world.lost and (trajectory := self.group.trajectory):
            self._follower.take(trajectory)
        return [each for row in self._follower.commands for each in row] or self.group.command.flat

    def _answer(self, world: World) -> None:
        group, unknown = self.group, self._unknown
        plan = world.plan
        if plan and not self.goal and world.index and plan.is_due(world.t - world.dt):
            self._follow(plan)
        # Float64 has no stamp, so its receiver cannot know of jitter or of a lost sample.
        dt = world.dt if self._stamped else None
        if world.lost:
            if self._stamped:
                group.step(unknown, dt=dt)
        elif self._state_feedback:
            states = world.error_states(self._orders)
            errors = [state[0] for state in states]
            estimate = Estimate(0, group.names, world.dt, states, errors, unknown, unknown, unknown)
            answer(group.pipeline.commander, estimate)
        elif self._sees_errors:
            group.step(world.measured_errors(), dt=dt)
        else:
            efforts = world.efforts if world.reports_effort else None
            group.step(world.measured, None if plan else world.references, dt=dt, efforts=efforts)

    def record(self) -> Sequence[float]:
        row: list[float] = []
        references = self.group.tracker.references
        for i, c in enumerate(self.group.supervisor.controllers):
            row += (references[i], c.s, c.rho_u, c.rho_r, c.u_d)
        return row

    def observer_signals(self) -> tuple[list[float], list[float]]:
        """Each axis's `OBSERVER_SIGNALS`."""
        tracker = self.group.tracker
        pairs = zip(tracker.errors, tracker.estimates, strict=True)
        return tracker.bounds(), [error - estimate[0] for error, estimate in pairs]

    def progress(self) -> tuple[int, bool, float, float]:
        """The fields of `PlanProgress`."""
        arbiter = self.group.estimator.arbiter
        return arbiter.accepted, arbiter.following, arbiter.delay, arbiter.speed

    def _follow(self, plan: PlannedReference) -> None:
        try:
            self.goal = self.group.follow(*plan.tables)
        except Refusal as error:
            if not self.group.fault:
                raise refused(error) from None
            self.goal = error.as_goal()


def simulate(
    scenario: Scenario,
    law: Law | None = None,
    progress: Callable[[float], None] | None = None,
    *,
    watch: Callable[[World], None] | None = None,
    stop: object = False,
) -> Trace:
    """Run a scenario, under `law` if given. `progress` is told the time now and then.

    `watch` is called after each step of the law. The run is interrupted once `stop` is true.
    A run that cannot go on returns the trace so far, with the reason in `Trace.ended`.
    """
    check_traceable(scenario)
    law = law or ApcLaw(scenario)
    world = World(scenario.simulator, scenario.sample_period, scenario.wiring.joints)
    trace = TraceBuilder(scenario.wiring.names, law.signals, scenario.continuous)
    follower = law if world.plan and isinstance(law, ApcLaw) else None
    observed = law if isinstance(law, ApcLaw) and law.observes else None
    if world.plan:
        world.plan.check(scenario.settings)
    unanswered = [nan] * len(law.signals) * len(scenario.settings)
    last, axes = scenario.samples - 1, len(scenario.settings)
    ended = ""
    try:
        for index in range(last + 1):
            commands = law.step(world)
            signals = unanswered if world.lost else law.record()
            trace.add(world.t, world.outputs, world.references, commands[:axes], signals)
            if follower and not world.lost:
                trace.add_motion(index, follower.group.targets, follower.progress())
            if observed and not world.lost:
                trace.add_observer(index, *observed.observer_signals())
            if watch:
                watch(world)
            if progress and (index == last or not index % 1000):
                progress(world.t)
            if index < last:
                if stop:
                    raise RunError(INTERRUPTED)
                world.advance(commands)
    except RunError as error:
        ended = str(error)
    if follower and follower.goal and follower.goal.status == "aborted":
        ended = ended or f"the plan was aborted: {follower.goal.reason}"
    if isinstance(law, ApcLaw) and law.group.fault:
        ended = f"the controller faulted: {law.group.fault}"
    return trace.finish(ended)


def check_traceable(scenario: Scenario) -> None:
    if not scenario.simulator.duration:
        raise InputError("duration must be above 0 for a run that leaves a trace")
    if scenario.samples * len(scenario.settings) > MAX_SAMPLES:
        raise InputError(
            f"duration / sample_period × axes is past the limit of {MAX_SAMPLES:,} samples; "
            "choose a shorter --duration"
        )
