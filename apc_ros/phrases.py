"""Pieces of sentences for errors and warnings."""

import difflib
from collections.abc import Iterable, Sequence


def nearest(name: str, known: Iterable[str], cutoff: float = 0.6) -> str:
    """A hint to append to an error about a misspelt name, or nothing."""
    matches = difflib.get_close_matches(name, list(known), n=1, cutoff=cutoff)
    return f"; did you mean {matches[0]}?" if matches else ""


def listing(names: Sequence[str]) -> str:
    """The names as prose: "a, b and c"."""
    return ", ".join(names[:-1]) + " and " + names[-1] if len(names) > 1 else "".join(names)


def value_text(value: object) -> str:
    """A parameter's value as a user would type it."""
    if isinstance(value, tuple):
        return f"[{', '.join(map(value_text, value))}]"
    return f"{value:g}" if isinstance(value, float) else str(value)
