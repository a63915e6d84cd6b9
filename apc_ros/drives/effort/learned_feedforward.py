"""Learned feedforward: an extension that supplies the effort that the reference predicts."""

from collections import deque
from math import sqrt, tanh
from typing import NamedTuple

from apc_ros.drives.effort.drag_release import DragRelease
from apc_ros.drives.effort.effort_model import EffortModel, motion_row, saved_values
from apc_ros.law.extensions.trim import LoadTrim
from apc_ros.law.transform import clamp
from apc_ros.parameters.settings import Settings

# Dry friction is fed forward as tanh(speed / this).
_FRICTION_SPEED = 0.002
# Below this speed a joint may be stuck, and its effort says nothing.
_LEAST_SPEED = 0.01
# The model takes the means over blocks this long, s.
_BLOCK = 0.02
# A joint follows while its error changes by less than this share of the distance.
_FOLLOWS = 0.5
# Friction over this share of ū can itself drive a joint ahead, so such a joint teaches too.
_OVERDRIVING = 0.03
# A residual of this share of ū is a collision, once the model is certain. Until then it takes more.
_SURPRISE = 0.08
# A stroke that takes this share of ū has met a drag.
_FULL = 0.9
# A collision undoes this many blocks, and the joint must then follow for this many.
_UNDONE = 15
_CALM = 10
# A load that moves by friction and this share of ū, at rest, has been picked up or put down.
_NEW_LOAD = 0.03
# The load's slope closes a loop. So it is followed at this share of the joint's own lowest natural
# frequency, and at most this fast, rad/s.
_SLOPE_SHARE = 0.5
_FASTEST_SLOPE = 16.0


class Learned(NamedTuple):
    """Effort for a unit of acceleration, effort for a unit of speed, and dry friction."""

    inertia: float
    viscous: float
    friction: float


