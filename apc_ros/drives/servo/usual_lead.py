"""How far a position command has to lead its joint, as seen while the joint obeys."""

from math import inf

from apc_ros.parameters.settings import Settings

# The margin on what has been seen, as a share of `windup_max`.
_MARGIN = 0.12
# A joint gives way once it has moved this share of `windup_max` off its reference.
_GIVING = 0.04
# The lead is judged over blocks of this many response times, and must stay this steady in one.
_BLOCK = 2.0
_STEADY = 0.3
# The search for a dead band takes this many response times, and ends after this many of those.
_PROBE_TIME = 5.0
_PROBE_END = 1.4


def largest_lag(settings: Settings) -> float:
    """The error within which a joint that obeys stays. Only a shaped reference has one."""
    if settings.velocity_max or settings.step_velocity_max:
        return settings.lead_max or inf
    return inf


class UsualLead:
    """The lead that sag and dead band call for, beyond what the joint's speed explains.

    A command that waits further ahead of a halted joint than that would throw it when the driver
    obeys again. `low` and `high` are the leads that are allowed. Until the joint has first
    followed its command its dead band is not known, so if it sticks they widen once to
    `windup_max`.
    """

    def __init__(self, settings: Settings) -> None:
        self._least = self._most = self._margin = self._probe = 0.0
        self._proven = self._has_moved = self._gives = False
        self.configure(settings)
        self.restart()

    def configure(self, settings: Settings) -> None:
        self._windup = settings.windup_max
        self._guarded = settings.limits_stall and largest_lag(settings) < inf
        self._margin = max(self._margin, _MARGIN * self._windup)
        self.low, self.high = -self._windup, self._windup

    @property
    def sinks(self) -> bool:
        """Whether the joint has gone far off its reference by itself, as under too large a load."""
        return self._guarded and self._sagged > 0.5 * self._windup

    def nearest(self, lead: float) -> float:
        """The usual lead that is nearest to `lead`."""
        return min(max(lead, self._least), self._most)

    def relocate(self) -> None:
        """The reference has been moved to the joint, so how it got there was no load."""
        self._gives = False

    def restart(self) -> None:
        """Forget the samples that have not been judged yet."""
        self._time = self._travel = self._sagged = 0.0
        self._lowest = self._last_lowest = inf
        self._highest = self._last_highest = -inf

    def learn(self, lead: float, travel: float, response_time: float, dt: float) -> None:
        """Take a sample at which the joint was on its reference, and had moved by `travel`."""
        self._lowest, self._highest = min(self._lowest, lead), max(self._highest, lead)
        self._time, self._travel, self._sagged = self._time + dt, self._travel + travel, 0.0
        if self._time < _BLOCK * response_time:
            return
        # A block counts once the next is over, so that the start of a halt is left out.
        if self._last_highest - self._last_lowest < _STEADY * self._margin:
            self._least = min(self._least, self._last_lowest)
            self._most = max(self._most, self._last_highest)
            self._gives = self._gives and self._last_lowest == inf
            self._proven = self._proven or (self._has_moved and self._last_lowest < inf)
        self._has_moved = self._has_moved or abs(self._travel) > self._margin
        if self._probe > _PROBE_END:
            self._probe = 0.0
        self._last_lowest, self._last_highest = self._lowest, self._highest
        self._time, self._lowest, self._highest = 0.0, inf, -inf

    def doubt(
        self, travel: float, error: float, stuck: bool, response_time: float, dt: float
    ) -> None:
        """Take any other sample, at which the joint had moved by `travel` and had this `error`.

        `stuck` says that the joint stands still although the command is at the end of its leash.
        """
        sagged = max(self._sagged + (travel if error > 0.0 else -travel), 0.0)
        self.restart()
        self._sagged = sagged
        # A halted joint stands still. One that gives way has a new load, and needs more lead.
        self._gives = self._gives or sagged > _GIVING * self._windup
        if stuck and not self._proven and self._probe <= _PROBE_END:
            self._probe += dt / (_PROBE_TIME * response_time)
            # A joint that does not answer even `windup_max` has no dead band: it is halted.
            share = min(self._probe, 1.0) if self._probe <= _PROBE_END else 0.0
            self._margin = self._windup * max(share, _MARGIN)

    def update(self, asked: float, tight: bool) -> None:
        """Set `low` and `high`. A `tight` leash brings the command back to the usual lead.

        `asked` is the lead that the reference's own motion may need before the joint answers.
        """
        if not self._guarded:
            return  # With no stall guard the joint is meant to push, as a gripper does.
        margin = 0.0 if tight else self._margin + self._most - self._least
        if self._gives and not tight:
            margin = self._windup
        self.high = min(self._most + margin + max(asked, 0.0), self._windup)
        self.low = max(
            self._least - margin + min(asked, 0.0),
            -self._windup,
        )
