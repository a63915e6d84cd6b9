"""An axis whose driver closes a loop of its own, and takes a velocity or a position."""

from collections.abc import Sequence
from math import copysign, inf, nan

from apc_ros.drives.joint_drive import JointDrive
from apc_ros.drives.servo.lag_feedforward import LagFeedforward
from apc_ros.drives.servo.model_feedforward import ModelFeedforward
from apc_ros.drives.servo.position_command import PositionCommand
from apc_ros.drives.servo.rest_band import RestBand
from apc_ros.drives.servo.unanswered_travel import UnansweredTravel
from apc_ros.drives.servo.usual_lead import largest_lag
from apc_ros.law.transform import clamp
from apc_ros.parameters.settings import Settings

# Without samples a joint keeps its velocity for this long, s, or this many periods. Then it brakes.
_LONGEST_COAST = 0.05
_COAST_PERIODS = 4.0
# A joint that was held back closes its error with this time constant, s, or in this many response
# times. It counts as on its reference within this share of lead_max.
_RECOVERY_TIME = 0.25
_RECOVERY_RESPONSES = 4.0
_ON_TRACK = 0.25


class ServoDrive(JointDrive):
    """The law's u is a velocity, and a position command is its sum."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._learning = LagFeedforward(settings)
        self._rest = RestBand(settings)
        self._position = PositionCommand(settings) if settings.interface == "position" else None
        self._unanswered = UnansweredTravel(settings)
        self._modelled = ModelFeedforward(settings)
        # The share of the gain that suits the servo, once an arm model has said so.
        self._fitting = 0.0
        self._coasted, self._trail = 0.0, nan
        self._dt = self._correction = self._error = 0.0
        self._held = self._unseen = self._gives_way = self._rested = self._learns = False
        self.configure(settings)

    @property
    def command(self) -> float:
        """What the driver was last sent. A position is NaN until one has been measured."""
        return self._position.value if self._position else self.controller.u

    @property
    def gain_scale(self) -> float:
        return self.backoff.scale

    @property
    def command_offset(self) -> float:
        return self._position.offset if self._position else 0.0

    @property
    def is_placed(self) -> bool:
        return not (self._position and self._unseen)

    @property
    def leashed(self) -> bool:
        """Whether a position command pushes as hard as it may."""
        return self._position is not None and self._position.leashed

    @property
    def learned(self) -> dict[str, float]:
        return {"lag": self._learning.lag}

    def configure(self, settings: Settings) -> None:
        self.settings = settings
        self._period = settings.sample_period
        self._lead = largest_lag(settings)
        self._direction = float(settings.control_direction)
        self._no_error = [0.0] * (len(settings.lambdas) + 1)
        self._longest_coast = max(_LONGEST_COAST, _COAST_PERIODS * self._period)
        self.controller.configure(settings)
        self._learning.configure(settings)
        self._modelled.configure(settings)
        self._rest.configure(settings)
        self._unanswered.configure(settings)
        self.backoff.configure(_as_delayed(settings))
        if self._position:
            self._position.configure(settings)
        self._follow_backoff()

    def restart(self, position: float, load: float, *, take_over: bool = False) -> None:
        """Start afresh at `position`. A servo bears its own `load`, so that is ignored."""
        self._forget()
        if self._position:
            before = self._position.value
            self._position.restart(position)
            if abs(self._position.value - before) > self.settings.windup_max:
                self.controller.take_over(0.0)  # Its speed would carry it past the joint.
            if self._fitting and self.seeks_load:
                self._modelled.carry(self.model_weight)

    def resume(self, position: float, load: float = 0.0) -> None:
        """Start afresh on a reading that may have jumped, which the command must not follow.

        After a silence the joint may really have gone anywhere, so then the reading is believed.
        """
        unseen = self._unseen
        self._forget()
        if self._position:
            self._position.resume(position, unseen=unseen)

    def watch(self, position: float) -> None:
        if self._position:
            self._position.watch(position, self._learning.response_time)

    def track(
        self,
        estimate: Sequence[float],
        position: float,
        error: float,
        dt: float,
        stalled_from: float | None,
    ) -> float:
        controller, rates, learning = self.controller, self.rates, self._learning
        step = dt if dt < self._period else self._period
        ahead = 0.0
        if moving := rates.step(position - error, dt):
            ahead = self._direction * learning.step(rates.velocity, rates.acceleration, dt)
            if self._rested and abs(error) <= self._rest.widest:
                self._unanswered.restart()
            self._rest.restart()
        else:
            learning.rest(dt)
            if not self.feedforward and self._rest.covers(error, dt):
                estimate = self._no_error
                if abs(controller.trim) < self._rest.idle_speed:
                    controller.load_trim.restart(0.0)
        self._rested = not moving
        if self._unanswered.is_too_far:
            estimate = self._no_error
            self._stop_pushing(error)
        if self._fitting:
            ahead = self._modelled.step(ahead, step)
        self.learned_effort = ahead
        feedforward = ahead + self.feedforward
        # The last velocity holds no load, so a stall counts from the speed that the joint has.
        speed = copysign(self._measure_speed(position, dt), -error * self._direction)
        asked = None if stalled_from is None else feedforward + controller.trim + speed
        u = controller.step(estimate, step, feedforward, asked, self._most_push(error))
        free = not (controller.amplitude_saturated or controller.rate_saturated)

        if command := self._position:
            obeys = abs(error) < _ON_TRACK * self._lead
            leashed = command.leash(
                u, feedforward, position, error, obeys, learning.response_time, dt
            )
            allowed = command.allowed(leashed)
            if allowed != u:
                u, free = controller.revise(allowed, step), False
            # Time that has been coasted through is in the command already.
            command.advance(u, max(dt - self._coasted, step), learning.response_time)
        else:
            self._unanswered.add(position, u, controller.trim, dt)
        self._coasted = 0.0

        self._dt, self._correction = dt, self._direction * (u - feedforward)
        self._error = error
        self._learns = moving and free and stalled_from is None
        return self.command

    def adapt(self) -> None:
        push, dt, self._dt = self.controller.push, self._dt, 0.0
        if self._fitting:
            self._modelled.note_push(self._correction * dt)
        elif dt and self._learns and self.learns:
            self._learning.learn(self._correction, dt)
        # What the feedforward may have got wrong is the reference's doing, and no chatter.
        if dt and self.backoff.step(push - clamp(push, self._learning.doubt), dt):
            self._follow_backoff()

    def adopt_servo(
        self, lag: float, inertia: float, compliance: float, friction: float, integral: float
    ) -> None:
        self._learning.set_lag(lag)
        # A negative lag takes back a delay that the file overstates, and no more.
        lag = max(min(lag, self._learning.lag), -self.settings.loop_delay - self._period)
        self._modelled.adopt(lag, inertia, compliance, friction, self._error)
        self._modelled.adopt_integral(integral)

    def fit_gain(self, mass: float, share: float) -> None:
        self._learning.mass = mass
        if share != self._fitting:
            self._fitting = share
            self._follow_backoff()

    def drop_model(self) -> None:
        self._learning.set_lag(self.settings.lag)
        self._learning.mass = self._fitting = 0.0
        self._follow_backoff()
        if self._position:
            self._position.sag = 0.0

    def expect(
        self, q: float, v: float, a: float, effort: float, span: float, planned: bool
    ) -> None:
        self._modelled.expect(q, v, a, effort, span, planned)
        if self._position:
            self._position.sag = self._modelled.sag

    def coast(self, dt: float) -> float:
        """The command for a sample that was lost: the joint moves on, but not for long."""
        lasts = self._coasted < self._longest_coast
        return self.ease(self.controller.u if lasts else 0.0, dt)

    def ease(self, goal: float, dt: float) -> float:
        self._coasted += dt
        self.learned_effort = 0.0
        command = self._position
        if not command:
            return self.controller.ramp_toward(goal, dt)
        velocity = command.homeward() if self._gives_way else goal
        u = self.controller.ramp_toward(command.allowed(velocity), dt)
        command.advance(u, dt, self._learning.response_time)
        return command.value

    def note_silence(self, seconds: float) -> None:
        """A position that has not been sent for a while has stopped: it must not start again."""
        self._unseen = True
        if self._position and seconds - self._coasted > self._longest_coast:
            self.controller.take_over(0.0)

    def take_over(self, u: float, travel: float, *, roughly: bool = False) -> None:
        self.controller.take_over(u)
        if self._position:
            self._position.take_over(self._position.value + travel, roughly=roughly)

    def give_way(self) -> None:
        """The joint is blocked: `ease` brings a position command back to it, to end the push."""
        self._gives_way = True
        if self._position:
            self._position.give_way()

    def _figures(self) -> dict[str, str]:
        band = {"rest band": f"{self._rest.width:.4g}"} if self.settings.rest_band else {}
        return super()._figures() | band

    def _forget(self) -> None:
        self.controller.restart()
        self.rates.restart()
        self.backoff.restart()
        self._learning.restart()
        self._modelled.restart()
        self._rest.restart()
        self._unanswered.restart()
        self.learned_effort, self.unanswered_travel, self._gives_way = 0.0, 0.0, False
        self._trail, self._held, self._unseen = nan, False, False

    def _most_push(self, error: float) -> float:
        """An error past lead_max is the driver's doing. Closing it at full gain is a lunge."""
        size = abs(error)
        self._held = size > (_ON_TRACK * self._lead if self._held else self._lead)
        if not self._held:
            return inf
        seconds = max(_RECOVERY_TIME, _RECOVERY_RESPONSES * self._learning.response_time)
        return max(size, self._lead) / seconds

    def _measure_speed(self, position: float, dt: float) -> float:
        """The joint's speed over about a response time, or 0 if that is not known."""
        speed = (position - self._trail) / (dt + self._learning.response_time)
        if speed - speed != 0.0:
            self._trail = position
            return 0.0
        self._trail += speed * dt
        return speed

    def _stop_pushing(self, error: float) -> None:
        """So near its target, a joint may just be in its dead band. That is no fault."""
        self.controller.load_trim.restart(self._unanswered.holding)
        if abs(error) > self._rest.widest:
            self.unanswered_travel = self._unanswered.travel

    def _follow_backoff(self) -> None:
        self._learning.gain_scale = self.backoff.scale
        self.controller.scale_gain(self.backoff.scale * (self._fitting or 1.0))


def _as_delayed(settings: Settings) -> Settings:
    """For the back-off: a servo's lag slows its chatter as a delay would."""
    return settings.replace(loop_delay=settings.loop_delay + 0.5 * settings.lag)
