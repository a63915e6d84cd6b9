"""The measuring half of a loop: samples, targets and plans in, estimates of the error out."""

from collections.abc import Sequence
from math import isfinite

from apc_ros.parameters.settings import ObserverSettings
from apc_ros.reference.goal import Goal, Refusal, Tolerances
from apc_ros.reference.joining import STREAM_GAP
from apc_ros.reference.look_ahead import look_ahead
from apc_ros.reference.plan import Plan
from apc_ros.reference.plan_arbiter import PlanArbiter
from apc_ros.reference.preview import Preview
from apc_ros.reference.stale_streams import LONGEST_INTERVAL, WAITS, StaleStreams
from apc_ros.reference.tracker import Tracker
from apc_ros.safety.cadence import Cadence
from apc_ros.safety.rate import RateCheck
from apc_ros.safety.screen import Screen
from apc_ros.safety.states import BLIND, WAITING, Request
from apc_ros.timing import longest_gap

# A wary start waits for this many samples that agree, and at least for this long, s.
_WARY_SAMPLES, _WARY_TIME = 10, 0.05
# Readings that are all zero may be a driver's blanks. Sent back as positions, they are a lunge.
# So they are believed only once they have lasted this long, s, and a motion has been asked for.
_BLANK_TIME = 2.0
# The fault for a runaway reference waits no longer than this, s, for the joints to brake.
_LONGEST_BRAKING = 2.0


