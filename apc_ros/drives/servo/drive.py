"""An axis whose driver closes a loop of its own, and takes a velocity or a position."""

from collections.abc import Sequence
from math import copysign, inf, isfinite

from apc_ros.drives.joint_drive import JointDrive
from apc_ros.drives.servo.joint_motion import ALIKE, JointMotion
from apc_ros.drives.servo.lag_feedforward import LagFeedforward
from apc_ros.drives.servo.leash import ON_TRACK, SEARCHING, largest_lag
from apc_ros.drives.servo.model_feedforward import ModelFeedforward
from apc_ros.drives.servo.position_command import PositionCommand
from apc_ros.drives.servo.rest_band import RestBand
from apc_ros.drives.servo.unanswered_travel import UnansweredTravel
from apc_ros.law.transform import clamp
from apc_ros.parameters.settings import Settings

# Without samples a joint keeps its velocity for this long, s, before it brakes.
_LONGEST_COAST = 0.05
# A slow loop may lose this many samples before it does.
_COAST_PERIODS = 4.0
# A joint that was held back closes its error with this time constant, s.
_RECOVERY_TIME = 0.25
# A slow servo takes this many response times for that, so that it does not overshoot.
_RECOVERY_RESPONSES = 4.0
# On positions the law starts with this share of its gain, which a servo damped by only 0.2 bears.
_FIRST_GAIN = 0.35
# It gets the rest over this much motion, s, so that a swing is still small when it is noticed.
_PROVING_TIME = 4.0


