"""What the plant is asked to follow."""

import math
from collections.abc import Callable, Sequence
from typing import Any, Protocol

import numpy as np

from apc_ros.errors import InputError
from apc_ros.parameters.simulator import SimulatorSettings
from apc_ros.simulation.planned import PlannedReference
from apc_ros.simulation.user_code import load_object


class Reference(Protocol):
    def __call__(self, t: float, order: int = 0) -> list[float]:
        """Each axis's reference at `t`, or its derivative of that `order`."""


class Sine:
    def __init__(self, settings: SimulatorSettings, first_outputs: Sequence[float]) -> None:
        amplitudes, frequencies, phases, offsets = (
            settings.per_axis(f"reference_{name}", len(first_outputs))
            for name in ("amplitude", "frequency", "phase", "offset")
        )
        if settings.reference_relative:
            offsets = [
                offset + y - a * math.sin(phase)
                for offset, y, a, phase in zip(
                    offsets, first_outputs, amplitudes, phases, strict=True
                )
            ]
        self._start = settings.reference_start
        self._terms = list(zip(amplitudes, frequencies, phases, offsets, strict=True))

    def __call__(self, t: float, order: int = 0) -> list[float]:
        since = t - self._start if t > self._start else 0.0
        if not order:
            values = []
            for a, w, phase, offset in self._terms:
                values.append(offset + a * math.sin(w * since + phase))
            return values
        return self._derivative(t, since, order)

    def _derivative(self, t: float, since: float, order: int) -> list[float]:
        turn = 0.5 * math.pi * order
        return [
            a * w**order * math.sin(w * since + phase + turn) * (t >= self._start)
            for a, w, phase, _ in self._terms
        ]


class Step:
    def __init__(self, settings: SimulatorSettings, first_outputs: Sequence[float]) -> None:
        offsets = np.array(settings.per_axis("reference_offset", len(first_outputs)))
        if settings.reference_relative:
            offsets += first_outputs
        heights = settings.per_axis("reference_amplitude", len(first_outputs))
        self._start = settings.reference_start
        self._before: list[float] = offsets.tolist()
        self._after: list[float] = (offsets + heights).tolist()

    def __call__(self, t: float, order: int = 0) -> list[float]:
        if order:
            return [0.0] * len(self._before)
        return self._after if t >= self._start else self._before


class Function:
    """A user's function of time. State feedback gets its derivatives by central differences."""

    def __init__(self, function: Callable[[float], Any], axes: int) -> None:
        self._function = function
        self._axes = axes

    def __call__(self, t: float, order: int = 0) -> list[float]:
        if order:
            h = 1e-3
            later, earlier = self(t + h, order - 1), self(t - h, order - 1)
            return [(a - b) / (2.0 * h) for a, b in zip(later, earlier, strict=True)]
        try:
            value = self._function(t)
            if isinstance(value, float) and math.isfinite(value):  # numpy would double a step.
                return [float(value)] * self._axes
            values = np.broadcast_to(np.asarray(value, dtype=float), self._axes)
            return np.asarray_chkfinite(values).tolist()
        except Exception as error:
            raise InputError(
                f"the reference must return {self._axes} finite number(s), "
                f"but at t = {t:.3f} s: {error!r}"
            ) from None


def make_reference(
    settings: SimulatorSettings, first_outputs: Sequence[float], names: Sequence[str] = ()
) -> Reference:
    if ".py:" in settings.reference:
        return Function(load_object(settings.reference), len(first_outputs))
    if settings.reference == "sine":
        return Sine(settings, first_outputs)
    if settings.reference == "step":
        return Step(settings, first_outputs)
    if settings.reference == "plan":
        return PlannedReference(settings, first_outputs, names)
    if settings.reference == "none":
        return Function(lambda _: first_outputs, len(first_outputs))
    raise InputError(
        f"reference must be sine, step, plan, none or FILE.py:FUNCTION, got {settings.reference!r}"
    )
