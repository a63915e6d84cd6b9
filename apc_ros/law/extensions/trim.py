"""The load trim: an extension that gives the law integral action."""

from math import inf

from apc_ros.law.transform import within

# Against a joint that does not move, the trim adds at most this many times the law's own push.
_STALLED_PUSH = 2.0


class LoadTrim:
    """b in u_d = b − k_u𝒯(ξ): a low-pass of the applied command, and so within its limits."""

    def __init__(self) -> None:
        self.value = 0.0
        self._when_last_moved = 0.0
        # What it may add against a joint that does not move, however small the push.
        self.breakaway = 0.0

    def configure(self, rate: float, limit: float, u_low: float = -inf, u_max: float = inf) -> None:
        """The trim stays within ±`limit`, and within the command's own limits."""
        self._rate = rate
        self.limit = min(limit, max(u_max, -u_low)) if rate else 0.0
        self._low, self._high = within(u_low, -self.limit, self.limit), min(u_max, self.limit)
        self.value = within(self.value, self._low, self._high)

    def restart(self, load: float) -> None:
        self.value = self._when_last_moved = within(load, self._low, self._high)

    def shift(self, change: float) -> None:
        """Take over a share of the command from elsewhere, or give one up."""
        self.value = within(self.value + change, self._low, self._high)
        self._when_last_moved += change

    def step(self, applied: float, push: float, dt: float, moving: bool) -> None:
        """Move toward the `applied` command. `push` is the law's share of it, |k_u𝒯(ξ)|."""
        value = self.value
        change = (applied - value) / (1.0 + 1.0 / (self._rate * dt + 1e-300))
        if moving:
            self._when_last_moved = value
        else:
            # Winding up against a brake or an obstacle would come out as a lunge on release.
            wound = value - self._when_last_moved
            if wound * change > 0.0 and abs(wound) > _STALLED_PUSH * push + self.breakaway:
                return
        value += change
        self.value = within(value, self._low, self._high)