class LearnedFeedforward:
    """Call `effort` before the law and `learn` after it while the reference moves, else `rest`.

    Whatever a coefficient gains, the `trim` gives up at that moment. So the command never jumps,
    and only the reference's later changes bring the new value out.
    """

    def __init__(self, settings: Settings, trim: LoadTrim) -> None:
        self._trim = trim
        self._drag = DragRelease(trim)
        self._model = EffortModel(settings)
        self._saved = saved_values(settings)
        self._history: deque[tuple[float, float, float]] = deque(maxlen=_UNDONE)
        self._inertia, self._viscous, self._friction = self._model.coefficients
        self._acceleration = self._speed = self._direction = self._carried = 0.0
        self.moving = False
        self.gain_scale = 1.0
        self.configure(settings)
        self.restart(0.0)

    @property
    def learned(self) -> Learned:
        return Learned(self._inertia, self._viscous, self._friction)

    def configure(self, settings: Settings) -> None:
        """Take new settings. Only a `learned_` value that has changed replaces what was learned."""
        s = settings
        self._learns = s.learning_rate > 0.0
        self._u_max, self._sign = s.u_max, float(s.control_direction)
        self._lead = s.setpoint_lead
        stiffness = s.k_u / s.error_bound
        natural = sqrt(stiffness * s.felt_gain_min) or 0.5 * min(s.lambdas, default=0.0)
        self._slope_bandwidth = _SLOPE_SHARE * natural
        self._fastest_slope = min(_FASTEST_SLOPE, 0.15 / self._lead)
        self._heaviest = 1.0 / s.plant_gain_min if s.plant_gain_min else 0.0
        self._model.configure(s)
        old, new = self._saved, saved_values(s)
        if new != old:
            a, b, c = (new[i] if new[i] != old[i] else self.learned[i] for i in range(3))
            self._model.start_from((a, b, c))
            self._saved = new
            self._history.clear()
        if not self._learns:
            self._model.forget_load()
        self._adopt()

    def restart(self, load: float) -> None:
        """Start at rest under `load`, with what was learned before any motion that was cut off."""
        if self.moving and self._history:
            self._model.return_to(self._history[0])
        self._history.clear()
        self._model.set_load(self._sign * load)
        self._inertia, self._viscous, self._friction = self._model.coefficients
        self._acceleration = self._speed = self._direction = self._slope = self._carried = 0.0
        self._travel = self._last_acceleration = self._doubt = 0.0
        self._trim_at_rest = self._trim.value
        self._drag.rest()
        self._wait = 0
        self.moving = False
        self._clear()

    def _clear(self) -> None:
        self._span = self._saturated = self._rate_limited = 0.0
        self._first_error = self._first_rate = 0.0
        self._sum_acceleration = self._sum_speed = self._sum_applied = 0.0

    def effort(self, speed: float, acceleration: float, dt: float, covered: bool = False) -> float:
        """The feedforward for the reference's rates, as they will be when it takes effect.

        If the joint's inertia is `covered` by another feedforward, that part is left out.
        """
        speed += self._lead * acceleration
        if covered:
            acceleration = 0.0
        direction = tanh(speed / _FRICTION_SPEED)
        if (direction * direction > 0.25) != self.moving:
            if self.moving:
                self.rest()
            else:
                self._start()
        self._acceleration, self._speed, self._direction = acceleration, speed, direction
        distance = speed * dt
        self._travel += distance
        self._carried += self._slope * distance
        effort = self._inertia * acceleration + self._viscous * speed + self._friction * direction
        effort = self._sign * (effort + self._carried)
        return effort if -self._u_max < effort < self._u_max else clamp(effort, self._u_max)

    def learn(
        self,
        applied: float,
        error: float,
        rate: float,
        dt: float,
        saturated: bool,
        rate_limited: bool,
    ) -> None:
        """Take the command that followed `effort`, less any feedforward of the user's."""
        speed = self._speed
        if -_LEAST_SPEED < speed < _LEAST_SPEED or not self._learns:
            if self._span:
                self._clear()
            return
        if not self._span:
            self._first_error, self._first_rate = error, rate
        onward = self._sign * speed
        self._drag.step(onward, applied * onward > _FULL * self._u_max * abs(speed))
        self._span += dt
        self._sum_acceleration += dt * self._acceleration
        self._sum_speed += dt * speed
        self._sum_applied += dt * applied
        if rate_limited:
            self._rate_limited += dt
        elif saturated:
            self._saturated += dt
        if self._span >= _BLOCK and self._span > dt:
            between = self._span - dt
            self._end_block(
                (error - self._first_error) / between, (rate - self._first_rate) / between
            )

    def shift_load(self, change: float) -> None:
        """Another feedforward has left the loop `change` more of the load to carry."""
        self._trim.shift(change)
        self._trim_at_rest += change
        self._model.shift_load(self._sign * change)
        self._drag.shift(change)

    def doubt(self) -> None:
        """Take the place of `learn` after a fault, and forget what its start may have taught."""
        if self._history and self.moving:
            self._model.return_to(self._history[0])
            self._adopt()
        self._history.clear()
        self._clear()

    def rest(self) -> None:
        self._acceleration = self._speed = self._direction = 0.0
        self._adopt()
        self._trim_at_rest = self._trim.value
        self.moving = False
        self._clear()

    def _start(self) -> None:
        """What the trim gained against a stuck joint was friction, which is now fed forward."""
        self.moving = True
        gained = self._trim.value - self._trim_at_rest
        self._trim.shift(-clamp(gained, self._friction))
        self._drag.rest()
        if abs(gained) > self._friction + _NEW_LOAD * self._u_max:
            self._model.forget_load()

    def _end_block(self, slip: float, slip_rate: float) -> None:
        """`slip` is the joint's speed less the reference's."""
        model, span, distance = self._model, self._span, self._sum_speed
        acceleration, speed = self._sum_acceleration / span, distance / span
        direction = 1.0 if speed > 0.0 else -1.0
        model.travel(self._travel - 0.5 * distance)
        self._travel = 0.5 * distance
        applied = self._sign * self._sum_applied / span
        miss = model.residual(
            motion_row(acceleration + slip_rate, speed + slip, direction), applied
        )
        row = motion_row(acceleration, speed, direction)
        overdriven = self._friction > _OVERDRIVING * self._u_max
        follows = (-direction * slip if overdriven else abs(slip)) < _FOLLOWS * abs(speed)
        free = not self._saturated and self._rate_limited < 0.25 * span
        share = _SURPRISE * model.uncertainty(row, span)
        # A jump in the acceleration shows in the effort and in the slip at different times.
        jump, self._last_acceleration = abs(acceleration - self._last_acceleration), acceleration
        self._doubt = 0.5 * self._doubt + jump * (self._heaviest or self._inertia)

        if self._wait:
            self._wait = self._wait - 1 if follows and free else max(self._wait, _CALM // 2)
            if not self._wait:
                model.update(row, miss, span, 0.0)
        elif self._saturated > 0.5 * span or not abs(miss) < share * self._u_max + self._doubt:
            self._collide()
        elif follows and free:
            self._history.append(model.coefficients)
            bandwidth = min(self.gain_scale * self._slope_bandwidth, self._fastest_slope)
            model.update(row, miss, span, bandwidth)
        self._adopt()
        self._clear()

    def _collide(self) -> None:
        """The joint itself may have changed, so the model is less certain from now on."""
        self._model.start_from(self._history[0] if self._history else self._model.coefficients)
        self._history.clear()
        self._model.forget_load()
        self._wait = _CALM

    def _adopt(self) -> None:
        """Take the model's values, and hand the trim the load that was carried along its slope."""
        inertia, viscous, friction = self._model.coefficients
        gained = (inertia - self._inertia) * self._acceleration
        gained += (viscous - self._viscous) * self._speed
        gained += (friction - self._friction) * self._direction
        self._trim.shift(self._sign * (self._carried - gained))
        self._inertia, self._viscous, self._friction = inertia, viscous, friction
        self._slope = self._model.slope if self._trim.limit else 0.0
        self._carried = 0.0
