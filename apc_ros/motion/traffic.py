"""Who moves which joint: plans replacing each other, targets replacing plans, and cancels."""

from collections.abc import Sequence

from apc_ros.control.tracker import AxisTracker
from apc_ros.motion.goal import INVALID_GOAL, Goal, Status, Tolerances
from apc_ros.motion.plan import Plan
from apc_ros.motion.run import Run


class Traffic:
    """`runs` are the plans that are followed, wait their turn, or brake. `latest` is kept."""

    def __init__(self, axes: Sequence[AxisTracker]) -> None:
        self._axes = axes
        self.runs: list[Run] = []
        self.latest: Run | None = None
        self.accepted = 0
        self.scaling = 1.0
        self.saturated = False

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

    def configure(self) -> None:
        for run in self.runs:
            run.configure()

    def accept(self, plan: Plan, elapsed: float, tolerances: Tolerances) -> Goal:
        """Follow `plan`, whose time zero was `elapsed` seconds ago, or raise and change nothing."""
        run = Run(plan, self._axes, elapsed, tolerances)
        plan.check_stamp(elapsed)
        plan.check_range([a.shaper.limits for a in run.axes], [a.reference for a in run.axes])
        before = self.latest if self.latest and self.latest.goal.status != "canceled" else None
        if before and any(axis.owner is not before for axis in run.axes):
            before = None
        joined = all(axis.started for axis in run.axes) and run.join(self.scaling, before)
        for old in self.runs:
            shares = old.plan.lenient and plan.lenient
            others = [axis for axis in old.axes if axis not in run.axes]
            if shares and (len(others) == len(old.axes) or any(a.owner is old for a in others)):
                self._release(old, run.axes)
            else:
                old.goal.end("canceled", "a new plan took its place", INVALID_GOAL)
        if not joined:
            for axis in run.axes:
                if axis.owner is None:
                    axis.halt()
        self.runs = [old for old in self.runs if self._is_needed(old)]
        self.runs.append(run)
        self.latest = run
        self.accepted += 1
        return run.goal

    def yield_to_target(self, axis: AxisTracker) -> None:
        """A target has come for `axis`, and the latest wins."""
        for run in self.runs:
            if axis in run.axes and not (run.plan.lenient and run.clock):
                run.goal.end("canceled", "a target took its place", INVALID_GOAL)

    def end(self, status: Status, reason: str = "", code: int = 0) -> None:
        """End every goal. The joints brake along their paths."""
        for run in self.runs:
            run.goal.end(status, reason, code)

    def halt(self, reason: str) -> None:
        """Abort every goal, and brake the joints that follow targets too."""
        self.end("aborted", reason, INVALID_GOAL)
        for axis in self._axes:
            if axis.owner is None:
                axis.halt()

    def clear(self, reason: str) -> None:
        """The references have started afresh, so there is nothing left to brake."""
        self.end("aborted", reason, INVALID_GOAL)
        self.runs = []

    def start_over(self) -> None:
        """The references have started afresh, and the plans still hold."""
        self.runs = [run for run in self.runs if run.goal.status == "active"]
        for run in self.runs:
            run.clock, run.moves = None, False

    def advance(self, dt: float) -> None:
        """Before a sample is observed."""
        for run in self.runs:
            if run.clock is None and run.goal.status == "active":
                if not all(axis.started for axis in run.axes):
                    continue
                if all(_is_free(axis) for axis in run.axes):
                    run.join(self.scaling)
            run.advance(dt, self.scaling, self.saturated)

    def judge(self, dt: float) -> None:
        """After it."""
        for run in self.runs:
            if run.goal.status == "active":
                run.judge(dt)
            if run.goal.status != "active" and not run.moves:
                self.runs = [each for each in self.runs if each is not run]

    def _release(self, run: Run, axes: Sequence[AxisTracker]) -> None:
        for axis in axes:
            if axis.owner is run:
                axis.owner = None

    def _is_needed(self, run: Run) -> bool:
        return run.goal.status == "active" or (
            run.moves and any(axis.owner is run for axis in run.axes)
        )


def _is_free(axis: AxisTracker) -> bool:
    owner = axis.owner
    return axis.shaper.at_rest and not (isinstance(owner, Run) and owner.moves)
