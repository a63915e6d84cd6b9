"""A position command: the sum of the velocities, kept near the joint and inside its range."""

from math import copysign, inf, isfinite, nan, remainder, sqrt, tau

from apc_ros.drives.servo.usual_lead import UsualLead, largest_lag
from apc_ros.law.transform import clamp, within
from apc_ros.parameters.settings import Settings

# Braking for a position is planned with this share of r̄.
_BRAKING = 0.9
# A moving joint may trail its command by this many times what its response time explains.
_TRAILING = 2.0
# Within this share of `windup_max`, a joint is where it was left.
_UNMOVED = 0.05
# A joint is stuck if it covers less than this share of that in two response times.
_STUCK = 0.01
_ARRIVED = 1e-9
# After a joint has been moved, the command is drawn to it for this many response times.
_RETURN = 3.0
# It pauses for this many, first after following for this many times `windup_max`. A joint that then
# covers less than this share of that in one response time has stopped.
_PAUSE = 4.5
_FIRST_PAUSE = 2.0
_SINKING = 0.08


class PositionCommand:
    """`value` is NaN until a position has been measured: there is no safe default.

    `leashed` says that the command has stopped running ahead of a joint that does not follow.
    `sag` is the lead that an arm model says the joint's load needs, which the leash leaves aside.
    """

    def __init__(self, settings: Settings) -> None:
        self.value = self.home = nan
        self.leashed = self._sunk = self._roughly = False
        # The last reading, and the reading and the command about a response time ago.
        self._seen = self._trail = self._wake = nan
        # What is added to a reading to count as the driver does: whole turns, or a jump.
        self._offset = self._returning = self._tracked = self._kept_at = 0.0
        self._most_sag = self.sag = 0.0
        # Where the joint last rested, and the command's lead on it there.
        self._rested_at, self._lead_at_rest = inf, 0.0
        self._pause = self._last_travel = self._followed = self._next_pause = 0.0
        self._usual = UsualLead(settings)
        self.configure(settings)

    @property
    def offset(self) -> float:
        """What is added to a reading to count as the driver does."""
        return self._offset

    def configure(self, settings: Settings) -> None:
        self._low, self._high = settings.position_min, settings.position_max
        self._wraps = settings.continuous
        self._windup = settings.windup_max
        self._usual.configure(settings)
        self._largest_lag = largest_lag(settings)
        self._period = settings.sample_period
        self._longest_move = settings.u_max * settings.sample_period
        self._longest_back = settings.u_low * settings.sample_period
        self._braking = _BRAKING * settings.u_rate_max

    def restart(self, position: float) -> None:
        """Start at the measured `position`, unless the joint is still following the command.

        That command is kept, or a joint under load would sag once more at every restart.
        """
        if not isfinite(position):
            return
        if self._roughly:
            self._correct(position)
        turns = self._turns(position)
        slack = _UNMOVED * self._windup
        low, high = sorted((self._seen, self.value))
        if self._tracked > self._period:
            self._kept_at = self._seen
        if self.leashed or not low - slack <= position + turns <= high + slack:
            self.value = self._wake = self._kept_at = position + turns
        elif self._tracked <= self._period and abs(position + turns - self._kept_at) > slack:
            # Restarts at every sample: the joint is being moved, and the command goes with it.
            self.value += position + turns - self._kept_at
            self._kept_at = position + turns
        self._tracked = 0.0
        self._look(position, turns)

    def resume(self, position: float, *, unseen: bool = False) -> None:
        """Keep the command, and let the leash draw it to a joint that has been moved.

        A reading that has jumped is not followed, unless the joint was `unseen` for a while.
        """
        if self.value != self.value:
            self.restart(position)
        if not isfinite(position):
            return
        explained = self._windup + _TRAILING * abs(self.value - self._wake)
        offset = self._offset
        if unseen or abs(position + offset - self._seen) > explained:
            offset = self._turns(position)
        if not unseen and abs(position + offset - self._seen) > explained:
            offset = self.value - position
        # A joint that rests this far off sags under a load, and would sink further if followed.
        rests = abs(self._seen - self._trail) < _STUCK * self._windup
        stays = abs(self._seen - self._trail) < _SINKING * self._windup
        if self._roughly or (unseen and abs(self.value - position - offset) > self._windup):
            offset = self._turns(position)
            self._correct(position)
        self._usual.relocate()
        far = abs(self.value - position - offset - self.sag) > self._windup
        rests = rests and not self._returning
        self._sunk = (rests or (self._sunk and stays)) and far and not unseen
        self._returning = 0.0 if self._sunk or (unseen and not far) else _RETURN
        self._look(position, offset)

    def watch(self, position: float, response_time: float) -> None:
        """Take a reading while the law is out of the loop."""
        if position == position:
            self._seen = position + self._offset
            self._trail += (
                (self._seen - self._trail) * self._period / (self._period + response_time)
            )

    def leash(
        self,
        velocity: float,
        feedforward: float,
        position: float,
        error: float,
        obeys: bool,
        response_time: float,
        dt: float,
    ) -> float:
        """`velocity`, cut so that the command cannot wind away from a joint that does not follow.

        `obeys` says that the `error` is small.
        """
        if position != position:
            return 0.0
        position += self._offset
        travel, self._seen = position - self._seen, position
        time = response_time + self._period
        self._trail += (position - self._trail) * dt / (dt + time)
        lead, moved = self.value - position - self.sag, _TRAILING * (position - self._trail)
        usual, self._returning = self._usual, max(self._returning - dt / time, 0.0)
        if obeys and not (self.leashed or self._returning):
            usual.learn(lead - moved / _TRAILING, travel, time, dt)
            if abs(moved) + abs(self.value - self._wake) < _STUCK * self._windup:
                self._rested_at, self._lead_at_rest = position, self.value - position
        else:
            stuck = self.leashed and not self._returning and abs(moved) < _STUCK * self._windup
            usual.doubt(travel, error, stuck, time, dt)
        asked = _TRAILING * time * feedforward if abs(error) < self._largest_lag else 0.0
        usual.update(asked, self._returning > 0.0)
        # The model may be wrong, so the leads that would do without it are allowed too.
        doubt = 0.0 if self._returning else self.sag
        high, low = usual.high - min(doubt, 0.0), usual.low - max(doubt, 0.0)
        most = (max(moved, 0.0) + high - lead) / time + max(feedforward, 0.0)
        least = (min(moved, 0.0) + low - lead) / time + min(feedforward, 0.0)
        self._sunk = self._sunk and abs(lead) > self._windup
        if self._sunk or (
            not self._returning and (usual.sinks or (obeys and abs(lead) < self._windup))
        ):
            most, least = max(most, 0.0), min(least, 0.0)
        if self._pauses(travel, lead, dt / time):
            most = least = 0.0
        self.leashed = velocity > most or velocity < least
        return most if velocity > most else least if velocity < least else velocity

    def take_over(self, position: float, *, roughly: bool) -> None:
        """Go on from a `position` that the driver has from elsewhere.

        If that is known only `roughly`, the next reading will correct it.
        """
        self.value, self._roughly = position, roughly or self._roughly

    def give_way(self) -> None:
        """Make the last reading the command's `home`."""
        self.home = self.value if self._sunk or self._usual.sinks else self._seen + self.sag

    def _correct(self, position: float) -> None:
        """Bring a command that was known only roughly to its usual lead on this reading.

        A joint that is where the command left it keeps that lead, since its load may have changed.
        The further off it is, the nearer the command goes to the one that holds it at rest.
        """
        self._roughly, self._kept_at = False, position + self._turns(position)
        loaded = self._kept_at + self.sag
        usual = loaded + self._usual.nearest(self.value - loaded)
        off = max(abs(usual - self.value) - _UNMOVED * self._windup, 0.0)
        self.value = self._wake = usual + clamp(self._at_rest(usual) - usual, off)

    def _at_rest(self, usual: float) -> float:
        """The command that holds a joint which was put at `_kept_at`.

        Leads seen in motion include any error in the servo's lag. So near the last rest, the lead
        there counts for more: a sag within `windup_max` changes by less than that in a radian.
        """
        rested = self._kept_at + self._lead_at_rest
        doubt = self._windup * abs(self._kept_at - self._rested_at)
        return rested + clamp(usual - rested, doubt) if doubt < inf else usual

    def _pauses(self, travel: float, lead: float, elapsed: float) -> bool:
        """While it follows a joint, the command stops now and then to see if the joint does too.

        A jogged joint goes on. One that stops was only sinking, under more load than `windup_max`.
        """
        if self._pause > 0.0:
            self._pause, self._returning = self._pause - elapsed, _RETURN
            self._last_travel = self._last_travel + travel if self._pause < 1.0 else 0.0
            rests = abs(self._last_travel) < _SINKING * self._windup
            if self._pause <= 0.0 and rests and self._windup < abs(lead) < self._most_sag:
                self._sunk, self._returning = True, 0.0
            return True
        if not self._returning:
            self._followed, self._next_pause = 0.0, _FIRST_PAUSE * self._windup
        self._followed += abs(travel)
        if self._followed > self._next_pause:
            # A sinking joint runs on by about its present lead, and no further.
            self._most_sag = 3.0 * abs(lead)
            self._pause, self._next_pause = _PAUSE, 3.0 * self._next_pause
        return False

    def homeward(self) -> float:
        """The velocity that brings the command back to `home`, and stops it there."""
        gap = self.home - self.value
        return copysign(self._stoppable(abs(gap)), gap)

    def allowed(self, velocity: float) -> float:
        """`velocity`, cut to one from which the command can still stop inside the range."""
        room = self._high - self.value if velocity > 0.0 else self.value - self._low
        return clamp(velocity, self._stoppable(room))

    def advance(self, velocity: float, dt: float, response_time: float) -> None:
        """Move by one period's worth at most: drivers check consecutive commands."""
        before, self._tracked = self.value, self._tracked + dt
        value = before + within(velocity * dt, self._longest_back, self._longest_move)
        # From outside the range, the way back is open.
        if value > self._high and value > before:
            value = max(before, self._high)
        elif value < self._low and value < before:
            value = min(before, self._low)
        self.value = value
        self._wake += (value - self._wake) * dt / (dt + _TRAILING * response_time)

    def _stoppable(self, room: float) -> float:
        """The root of v·period + v²/(2·braking) = room."""
        if not room > _ARRIVED:
            return 0.0
        step, square = self._braking * self._period, 2.0 * self._braking * room
        return square / (step + sqrt(step * step + square))

    def _turns(self, position: float) -> float:
        """A wrapping joint's readings start their count of turns afresh. Its driver does not."""
        apart = self.value - position
        return apart - remainder(apart, tau) if self._wraps and isfinite(apart) else 0.0

    def _look(self, position: float, offset: float) -> None:
        self._offset, self.leashed = offset, False
        self._usual.restart()
        self._seen = self._trail = position + offset
