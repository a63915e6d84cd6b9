"""The observer's half of a loop: samples, targets and plans in, estimates of the error out."""

from collections.abc import Sequence
from math import isfinite

from apc_ros.parameters.settings import Settings
from apc_ros.reference.goal import Goal, Refusal, Tolerances
from apc_ros.reference.joining import STREAM_GAP
from apc_ros.reference.look_ahead import look_ahead
from apc_ros.reference.plan import Plan
from apc_ros.reference.plan_arbiter import PlanArbiter
from apc_ros.reference.stale_streams import LONGEST_INTERVAL, WAITS, StaleStreams
from apc_ros.reference.tracker import Tracker
from apc_ros.safety.faults import Event, Fault
from apc_ros.safety.readings.cadence import Cadence
from apc_ros.safety.readings.rate import RateCheck
from apc_ros.safety.readings.screen import Screen
from apc_ros.safety.states import BLIND, CONTROLLING, WAITING, Request
from apc_ros.signals import Estimate, Sample, Setpoint
from apc_ros.timing import longest_gap

# A node starts once this many readings in a row have agreed, and for at least this many seconds.
_STEADY_SAMPLES = 10
_STEADY_TIME = 0.05
# Readings that are all zero may be a driver's blanks. Sent back as positions, they are a lunge.
# So they are believed only once they have lasted this long, s, and a motion has been asked for.
_BLANK_TIME = 2.0
# The fault for a runaway reference waits no longer than this, s, for the joints to brake.
_LONGEST_BRAKING = 2.0


