"""The command for a joint that takes an effort: the law plus a learned feedforward."""

from collections.abc import Sequence

from apc_ros.drives.effort.catch import Catch
from apc_ros.drives.effort.learned_feedforward import Learned, LearnedFeedforward
from apc_ros.drives.joint_drive import JointDrive
from apc_ros.law.extensions.stop_release import StopRelease
from apc_ros.law.transform import clamp, within
from apc_ros.parameters.settings import Settings

# The learned effort may always change at this share of r̄.
_LEAST_PACE = 0.25


class Drive(JointDrive):
    """A joint that takes an effort."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._learned_when_moved = self._rang_at = 0.0
        self._bias = self._dt = self._applied = self._error = self._rate = 0.0
        self._moving = False
        self.catch = Catch(settings, self.controller)
        self._learning = LearnedFeedforward(settings, self.controller.load_trim)
        self._release = StopRelease(self.controller.load_trim)
        self.configure(settings)

    @property
    def learned_since_moved(self) -> float:
        return self.learned_effort - self._learned_when_moved

    @property
    def is_catching(self) -> bool:
        return self.catch.is_active

    @property
    def is_swinging(self) -> bool:
        return self.catch.is_swinging

    @property
    def learned(self) -> dict[str, float]:
        learned = self._learning.learned
        return {f"learned_{name}": getattr(learned, name) for name in Learned._fields}

    def configure(self, settings: Settings) -> None:
        self.settings = settings
        self._period = settings.sample_period
        self._u_low, self._u_max = min(settings.u_low, 0.0), settings.u_max
        self._step_max = settings.u_rate_max * self._period
        self.controller.configure(settings)
        self.backoff.configure(settings)
        self._learning.configure(settings)
        self._follow_backoff()
        self._feeds = settings.learning_rate > 0.0 or any(self._learning.learned)
        self._stop_release = settings.stop_release
        self._backs_off = settings.chatter_swing > 0.0
        self._watches = self._feeds or self._backs_off or settings.arm_model
        if not self._watches:
            self.rates.restart()

    def restart(self, position: float, load: float, *, take_over: bool = False) -> None:
        if take_over:
            self.controller.take_over(load)
        weight = self.model_effort = self.model_weight
        self.controller.restart(load - self.feedforward - weight)
        self.rates.restart()
        self.backoff.restart()
        self.catch.restart(load, self.feedforward + weight)
        self._learning.restart(load - self.feedforward - weight)
        self.learned_effort = self._learned_when_moved = weight
        self._bias = self.controller.trim + weight

    def track(
        self,
        estimate: Sequence[float],
        position: float,
        error: float,
        dt: float,
        stalled_from: float | None,
    ) -> float:
        # After a gap the command still moves by one period's worth at most: drivers check the
        # difference between consecutive commands.
        step = dt if dt < self._period else None
        controller, rates, learning = self.controller, self.rates, self._learning
        given = self.feedforward
        moving = self._watches and rates.step(position - error, dt) and self._feeds
        learned = modelled = within(self.model_effort, self._u_low, self._u_max)
        if moving:
            learned += learning.effort(
                rates.velocity, rates.acceleration, dt, self.plan_supplies_inertia
            )
        elif learning.moving:
            learning.rest()
        if moving or learned or self.learned_effort:
            learned = self.learned_effort = self._paced(learned)
        if stalled_from is None:
            self._learned_when_moved = learned
        else:  # What the reference itself takes is no push against an obstacle.
            stalled_from += learned - self._learned_when_moved
        catch, seen, feedforward = self.catch, self.weighted or estimate, given + learned
        if catch.is_on and not self.weighted:
            catch.aim(estimate[0], estimate[1], dt)
        if not (
            catch.is_on and catch.step(seen[0], seen[1], position, feedforward, stalled_from, dt)
        ):
            controller.step(seen, step, feedforward, stalled_from)
        if self._stop_release:
            share = dt * self.settings.trim_rate
            self._release.step(position == error, controller.push, self._stop_release, share)
        command = controller.u
        self._bias = controller.load_trim.value + learned
        self._dt, self._moving, self._applied = dt, moving, command - given - modelled
        self._error, self._rate = error, estimate[1] if len(estimate) > 1 else 0.0
        return command

    def adapt(self) -> None:
        controller, dt, self._dt = self.controller, self._dt, 0.0
        if dt and not self.learns:
            self._learning.doubt()
        elif dt and self._moving:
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
        catch = self.catch
        if catch.stands_aside:
            # A joint that strays without swinging is under a load, which takes the whole gain.
            strays = abs(catch.position - self._rang_at) > self.settings.error_max
            self._rang_at = catch.position if catch.is_swinging else self._rang_at
            if self.learns or strays:
                catch.stands_aside = False
                self.backoff.stop_bearing()
                self._follow_backoff()
        elif self._backs_off and catch.ringing and not self.learns:
            # After a fault, stiffness matters less than an end to the shaking.
            catch.stands_aside, self._rang_at = True, catch.position
            self.backoff.bear(catch.ringing)
            self._follow_backoff()
            controller.stand_aside(0.0)

    def shift_load(self, change: float) -> None:
        self._learning.shift_load(-change)
        self._learned_when_moved += change

    def coast(self, dt: float) -> float:
        """The command for a sample that was lost: as before, unless ū has been lowered."""
        return self.controller.ramp_toward(self.controller.u, dt)

    def ease(self, goal: float, dt: float) -> float:
        self.learned_effort = 0.0
        return self.controller.ramp_toward(goal, dt)

    def _figures(self) -> dict[str, str]:
        figures = super()._figures() if self._feeds else {}
        if self.catch.is_on:
            figures["time in the catch (s)"] = f"{self.catch.active_for:.3f}"
        return figures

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
        self.catch.configure(self.settings, self.backoff.scale)
