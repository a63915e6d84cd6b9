"""Who moves which joint: plans replacing each other, targets replacing plans, and cancels."""

from collections.abc import Sequence

from apc_ros.reference.goal import INVALID_GOAL, PATH_TOLERANCE, Goal, Status, Tolerances
from apc_ros.reference.joining import STREAM_GAP
from apc_ros.reference.plan import Plan
from apc_ros.reference.plan_execution import PlanExecution
from apc_ros.reference.reference_check import ReferenceCheck
from apc_ros.reference.stream_execution import StreamExecution
from apc_ros.reference.tracker import AxisTracker

# A plan that is due later than this, s, is no part of a stream.
_STREAM_HORIZON = 10.0
# Moves that last this long, s, can be meant one by one.
_SHORTEST_MOVE = 0.15
# A whole plan that replaces another is blended in if it starts within this many of length_scale.
_SEAM = 0.1


class PlanArbiter:
    """`runs` are the plans that are followed, wait their turn, or brake. `latest` is kept.

    While it is `busy`, call `advance` before each sample is observed and `judge` after it.
    """

    def __init__(self, axes: Sequence[AxisTracker]) -> None:
        self._axes = axes
        self.runs: list[PlanExecution] = []
        self.latest: PlanExecution | None = None
        self.accepted = 0
        self.scaling = self.driver_speed = 1.0
        self.saturated = self.busy = False
        self._time = self._heard = 0.0
        self._checks: dict[int, ReferenceCheck] = {}
        # For each joint: its last plan, when that came, and whether it came hard on another.
        self._last: dict[int, tuple[PlanExecution, float, bool]] = {}

    @property
    def following(self) -> bool:
        return any(run.goal.status == "active" for run in self.runs)

    @property
    def delay(self) -> float:
        """How far the latest plan is behind its own times, s."""
        return self.latest.goal.delay if self.latest else 0.0

    @property
    def speed(self) -> float:
        """The rate of the latest plan's clock, or 1 if that does not run."""
        run = self.latest
        return run.clock.rate if run and run.clock and run.moves and run in self.runs else 1.0

    def brakes_for(self, goal: Goal) -> bool:
        """Whether the joints still move along the plan of `goal`."""
        return any(run.goal is goal and run.moves for run in self.runs)

    def configure(self) -> None:
        for run in self.runs:
            run.configure()

    def prepare(self, plan: Plan, elapsed: float, tolerances: Tolerances) -> PlanExecution:
        """An execution of `plan` on our axes, which has not started."""
        return PlanExecution(plan, self._axes, elapsed, tolerances)

    def accept(self, plan: Plan, elapsed: float, tolerances: Tolerances) -> Goal:
        """Follow `plan`, whose time zero was `elapsed` seconds ago, or raise and change nothing."""
        plan.check_stamp(elapsed)
        axes = [self._axes[joint] for joint in plan.joints]
        plan = plan.for_velocities([axis.shaper.velocity for axis in axes])
        plan.check_range([a.shaper.limits for a in axes], [a.reference for a in axes])
        run = self.prepare(plan, elapsed, tolerances)
        before, interval, repeated = self._predecessor(plan)
        if all(axis.started for axis in axes):
            streams = before is not None and _continues(run, before, interval, repeated)
            if not streams and (miss := run.misses_start()):
                return Goal("aborted", PATH_TOLERANCE, f"{miss} off the plan's start")
            if not streams and not run.join(self._scaling()):
                streams = repeated and _starts_near(run)
            if streams and before is not None:
                run = self._stream(run, before, interval)
        if run.joined:
            self._allow(run)
        for old in self.runs:
            shares = old.plan.shares and plan.shares
            others = [axis for axis in old.axes if axis not in run.axes]
            if shares and (len(others) == len(old.axes) or any(a.owner is old for a in others)):
                for axis in run.axes:
                    axis.release(old)
            else:
                old.goal.end("canceled", "a new plan took its place", INVALID_GOAL)
        if not run.joined:
            for axis in run.axes:
                if axis.owner is None:
                    axis.halt()
        self.runs = [old for old in self.runs if self._is_needed(old)]
        self.runs.append(run)
        self.latest = run
        self.accepted += 1
        self.busy, self._heard = True, self._time
        for joint in plan.joints:
            self._last[joint] = run, self._time, before is not None
        return run.goal

    def yield_to_target(self, axis: AxisTracker) -> None:
        """A target has come for `axis`, and the latest wins."""
        self._last.pop(self._axes.index(axis), None)
        for run in self.runs:
            if axis in run.axes and not (run.plan.shares and run.joined):
                run.goal.end("canceled", "a target took its place", INVALID_GOAL)

    def end(self, status: Status, reason: str = "", code: int = 0) -> None:
        """End every goal. The joints brake along their paths."""
        self._last = {}
        for run in self.runs:
            run.goal.end(status, reason, code)

    def halt(self, reason: str) -> None:
        """Abort every goal, and brake the joints that follow targets too."""
        for run in self.runs:
            if run.is_held_back:
                run.goal.end("aborted", reason, PATH_TOLERANCE)
        self.end("aborted", reason, INVALID_GOAL)
        for axis in self._axes:
            if axis.owner is None:
                axis.halt()

    def clear(self, reason: str) -> None:
        """The references have started afresh, so there is nothing left to brake."""
        self.end("aborted", reason, INVALID_GOAL)
        self.runs, self._checks = [], {}

    def start_over(self) -> None:
        """The references have started afresh, and the plans still hold."""
        self.runs = [run for run in self.runs if run.goal.status == "active"]
        self._last, self._checks = {}, {}
        for i, run in enumerate(self.runs):
            self.runs[i] = self.prepare(run.plan, run.elapsed, run.tolerances)
            self.runs[i].goal, self.runs[i].entry = run.goal, run.entry
            if run is self.latest:
                self.latest = self.runs[i]

    def advance(self, dt: float) -> None:
        """Before a sample is observed."""
        self._time += dt
        for run in self.runs:
            if not run.joined and run.goal.status == "active":
                if not all(axis.started for axis in run.axes):
                    continue
                if all(_is_free(axis) for axis in run.axes) and run.join(self._scaling()):
                    self._allow(run)
            run.advance(dt, self._scaling(), self.saturated)

    def judge(self, dt: float) -> str:
        """After it. Returns the fault if a reference has left what was asked, and then brakes."""
        fault = self._check_references(dt)
        for run in self.runs:
            if run.goal.status == "active":
                run.judge(dt)
            if run.goal.status != "active" and not run.moves:
                self.runs = [each for each in self.runs if each is not run]
        self.busy = bool(self.runs) or self._time - self._heard <= STREAM_GAP
        if not self.busy:
            self._last, self._checks = {}, {}
        return fault

    def _scaling(self) -> float:
        return self.scaling * self.driver_speed

    def _predecessor(self, plan: Plan) -> tuple[PlanExecution | None, float, bool]:
        """The plan that `plan` comes hard on, how long ago that came, and whether it did too."""
        for joint in plan.joints:
            if joint in self._last:
                run, time, repeated = self._last[joint]
                if self._time - time <= STREAM_GAP and run.goal.status != "canceled":
                    return run, self._time - time, repeated
        return None, 0.0, False

    def _stream(self, run: PlanExecution, before: PlanExecution, interval: float) -> PlanExecution:
        stream = StreamExecution(run.plan, self._axes, run.elapsed, run.tolerances)
        stream.continue_from(before, interval)
        return stream

    def _allow(self, run: PlanExecution) -> None:
        """Tell the reference checks what `run` asks for."""
        due = min(run.plan.first_due - run.elapsed, _STREAM_HORIZON)
        for i, joint in enumerate(run.plan.joints):
            shaper, (low, high) = run.axes[i].shaper, run.plan.spans[i]
            if joint not in self._checks:
                self._checks[joint] = ReferenceCheck(
                    shaper.position, shaper.velocity, shaper.acceleration
                )
            self._checks[joint].allow(low + run.shift[i], high + run.shift[i], due, shaper.limits)

    def _check_references(self, dt: float) -> str:
        released = -1
        for joint, check in self._checks.items():
            axis = self._axes[joint]
            finding = check.step(axis.reference, dt, axis.shaper.limits)
            owner = axis.owner
            if not isinstance(owner, PlanExecution):
                released = joint
            elif finding:
                name = owner.plan.names[owner.axes.index(axis)] or "the axis"
                fault = f"the reference of {name} {finding}; please report this bug"
                # The plans cannot be trusted to brake along their paths.
                self.clear(fault)
                for each in self._axes:
                    each.halt()
                return fault
        if released >= 0:
            del self._checks[released]
        return ""

    def _is_needed(self, run: PlanExecution) -> bool:
        return run.goal.status == "active" or (
            run.moves and any(axis.owner is run for axis in run.axes)
        )


