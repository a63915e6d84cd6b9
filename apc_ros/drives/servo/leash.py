"""Keeps a position command near its joint, without ever chasing the reading.

A servo that obeys stops when its command stops, so a command that is too far from its joint just
stops. The joint may then be loaded, or its driver may have halted or be jogging it. To tell which,
the command yields to one fixed point beside the joint. Only a servo that obeys goes along.

    FOLLOWING  The lead stays within the learned one's spread, and a margin.
    SEARCHING  The joint has stuck or given way, and gets more lead, once.
    YIELDING   That has not moved it, and the command goes to the joint.
    RETURNING  The joint went along. The command goes back, and searches on from there.
    IGNORED    The joint stayed. The command waits as in FOLLOWING, and does not search.
"""

from math import copysign, inf, nan

from apc_ros.drives.servo.joint_motion import ALIKE, SETTLING, JointMotion
from apc_ros.drives.servo.lead import Lead
from apc_ros.law.transform import clamp, within
from apc_ros.parameters.settings import Settings

FOLLOWING = "following"
SEARCHING = "searching"
YIELDING = "yielding"
RETURNING = "returning"
IGNORED = "ignored"

# The share of windup_max that may be added to the learned lead. It is the push on an obstacle.
_MARGIN = 0.1
# A search may add this many times the lead that the joint has needed, which allows for a payload.
_PAYLOAD = 4.0
# The most that it adds, in windup_max. A real SO-101 needs over one to lift its own weight.
MOST_SEARCH = 2.0
# An answer to the command is this many times the travel of a joint at rest, which rules out noise.
_ANSWER = 3.0
# A soft arm that swings keeps its speed for less than this many response times. A jog goes on.
_JOG = 6.0
# A joint within this share of lead_max is on its reference.
ON_TRACK = 0.25


def largest_lag(settings: Settings) -> float:
    """The error within which a joint that obeys stays. Only a shaped reference has one."""
    if settings.velocity_max or settings.step_velocity_max:
        return settings.lead_max or inf
    return inf


