"""The load trim: an extension that gives the law integral action."""

from apc_ros.control.transform import clamp

# Against a joint that does not move, the trim adds at most this many times the law's own push.
_STALLED_PUSH = 2.0


class LoadTrim:
    """b in u_d = b − k_u𝒯(ξ): a low-pass of the applied command, so |b| ≤ ū by construction."""

    def __init__(self) -> None:
        self.value = 0.0
        self._when_last_moved = 0.0

    def configure(self, rate: float, limit: float) -> None:
        self._rate = rate
        self.limit = limit if rate else 0.0
        self.value = clamp(self.value, self.limit)

    def restart(self, load: float) -> None:
        self.value = self._when_last_moved = clamp(load, self.limit)

    def shift(self, change: float) -> None:
        """Take over a share of the command from elsewhere, or give one up."""
        self.value = clamp(self.value + change, self.limit)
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
            if wound * change > 0.0 and abs(wound) > _STALLED_PUSH * push:
                return
        value += change
        self.value = value if -self.limit <= value <= self.limit else clamp(value, self.limit)
