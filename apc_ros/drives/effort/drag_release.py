"""Letting go of a drag: an extension that keeps the trim from overshooting after saturation."""

from apc_ros.law.extensions.trim import LoadTrim


class DragRelease:
    """After a stroke has taken all of ū, what the trim gained in it fades with the speed.

    That effort went into moving, and would carry the joint past its target. If some of it was
    weight, the joint stops short instead, and the trim takes it back.
    """

    def __init__(self, trim: LoadTrim) -> None:
        self._trim = trim
        self.rest()

    def rest(self) -> None:
        self._at_rest = self._trim.value
        self._slowest = 0.0

    def shift(self, change: float) -> None:
        """The trim has taken over `change` from elsewhere, which is no drag."""
        self._at_rest += change

    def step(self, speed: float, full: bool) -> None:
        """`speed` is the reference's, signed like the command that drives it."""
        slowest = self._slowest
        if full:
            self._slowest = speed
        elif slowest and speed / slowest < 1.0:
            kept = max(speed / slowest, 0.0)
            gained = self._trim.value - self._at_rest
            if gained * slowest > 0.0:
                self._trim.shift((kept - 1.0) * gained)
            self._slowest = kept * slowest