class Estimator:
    """The steps that `pipeline.observe` takes, and where targets and plans come in.

    `fault` is the first that this half has found. With `validates_start`, it gives no estimate
    until the driver has shown the right rate and steady readings.
    """

    def __init__(
        self,
        names: Sequence[str],
        settings: Sequence[Settings],
        *,
        sees_errors: bool = False,
        validates_start: bool = False,
    ) -> None:
        self._names, self._settings = list(names), settings
        self.tracker = Tracker(settings, sees_errors=sees_errors)
        self._is_joint = [bool(name) and settings[i].may_be_joint for i, name in enumerate(names)]
        self.arbiter = PlanArbiter(self.tracker.axes)
        self.request = Request(0, WAITING)
        self.fault: Event | None = None
        self.has_efforts = False
        self._period = period = settings[0].sample_period
        self._longest_gap = longest_gap(period)
        self._screen = Screen(names, settings, self.tracker.axes)
        self._rate, self._cadence = RateCheck(period), Cadence(period)
        self._validates_start, self._unproven = (
            validates_start,
            validates_start and self._screen.guarded,
        )
        self._doubts_blanks = validates_start and settings[0].takes_position
        # For how long every reading since the last fresh start has been zero, s, or else -1.
        self._blank_for = 0.0 if self._doubts_blanks else -1.0
        self._targets = StaleStreams(self.tracker.axes, LONGEST_INTERVAL)
        self._plans = StaleStreams(self.tracker.axes, STREAM_GAP)
        self._stopped = self._is_neutral = self._was_ignored = False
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
        return any(each.on_fault == "stop" for each in self._settings)

    def configure(self, settings: Sequence[Settings], longest_outage: float) -> None:
        """One joint's reading may be missing for `longest_outage` seconds."""
        self._settings, self._screen.longest_outage = settings, longest_outage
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
            self.restart(brakes=request.state == WAITING and before.state in CONTROLLING)
        elif request.retreat and not before.retreat:
            self.arbiter.clear(request.fault)  # A plan would brake along its path, and press on.
            for i, axis in enumerate(self.tracker.axes):
                axis.retreat(request.retreat[i])

    def restart(self, *, brakes: bool = False) -> None:
        """Start afresh from the next sample, and forget every target, plan and fault.

        With `brakes`, the joints have been following their references, which finish their stop.
        """
        self.tracker.restart(brakes=brakes)
        self._start_afresh("the controller was restarted")
        if self._rate.fault:
            self._rate.restart()
            self._unproven = self._validates_start and self._screen.guarded
        self.fault, self._runaway = None, ""
        self._stopped = not self.request.allows_motion
        if self.request.state == BLIND and not self.tracker.sees_errors:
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
            fault = self.fault.message if self.fault else self._runaway or self.request.fault
            state = f"faulted, and needs a reset: {fault}" if fault else self.request.state
            raise Refusal(f"the controller is {state}")
        if self._not_running or any(ignored):
            raise Refusal(self._not_running or WAITS)
        tolerances = tolerances or Tolerances()
        tolerances.check_names(self._names)
        goal = self.arbiter.accept(plan, elapsed, tolerances)
        self.has_efforts = self.has_efforts or plan.points.efforts is not None
        return goal

    def screen(self, sample: Sample) -> Sample | None:
        """`sample` with its true time step, and NaN for each reading that is not believed.

        Returns None if the observer must not have it at all.
        """
        tracker, screen, readings = self.tracker, self._screen, sample.positions
        self._is_neutral = False
        dt = self._admit(sample)
        if not dt:
            return None
        if tracker.sees_errors:
            self._unproven = self._unproven and not self._rate.confirmed
            return None if self._unproven else Sample(dt, readings, sample.efforts)
        if self._blank_for >= 0.0 and self._is_blank(readings, dt):
            return None
        readings = screen.check(readings, dt, stopped=self._stopped)
        if screen.fault:
            self._raise(screen.fault)
        if screen.guarded and self._holds_back():
            self._is_neutral = tracker.axes[0].started and not self._unproven
            return None
        is_whole = sum(readings) == sum(readings)
        if not (is_whole or self._stopped or tracker.axes[0].started):
            return None
        if self._not_running and is_whole and not self._stopped:
            # Whatever moves the arm meanwhile, we start from there.
            tracker.restart()
            screen.excuse_drags()
            self.arbiter.clear(self._not_running)
        elif self._stopped and self._was_ignored and is_whole and not self._not_running:
            tracker.restart()  # A faulted servo may have been moved, and is held where it now is.
        self._was_ignored = bool(self._not_running) and self._settings[0].interface == "position"
        return Sample(self._cadence.step(readings, dt), readings, sample.efforts)

    def advance_plans(self, dt: float) -> None:
        if self.arbiter.busy:
            self.arbiter.advance(dt)

    def judge_plans(self, dt: float) -> None:
        """End the goals that are done or have failed, and check the references against them."""
        if self.arbiter.busy and (finding := self.arbiter.judge(dt)):
            self._runaway, self._braked_for = finding, 0.0
            self.stop(finding)
        if not self._runaway:
            return
        # A fault may open the loop, so in that case it waits until the joints have braked.
        self._braked_for += dt
        if self.holds_on_fault or not self.moving or self._braked_for > _LONGEST_BRAKING:
            self._raise(Fault.REFERENCE_RAN_AWAY.event(finding=self._runaway))
            self._runaway = ""

    def estimate(self, sample: Sample) -> Estimate:
        tracker = self.tracker
        velocities, accelerations = tracker.rates()
        return Estimate(
            sample.stamp,
            self._names,
            tracker.dt,
            tracker.estimates,
            tracker.errors,
            tracker.positions,
            tracker.references,
            sample.efforts,
            self.dropped,
            tracker.restarts,
            None if tracker.sees_errors else self.request.token,
            sample.velocities,
            velocities,
            accelerations,
        )

    def neutral_estimate(self, sample: Sample) -> Estimate | None:
        """While the driver's rate is in doubt: no error, so that each command rests at its load."""
        if not self._is_neutral:
            return None
        self.tracker.estimates = [[0.0] * len(each) for each in self.tracker.estimates]
        return self.estimate(sample)

    def setpoint(self) -> Setpoint:
        """The references at the time when the next sample's command takes effect."""
        lead = self._settings[0].loop_delay + 1.5 * self._period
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

    def _raise(self, fault: Event) -> None:
        if not self.fault:
            self.fault = fault
            self.stop(fault.message)

    def _admit(self, sample: Sample) -> float:
        """Check the driver's rate. Returns the time since the last usable sample, or 0."""
        tracker, rate, dt = self.tracker, self._rate, sample.dt
        if self._screen.guarded or self._validates_start:
            rate.add(sample.interval or dt, can_wait=self._validates_start and not rate.confirmed)
            if rate.fault:
                self._raise(rate.fault)
        self._plans.time = self._targets.time = self._targets.time + min(dt, self._longest_gap)
        # A start needs every joint. After it, a joint with no reading is lost alone.
        needs_all = tracker.sees_errors or not (self._stopped or tracker.axes[0].started)
        restarts = tracker.restarts
        dt = tracker.admit(sample.positions, dt, needs_all=needs_all)
        if tracker.restarts != restarts:
            self._start_afresh("the driver's clock jumped, or its samples paused")
        return dt

    def _holds_back(self) -> bool:
        """Whether the driver is still starting, or its rate is in doubt."""
        screen, rate = self._screen, self._rate
        if screen.moved:
            self.tracker.restart(keep_targets=True)
            self.arbiter.start_over()
            screen.restart()
            self._cadence.restart()
            return True
        if self._unproven:
            steady = screen.agreed >= max(_STEADY_TIME, _STEADY_SAMPLES * self._period)
            self._unproven = not (rate.confirmed and steady)
            return self._unproven
        return rate.fault is not None or (not rate.confirmed and rate.doubtful)

    def _ignores(self, streams: StaleStreams, index: int, position: float) -> bool:
        """Whether a joint may not go to `position`."""
        if self._stopped and (self.holds_on_fault or self._is_joint[index]):
            streams.note(index, position)
        return self._stopped or streams.holds_back(index, position)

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