class Estimator:
    """A sample is screened, then the plans advance, then `tracker` observes the error.

    `fault` says why the samples cannot be believed, and `loop_fault` that no joint's can. A `wary`
    estimator gives no estimate until the driver has shown the right rate and steady readings.
    """

    def __init__(
        self,
        names: Sequence[str],
        settings: Sequence[ObserverSettings],
        *,
        sees_errors: bool = False,
        wary: bool = False,
    ) -> None:
        self._names = list(names)
        self.tracker = Tracker(settings, sees_errors=sees_errors)
        self.arbiter = PlanArbiter(self.tracker.axes)
        self.request = Request(0, WAITING)
        self.fault = ""
        self.loop_fault = self.has_efforts = False
        self._period = period = settings[0].sample_period
        self._longest_gap = longest_gap(period)
        self._screen = Screen(names, settings, self.tracker.axes)
        self._rate, self._cadence = RateCheck(period), Cadence(period)
        self._wary, self._unproven = wary, wary and self._screen.guarded
        self._doubts_blanks = wary and settings[0].interface == "position"
        # For how long every reading since the last fresh start has been zero, s, or else -1.
        self._blank_for = 0.0 if self._doubts_blanks else -1.0
        self._targets = StaleStreams(self.tracker.axes, LONGEST_INTERVAL)
        self._plans = StaleStreams(self.tracker.axes, STREAM_GAP)
        self._stopped = self._seeking = False
        self._runaway, self._braked_for = "", 0.0
        self._not_running = ""

    @property
    def dropped(self) -> int:
        return self.tracker.dropped + self._screen.dropped

    @property
    def doubts_zeros(self) -> bool:
        """Whether it is waiting because every reading so far has been exactly zero."""
        return self._blank_for > 0.0

    @property
    def stamp_jitter(self) -> float:
        """How much later the last sample was stamped than the plans' clock has it, s."""
        return self._cadence.behind

    @property
    def moving(self) -> bool:
        """Whether any reference moves, or is about to."""
        return any(run.moves or not run.joined for run in self.arbiter.runs) or not all(
            axis.lost or axis.shaper.at_rest for axis in self.tracker.axes
        )

    @property
    def holds_on_fault(self) -> bool:
        """Whether a fault is known to brake the joints with the loop closed."""
        settings = [axis.observer.settings for axis in self.tracker.axes]
        return any(getattr(each, "on_fault", "") == "stop" for each in settings)

    def configure(self, settings: Sequence[ObserverSettings]) -> None:
        self.tracker.configure(settings)
        self._screen.configure(settings)
        self.arbiter.configure()

    def obey(self, request: Request) -> None:
        """Take what the commanding half now asks."""
        before, self.request = self.request, request
        self.arbiter.saturated = any(request.saturated)
        for i, axis in enumerate(self.tracker.axes):
            axis.note_saturation(self.arbiter.saturated and request.saturated[i])
        if not request.allows_motion:
            self.stop(request.fault or f"the controller is {request.state}")
        if request.token != before.token:
            self.restart()

    def restart(self) -> None:
        """Start afresh from the next sample, and forget every target, plan and fault."""
        self.tracker.restart()
        self._start_afresh("the controller was restarted")
        if self.loop_fault:
            self._rate.restart()
            self._unproven = self._wary and self._screen.guarded
        self.fault, self.loop_fault, self._runaway = "", False, ""
        self._stopped = not self.request.allows_motion
        self._seeking = self.request.state == BLIND and not self.tracker.sees_errors
        if self._seeking:
            for axis in self.tracker.axes:
                axis.lose()

    def note_driver(self, running: bool, speed: float, reason: str = "") -> None:
        """Take whether the driver obeys, the `reason` if not, and its speed factor from 0 to 1."""
        self._not_running = "" if running else reason or "the driver's program is not running"
        self.arbiter.driver_speed = speed

    def stop(self, reason: str) -> None:
        """Brake, and take no target or plan until `restart`."""
        if not self._stopped:
            self._stopped = True
            self.arbiter.halt(reason)

    def aim(self, index: int, target: float) -> None:
        axis = self.tracker.axes[index]
        if not isfinite(target) or self._ignores(self._targets, index, target):
            return
        if axis.aim(target) and self.arbiter.busy:
            self.arbiter.yield_to_target(axis)

    def aim_all(self, targets: Sequence[float]) -> None:
        if self.arbiter.busy or self._stopped or self._targets.stale:
            for index, target in enumerate(targets):
                self.aim(index, target)
        else:
            self._targets.note_all()
            for index, axis in enumerate(self.tracker.axes):
                axis.aim(targets[index])

    def follow(
        self, plan: Plan, elapsed: float = 0.0, tolerances: Tolerances | None = None
    ) -> Goal:
        if self.tracker.sees_errors:
            raise Refusal(
                "a loop that is given errors alone cannot follow a plan; give it positions"
            )
        first = zip(plan.joints, plan.points.positions[0].tolist(), strict=True)
        ignored = [self._ignores(self._plans, joint, position) for joint, position in first]
        if self._stopped:
            fault = self.fault or self._runaway or self.request.fault
            state = f"faulted, and needs a reset: {fault}" if fault else self.request.state
            raise Refusal(f"the controller is {state}")
        if self._not_running or any(ignored):
            raise Refusal(self._not_running or WAITS)
        tolerances = tolerances or Tolerances()
        tolerances.check_names(self._names)
        goal = self.arbiter.accept(plan, elapsed, tolerances)
        self.has_efforts = self.has_efforts or plan.points.efforts is not None
        return goal

    def step(self, samples: Sequence[float], dt: float, interval: float = 0.0) -> bool:
        """Update the tracker's estimates, or return False if there is none for this sample.

        `interval` is the time between arrivals, where there are no stamps to give `dt`.
        """
        tracker, screen, arbiter = self.tracker, self._screen, self.arbiter
        if screen.guarded or self._wary:
            self._rate.add(interval or dt, can_wait=self._wary and not self._rate.confirmed)
            if self._rate.fault and not self.fault:
                self.fault, self.loop_fault = self._rate.fault, True
                self.stop(self.fault)
        self._plans.time = self._targets.time = self._targets.time + min(dt, self._longest_gap)
        restarts = tracker.restarts
        dt = tracker.admit(samples, dt)
        if not dt:
            return False
        if tracker.restarts != restarts:
            self._start_afresh("the driver's clock jumped, or its samples paused")
        if tracker.sees_errors:
            self._unproven = self._unproven and not self._rate.confirmed
            if not self._unproven:
                tracker.observe(samples, dt)
            return not self._unproven
        if self._blank_for >= 0.0 and self._is_blank(samples, dt):
            return False

        if screen.guarded or self._seeking:
            samples = screen.check(samples, dt, stopped=self._stopped)
            troubled = screen.fault or screen.moved or self._rate.fault
            if (troubled or self._unproven or not self._rate.confirmed) and screen.guarded:
                if self._holds_back():
                    # With no error to act on, each command rests at its load.
                    tracker.estimates = [[0.0] * len(each) for each in tracker.estimates]
                    return tracker.axes[0].started and not self._unproven
                if not (self._stopped or tracker.axes[0].started or sum(samples) == sum(samples)):
                    return False
        if self._not_running and not self._stopped:
            # Whatever moves the arm meanwhile, we start from there.
            tracker.restart()
            screen.excuse_drags()
            arbiter.clear(self._not_running)
        dt = self._cadence.step(samples, dt)
        if arbiter.busy:
            arbiter.advance(dt)
            tracker.observe(samples, dt)
            if finding := arbiter.judge(dt):
                self._runaway, self._braked_for = finding, 0.0
                self.stop(finding)
        else:
            tracker.observe(samples, dt)
        if self._runaway:
            self._report_runaway(dt)
        return True

    def preview(self) -> Preview:
        """The references at the time when the next sample's command takes effect."""
        delay = getattr(self.tracker.axes[0].observer.settings, "loop_delay", 0.0)
        lead = delay + 1.5 * self._period
        return look_ahead(self.arbiter.runs, self.tracker.axes, lead, self._period)

    def feedforward(self) -> list[float]:
        """The plans' own efforts for every joint. Worth asking for while `has_efforts`."""
        self.has_efforts = any(run.plan.points.efforts is not None for run in self.arbiter.runs)
        efforts: list[float] = []
        for run in self.arbiter.runs:
            if own := run.efforts():
                efforts = efforts or [0.0] * len(self.tracker.axes)
                for joint, effort in zip(run.plan.joints, own, strict=True):
                    efforts[joint] = effort
        return efforts

    def take_held_back(self) -> list[float]:
        """How far each reference has been from its stream of targets since the last call."""
        held = [axis.shaper.held_back for axis in self.tracker.axes]
        for axis in self.tracker.axes:
            axis.shaper.held_back = 0.0
        return held

    def _report_runaway(self, dt: float) -> None:
        """A fault may open the loop, so in that case it waits until the joints have braked."""
        self._braked_for += dt
        if self.holds_on_fault or not self.moving or self._braked_for > _LONGEST_BRAKING:
            self.fault, self._runaway = self.fault or self._runaway, ""

    def _holds_back(self) -> bool:
        """Act on what the checks have found. Returns whether this sample is kept from the law."""
        screen, rate = self._screen, self._rate
        if screen.fault and not self.fault:
            self.fault = screen.fault
            self.stop(self.fault)
        if screen.moved:
            self.tracker.restart(keep_targets=True)
            self.arbiter.start_over()
            screen.restart()
            self._cadence.restart()
            return True
        if self._unproven:
            steady = screen.agreed >= max(_WARY_TIME, _WARY_SAMPLES * self._period)
            self._unproven = not (rate.confirmed and steady)
            return self._unproven
        return self.loop_fault or (not rate.confirmed and rate.doubtful)

    def _ignores(self, streams: StaleStreams, index: int, position: float) -> bool:
        """Whether a joint may not go to `position`."""
        if self._stopped and (self.holds_on_fault or self._is_joint(index)):
            streams.note(index, position)
        return self._stopped or streams.holds_back(index, position)

    def _is_joint(self, index: int) -> bool:
        settings = self.tracker.axes[index].observer.settings
        return bool(self._names[index]) and getattr(settings, "may_be_joint", True)

    def _is_blank(self, samples: Sequence[float], dt: float) -> bool:
        """Whether the readings may still be the zeros of a driver that is starting."""
        self._blank_for += dt
        is_asked = self.arbiter.following or any(a.target == a.target for a in self.tracker.axes)
        if any(samples) or (is_asked and self._blank_for > _BLANK_TIME):
            self._blank_for = -1.0
        return self._blank_for >= 0.0

    def _start_afresh(self, reason: str) -> None:
        self._blank_for = 0.0 if self._doubts_blanks else -1.0
        self.arbiter.clear(reason)
        self._screen.restart()
        self._cadence.restart()
