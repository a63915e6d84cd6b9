"""One axis's command: the law, and what is added to it on the way to the driver."""

from collections.abc import Sequence

from apc_ros.control.controller import Controller
from apc_ros.control.effort.learned_feedforward import Learned, LearnedFeedforward
from apc_ros.control.extensions.backoff import BackOff
from apc_ros.control.extensions.reference_rates import ReferenceRates
from apc_ros.control.settings import ControllerSettings
from apc_ros.control.transform import clamp

# The learned effort may always change at this share of r̄.
_LEAST_PACE = 0.25


class Drive:
    """An axis under an effort command. `feedforward` is the user's, and is added to it."""

    takes_effort = True

    def __init__(self, settings: ControllerSettings) -> None:
        self.controller = Controller(settings)
        self.feedforward = 0.0
        # The learned share of the present command.
        self.learned_effort = self._learned_when_moved = 0.0
        self._bias = self._dt = self._applied = self._error = self._rate = 0.0
        self._moving = False
        self.rates = ReferenceRates()
        self.backoff = BackOff(settings, self.rates)
        self._learning = LearnedFeedforward(settings, self.controller.load_trim)
        self.configure(settings)

    @property
    def command(self) -> float:
        """What the driver was last sent."""
        return self.controller.u

    @property
    def learned_since_moved(self) -> float:
        """The change of the learned effort since the joint last moved, which is no push."""
        return self.learned_effort - self._learned_when_moved

    @property
    def gain_scale(self) -> float:
        """The share of the file's gain in force: below 1 after backing off from chatter."""
        return self.controller.gain_scale

    @property
    def learned(self) -> dict[str, float]:
        """What has been learned, as the parameters that would start from it."""
        learned = self._learning.learned
        return {f"learned_{name}": getattr(learned, name) for name in Learned._fields}

    def configure(self, settings: ControllerSettings) -> None:
        self.settings = settings
        self._period = settings.sample_period
        self._step_max = settings.u_rate_max * self._period
        self.controller.configure(settings)
        self.backoff.configure(settings)
        self._learning.configure(settings)
        self._follow_backoff()
        self._feeds = settings.learning_rate > 0.0 or any(self._learning.learned)
        self._backs_off = settings.chatter_swing > 0.0
        self._watches = self._feeds or self._backs_off
        if not self._watches:
            self.rates.restart()

    def restart(self, position: float, load: float, *, take_over: bool = False) -> None:
        """Start afresh, held by the effort `load`. With `take_over` the command jumps to that.

        What has been learned, and the gain in force, are kept.
        """
        if take_over:
            self.controller.u = float(load)
        self.controller.restart(load - self.feedforward)
        self.rates.restart()
        self.backoff.restart()
        self._learning.restart(load - self.feedforward)
        self.learned_effort = self._learned_when_moved = 0.0
        self._bias = self.controller.trim

    def track(
        self,
        estimate: Sequence[float],
        position: float,
        error: float,
        dt: float,
        stalled_from: float | None,
    ) -> float:
        """The command for one sample, `dt` after the last. An unknown position is NaN.

        Call `adapt` before the next.
        """
        # After a gap the command still moves by one period's worth at most: drivers check the
        # difference between consecutive commands.
        step = dt if dt < self._period else None
        controller, rates, learning = self.controller, self.rates, self._learning
        given = self.feedforward
        moving = self._watches and rates.step(position - error, dt) and self._feeds
        learned = 0.0
        if moving:
            learned = learning.effort(rates.velocity, rates.acceleration, dt)
        elif learning.moving:
            learning.rest()
        if moving or self.learned_effort:
            learned = self.learned_effort = self._paced(learned)
        if stalled_from is None:
            self._learned_when_moved = learned
        else:  # What the reference itself takes is no push against an obstacle.
            stalled_from += learned - self._learned_when_moved
        command = controller.step(estimate, step, given + learned, stalled_from)
        self._bias = controller.load_trim.value + learned
        self._dt, self._moving, self._applied = dt, moving, command - given
        self._error, self._rate = error, estimate[1] if len(estimate) > 1 else 0.0
        return command

    def adapt(self) -> None:
        """Learn and back off from the sample that `track` has answered, if it has."""
        controller, dt, self._dt = self.controller, self._dt, 0.0
        if dt and self._moving:
            self._learning.learn(
                self._applied,
                self._error,
                self._rate,
                dt,
                controller.amplitude_saturated,
                controller.rate_saturated,
            )
        if dt and self._backs_off and self.backoff.step(controller.push, dt):
            self._follow_backoff()

    def coast(self, dt: float) -> float:
        """The command for a sample that was lost: as before, unless ū has been lowered."""
        return self.controller.ramp_toward(self.controller.u, dt)

    def ease(self, effort: float, dt: float) -> float:
        """Leave the law aside, and move the command toward `effort` at r̄."""
        self.learned_effort = 0.0
        return self.controller.ramp_toward(effort, dt)

    def report(self) -> tuple[list[str], dict[str, str]]:
        """For diagnostics: what the user should change, and figures by name."""
        figures = {}
        if self._feeds:
            figures = {name: f"{value:.4g}" for name, value in self.learned.items()}
        if self._backs_off:
            figures["gain scale"] = f"{self.gain_scale:.3g}"
            figures["error bound"] = f"{self.controller.error_bound:.4g}"
        return self.backoff.advice(), figures

    def _paced(self, learned: float) -> float:
        """`learned`, or as much of its change as the law leaves of r̄.

        A step of friction that outran the command would count as saturation, and lower the gain.
        """
        controller, most = self.controller, self._step_max
        change = controller.load_trim.value + learned - self._bias
        least = _LEAST_PACE * most
        if -least <= change <= least:
            return learned
        trailing = controller.u_d - controller.u if change > 0.0 else controller.u - controller.u_d
        return learned - (change - clamp(change, min(max(most - trailing, least), most)))

    def _follow_backoff(self) -> None:
        self._learning.gain_scale = self.backoff.scale
        self.controller.scale_gain(self.backoff.scale)