class ServoDrive(JointDrive):
    """The law's u is a velocity, and a position command is its sum."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._learning = LagFeedforward(settings)
        self._rest = RestBand(settings)
        self._motion = JointMotion(settings)
        takes_position = settings.interface == "position"
        self._position = PositionCommand(settings, self._motion) if takes_position else None
        self._unanswered = UnansweredTravel(settings)
        self._modelled = ModelFeedforward(settings)
        # The share of the gain that suits the servo, once an arm model has said so.
        self._fitting = 0.0
        self._proven = _FIRST_GAIN if takes_position else 1.0
        self._dt = self._correction = self._error = self._coasted = self._predicted = 0.0
        self._held = self._unseen = self._learns = self._leashed = False
        self._rested = True
        # Samples since the last restart, and whether restarts have been coming at every sample.
        self._tracked, self._paused = inf, False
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
        return self._leashed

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
        self._motion.configure(settings)
        self._unanswered.configure(settings)
        self.backoff.configure(_as_delayed(settings))
        if self._position:
            self._position.configure(settings)
        self._follow_backoff()

    def restart(self, position: float, load: float, *, take_over: bool = False) -> None:
        """Start afresh at `position`. A servo bears its own `load`, so that is ignored."""
        command, slack = self._position, 0.0 if self._leashed else self.settings.windup_max
        self._forget()
        if not (command and isfinite(position)):
            return
        # A driver that is not running restarts us at every sample. Its servo may still obey, so
        # the command only brakes, and takes over once the restarts end.
        self._paused, self._tracked = self._tracked == 1.0, 0.0
        if self._paused:
            command.count_turns(position)
        else:
            self._take_over(command, position, 0.0 if command.is_rough else slack)
        if self._fitting and self.seeks_load:
            self._modelled.carry(self.model_weight)

    def resume(self, position: float, load: float = 0.0) -> None:
        """Start afresh on a reading that may have jumped, which the command must not follow.

        After a silence the joint may really have gone anywhere, so then the reading is believed.
        """
        command, unseen = self._position, self._unseen
        self._forget()
        if not (command and isfinite(position)):
            return
        if command.is_rough or command.value != command.value:
            self._take_over(command, position)
        elif unseen:
            self._take_over(command, position, self.settings.windup_max)
        else:
            command.find(position)

    def watch(self, position: float) -> None:
        self._see(position, self._period)
        if self._position and position == position:
            self._position.leash.question(self._position.value, False, self._period)

    def track(
        self,
        estimate: Sequence[float],
        position: float,
        error: float,
        dt: float,
        stalled_from: float | None,
    ) -> float:
        controller, rates, learning = self.controller, self.rates, self._learning
        command, self._tracked = self._position, self._tracked + 1.0
        if command and self._paused:
            if self._tracked == 1.0:
                self.watch(position)
                self._coasted = 0.0
                return self.ease(0.0, min(dt, self._period))
            self._paused = False
            self._take_over(command, position)
        self._see(position, dt)
        step = dt if dt < self._period else self._period
        ahead = 0.0
        if moving := rates.step(position - error, dt):
            ahead = self._direction * learning.step(rates.velocity, rates.acceleration, dt)
            if self._rested and abs(error) <= self._rest.widest:
                self._unanswered.restart()
            self._rest.restart()
        else:
            learning.rest(dt)
            if not self.feedforward and self._rest.covers(error, self._motion.rests, dt):
                estimate = self._no_error
                if abs(controller.trim) < self._rest.idle_speed:
                    controller.load_trim.restart(0.0)
            ringing = 0.0 if self.feedforward else self._rest.ringing
            if ringing and self.settings.chatter_swing and self.backoff.lower(ringing, 0.5):
                self._follow_backoff()
        self._rested = not moving
        if self._unanswered.is_too_far:
            estimate = self._no_error
            self._stop_pushing(error)
        if self._fitting:
            ahead = self._modelled.step(ahead, step)
        self.learned_effort = ahead
        feedforward = ahead + self.feedforward
        # The last velocity holds no load, so a stall counts from the speed that the joint has.
        speed = copysign(self._motion.speed, -error * self._direction)
        asked = None if stalled_from is None else feedforward + controller.trim + speed
        u = controller.step(estimate, step, feedforward, asked, self._most_push(error))

        if command:
            allowed = command.allowed(self._on_leash(command, u, feedforward, error, dt))
            if allowed != u:
                u = controller.revise(allowed, step)
            # Time that has been coasted through is in the command already.
            command.advance(u, max(dt - self._coasted, step))
        else:
            self._unanswered.add(position, u, controller.trim, dt)
        self._coasted = 0.0

        self._dt, self._correction = dt, self._direction * (u - feedforward)
        self._error = error
        # A joint that is held back or jogged shows nothing of its lag.
        expected = self._predicted * dt
        follows = abs(self._motion.travel - expected) < (1.0 - ALIKE) * abs(expected)
        self._learns = moving and follows and not self._leashed
        return self.command

    def adapt(self) -> None:
        push, dt, self._dt = self.controller.push, self._dt, 0.0
        if self._fitting:
            self._modelled.note_push(self._correction * dt)
        elif dt and self._learns and self.learns:
            self._learning.learn(self._predicted - self._motion.travel / dt, dt)
        if dt:
            self._predicted = self._learning.predict(self._direction * self.controller.u, dt)
        # What the feedforward may have got wrong is the reference's doing, and no chatter.
        chatters = dt > 0.0 and self.backoff.step(push - clamp(push, self._learning.doubt), dt)
        moves = not self._rested
        if moves and self._fitting:  # An arm model now says what gain suits the servo.
            self._proven = 1.0
        elif self._learns and self.backoff.scale == 1.0:
            self._proven = min(self._proven + dt / _PROVING_TIME, 1.0)
        if chatters or moves:
            self._follow_backoff()

    def adopt_servo(
        self, lag: float, inertia: float, compliance: float, friction: float, integral: float
    ) -> None:
        self._learning.set_lag(lag)
        # A negative lag takes back a delay that the file overstates, and no more.
        lag = max(min(lag, self._learning.lag), -self.settings.loop_delay - self._period)
        self._modelled.adopt(lag, inertia, compliance, friction, self._error)
        self._modelled.adopt_integral(integral)
        if self._position:
            self._position.leash.lead.friction = friction

    def fit_gain(self, mass: float, share: float) -> None:
        self._learning.mass = mass
        if share != self._fitting:
            self._fitting = share
            self._follow_backoff()

    def drop_model(self) -> None:
        self._learning.mass = self._fitting = 0.0
        self._follow_backoff()

    def expect(
        self, q: float, v: float, a: float, effort: float, span: float, planned: bool
    ) -> None:
        self._modelled.expect(q, v, a, effort, span, planned)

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
        command.advance(self.controller.ramp_toward(command.allowed(goal), dt), dt)
        return command.value

    def note_silence(self, seconds: float) -> None:
        """A position that has not been sent for a while has stopped: it must not start again."""
        self._unseen = True
        if self._position and seconds - self._coasted > self._longest_coast:
            self.controller.take_over(0.0)

    def take_over(self, u: float, travel: float, *, roughly: bool = False) -> None:
        self.controller.take_over(u)
        if self._position:
            self._position.value += travel
            self._position.is_rough |= roughly

    def give_way(self) -> None:
        """The joint is blocked: `ease` brings a position command back to it, to end the push."""
        if self._position:
            self._position.leash.give_way(self._position.value)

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
        self.learned_effort = self.unanswered_travel = 0.0
        self._held = self._unseen = self._leashed = self.is_jogged = False

    def _take_over(self, command: PositionCommand, position: float, slack: float = 0.0) -> None:
        if command.take_over(position, slack):
            self.controller.take_over(0.0)  # Its speed would carry it past the joint.

    def _see(self, position: float, dt: float) -> None:
        self._motion.time = self._learning.response_time + self._period
        if position == position:
            self._motion.add(position + self.command_offset, self.measured_velocity, dt)
        if self._position:
            self._position.leash.effort_lead = self._modelled.compliance * self.measured_effort

    def _on_leash(
        self, command: PositionCommand, u: float, feedforward: float, error: float, dt: float
    ) -> float:
        """The law's `u`, cut so that the command cannot wind away from a joint that stays."""
        leash = command.leash
        # As a slow servo brakes, its feedforward ends well before its motion does.
        asked = self.rates.velocity if abs(error) < self._lead else 0.0
        ahead = max(feedforward, asked) if u > 0.0 else min(feedforward, asked)
        allowed = leash.limit(command.value, u, ahead, error)
        is_free = allowed == u and leash.goal != leash.goal
        leash.learn(command.lead, error, self.rates.velocity, is_free, dt)
        # To rest against something within the goal's tolerance is no stall.
        self._leashed = not is_free and abs(error) > leash.tolerance
        # After a fault, any joint that is off its reference and ignores us is left where it is.
        off = leash.sunk if self.learns else abs(error) / ON_TRACK
        self.is_jogged = leash.question(command.value, True, dt) and off > self._lead
        return allowed

    def _most_push(self, error: float) -> float:
        """An error past lead_max is the driver's doing. Closing it at full gain is a lunge."""
        size = abs(error)
        self._held = size > (ON_TRACK * self._lead if self._held else self._lead)
        searches = self._position is not None and self._position.leash.state == SEARCHING
        if not self._held or (searches and self._motion.rests):  # A search must be over soon.
            return inf
        seconds = max(_RECOVERY_TIME, _RECOVERY_RESPONSES * self._learning.response_time)
        # The trim is frozen meanwhile, and must not cancel so small a push.
        against = max(copysign(1.0, error) * self._direction * self.controller.trim, 0.0)
        return max(size, self._lead) / seconds + against

    def _stop_pushing(self, error: float) -> None:
        """So near its target, a joint may just be in its dead band. That is no fault."""
        self.controller.load_trim.restart(self._unanswered.holding)
        if abs(error) > self._rest.widest:
            self.unanswered_travel = self._unanswered.travel

    def _follow_backoff(self) -> None:
        # With no arm model, the stiffness falls as the servo proves slower than its file. It goes
        # with the scale to the power of 3/2.
        fitting = self._fitting or self._learning.quickness ** (2.0 / 3.0)
        scale = self.backoff.scale * min(fitting, self._proven)
        if scale != self.controller.gain_scale:
            self.controller.scale_gain(scale)


def _as_delayed(settings: Settings) -> Settings:
    """For the back-off: a servo's lag slows its chatter as a delay would."""
    return settings.replace(loop_delay=settings.loop_delay + 0.5 * settings.lag)
