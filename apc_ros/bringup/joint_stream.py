"""The rate, jitter, resolution and noise of a driver's joint states."""

import math
from dataclasses import dataclass, field

import numpy as np

FEWEST_SAMPLES = 10  # Fewer tell neither a rate nor a noise.
_EXACT = 1e-9  # rad or m. Less than this is arithmetic, not a sensor.


@dataclass
class JointStream:
    """The messages of one topic that name the same joints. Times are in ns.

    A Float64 has one joint with no name, and stamps of 0.
    """

    topic: str
    joints: tuple[str, ...]
    stamps: list[int] = field(default_factory=list)
    arrivals: list[int] = field(default_factory=list)
    positions: list[list[float]] = field(default_factory=list)

    @property
    def is_float(self) -> bool:
        return self.joints == ("",)


@dataclass(frozen=True)
class Timing:
    """Seconds, by the stamps if `stamped`, and else by arrival."""

    stamped: bool
    period: float
    jitter: float
    longest: float
    # The share of the samples at this period that never came.
    missing: float

    @property
    def nominal_rate(self) -> float:
        """The round rate that the driver is probably set to, Hz."""
        rate = 1.0 / self.period
        near = (float(f"{rate:.1g}"), 25.0 * round(rate / 25.0), float(f"{rate:.2g}"))
        return next((r for r in near if abs(r - rate) < 0.015 * rate), float(f"{rate:.3g}"))


@dataclass(frozen=True)
class Sensor:
    """`step` is 0 where the positions show none. Both are 0 for a joint that never changed."""

    step: float
    noise: float

    @property
    def deviation(self) -> float:
        return max(self.noise, self.step / math.sqrt(12.0))


def timing(stream: JointStream) -> Timing:
    # Not for stamps that are all zero, or that mostly repeat.
    stamped = bool(np.median(np.diff(stream.stamps)) > 0)
    gaps = 1e-9 * np.diff(stream.stamps if stamped else stream.arrivals)
    gaps = gaps[gaps > 0.0]
    usual = float(np.quantile(gaps, 0.5, method="lower"))
    # Stamps show a lost sample as a double gap. Arrivals come in bursts, so only their mean counts.
    period = float(gaps[np.abs(gaps - usual) < 0.5 * usual].mean() if stamped else gaps.mean())
    missing = max(0.0, 1.0 - len(gaps) * period / float(gaps.sum()))
    beside = gaps - period * np.maximum(np.round(gaps / period), 1.0)
    return Timing(stamped, period, float(np.std(beside)), float(gaps.max()), missing)


def sensor(stream: JointStream, joint: str) -> Sensor | None:
    """None if the joint has no finite positions."""
    values = np.array(stream.positions)[:, stream.joints.index(joint)]
    values = values[np.isfinite(values)]
    if len(values) < FEWEST_SAMPLES:
        return None
    # Third differences leave nothing of a smooth motion, and √20 times white noise.
    noise = 1.4826 * float(np.median(np.abs(np.diff(values, 3)))) / math.sqrt(20.0)
    return Sensor(_step(values), noise if noise > _EXACT else 0.0)


def _step(values: np.ndarray) -> float:
    """The grid that the values lie on. A jump or a steady ramp is none."""
    moves = np.abs(np.diff(values))
    spacings = np.concatenate([np.diff(np.unique(values)), np.diff(np.unique(moves))])
    spacings = spacings[spacings > max(_EXACT, 1e-6 * np.abs(values).max())]  # Float32 rounds.
    if np.count_nonzero(moves > _EXACT) < 3 or not len(spacings):
        return 0.0
    step = float(spacings[spacings < 1.5 * spacings.min()].mean())
    counts = moves / step
    on_grid = np.abs(counts - np.round(counts)).max() < 0.1
    return step if on_grid and np.ptp(np.round(counts)) else 0.0
