"""Tick labels that keep clear of each other, and of a legend above their plot."""

import math
from typing import Any

from matplotlib.ticker import Locator, ScalarFormatter

_ZERO = 1e-9  # Of the axis's span. A tick this near to 0 is 0, but for rounding.


class WholeNumbers(ScalarFormatter):
    """Each label has its own exponent, since a shared one would stand where the legend is."""

    def __init__(self) -> None:
        super().__init__(useOffset=False)
        self.set_powerlimits((-4, 6))

    def __call__(self, x: float, pos: int | None = None) -> str:
        if not super().get_offset():
            return super().__call__(x, pos)
        axis: Any = self.axis
        low, high = axis.get_view_interval()
        text = "0" if abs(x) < _ZERO * abs(high - low) else f"{x:.6g}"
        return self.fix_minus(text.replace("e-0", "e-").replace("e+0", "e"))

    def get_offset(self) -> str:
        return ""


class SignedDecades(Locator):
    """Zero, and as many powers of ten from `linear` up, with both signs, as there is room for."""

    def __init__(self, linear: float) -> None:
        self._first = round(math.log10(linear))

    def __call__(self) -> list[float]:
        axis: Any = self.axis
        low, high = axis.get_view_interval()
        scaled = axis.get_transform().transform
        # The tick space counts labels at twice their height, and two thirds of that is enough.
        gap = float(scaled([high])[0] - scaled([low])[0]) / max(1.5 * axis.get_tick_space(), 1.0)
        sizes = [0.0]
        for power in range(self._first, math.ceil(math.log10(max(-low, high, 1e-300))) + 1):
            if scaled([10.0**power])[0] - scaled([sizes[-1]])[0] >= gap:
                sizes.append(10.0**power)
        return [-size for size in sizes[:0:-1]] + sizes
