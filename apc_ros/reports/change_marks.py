"""Show a run's live changes, in words and on its figures."""

import textwrap

from matplotlib.figure import Figure

from apc_ros.recordings.changes import asked_for, describe
from apc_ros.recordings.trace import Trace

_MOST = 12  # Changes that are put into words. A slider makes many more.
_CROWDED = 0.1  # Of a plot's width. Changes that are closer share a label, such as 2–4.
_CHARACTERS_AN_INCH = 14  # Of the footnote.


def describe_changes(trace: Trace) -> list[str]:
    """A line for each moment of change."""
    moments = asked_for(trace.changes)
    lines = [
        f"at {trace.t[each[0].row]:.2f} s, {describe(each, trace.names)}"
        for each in moments[:_MOST]
    ]
    return lines + [f"and {len(moments) - _MOST} more"] * (len(moments) > _MOST)


def mark_changes(figure: Figure, trace: Trace) -> None:
    """A numbered line in every plot over time, and a footnote that says what each changed."""
    times = [trace.t[each[0].row] for each in asked_for(trace.changes)]
    if not times:
        return
    for pane in figure.axes:
        if not pane.get_xlabel().startswith("time"):
            continue
        start, end = pane.get_xlim()
        groups: list[list[int]] = []
        for number, time in enumerate(times, 1):
            if start <= time <= end:
                pane.axvline(time, color="black", ls=":", lw=0.9)
                if groups and time - times[groups[-1][-1] - 1] < _CROWDED * (end - start):
                    groups[-1].append(number)
                elif number <= _MOST:
                    groups.append([number])
        for group in groups:
            text = " " + "–".join(map(str, sorted({group[0], group[-1]})))
            where = pane.get_xaxis_transform()
            pane.text(times[group[-1] - 1], 0.99, text, transform=where, size=8, va="top")
    notes = [f"({i}) {each}" for i, each in enumerate(describe_changes(trace), 1)]
    width = round(_CHARACTERS_AN_INCH * figure.get_figwidth())
    text = textwrap.fill(f"Live changes: {'; '.join(notes)}.", width)
    figure.supxlabel(text, size=9, parse_math=False)
