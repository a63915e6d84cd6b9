"""The spec that a file was tuned for. The loop does not use it, and reports judge runs by it."""

from collections.abc import Sequence
from dataclasses import dataclass

from apc_ros.errors import InputError
from apc_ros.parameters.declaration import Declared, declare, non_negative


@dataclass(frozen=True, kw_only=True)
class SpecSettings(Declared):
    """The error must be within the accuracy from the settling time after each event."""

    spec_accuracy: float = non_negative(
        "Spec: the largest error from the target once it has settled. 0 is no spec.", live=False
    )
    spec_settling_time: float = non_negative(
        "Spec: the time to settle after the start, a step or a new load, s.", live=False
    )
    spec_step: float = non_negative("Spec: the largest step of the target.", live=False)
    spec_sine: Sequence[float] = declare(
        float,
        "Spec: the amplitude and the frequency, rad/s, of a sine to follow in place of a step.",
        (),
        many=True,
        low=0.0,
        live=False,
    )
    spec_load: float = non_negative(
        "Spec: the load that may come at any time, in the command's units.", live=False
    )

    def _validate(self) -> None:
        super()._validate()
        if len(self.spec_sine) not in (0, 2):
            raise InputError(
                f"spec_sine takes an amplitude and a frequency, got {list(self.spec_sine)}"
            )