def _continues(run: PlanExecution, before: PlanExecution, interval: float, repeated: bool) -> bool:
    """Whether a plan that comes hard on another is the next message of a stream."""
    plan = run.plan
    if plan.first_due - run.elapsed > _STREAM_HORIZON:
        return False
    # A sender that gives each move its time, and lets it end, wants every one of them completed.
    finished, end = before.goal.status != "active", plan.course.end
    in_turn = end >= _SHORTEST_MOVE and 0.75 * interval < end < 1.25 * interval
    if (finished and (plan.spacing or plan.stops or in_turn)) or (plan.stops and in_turn):
        return False
    if not repeated:
        return plan.open_ended and before.plan.open_ended
    alike = len(plan.points.times) == len(before.plan.points.times)
    return plan.open_ended or not plan.spacing or (alike and isinstance(before, StreamExecution))


def _starts_near(run: PlanExecution) -> bool:
    if run.plan.first_due - run.elapsed > STREAM_GAP:
        return False
    start = run.plan.course.path.at(run.elapsed)
    return all(
        abs(start[i] + run.shift[i] - axis.shaper.position) < _SEAM * run.limits[i].scale
        for i, axis in enumerate(run.axes)
    )


def _is_free(axis: AxisTracker) -> bool:
    owner = axis.owner
    return axis.shaper.at_rest and not (isinstance(owner, PlanExecution) and owner.moves)
