"""Letting go at a stop: an extension that takes out the trim that only friction is holding."""

from math import copysign, inf
from typing import Final

from apc_ros.law.extensions.trim import LoadTrim

# Share of `stop_release`. A law that pushes harder than this on average is resisting.
_RESISTING: Final = 0.5
# Time constants of the trim. The push of a loop that is still braking passes zero more quickly.
_CALM: Final = 1.0
# Times `stop_release`. A quicker fading would let a wheel slip by over 1% of its top speed.
_QUICKEST: Final = 2.0


class StopRelease:
    """A wheel that sticks at a speed of zero has no error, so its trim would stay for ever.

    Once the loop is calm at a reference of zero, the trim fades as if the law pushed it there.
    Friction or a dead band takes that in silence. Under a real load the output slips, and the law
    pushes back. The fading then ends, and is tried again only once the trim has changed.
    """

    def __init__(self, trim: LoadTrim) -> None:
        self._trim = trim
        self._mean_push = self._calm_for = 0.0
        self._is_fading = self._has_slipped = False
        self._load = inf  # The trim that a load was found to need.

    def step(self, is_stopped: bool, push: float, effort: float, share: float) -> None:
        """`push` is the law's, `effort` is `stop_release`, and `share` is dt times `trim_rate`."""
        trim = self._trim.value
        self._mean_push += (push - self._mean_push) * share / (1.0 + share)
        if not is_stopped:
            self._is_fading = self._has_slipped = False
            self._load, self._calm_for = inf, 0.0
        elif abs(self._mean_push) > _RESISTING * effort:
            self._has_slipped = self._has_slipped or self._is_fading
            self._is_fading, self._calm_for = False, 0.0
        elif self._calm_for < _CALM:
            self._calm_for += share
        elif self._has_slipped:
            self._load, self._has_slipped = trim, False
        elif self._is_fading or abs(trim - self._load) > effort:
            # It begins gently, since most loads show at once, and quickens while none does.
            self._is_fading, self._calm_for = True, min(self._calm_for + share, _QUICKEST)
            self._trim.shift(-copysign(min(abs(trim), effort * share * self._calm_for), trim))