class Leash:
    """While YIELDING or RETURNING the command has to go to `goal`, which is otherwise NaN.

    `sunk` is how far the joint has left its reference by its own travel. `effort_lead` is the lead
    that its measured effort accounts for, or NaN.
    """

    def __init__(self, settings: Settings, motion: JointMotion) -> None:
        self.lead, self._motion = Lead(), motion
        self.effort_lead = self._learned_effort_lead = nan
        # The lead beyond the learned one under which the joint has been seen to obey.
        self._granted = self._search = 0.0
        self.configure(settings)
        self.restart()

    def configure(self, settings: Settings) -> None:
        self._windup, self._largest_lag = settings.windup_max, largest_lag(settings)
        # With no stall guard the joint is meant to push, as a gripper does.
        self._guarded = settings.limits_stall and self._largest_lag < inf
        self._still = self._motion.still
        self._answer = _ANSWER * self._still
        # An error that counts as rest must start no search, or each would be learned as lead.
        self.tolerance = max(settings.goal_tolerance, self._answer)

    def restart(self) -> None:
        self.state, self.goal, self.sunk = FOLLOWING, nan, 0.0
        self._taught_at = inf
        self._fastest = self._strained = self._waited = self._pace = self._slack = 0.0
        # Where the command yielded from, and where a joint that ignores it would now be.
        self._origin = self._expected = nan
        self.lead.interrupt()

    @property
    def reach(self) -> float:
        """How far the lead may now be from the learned one, on a joint that stands still."""
        if not self._guarded:
            return self._windup
        search = self._search if self.state == SEARCHING else 0.0
        return _MARGIN * self._windup + 2.0 * self.lead.spread + search

    def excess(self, command: float) -> float:
        """The lead beyond what the joint is known to need."""
        return command - self._motion.position - self.lead.value - self._granted

    def limit(self, command: float, velocity: float, ahead: float, error: float) -> float:
        """The law's `velocity`, cut but never reversed. `ahead` is the speed that is asked for."""
        motion, way = self._motion, copysign(1.0, velocity)
        self.sunk = within(self.sunk + copysign(1.0, error) * motion.travel, 0.0, abs(error))
        # In motion a joint trails by its speed times its lag, and that may be misjudged twice over.
        asked = max(way * ahead, 0.0) * self._guarded
        speeds = 2.0 * asked * (abs(error) < self._largest_lag)
        # Its own speed counts too, but takes the command no further ahead of the reference.
        speeds += max(min(2.0 * way * motion.speed, -way * error / motion.time), 0.0)
        most = (self.reach - way * self.excess(command)) / motion.time + speeds + asked
        if self.state == IGNORED and abs(error) <= self.tolerance:
            self.state = FOLLOWING
        if abs(velocity) <= most:
            self._fastest = 0.0
            return velocity
        is_needed = abs(error) > self.tolerance or (asked > 0.0 and not self.lead.is_known(way))
        # A driver that has been slowed keeps its speed on the leash. A joint that needs more slows.
        if motion.steady > SETTLING * motion.time:
            self._fastest = max(self._fastest, way * motion.speed)
        is_stuck = motion.rests or 0.0 <= way * motion.speed < (1.0 - ALIKE) * self._fastest
        if self.state == FOLLOWING and ((is_needed and is_stuck) or self.sunk > self._answer):
            self._start_search(way)
        return way * max(most, 0.0)

    def learn(self, lead: float, error: float, ahead: float, is_free: bool, dt: float) -> None:
        """Take the `lead` of a sample, and whether the law's command `is_free` of the leash."""
        motion, speed = self._motion, 0.0
        if abs(ahead) * motion.time > self._still:
            speed = motion.speed
            keeps_pace = speed / ahead > 1.0 - ALIKE
            follows = keeps_pace and abs(error) < ON_TRACK * self._largest_lag
        else:
            # Against a stop the lead grows while the joint stays, so each rest raises it only once.
            is_new = self.state != FOLLOWING or abs(motion.position - self._taught_at) > self._still
            is_less = abs(lead) < abs(self.lead.value)
            follows = abs(error) < self._answer and motion.rests and (is_new or is_less)
        if not (follows and is_free and self._guarded):
            self.lead.interrupt()
        elif self.lead.learn(lead, speed, motion.time, dt):
            self.state, self._granted, self._taught_at = FOLLOWING, 0.0, motion.position
            self._learned_effort_lead = self.effort_lead

    def question(self, command: float, is_closed: bool, dt: float) -> bool:
        """Yield to a joint that stays too far off. Returns True when it has ignored that."""
        if self.goal == self.goal:
            return self._listen(command, dt)
        motion, excess = self._motion, self.excess(command)
        reach = self.reach
        if not self._guarded:
            reach *= MOST_SEARCH
        elif not (is_closed or self._granted):
            reach = 0.5 * _MARGIN * self._windup + self.lead.spread
        elif self.state == FOLLOWING:
            reach = inf  # The law is content, or else a search comes first.
        elif self.state == SEARCHING:
            reach *= 1.0 - _MARGIN  # The command only tends to the end of its leash.
        rests = motion.rests
        self._strained = self._strained + dt if abs(excess) > reach + self._still else 0.0
        jogs = not rests and motion.steady > _JOG * motion.time and excess * motion.speed < 0.0
        if (jogs or rests) and self._strained > (self.state != IGNORED) * SETTLING * motion.time:
            explained = (self.effort_lead - self._learned_effort_lead - self._granted) / excess
            if explained > 0.5 and self.sunk > self._answer:
                self._granted += excess
                self._start_search(0.0)
            else:
                self._yield(command, 0.0 if rests else motion.speed, self._answer)
        return False

    def give_way(self, command: float) -> None:
        """End the push on an obstacle, even a springy one. A joint that sank keeps its lead."""
        if self.sunk < self._answer:
            self._yield(command, 0.0, inf)

    def take_over(self) -> float:
        """The command that holds the joint where it is."""
        self._granted = 0.0
        return self._motion.position + self.lead.value

    def _start_search(self, way: float) -> None:
        """A `way` of 0 is for a load that the joint has not carried before."""
        lead, most = self.lead, MOST_SEARCH * self._windup
        search = _PAYLOAD * (abs(lead.value) + lead.spread) if way and lead.is_known(way) else most
        self._search = within(search, most / _PAYLOAD, most)
        self.state, self.goal, self._strained = SEARCHING, nan, 0.0

    def _yield(self, command: float, pace: float, slack: float) -> None:
        self._origin, self._expected = command, self._motion.position
        way = self._expected + self.lead.value - command
        if pace and self.state != IGNORED:  # A moving joint answers late, so ask for little.
            way = clamp(way, MOST_SEARCH * self._windup)
        self.goal = command + way + pace * SETTLING * self._motion.time
        self.state, self._pace, self._slack, self._waited = YIELDING, pace, slack, 0.0

    def _listen(self, command: float, dt: float) -> bool:
        has_arrived = abs(command - self.goal) < self._still
        if self.state == RETURNING:
            if has_arrived:
                self._start_search(0.0)
            return False
        self._waited += dt
        self._expected += self._pace * dt
        self._slack += 0.5 * abs(self._pace) * dt
        way = copysign(1.0, self.goal - self._origin)
        gained = way * (self._motion.position - self._expected)
        if gained > self._slack:
            self._granted = self._origin - self._expected - self.lead.value
            self.state, self.goal = RETURNING, self._origin
        elif self._pace and gained < -self._answer - ALIKE * self._slack:
            self._start_search(0.0)  # It has slowed, which may hide an answer. Ask again later.
        elif has_arrived and self._waited > 0.5 * _JOG * self._motion.time:
            self.state, self.goal, self._granted = IGNORED, nan, 0.0
        return self.state == IGNORED
