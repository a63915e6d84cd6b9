"""What one joint's signals show: where it had settled, and whether its command rings."""

import math
from typing import NamedTuple

import numpy as np

from apc_ros.drives.chatter import LEAST_FREQUENCY, SwingCounter
from apc_ros.recordings.plan_progress import Flags, Signal
from apc_ros.reports.motion_metrics import spans

_CLOSED = 1.2  # A funnel within this factor of its final width has closed.
_PATIENCE = 3.0  # s. An approach is given this long, and more while its funnel narrows.
_NARROWING = 0.7  # A funnel narrows if it shrinks by this factor in the approach's last quarter.
_TONE = 0.7  # The share of its power that chatter has near one frequency. Noise has less.
_BAND = 1.5  # "Near" is within this factor.
_ASKED_FOR = 0.05  # Of the error's power. A reference with more at that frequency asks for it.
_STEADY = 10.0  # An offset is steady if it is this many times its standard deviation.
_LEAST_REST = 1.0  # s. A shorter rest still holds the last move's transient.
_LEAST_RUN = 4.0  # s. With no such rest, an offset must outlast the motion for this long.


class Swings(NamedTuple):
    """`frequency` is the chatter's, Hz, `share` its part of the run, and `until` its end, s.

    `noise` is the RMS of swings that have no one frequency, as a share of ū. `worst` is the end
    of the second in which the chatter, or else the noise, was largest, s.
    """

    frequency: float = 0.0
    share: float = 0.0
    until: float = 0.0
    noise: float = 0.0
    worst: float = 0.0


def settled(t: Signal, tracking: Flags, error_share: Signal, width: Signal) -> Flags:
    """The samples after each approach, during which saturation is the law at work.

    `error_share` is |error|/e∞ and `width` is ρ_u/ρ_u∞. An approach that has stopped making
    progress counts from half-way.
    """
    flags = np.zeros(len(t), dtype=bool)
    arrived = (width <= _CLOSED) & (error_share <= 1.0)
    for rows in spans(tracking):
        count, widths = rows.stop - rows.start, width[rows]
        if arrived[rows].any():
            flags[rows.start + int(arrived[rows].argmax()) : rows.stop] = True
        elif t[rows.stop - 1] - t[rows.start] > _PATIENCE and count >= 4:
            late = 3 * count // 4
            shrinks = widths[late:].min() < _NARROWING * widths[:late].min()
            if not (shrinks or widths[-1] <= _CLOSED):
                flags[rows.start + count // 2 : rows.stop] = True
    return flags


def steps(reference: Signal, bound: float | Signal) -> Flags:
    """Where the reference steps by more than the error's `bound`, so that an approach begins."""
    jumps = np.abs(np.diff(reference, prepend=reference[0])) > bound
    alone: Flags = jumps & ~np.roll(jumps, 1) & ~np.roll(jumps, -1)
    return alone


def swings(
    t: Signal, u: Signal, u_max: Signal, reference: Signal, error: Signal, tracking: Flags
) -> Swings:
    """Judged a second at a time. It takes two such seconds, where the run has them."""
    counter = SwingCounter()
    # For each second that swings: its frequency, its RMS, whether it is one tone, and its end.
    found = []
    windows = max(1, min(math.floor(t[-1]), len(t) // 10))
    for rows in np.array_split(np.arange(len(t)), windows):
        limit, span = float(u_max[rows[0]]), max(t[rows[-1]] - t[rows[0]], 1e-9)
        for value in u[rows].tolist():
            counter.add(value, limit)
        frequency = counter.take_frequency(span)
        if not (frequency and tracking[rows].all()):
            continue
        frequencies = np.fft.rfftfreq(len(rows), span / (len(rows) - 1))
        power = _power(u[rows]) * (frequencies > 0.5 * LEAST_FREQUENCY)
        middle = frequencies[np.searchsorted(power.cumsum(), 0.499 * power.sum())]
        near = (frequencies >= middle / _BAND) & (frequencies <= middle * _BAND)
        if _power(reference[rows])[near].sum() <= _ASKED_FOR * _power(error[rows])[near].sum():
            tone = power[near].sum() >= _TONE * power.sum()
            found.append((frequency, math.sqrt(power.sum()) / limit, tone, t[rows[-1]]))
    frequencies, sizes, tones, ends = np.reshape(found, (-1, 4)).T
    chatters = tones > 0.0
    noise = float(np.median(sizes[~chatters])) if not chatters.all() else 0.0
    if 3 * chatters.sum() < len(found):  # Much noise looks like a tone now and then.
        chatters &= sizes > 3.0 * noise
    if chatters.sum() < min(2, windows):
        worst = float(ends[sizes.argmax()]) if found else 0.0
        return Swings(noise=noise * (len(found) >= max(2, 0.25 * windows)), worst=worst)
    frequency = float(np.median(frequencies[chatters]))
    share, ends = float(chatters.sum() / windows), ends[chatters]
    return Swings(frequency, share, float(ends[-1]), worst=float(ends[sizes[chatters].argmax()]))


def steady_offset(t: Signal, reference: Signal, error: Signal, judged: Flags) -> float:
    """The error that the run ends with, if it is steady. Else 0."""
    if not judged.any():
        return 0.0
    rows = spans(judged)[-1]
    t, reference, error = t[rows], reference[rows], error[rows]
    moves = np.flatnonzero(~(np.diff(reference) == 0.0))
    start = t[moves[-1] + 1] if len(moves) else t[0]
    if t[-1] - start < _LEAST_REST:
        start = t[0]
        if t[-1] - start < _LEAST_RUN:
            return 0.0
    tail = error[t >= 0.5 * (start + t[-1])]
    return float(tail.mean()) if abs(tail.mean()) > _STEADY * tail.std() else 0.0


def _power(values: Signal) -> Signal:
    """The mean square at each frequency, less the trend. 0 if the signal is not known."""
    values = np.nan_to_num(values)
    x, window = np.linspace(-1.0, 1.0, len(values)), np.hanning(len(values))
    rest = values - np.polyval(np.polyfit(x, values, 2), x)
    return 2.0 * np.abs(np.fft.rfft(rest * window)) ** 2 / (len(values) * (window @ window))
