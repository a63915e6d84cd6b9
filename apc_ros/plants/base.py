"""What a simulated plant is."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, Protocol

from apc_ros.errors import InputError, RunError

_LONGEST_STEP = 0.002
_NUDGE = 1e-3  # Of a state or a command. It is far above rounding, and within any plant's domain.


class Plant:
    """An ordinary differential equation. Give `initial_state` and `derivative`.

    With one axis, `u` and the output are floats. With several they are lists. Its other
    class attributes and its constructor's defaults can be set and swept as `plant.NAME`.
    """

    axes = 1
    initial_state: Sequence[float] = ()

    def derivative(self, t: float, x: Sequence[float], u: Any) -> Sequence[float]:
        """dx/dt at the time `t`, in seconds, for the state `x` and the command `u`."""
        raise NotImplementedError("a Plant must define derivative(t, x, u)")

    def output(self, x: Sequence[float]) -> Any:
        """By default the first state of each axis."""
        return x[0] if self.axes == 1 else [block[0] for block in self.output_derivatives(x)]

    def output_derivatives(self, x: Sequence[float]) -> Sequence[Sequence[float]]:
        """(y, ẏ, …) of each axis, for state feedback. By default the state, cut in equal parts.

        State feedback is refused unless each such part is an output and its derivatives.
        """
        size = len(x) // self.axes
        return [x[i * size : (i + 1) * size] for i in range(self.axes)]


class Process(Protocol):
    """A plant in motion. Every list has an entry an axis."""

    @property
    def state(self) -> list[float]: ...

    def outputs(self) -> list[float]: ...

    def output_derivatives(self) -> Sequence[Sequence[float]]: ...

    def holding_efforts(self) -> list[float] | None:
        """The efforts that hold it still now, if its driver would report such a thing."""

    def advance(self, t: float, u: Sequence[float], dt: float) -> None: ...


class OdeProcess:
    """A `Plant` under a held command, by Runge-Kutta steps of at most 2 ms."""

    def __init__(self, plant: Plant, initial_state: Sequence[float]) -> None:
        self.plant = plant
        self.state = [float(value) for value in initial_state or plant.initial_state]
        name, size = type(plant).__name__, len(plant.initial_state)
        if not self.state or (size and len(self.state) != size):
            raise InputError(
                f"initial_state has {len(self.state)} entries, but {name} has "
                f"{size or 'at least one'}"
            )
        try:
            rates = plant.derivative(
                0.0, self.state, 0.0 if plant.axes == 1 else [0.0] * plant.axes
            )
            if len(rates) != len(self.state):
                raise ValueError(f"{len(rates)} derivatives for {len(self.state)} states")
            self.outputs()
        except Exception as error:
            raise InputError(f"the plant {name} fails at its first state: {error!r}") from None

    def outputs(self) -> list[float]:
        output = self.plant.output(self.state)
        return [float(output)] if self.plant.axes == 1 else list(map(float, output))

    def output_derivatives(self) -> Sequence[Sequence[float]]:
        blocks = self.plant.output_derivatives(self.state)
        return [block[:known] for block, known in zip(blocks, self._known_orders, strict=True)]

    @cached_property
    def _known_orders(self) -> list[int]:
        """How many of each axis's `output_derivatives` are that. A plant's own are believed."""
        plant = self.plant
        if type(plant).output_derivatives is not Plant.output_derivatives:
            return [len(block) for block in plant.output_derivatives(self.state)]
        # At rest all states may be equal, so each is moved by an amount of its own.
        x = [value + _NUDGE * math.sqrt(i + 2.0) for i, value in enumerate(self.state)]
        try:
            outputs = [plant.output(x)] if plant.axes == 1 else plant.output(x)
            rates = plant.derivative(0.0, x, _NUDGE if plant.axes == 1 else [_NUDGE] * plant.axes)
        except Exception as error:
            name = type(plant).__name__
            raise InputError(f"the plant {name} fails near its first state: {error!r}") from None
        blocks = zip(outputs, *map(plant.output_derivatives, (x, rates)), strict=True)
        return [
            [*map(math.isclose, states, [output, *changes]), False].index(False)
            for output, states, changes in blocks
        ]

    def holding_efforts(self) -> None:
        return None

    def advance(self, t: float, u: Sequence[float], dt: float) -> None:
        f = self.plant.derivative
        held = u[0] if self.plant.axes == 1 else u
        steps = 1 if dt <= _LONGEST_STEP else math.ceil(dt / _LONGEST_STEP)
        h = dt / steps
        half, sixth = 0.5 * h, h / 6.0
        x = self.state
        indices = range(len(x))
        try:
            # Plain loops: before Python 3.12 a comprehension costs more than these few states.
            for _ in range(steps):
                second, third, fourth, end = x[:], x[:], x[:], x[:]
                a = f(t, x, held)
                for i in indices:
                    second[i] += half * a[i]
                b = f(t + half, second, held)
                for i in indices:
                    third[i] += half * b[i]
                c = f(t + half, third, held)
                for i in indices:
                    fourth[i] += h * c[i]
                t += h
                d = f(t, fourth, held)
                for i in indices:
                    end[i] += sixth * (a[i] + 2.0 * (b[i] + c[i]) + d[i])
                x = end
        except OverflowError:
            x = [math.inf]
        except Exception as error:
            raise RunError(f"the plant failed at t = {t:.3f} s: {error!r}") from None
        if not math.isfinite(sum(x)):
            raise RunError(f"the plant diverged at t = {t:.3f} s")
        self.state = x
