"""A joint that is pushed hard must move. If it does not, it is blocked, off or frozen."""

from math import inf
from typing import Final

from apc_ros.safety.faults import Event, Fault
from apc_ros.safety.monitors.monitor import Monitor

# A joint counts as moving once it has covered this share of its error.
_PROGRESS: Final = 0.25
# A command pushes hard once it has changed by this share of u_max with the joint standing still.
_HARD_PUSH: Final = 0.25
# Seconds that an arm's brakes may take to open, after the first push against them.
_BRAKES: Final = 0.5


class Stall(Monitor):
    """It also tells the joint from which command it has stood still, which bounds the push."""

    def configure(self) -> None:
        s = self.joint.settings
        self.is_on = s.joint_guards or not s.takes_effort
        self._stall_timeout = s.stall_timeout or inf
        self._noise, self._is_caught = s.r_inf, s.catches
        is_watched = self.joint.stops and s.plant_gain_max and s.takes_effort
        self._freeze_timeout = (s.freeze_timeout if is_watched else 0.0) or inf

    def restart(self, position: float) -> None:
        self._last_position, self._step = position, 0.0
        self._moved_to, self._command_when_moved = inf, 0.0
        self._pushing_for = self._frozen_for = self._waits_for = 0.0
        self._has_waited = self._was_stirred = False

    def check(self, position: float, error: float, dt: float) -> Event | None:
        joint = self.joint
        drive, controller = joint.drive, joint.controller
        if self._waits_for > 0.0:
            self._wait(position, dt)
        if joint.is_withheld:
            return None
        if not drive.takes_effort and (travel := drive.unanswered_travel):
            return Fault.SERVO_FROZEN.event(joint.index, name=joint.name, travel=travel)
        if drive.is_jogged and (joint.settings.limits_stall or joint.settings.limits_error):
            return Fault.SERVO_JOGGED.event(joint.index, name=joint.name, error=abs(error))
        moved, step = position - self._moved_to, position - self._last_position
        self._last_position, self._step = position, step
        has_moved = not abs(moved) < _PROGRESS * abs(error)
        # A joint that gives way is under a load. Unless all is still, that must exceed its noise.
        is_stirred = step * error < 0.0 or drive.rates.velocity != 0.0
        self._was_stirred = is_stirred or (self._was_stirred and not has_moved)
        noise = self._noise if self._was_stirred else 0.0
        gives_way = self._is_caught and moved * error > 0.0 and abs(moved) > noise
        stands_still = not (has_moved or gives_way)
        if not (stands_still and joint.settings.joint_guards):
            self._moved_to, self._command_when_moved = position, controller.u
            self._pushing_for = self._frozen_for = 0.0
            joint.reference_when_moved, joint.stalled_from = position - error, None
            return None
        joint.stalled_from = self._command_when_moved
        if joint.settings.interface == "position" and abs(error) <= joint.settings.goal_tolerance:
            return None  # It rests against something, with the light push that its leash allows.
        push = abs(controller.u - self._command_when_moved - drive.learned_since_moved)
        if drive.is_swinging and joint.stops:  # The way back from a swing's far end is no push.
            push = min(push, abs(controller.u - joint.safe))
        if self._has_waited and not joint.has_followed:
            push *= 2.0  # Half of a push moves a freed joint, and harms a blind one far less.
        is_straining = controller.amplitude_saturated or drive.leashed
        if is_straining or push > _HARD_PUSH * joint.settings.u_max:
            return self._check_push(push, dt)
        return None

    def _wait(self, position: float, dt: float) -> None:
        """A joint that has never moved may still be on its brakes, so it gets a second push."""
        joint = self.joint
        self._waits_for = self._waits_for - dt if position == self._last_position else 0.0
        joint.is_withheld = self._waits_for > 0.0
        if not joint.is_withheld:
            joint.resume(position)
            self._moved_to = inf

    def _check_push(self, push: float, dt: float) -> Event | None:
        joint = self.joint
        self._pushing_for += dt
        must_move = push > joint.breakaway or joint.is_saturated
        is_frozen = must_move and not self._step
        self._frozen_for = self._frozen_for + dt if is_frozen else 0.0
        if self._frozen_for > self._freeze_timeout:
            # The joint may be under way unseen, and the opposite impulse then stops it.
            joint.blind_impulse = self.history.unanswered_impulse(
                joint.index, self._last_position, joint.safe
            )
            if not (joint.has_followed or self._has_waited) and joint.is_tracking:
                self._waits_for, self._has_waited, joint.is_withheld = _BRAKES, True, True
                return None
            fault, seconds = Fault.FROZEN, self._frozen_for
        elif self._pushing_for > self._stall_timeout:
            fault = Fault.STALLED if joint.drive.takes_effort else Fault.SERVO_STALLED
            seconds = self._pushing_for
        else:
            return None
        command = joint.controller.u
        return fault.event(joint.index, name=joint.name, seconds=seconds, command=command)
